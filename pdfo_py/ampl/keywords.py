"""The options of ``pdfo_ampl``, as its callers write them."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pdfo_py.formats.messages import InputError, quoted, suggestion
from pdfo_py.formats.text import to_number
from pdfo_py.options import checks
from pdfo_py.options.declarations import AMPL, offered_by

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


# How a value is written, by the check of its option. Any other is a number.
_READERS: dict[checks.Check, Callable[[str], Any]] = {
    **dict.fromkeys([checks.count, checks.positive_count, checks.seed], _whole),
    **dict.fromkeys([checks.flag, checks.flag_or_factors], _switch),
    checks.path: str,
}
# These have another default here than in Python, or take less.
_MEANINGS = {
    "scale": "1 scales the variables by their bounds.",
    "cheap_constraints": "0 models the nonlinear constraints, as the objective is modelled.",
}
KEYWORDS = {
    name: Keyword(_READERS.get(option.check, _number), _MEANINGS.get(name, option.text))
    for name, option in offered_by(AMPL).items()
} | {
    "method": Keyword(str.lower, "newuoa, bobyqa, lincoa, sqp, uobyqa, condor or cobyla."),
    "objno": Keyword(_whole, "Which objective, counted from 1; 0 for none. Default: 1."),
    "outlev": Keyword(_whole, "1 prints the progress. Default: 0."),
    "wantsol": Keyword(
        _whole, "Without -AMPL, add up: 1 write .sol, 2 print x, 4 duals, 8 no message."
    ),
    "version": Keyword(_switch, "Print the version."),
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
    meanings |= {other: f"The same as {name}." for other, name in _OTHER_NAMES.items()}
    return "\n".join(f"{name:19}{meanings[name]}" for name in sorted(meanings))


def read_settings(variable: str, arguments: Sequence[str]) -> dict[str, Any]:
    """Return the keywords of the environment variable and the arguments. A later setting wins."""
    from_arguments = [word for argument in arguments for word in _argument_words(argument)]
    return _settings(_WORD.findall(variable)) | _settings(from_arguments)


def _argument_words(argument: str) -> list[str]:
    """Return the words of one argument. Pyomo leaves a path with spaces unquoted, as one."""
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
