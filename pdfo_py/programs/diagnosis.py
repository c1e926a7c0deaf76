"""What a program's last words say about its failure: is it the point's fault, or its own?"""

import re

from pdfo_py import EvaluationFailed
from pdfo_py.formats.faults import Fault
from pdfo_py.formats.messages import quoted

# As Python, the shells, awk, Perl, Ruby, Node, R, Julia, Octave, Java and Fortran put it.
_BROKEN = re.compile(
    r"\b(?:Syntax|Indentation|Tab|Name|ModuleNotFound|Import|Attribute|Type|FileNotFound|Permission"
    r"|Reference|NoMethod|Load|UndefVar|Method|Parse|NoClassDefFound|Key|Index)Error\b"
    r"|\bClassNotFoundException|\bENOENT\b"
    r"|(?i:syntax error|parse error|not found|no such file|permission denied|unbound variable"
    r"|parameter not set|\bundefined\b|(?:is not|never) defined|no package called|bad substitution"
    r"|(?:cannot|can't|could not|couldn't|unable to) (?:open|find|locate|load|read)\b"
    r"|error while loading shared|unexpected (?:symbol|token|end of|EOF)|^\s*usage:"
    r"|(?:unrecognized|unknown|invalid|illegal) (?:option|argument)|could not convert string"
    r"|invalid literal|no simulations run)"
)
_GAVE_UP = re.compile(
    r"diverg|(?:not|no|non)[ -]?converg|\bfail(?:ed|ure)\b|infeasib|unstable|singular|out of range",
    re.IGNORECASE,
)
# Octave follows its error with "error: called from".
_STATES_AN_ERROR = re.compile(
    r"(?:error|exception|fatal)(?::| in | on )(?! called from)", re.IGNORECASE
)
LAST_LINES = 30


def bad_exit(status: str, output: str, errors: str) -> EvaluationFailed:
    """Return the failure, with the line that says most."""
    lines = _last_lines(errors) or _last_lines(output)[-1:]
    if line := _sign_of_breakage(lines):
        return Fault(f"{status}: {quoted(line, 200)}")
    return EvaluationFailed(status + (f": {quoted(_error_line(lines), 200)}" if lines else ""))


def with_evidence(lack: Fault, output: str, errors: str) -> EvaluationFailed:
    """Return the failure of a program that exited well but gave no result, with what it said."""
    complaints, log = _last_lines(errors), _last_lines(output)
    if line := _sign_of_breakage(complaints):
        return Fault(f"{lack}; it said {quoted(line, 200)}")
    if excuses := list(filter(_GAVE_UP.search, [*log[-3:], *complaints[-3:]])):
        return EvaluationFailed(f"{lack}; it said {quoted(excuses[-1], 200)}")
    if lines := complaints or log:
        stream = " on standard error" * bool(complaints)
        return Fault(
            f"{lack}; the program's last line{stream} was {quoted(lines[-1], 200)}", lack.advice
        )
    return lack


def _last_lines(text: str) -> list[str]:
    return [line.strip() for line in text[-4096:].splitlines() if line.strip()][-LAST_LINES:]


def _sign_of_breakage(lines: list[str]) -> str | None:
    """Return the line that shows the program to be broken, or None.

    Of a Python traceback only the last line counts: the others quote code, or handled errors.
    """
    if any(line.startswith("Traceback (most") for line in lines):
        lines = lines[-1:]
    sign = next(filter(_BROKEN.search, reversed(lines)), None)
    return _error_line(lines, sign) if sign and sign.lower().startswith("usage:") else sign


def _error_line(lines: list[str], otherwise: str | None = None) -> str:
    """Return the line that states the error, and not the usage or the calls printed round it."""
    if any(line.startswith("Traceback (most") for line in lines):
        return lines[-1]
    return next(filter(_STATES_AN_ERROR.search, reversed(lines)), otherwise or lines[-1])
