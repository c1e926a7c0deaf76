"""Setting the stage for one evaluation: its directory, its input, and no stale output."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from pdfo_py.formats.messages import Place
from pdfo_py.programs.places.directories import LOGS, Directories
from pdfo_py.programs.places.mirrors import mirror, surroundings
from pdfo_py.programs.places.templates import PLACEHOLDER, TemplateDirectory, TemplateFile, fill
from pdfo_py.system.files import is_link, remove_tree, when_not_busy

SET_ASIDE = ".before-pdfo-py"


@dataclass(frozen=True)
class Stage:
    directory: Path  # where the program runs
    origin: Path  # the directory that this is a copy of, or the same one
    input: Path | None  # the filled template
    output: Path | None  # it does not exist yet
    logs: tuple[Path, Path] | None  # for the program's standard output and error


class Workspace:
    """The program runs in the working directory, unless it needs or is given one of its own."""

    def __init__(
        self,
        template: TemplateFile | TemplateDirectory | None,
        output: str | None,
        directories: Directories | None,
        workers: int,
        own_files: Collection[Path],
    ) -> None:
        """Set up the place of a run's evaluations.

        `own_files` are the run's journal and the like, which no copy needs.
        """
        self.template, self.output, self.directories = template, output, directories
        self.home = Path.cwd().resolve()
        self._own_files = [path.resolve() for path in own_files]
        self._lobbies: dict[Path, Path] = {}  # by directory, where its mirrors are made
        is_contested = output is not None and workers > 1 and not PLACEHOLDER.search(output)
        if is_contested and not _stays_inside(Path(output or "")):
            raise Place("--output").error(
                "several workers would write this one file; give a path inside the working "
                "directory, and each evaluation gets its own"
            )
        self._needs_privacy = is_contested and directories is None

    def open(self, cleanup: contextlib.ExitStack) -> None:
        if self.directories:
            cleanup.callback(self.directories.close)
        if self._needs_privacy:
            self._make_lobby(self.home, cleanup)
        if isinstance(self.template, TemplateFile):
            self._make_lobby(_real_place(self.template.path).parent, cleanup)
        if self.output and not (self.is_private and _stays_inside(Path(self.output))):
            cleanup.enter_context(_set_aside(self.home / self.output))

    @contextlib.contextmanager
    def stage(self, values: Mapping[str, float]) -> Iterator[Stage]:
        output = Path(fill(self.output, values)) if self.output else None
        with contextlib.ExitStack() as cleanup:
            directory = cleanup.enter_context(self._directory(values, output))
            origin, input = self.home, None
            if isinstance(self.template, TemplateDirectory):
                origin = self.template.path.resolve()
                self.template.write(directory, values)
            else:
                if self.is_private:
                    mirror(self.home, directory, self._left_out(output))
                if self.template:
                    input = self._place_for_input(self.template, directory, cleanup)
                    self.template.write(input, values)
            if output:
                output = directory / output
                when_not_busy(output.unlink, missing_ok=True)
            logs = (directory / LOGS[0], directory / LOGS[1]) if self.directories else None
            yield Stage(directory, origin, input, output, logs)

    @property
    def is_private(self) -> bool:
        return self._needs_privacy or self.directories is not None

    @contextlib.contextmanager
    def _directory(self, values: Mapping[str, float], output: Path | None) -> Iterator[Path]:
        if self.directories:
            with self.directories.new(tuple(values.values())) as directory:
                yield directory.absolute()
        elif self._needs_privacy:
            with self._temporary(self.home) as directory:
                try:
                    yield directory
                finally:  # the user did not ask for separate directories
                    _bring_home(directory, self.home, output)
        else:
            yield self.home

    def _left_out(self, output: Path | None) -> list[Path]:
        paths = [self.home / output] if output else []
        paths += [self.template.path] if self.template else []
        return [*self._own_files, *map(_real_place, paths)]

    def _place_for_input(
        self, template: TemplateFile, directory: Path, cleanup: contextlib.ExitStack
    ) -> Path:
        """Return where the input is written: under the template's name, among like neighbours."""
        path = _real_place(template.path)
        if self.is_private and path.is_relative_to(self.home):
            return directory / path.relative_to(self.home)
        folder = cleanup.enter_context(self._temporary(path.parent))
        if path.is_file():  # a pipe has no neighbours
            mirror(path.parent, folder, [*self._own_files, path])
        return folder / path.name

    def _make_lobby(self, source: Path, cleanup: contextlib.ExitStack) -> None:
        if source not in self._lobbies:
            root = Path(tempfile.mkdtemp(prefix="pdfo-py-")).resolve()
            cleanup.callback(remove_tree, root)
            self._own_files.append(root)
            self._lobbies[source] = surroundings(source, root)

    @contextlib.contextmanager
    def _temporary(self, source: Path) -> Iterator[Path]:
        folder = Path(tempfile.mkdtemp(prefix=f"{source.name[:50]}-", dir=self._lobbies[source]))
        try:
            yield folder
        finally:
            remove_tree(folder)


def _real_place(path: Path) -> Path:
    """Return the path resolved, except for its last part, which may be a link."""
    return path.absolute().parent.resolve() / path.name


def _stays_inside(path: Path) -> bool:
    return not path.anchor and ".." not in path.parts


@contextlib.contextmanager
def _set_aside(path: Path) -> Iterator[None]:
    """Move a file out of the way for the time of the block.

    Each evaluation deletes the output first, but a file that the user had there is theirs.
    """
    saved = path.with_name(path.name + SET_ASIDE)
    if path.is_file() and not saved.exists():  # else a run that was killed has saved it
        when_not_busy(path.rename, saved)
    try:
        yield
    finally:
        if saved.exists():
            when_not_busy(saved.replace, path)


def _bring_home(directory: Path, home: Path, output: Path | None) -> None:
    """Move what the program made under names of its own to where it would have been."""
    for folder, folders, files in os.walk(directory):
        for name in [*folders, *files]:
            relative = Path(folder, name).relative_to(directory)
            if relative != output and not os.path.lexists(home / relative):
                with contextlib.suppress(OSError):
                    shutil.move(directory / relative, home / relative)
        folders[:] = [name for name in folders if not is_link(Path(folder, name))]
