"""Any program as an objective: values into its arguments or input, a number out of its output."""

import contextlib
import math
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from pdfo_py import EvaluationFailed
from pdfo_py.formats.files import MEGABYTE, read_bytes
from pdfo_py.formats.formulas import NAME
from pdfo_py.formats.messages import Place, nearest, quoted
from pdfo_py.formats.text import (
    BARE_EXPONENT,
    MINUS_SIGN,
    UNSIGNED_NUMBER,
    Text,
    detect_encoding,
    to_number,
)
from pdfo_py.programs.processes import Launcher, find_program

MAX_TEMPLATE_BYTES = 256 * MEGABYTE
INPUT = "input"

# Braces round anything else are left alone: JSON, awk and many input decks are full of them.
_PLACEHOLDER = re.compile(
    rf"\{{({NAME})(?::([-+ #0]*+[0-9]{{0,3}}(?:\.[0-9]{{1,2}})?[eEfFgG]))?\}}"
)
_COLOUR = re.compile(r"\x1b\[[0-9;]*+[A-Za-z]")
# Not the 2 of "x2" or of "m^2". NaN counts, or the number before it would be taken for the answer.
_PRINTED_NUMBER = re.compile(
    rf"(?:[-+]|(?<![\w^])(?<![0-9]\.)(?<!\^-))(?<!\^-)"
    rf"(?:{BARE_EXPONENT}|[0-9]\.#[A-Z]++|{UNSIGNED_NUMBER}|(?i:nan|infinity|inf)\b)"
)
_UNCLEAR_COMMA = re.compile(
    r"(?<![\w.,])(?:[0-9]++,[0-9]++(?:[eE][-+]?[0-9]++)?"  # 3,14
    r"|[0-9]{1,3}(?:,[0-9]{3})++(?:\.[0-9]++)?|[0-9]{1,3}(?:\.[0-9]{3})++,[0-9]++)$"  # 1,234.5
)


class Program:
    def __init__(
        self,
        command: Sequence[str],
        names: Sequence[str],
        template: Path | None,
        pattern: str | None,
        launcher: Launcher,
    ) -> None:
        self.executable = find_program(command[0], Place("PROGRAM"))
        self.arguments, self.names, self.launcher = command[1:], names, launcher
        self.pattern = None if pattern is None else _compile_pattern(pattern)
        self.template_path, self.template, self.encoding = template, "", "utf-8"
        if template:
            # The copy keeps the template's encoding, byte-order mark and line ends.
            content = read_bytes(template, MAX_TEMPLATE_BYTES)
            self.encoding = detect_encoding(content)
            try:
                self.template = content.decode(self.encoding)
            except UnicodeError:
                raise Place(str(template)).error(f"it is not valid {self.encoding}") from None
        self.takes_path = any(f"{{{INPUT}}}" in argument for argument in self.arguments)
        self._check_placeholders()

    def __call__(self, x: Sequence[float]) -> float:
        values = dict(zip(self.names, map(float, x), strict=True))
        arguments = [fill(argument, values) for argument in self.arguments]
        with contextlib.ExitStack() as cleanup:
            stdin = None
            if self.template_path:
                path = cleanup.enter_context(self._filled_template(self.template_path.name, values))
                arguments = [argument.replace(f"{{{INPUT}}}", str(path)) for argument in arguments]
                stdin = None if self.takes_path else cleanup.enter_context(path.open("rb"))
            output = cleanup.enter_context(self.launcher.run([self.executable, *arguments], stdin))
            return objective_in(output, self.pattern)

    @contextlib.contextmanager
    def _filled_template(self, name: str, values: Mapping[str, float]) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="pdfo-py-", ignore_cleanup_errors=True) as folder:
            path = Path(folder, name)  # many programs go by the extension
            path.write_bytes(fill(self.template, values).encode(self.encoding))
            yield path

    def _check_placeholders(self) -> None:
        if self.template_path and INPUT in self.names:
            raise Place("--var").error(f"{{{INPUT}}} is the filled template; choose another name")
        if self.takes_path and not self.template_path and INPUT not in self.names:
            raise Place("PROGRAM").error(f"{{{INPUT}}} needs --template")
        texts = [Text(argument, Place("PROGRAM")) for argument in self.arguments]
        texts.append(Text(self.template, Place(str(self.template_path), 1)))
        unused, seen = set(self.names), {*self.names, INPUT}
        for text in texts:
            for placeholder in _PLACEHOLDER.finditer(text.string):
                name = placeholder[1]
                unused.discard(name)
                if name not in seen and (meant := nearest(name, self.names, 0.75)):
                    place = text.place_at(placeholder.start())
                    place.warn(f"{{{name}}} is left as it is; did you mean {{{meant}}}?")
                seen.add(name)
        for name in filter(unused.__contains__, self.names):
            raise Place(f"--var {name}").error(
                f"the program never gets it: put {{{name}}} in an argument or in the --template"
            )


def fill(text: str, values: Mapping[str, float]) -> str:
    """``{name}`` becomes the exact value, and ``{name:10.4f}`` a formatted one."""

    def value(placeholder: re.Match[str]) -> str:
        name, form = placeholder.groups()
        if name not in values:
            return placeholder[0]
        return f"%{form}" % values[name] if form else repr(values[name])

    return _PLACEHOLDER.sub(value, text)


def _compile_pattern(pattern: str) -> re.Pattern[str]:
    try:
        compiled = re.compile(pattern, re.MULTILINE)
    except re.error as error:
        raise Place("--pattern").error(f"not a regular expression: {error}") from None
    if compiled.groups > 1:
        raise Place("--pattern").error("only one group may capture; write the others as (?:...)")
    return compiled


def objective_in(output: str, pattern: re.Pattern[str] | None) -> float:
    output = _COLOUR.sub("", output).replace(MINUS_SIGN, "-")
    word = _last_capture(output, pattern) if pattern else _last_number(output)
    value = to_number(word)
    if value is None or not math.isfinite(value):
        raise EvaluationFailed(f"the program gave {quoted(word)}, which is not a finite number")
    return value


def _last_capture(output: str, pattern: re.Pattern[str]) -> str:
    captures = pattern.findall(output)
    if not captures:
        raise EvaluationFailed("--pattern matches nothing that the program printed")
    return captures[-1].strip()


def _last_number(output: str) -> str:
    for line in reversed(output.splitlines()):
        if numbers := list(_PRINTED_NUMBER.finditer(line)):
            last = numbers[-1]
            if unclear := _UNCLEAR_COMMA.search(line[max(0, last.start() - 40) : last.end()]):
                raise EvaluationFailed(
                    f"{quoted(unclear[0])} may be one number or two; "
                    "make the program print a decimal point, or use --pattern"
                )
            return last[0]
    raise EvaluationFailed("the program printed no number on its standard output")
