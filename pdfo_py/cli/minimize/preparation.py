"""From the flags to the program and the places that it runs in. Nothing is written yet."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from pdfo_py.cli.output.pictures import check_plot
from pdfo_py.formats.files import identity, require_writable
from pdfo_py.formats.messages import Place
from pdfo_py.programs.places.directories import Directories
from pdfo_py.programs.places.templates import TemplateDirectory, TemplateFile
from pdfo_py.programs.places.workspace import Workspace
from pdfo_py.programs.processes import Launcher
from pdfo_py.programs.program import Program
from pdfo_py.system.files import can_write

DEFAULT_WORKDIR = Path("evaluations")


def set_up_program(arguments: Namespace, names: Sequence[str]) -> Program:
    workers, own = arguments.workers or 1, own_files(arguments)
    template: TemplateFile | TemplateDirectory | None = None
    if (path := arguments.template) and path.is_dir():
        stale = [path / arguments.output] if arguments.output else []
        template = TemplateDirectory(path, names, [*own, *stale])
    elif path:
        template = TemplateFile.read(path)
    root = _workdir(arguments)
    directories = Directories(root, arguments.keep or "best", workers) if root else None
    workspace = Workspace(template, arguments.output, directories, workers, own)
    program = Program(arguments.command, names, workspace, Launcher(arguments.timeout))
    _check_files(arguments, program)
    return program


def own_files(arguments: Namespace) -> list[Path]:
    """Return the files that the command itself writes."""
    return list(filter(None, (arguments.journal, arguments.plot, _workdir(arguments))))


def _workdir(arguments: Namespace) -> Path | None:
    is_implied = arguments.keep or (arguments.template and arguments.template.is_dir())
    return arguments.workdir or (DEFAULT_WORKDIR if is_implied else None)


def _check_files(arguments: Namespace, program: Program) -> None:
    if arguments.journal:
        require_writable(arguments.journal, Place("--journal"))
    elif arguments.trust_journal and not arguments.warm_start:
        raise Place("--trust-journal").error("this needs --journal or --warm-start")
    if arguments.plot:
        check_plot(arguments.plot, [arguments.journal, arguments.template])
    if root := _workdir(arguments):
        _check_workdir(root, [Path.cwd(), *filter(None, [program.case])])
    if arguments.output is not None:
        _check_output(arguments, program)


def _check_workdir(root: Path, sources: list[Path]) -> None:
    place = Place("--workdir")
    if any(source.resolve().is_relative_to(root.resolve()) for source in sources):
        raise place.error(f"{root} holds the files that are copied; name a directory of its own")
    existing = next(path for path in (root, *root.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise place.error(f"{existing} is a file, not a directory")
    if not can_write(existing):
        raise place.error(f"{existing} cannot be written")


def _check_output(arguments: Namespace, program: Program) -> None:
    place, output = Place("--output"), Path(arguments.output)
    if output.exists() and not output.is_file():
        raise place.error(f"{output} is not an ordinary file")
    precious = {
        "the journal": arguments.journal,
        "the template": arguments.template,
        "the plot": arguments.plot,
        "the program": Path(program.executable),
    }
    for role, path in precious.items():
        if path and identity(path) == identity(output):
            raise place.error(f"{output} is also {role}; this names a file that the program writes")
