"""Any program as a function: values into its arguments and its input, and its text back."""

import contextlib
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pdfo_py.formats.messages import Place, nearest
from pdfo_py.formats.printed.numbers import plain
from pdfo_py.formats.printed.reading import NothingToRead
from pdfo_py.formats.text import Text
from pdfo_py.programs.diagnosis import with_evidence
from pdfo_py.programs.places.templates import (
    PLACEHOLDER,
    TemplateDirectory,
    TemplateFile,
    Written,
    fill,
)
from pdfo_py.programs.places.workspace import Stage, Workspace
from pdfo_py.programs.processes import MAX_OUTPUT_BYTES, Launcher, Printed, find_program, tail
from pdfo_py.programs.rounding import Format
from pdfo_py.system.commands import has_folder, is_sought_in_working_directory, program_at

INPUT = "input"
LEAST_POSITIONAL = 1e-24  # a smaller number is too long without an exponent


@dataclass
class ProgramRun:
    """One run of the program, as far as it got."""

    command: Sequence[str] = ()
    stage: Stage | None = None
    printed: Printed | None = None


class Program:
    def __init__(
        self, command: Sequence[str], names: Sequence[str], workspace: Workspace, launcher: Launcher
    ) -> None:
        self.arguments, self.names = command[1:], names
        self.workspace, self.launcher = workspace, launcher
        template = workspace.template
        self.case = template.path.absolute() if isinstance(template, TemplateDirectory) else None
        self.executable = self._find(command[0])
        self.takes_path = any(f"{{{INPUT}}}" in argument for argument in self.arguments)
        self.source = workspace.output or "its standard output"
        self.formats = self._read_placeholders()
        self.texts: dict[str, Callable[[float], str | None]] = {}  # for values with a spelling

    @property
    def filled_files(self) -> list[TemplateFile]:
        template = self.workspace.template
        if isinstance(template, TemplateDirectory):
            return template.files
        return [template] if template else []

    @contextlib.contextmanager
    def run(self, x: Sequence[float], trial: ProgramRun | None = None) -> Iterator[str]:
        """Evaluate x, and give the block the text of the results. If the block fails, so has x."""
        values, trial = dict(zip(self.names, map(float, x), strict=True)), trial or ProgramRun()
        for name, text_of in self.texts.items():
            if (text := text_of(values[name])) is not None:
                values[name] = Written(values[name], text)
        with contextlib.ExitStack() as cleanup:
            stage = trial.stage = cleanup.enter_context(self.workspace.stage(values))
            trial.command, trial.printed = self._command(values, stage), Printed()
            stdin = None
            if stage.input and not self.takes_path:
                stdin = cleanup.enter_context(stage.input.open("rb"))
            directory = None if stage.directory == self.workspace.home else stage.directory
            cleanup.enter_context(
                self.launcher.run(trial.command, stdin, directory, (), stage.logs, trial.printed)
            )
            try:
                yield plain(self._results(stage.output) if stage.output else trial.printed.output)
            except NothingToRead as lack:
                raise with_evidence(lack, trial.printed.output, trial.printed.errors) from None

    def _find(self, name: str) -> str:
        """Return the program's path. A template directory is where it runs, and so comes first."""
        case = self.case if is_sought_in_working_directory(name) else None
        is_in_case = case is not None and program_at(case / name) is not None
        return find_program(name, Place("PROGRAM"), case if is_in_case else None)

    def _results(self, output: Path) -> str:
        if not output.is_file():
            raise NothingToRead(f"the program did not write {self.source}")
        with output.open("rb") as file:
            return tail(file, MAX_OUTPUT_BYTES)

    def _command(self, values: Mapping[str, float], stage: Stage) -> list[str]:
        words = [self.executable, *(_filled(argument, values) for argument in self.arguments)]
        if stage.directory != self.workspace.home:
            words = [self._seen_from(stage, word) for word in words]
        if stage.input:
            words = [word.replace(f"{{{INPUT}}}", str(stage.input)) for word in words]
        return words

    def _seen_from(self, stage: Stage, word: str) -> str:
        """Return a word of the command, with any path in it leading to its file or a copy."""
        path, home = Path(word), self.workspace.home
        is_path = os.path.isfile(word) or (has_folder(word) and os.path.exists(word))
        if not is_path or word == self.workspace.output:
            return word
        if not path.anchor and ".." not in path.parts and (stage.directory / path).exists():
            return word
        real = (home / path).parent.resolve() / path.name
        if real.is_relative_to(stage.origin) and (self.case or real in self._filled_paths()):
            return str(stage.directory / real.relative_to(stage.origin))
        return str(home / path)

    def _filled_paths(self) -> list[Path]:
        return [file.path.resolve() for file in self.filled_files]

    def _read_placeholders(self) -> dict[str, list[Format | None]]:
        """Return the formats in which each variable is written. None is its exact value."""
        has_input = isinstance(self.workspace.template, TemplateFile)
        if has_input and INPUT in self.names:
            raise Place("--var").error(f"{{{INPUT}}} is the filled template; choose another name")
        if self.takes_path and not has_input and INPUT not in self.names:
            advice = "; in a directory, name the file itself" * bool(self.case)
            raise Place("PROGRAM").error(f"{{{INPUT}}} needs --template FILE{advice}")
        texts = [(Text(argument, Place("PROGRAM")), PLACEHOLDER) for argument in self.arguments]
        texts += [(file.text, file.placeholders) for file in self.filled_files]
        formats: dict[str, list[Format | None]] = {name: [] for name in self.names}
        seen = {*self.names, INPUT}
        for text, placeholders in texts:
            for placeholder in placeholders.finditer(text.string):
                name, form = placeholder.groups()
                if name in formats:
                    formats[name].append(Format(form) if form else None)
                elif name not in seen and (meant := nearest(name, self.names, 0.75)):
                    place = text.place_at(placeholder.start())
                    place.warn(f"{{{name}}} is left as it is; did you mean {{{meant}}}?")
                seen.add(name)
        for name in self.names:
            _check_use(name, bool(formats[name]), [text for text, _ in texts])
        return formats


def _check_use(name: str, is_filled: bool, texts: Sequence[Text]) -> None:
    """Refuse a variable that is written nowhere, and name a format of it that is not known."""
    place = Place(f"--var {name}")
    braces = re.compile(rf"(?<!\$)\{{{re.escape(name)}:[^{{}}\s]{{1,12}}\}}")
    found = (each[0] for text in texts for each in braces.finditer(text.string))
    if unknown := next((each for each in found if not PLACEHOLDER.fullmatch(each)), None):
        cause = f"{unknown} is left as it is: a format is like 10.4f, and ends in d, e, f or g"
        if not is_filled:
            raise place.error(cause)
        place.warn(cause)
    if not is_filled:
        raise place.error(
            f"the program never gets it: put {{{name}}} in an argument or in the --template"
        )


def _filled(argument: str, values: Mapping[str, float]) -> str:
    """Return the argument with its values. Python's argparse would take -2e-05 for a flag."""
    value = values.get(argument[1:-1], 0.0) if argument == f"{{{argument[1:-1]}}}" else 0.0
    if LEAST_POSITIONAL <= -value <= 1 / LEAST_POSITIONAL and not isinstance(value, Written):
        return np.format_float_positional(value, trim="0")
    return fill(argument, values)
