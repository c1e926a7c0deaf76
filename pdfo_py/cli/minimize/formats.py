"""Fitting the variables to the formats in which the program gets them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pdfo_py.cli.minimize.variables import Variable
from pdfo_py.formats.messages import Place
from pdfo_py.programs.rounding import Format, governing

MOST_CHANGE = 0.05  # of the start, that its rounding may bring


def with_formats(
    variables: Sequence[Variable], formats: Mapping[str, Sequence[Format | None]]
) -> list[Variable]:
    """Return the variables with their formats, and with starts and bounds that those can hold."""
    pairs = ((each, governing(formats[each.name], each.start)) for each in variables)
    return [_fitted(each, form) if form else each for each, form in pairs]


def _fitted(variable: Variable, form: Format) -> Variable:
    place, start = Place(f"{{{variable.name}:{form.text}}}"), variable.start
    lower, upper = form.within(variable.lower, variable.upper)
    rounded = min(max(form.round(start), lower), upper)
    allowed = 0.0 if form.is_whole else MOST_CHANGE * abs(start)
    if lower > upper or abs(rounded - start) > allowed:
        remedy = "a whole start" if form.is_whole else "more digits"
        raise place.error(
            f"this format cannot hold the start of {variable.name}, {start:.10g}: the program "
            f"would get {form.write(start).strip()}. Give {remedy}, or write {{{variable.name}}}"
        )
    if 0 < form.width < len(form.write(start)):
        place.warn(f"the start is written as {form.write(start)}, which is wider than that")
    return replace(variable, start=rounded, lower=lower, upper=upper, format=form)
