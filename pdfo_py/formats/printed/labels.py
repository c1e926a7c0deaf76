"""The words round a printed number: its label, its unit, and whether they report an error."""

import re

from pdfo_py.formats.printed.numbers import NUMBER, Found

_PREFIX = (
    r"(?:[afpnuµμmcdhkKMGT]|(?i:meg|femto|pico|nano|micro|milli|centi|kilo|mega|giga)|[KMGT]i)"
)
_BASE = (
    r"(?:[mgsNJWVAKFHTCSlLtBΩ]|Pa|Hz|Wh|Ah|VA|Nm|eV|Wb|bar|mol|rad|cal|bps|dB[mVW]?|(?i:sec|"
    r"(?:ohm|volt|amp|ampere|watt|gram|meter|metre|second|newton|joule|farad|byte|bit)s?|hertz))"
)
_OTHER = (
    r"(?:[%‰€$£]|°[CF]?|deg[CF]?|rpm|ppm|ppb|hr?|min|in|ft|yd|mi|oz|lb[fs]?|kips?|[pk]si|atm|hp|mph"
    r"|kgf|Å|EUR|USD|GBP|bn|(?:minute|hour|day|week|year|degree|ton|tonne|cent|dollar|euro|pound"
    r"|ounce|mile)s?|inch(?:es)?|feet|foot|percent|thousand|million|billion)"
)
_SYMBOL = rf"(?:{_PREFIX}?{_BASE}|{_PREFIX}?{_OTHER}|{_PREFIX})(?:\^?-?[0-9]|[²³])?"
UNIT = rf"{_SYMBOL}(?:[/*·.-]\(?{_SYMBOL}\)?){{0,3}}(?![\w/])"
_UNIT = re.compile(UNIT)
_PREFIXED = re.compile(rf"{_PREFIX}?(\w{{2,}}) {_PREFIX}?\1")

# A cell of a table, or a key of JSON, may hold the unit.
_UNIT_AFTER = re.compile(
    rf"""(?:["']?, ["']units?["']: ?["']|\s*+[,;|]?\s*+[(\[]?)({UNIT}|-$|CR\b)(?!\s*+[=:(])"""
)
# The rest of 2 h 5 min or of 5 ft 3 in, which the first number alone would drop.
_SECOND_PART = re.compile(r"\s*(?:d|days?|h|hours?|m|min|minutes?|ft|lb) [0-9.]++ ?(?:[hms]|in|oz)")
_ATTACHED = re.compile(r"""[^\s,;|│)\]}"'<(±*]*+""")
# An uncertainty, an arrow, or the next of Fortran's columns.
_NO_SUFFIX = re.compile(r"\+/?-|[=-]>|[-+][0-9]*+\.[-+0-9.eEdD]*+$|[-.:!=]*+$")
# What is left of an exponent that was cut off or has no letter, and an imaginary part.
_REST_OF_A_NUMBER = re.compile(r"(?:[eE][-+]?|[qQ]?[-+][0-9]++| ?[-+] ?[-+.0-9e]++[ij])(?![\w.])")
# The minutes of 1:23.5, or the numerator of 3/4.
_FIRST_PART = re.compile(r"[0-9]++(?::(?=[0-5][0-9](?![0-9]))|/)")

_BRACKET = re.compile(r"[(\[]([^()\[\]]*+)[)\]]")
_BETWEEN = re.compile(r"""(?:[\w.]*+\(|[\s=:.>"'\[$€£≈~-])*+""")
_CLAUSE_END = re.compile(r"""[,;|│:{\t"'>]|\s\s|[.!\])]\s|\s-+\s|=\s*+\S*+""")
_ABBREVIATION = re.compile(
    r"\b(max|min|avg|tot|abs|rel|nom|ref|std|eff|est|adm|allow|req|crit|init)\. ", re.IGNORECASE
)
# The name of a temporary file, or a hash.
_ID = re.compile(r"tmp\w+|(?=.*[0-9])[0-9a-f]{6,}")
_WORD = re.compile(r"(?<![\w/\\])[^\W\d]\w*+(?![/\\])")
# These say that a value is the result, and do not make it another quantity.
NEUTRAL_WORDS = frozenset(["the", "final", "result", "results", "output", "outputs", "summary"])
_ERROR = re.compile(
    r"\b(?:failed|diverged|abort(?:ed|ing)|crashed|fatal|cannot|can't|could not|couldn't|unable"
    r"|invalid|(?:not|no|non)[ -]?converge\w*|traceback|segmentation)\b"
    r"|(?:error|exception|failure)\b[^:=\n]{0,12}:\s*+(?!nan\b|inf\b)[^\W\d]{2}"
    r"|\berror (?:code|status|number|no\b)",
    re.IGNORECASE,
)


def is_unit(word: str) -> bool:
    return _UNIT.fullmatch(word.strip()) is not None


def words_of(text: str) -> list[str]:
    """Return the words in lower case, split at underscores, without ids or units in brackets."""
    text = re.sub(r"(?<=\w)\((\w)\)", r" \1 ", text)  # v(g) is a node's voltage, and not in grams
    text = _BRACKET.sub(lambda pair: " " if is_unit(pair[1]) else f" {pair[1]} ", text)
    parts = (part for word in _WORD.findall(text.lower()) for part in word.split("_"))
    return [part for part in parts if part and not _ID.fullmatch(part)]


def clause_before(text: str) -> str:
    """Return the end of `text` that follows its last number, with its unit, or punctuation."""
    if numbers := list(NUMBER.finditer(text)):
        text = text[numbers[-1].end() :]
        unit = _UNIT.match(text, len(text) - len(text.lstrip()))
        if unit and unit[0] != "min" and text[unit.end() :].strip():  # "min" may be a minimum
            text = text[unit.end() :]
        elif unit and unit[0] != "min" and text.endswith(" "):
            text = ""
    return _CLAUSE_END.split(_ABBREVIATION.sub(r"\1 ", text))[-1]


def label_of(found: Found) -> str:
    """Return the words that introduce the number. Words with digits are ids, and are left out."""
    before = _BRACKET.sub(
        lambda pair: "" if is_unit(pair[1]) or not words_of(pair[1]) else f"_{pair[1]}",
        re.sub(r" (?=[(\[])", "", found.before),
    )
    end = next(i for i in range(len(before) + 1) if _BETWEEN.fullmatch(before, i))
    words = words_of(clause_before(before[:end]))
    ids = [word for word in words[:-1] if re.search("[0-9]", word)]
    return " ".join(word for word in words if word not in NEUTRAL_WORDS and word not in ids)


def unit_in_label(label: str) -> str:
    """Return the unit of `mass (kg)` or `mass [kg] =`, or an empty string."""
    pair = re.search(rf"{_BRACKET.pattern}[\s\"'=:]*+$", label)
    return pair[1].strip() if pair and is_unit(pair[1]) else ""


def unit_of(found: Found) -> str:
    """Return all that is printed with the number and bears on its size, such as `kg` or `p`."""
    before, after = found.before, found.after
    attached = _ATTACHED.match(after)
    suffix = attached[0].rstrip(".:!") if attached and not _NO_SUFFIX.match(attached[0]) else ""
    if second_part := _SECOND_PART.match(after):
        suffix = second_part[0].strip()
    elif not suffix and (unit := _UNIT_AFTER.match(after)):
        suffix = unit[1]
    first_parts = _FIRST_PART.finditer(before + found.word)
    prefix = next((part[0] for part in first_parts if part.end() == len(before)), "")
    if re.search(r"(?<![\w.])\($", before) and after.startswith(")"):  # an accountant's minus
        prefix = "()"
    return " ".join(filter(None, (unit_in_label(before), prefix, suffix)))


def is_cut_short(found: Found) -> bool:
    """Return whether the number goes on in a way that cannot be read, as `1.5e-` and `1.5-3` do."""
    return "." in found.word and _REST_OF_A_NUMBER.match(found.after) is not None


def remark_after(found: Found) -> str:
    """Return the words between the number and the next number or comma."""
    return " ".join(_WORD.findall(re.split(r"[0-9,;|]", found.after)[0]))


def differ_by_a_prefix(first: str, second: str) -> bool:
    """Return whether two words are one unknown unit in two sizes, such as Gauss and kGauss."""
    return first != second and _PREFIXED.fullmatch(f"{first} {second}") is not None


def reports_an_error(text: str) -> bool:
    return _ERROR.search(text) is not None


def is_in_an_error_message(found: Found) -> bool:
    """Return whether the number's own clause, and not merely its line, reports an error."""
    before, after = re.split(r"[,;|]", found.before)[-1], re.split(r"[,;|]", found.after)[0]
    return reports_an_error(before + found.word + after)
