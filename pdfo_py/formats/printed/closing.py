"""Telling when the last number of a log is not the objective, but a time or a count."""

import re
from collections.abc import Sequence

from pdfo_py import EvaluationFailed
from pdfo_py.formats.faults import Misread
from pdfo_py.formats.printed.numbers import Found, earlier_numbers, value_of
from pdfo_py.formats.printed.proposals import proposed_pattern
from pdfo_py.formats.printed.spaces import LastGroup

_TIME_UNIT = (
    r"(?:[mnuµμ]?s|m?secs?|(?:milli|micro)?seconds?|mins?|minutes?|h|hrs?|hours?)\b(?![/^])"
)
_TIMED = re.compile(rf"\s*{_TIME_UNIT}", re.IGNORECASE)
# What stands before a run time. A "lap time" or a "settling time" may well be the objective.
_TIME_LABEL = re.compile(
    r"(?:(?:\b|_)(?:elapsed|took|wall|cpu|(?:wall|cpu)[ _-]?clock|duration|timing"
    r"|rechenzeit|laufzeit|dauer|durée|temps (?:de calcul|écoulé|cpu|total)|^\W*real|^\W*sys)"
    r"|(?:^\W*|(?:\b|_)(?:elapsed|wall|cpu|clock|run|running|exec|execution|total|real|user|system"
    r"|solve|solver|solution|simulation|comput[a-z]*|calculation|processing|training)[ _-]?)time"
    r"(?: taken| used| spent)?)"
    rf"(?:[ _]*[(\[]?(?:in )?{_TIME_UNIT}[)\]]?)?(?: was| is)?[\s\"'.:=]*$",
    re.IGNORECASE,
)
_ENDING = re.compile(
    r"\b(?:finish|done|complete|elapsed|took|solved|ended|exit|terminat|wall|cpu|run ?time|total t)"
    r"|\b(?:in|after)\s*$|^[\W\d]*$",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?:(?:[A-Z][a-z]{2},? +)+\d\d? +(?:[A-Z][a-z]{2} \d{4} )?|\d+[-/.]\d\d[-/.]\d+[ T,]+)?"
    r"(?<!\d)\d\d?:\d\d(?::\d\d)?(?:[.,]\d+)?(?: [AP]M)?"
    r"(?: ?[-+]\d\d:?\d\d| [A-Z]{3,4}\b)?(?: \d{4}\b)?"
    r"|\b\d{4}-\d\d-\d\d\b|\b(?:\d+ ?h ?)?\d+ ?m(?:in)? ?\d+(?:[.,]\d+)? ?s\b"
    rf"|\b(?:\d+ +(?:day|hour|minute|second)s?,? +)+\d+(?:[.,]\d+)? {_TIME_UNIT}"
)
_COUNTED = re.compile(
    r"\s*(?:iter|(?:time ?)?steps?\b|epochs?\b|cycles?\b|warning|bytes\b|[kmg]i?b\b"
    r"|lines\b|files?\b|threads\b|cells\b|nodes\b|elements\b|blocks\b"
    r"|(?:it|samples|batches|evals?)/s|% *(?:cpu|done|complete))",
    re.IGNORECASE,
)
_NUMBERED = re.compile(
    r"(?:\b|_)(?:(?:pid|job|process|seed|run|code|status)(?: ?id)?|n?iter(?:ation)?s?|epochs"
    r"|warnings|threads|memory|cpu (?:usage|load)|load average)[\s:=#]*$",
    re.IGNORECASE,
)
_IN_A_PATH = re.compile(r"(?:^|\s)['\"]?(?:[.~]*/|[A-Za-z]:\\)[^\s:=,]*$")
# What an iterative solver leaves over. A misfit has such names too, but seldom starts so small.
_LEFTOVER = re.compile(
    r"\b(?:resid[a-z]*|tol(?:erance)?|convergence)\b[^,;\d]{0,12}$", re.IGNORECASE
)
_SOLVED = 1e-4


class LastNumberWatch:
    """Sees the text of each evaluation whose last number was taken, and raises `Misread`."""

    def __init__(self) -> None:
        self._has_varied = self._usually_ends_well = False
        self._spaces = LastGroup()
        self._first: tuple[Found, list[Found]] | None = None
        self._count = 0
        self._changed: Found | None = None  # the earlier number that is likeliest to be meant
        self._only_echoes = True  # those that changed repeat the variables, or tell the time
        self._had_a_rival = False

    def resume(self, has_varied: bool, was_watched: bool) -> None:
        """Note whether a journal's values differ, and whether they have passed this watch."""
        self._has_varied, self._usually_ends_well = has_varied, has_varied and was_watched

    def see(self, text: str, last: Found, x: Sequence[float]) -> None:
        earlier = earlier_numbers(text)
        if doubt := first_doubt(last, earlier, x):
            if self._usually_ends_well:
                raise EvaluationFailed(doubt.partition(". Say")[0])  # this one gave no result
            raise Misread(doubt)
        is_start = self._first is None and not self._has_varied
        if is_start and (doubt := _doubt_at_the_start(last, earlier, x)):
            raise Misread(doubt)
        self._spaces.see(last)
        self._first = self._first or (last, earlier)
        self._count += 1
        self._had_a_rival |= not all(is_run_time(each) or _is_echo(each, x) for each in earlier)
        self._has_varied |= value_of(last.word) != value_of(self._first[0].word)
        if not self._has_varied or self._only_echoes:
            self._compare(earlier, self._first[1], x)
        # Until each variable has moved, the objective has had no reason to. A plateau with echoes
        # gets the whole run to show that it ends somewhere.
        if self._count > max(len(x), 2) and not self._only_echoes:
            self._refuse_constant()

    def choice(self) -> str | None:
        """Return the line of the first value, if other numbers in the text may have been meant."""
        if self._first and self._had_a_rival:
            return self._first[0].quoted_line
        return None

    def conclude(self) -> None:
        """Raise `Misread` if the whole run shows that the last number is not the objective."""
        self._refuse_constant()
        self._spaces.conclude()

    def _refuse_constant(self) -> None:
        if self._first and self._changed and not self._has_varied:
            complaint = "stays the same from point to point, while an earlier one changes"
            raise Misread(_advice(self._first[0], complaint, self._changed))

    def refuse_independent(self) -> None:
        """Stop the run, which has shown that the last number does not follow the variables."""
        if self._first is None:
            return
        last = self._first[0]
        if self._changed and not self._only_echoes:
            complaint = "changes from run to run, but does not depend on the variables"
            raise Misread(_advice(last, complaint, self._changed))
        if is_run_time(last):
            raise Misread(
                f"the last number, {last.word} in {last.quoted_line}, is a time that does not "
                "depend on the variables. If the result is in a file, name that with --output"
            )

    def _compare(self, now: list[Found], first: list[Found], x: Sequence[float]) -> None:
        pairs = zip(reversed(now), reversed(first), strict=False)
        changed = [new for new, old in pairs if new.word != old.word and not is_run_time(new)]
        if results := [each for each in changed if not _is_echo(each, x)]:
            self._changed, self._only_echoes = _likeliest(results[::-1], x), False
        elif changed and self._only_echoes:
            self._changed = changed[0]


def doubt_about(text: str, last: Found, x: Sequence[float]) -> str | None:
    """Return a doubt about the last number that one evaluation can show, or None."""
    earlier = earlier_numbers(text)
    return first_doubt(last, earlier, x) or _doubt_at_the_start(last, earlier, x)


def _doubt_at_the_start(last: Found, earlier: list[Found], x: Sequence[float]) -> str | None:
    if not (_is_leftover(last) and 0 < abs(value_of(last.word) or 0) < _SOLVED):
        return None
    steps = {each.line for each in [*earlier, last] if _is_leftover(each)}  # the solver's lines
    others = (each for each in earlier if each.line not in steps or _is_a_result(each))
    others = (each for each in others if not is_bookkeeping(each))
    results = [each for each in others if not (is_run_time(each) or _is_echo(each, x))]
    return _advice(last, "looks like a solver's residual", results[-1]) if results else None


def first_doubt(last: Found, earlier: list[Found], x: Sequence[float]) -> str | None:
    others = [each for each in earlier if not is_run_time(each)]
    if others and is_run_time(last):
        return _advice(last, "is a time", _likeliest(others, x))
    if others and last.before.rstrip().endswith(("±", "+/-", "+-")):
        return _advice(last, "is an uncertainty", others[-1])
    if is_bookkeeping(last):
        results = [each for each in others if not each.is_whole and not _is_echo(each, x)]
        if results:
            return _advice(last, "is the log's own count", results[-1])
    return None


def is_run_time(found: Found) -> bool:
    line = found.line
    clocks = _CLOCK.finditer(line, max(0, found.start - 60), found.end + 60)
    if any(clock.start() < found.end <= clock.end() for clock in clocks):
        return True
    before = found.before
    if _TIME_LABEL.search(before):
        return True
    # After "Finished: period = 2 s" the nearest label counts, and in "f = 4 (0.2 s)" none is near.
    label = re.split(r"[,;(\[!]|\.\s|:(?=.*[^\W\d])", before)[-1]
    return bool(_TIMED.match(line, found.end) and _ENDING.search(label))


def is_bookkeeping(found: Found) -> bool:
    before = found.before
    if _IN_A_PATH.search(before):
        return True
    return bool(_COUNTED.match(found.line, found.end) or _NUMBERED.search(before))


def _is_a_result(found: Found) -> bool:
    return not found.is_whole and not _is_leftover(found)


def _is_leftover(found: Found) -> bool:
    return bool(_LEFTOVER.search(found.before))


def _is_echo(found: Found, x: Sequence[float]) -> bool:
    value = value_of(found.word)
    return value is not None and any(abs(value - each) <= 1e-5 * abs(each) for each in x)


def _likeliest(numbers: list[Found], x: Sequence[float]) -> Found:
    """Return the last number that is neither a variable nor a count, if there is any."""
    return max(
        reversed(numbers), key=lambda each: (not is_bookkeeping(each), not _is_echo(each, x))
    )


def _advice(last: Found, complaint: str, other: Found) -> str:
    return (
        f"the last number, {last.word} in {last.quoted_line}, {complaint}. Say which number is "
        f"the objective:\n  {proposed_pattern(other)}  reads {other.word} in {other.quoted_line}"
        f"\n  {proposed_pattern(last)}  keeps the last one"
    )
