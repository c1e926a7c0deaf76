"""The options of ``pdfo_ampl``, as its callers write them."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pdfo_py.formats.messages import InputError, quoted, suggestion
from pdfo_py.formats.text import to_number

VARIABLE = "pdfo_ampl_options"

_TRUTH = {
    **dict.fromkeys(["1", "true", "yes", "on"], True),
    **dict.fromkeys(["0", "false", "no", "off"], False),
}
_WORD = re.compile(r""""[^"]*"|'[^']*'|=|[^\s=]+""")


def _number(text: str) -> float:
    if (number := to_number(text)) is None:
        raise ValueError("a number")
    return number


def _whole(text: str) -> int:
    number = to_number(text)
    if number is None or not number.is_integer() or number < 0:
        raise ValueError("a whole number")
    return int(number)


def _switch(text: str) -> bool:
    if text.lower() not in _TRUTH:
        raise ValueError("0 or 1")
    return _TRUTH[text.lower()]


class Keyword(NamedTuple):
    read: Callable[[str], Any]
    meaning: str


# The last four are the program's own. The others are options of `solve`.
KEYWORDS = {
    "method": Keyword(str.lower, "newuoa, bobyqa, lincoa, sqp, uobyqa, condor or cobyla"),
    "maxfev": Keyword(_whole, "the most evaluations (default: 500 for each variable)"),
    "maxiter": Keyword(_whole, "the most iterations"),
    "maxtime": Keyword(_number, "the most seconds"),
    "radius_init": Keyword(_number, "the length of the first steps"),
    "radius_final": Keyword(_number, "the length of the last steps (default: 1e-6 of each scale)"),
    "ftol_abs": Keyword(_number, "stop when no more than this is left to gain in the objective"),
    "ftol_rel": Keyword(_number, "the same, relative to its value"),
    "feasibility_tol": Keyword(_number, "the largest violation that is feasible (default: 1e-6)"),
    "ftarget": Keyword(_number, "stop at a feasible point with an objective this good"),
    "npt": Keyword(_whole, "the most interpolation points"),
    "restarts": Keyword(_whole, "how often to go on after convergence (default: 0)"),
    "seek_global": Keyword(_switch, "1: look for the best minimum, from many starts"),
    "seed": Keyword(_whole, "another number gives seek_global other starts (default: 0)"),
    "scale": Keyword(_switch, "1: scale the variables by their bounds"),
    "classical": Keyword(_switch, "1: follow the published algorithms"),
    "cheap_constraints": Keyword(_switch, "0: model the nonlinear constraints like the objective"),
    "eliminate_lin_eq": Keyword(_switch, "0: let samples leave the linear equalities"),
    "noise_abs": Keyword(_number, "the objective's noise (default: detected)"),
    "noise_rel": Keyword(_number, "the same, relative to its value"),
    "journal": Keyword(str, "a file that keeps each evaluation, and from which a run resumes"),
    "objno": Keyword(_whole, "which objective, counted from 1; 0 for none (default: 1)"),
    "outlev": Keyword(_whole, "1: print the progress (default: 0)"),
    "wantsol": Keyword(
        _whole, "without -AMPL, a sum: 1 write .sol, 2 print x, 4 duals, 8 no message"
    ),
    "version": Keyword(_switch, "print the version"),
}
_OTHER_NAMES = {
    "maxit": "maxiter",
    "timelim": "maxtime",
    "rhobeg": "radius_init",
    "rhoend": "radius_final",
    "tol": "radius_final",
}


def keyword_list() -> str:
    meanings = {name: keyword.meaning for name, keyword in KEYWORDS.items()}
    meanings |= {other: f"the same as {name}" for other, name in _OTHER_NAMES.items()}
    return "\n".join(f"{name:19}{meanings[name]}" for name in sorted(meanings))


def read_settings(variable: str, arguments: Sequence[str]) -> dict[str, Any]:
    """The later setting of a keyword wins."""
    from_arguments = [word for argument in arguments for word in _argument_words(argument)]
    return _settings(_WORD.findall(variable)) | _settings(from_arguments)


def _argument_words(argument: str) -> list[str]:
    """Pyomo leaves a path with spaces unquoted, as one argument."""
    name, equals, value = (part.strip() for part in argument.partition("="))
    is_path = name.lower() == "journal" and value
    return [name, equals, value] if is_path else _WORD.findall(argument)


def _settings(words: list[str]) -> dict[str, Any]:
    settings, waiting = {}, words[::-1]
    while waiting:
        name = _known_name(waiting.pop())
        read, following = KEYWORDS[name].read, waiting[-1] if waiting else ""
        if following == "=":
            waiting.pop()
        elif read is _switch and following.lower() not in _TRUTH:
            waiting.append("1")
        if not waiting:
            raise InputError(f"the keyword {name} needs a value")
        text = _unquoted(waiting.pop())
        try:
            settings[name] = read(text)
        except ValueError as wanted:
            raise InputError(f"the keyword {name} takes {wanted}, not {quoted(text)}") from None
    return settings


def _known_name(word: str) -> str:
    name = _OTHER_NAMES.get(word.lower(), word.lower())
    if name not in KEYWORDS:
        hint = suggestion(word, [*KEYWORDS, *_OTHER_NAMES]) or "; the flag -= lists them"
        raise InputError(f"there is no keyword {quoted(word)}{hint}")
    return name


def _unquoted(word: str) -> str:
    return word[1:-1] if len(word) > 1 and word[0] == word[-1] and word[0] in "\"'" else word
