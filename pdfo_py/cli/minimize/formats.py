"""Fitting the variables to the formats in which the program gets them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from pdfo_py.cli.minimize.variables import LAST_STEP, Variable
from pdfo_py.formats.messages import Place
from pdfo_py.programs.rounding import Format, governing
from pdfo_py.variables.grids import Steps

MOST_CHANGE = 0.05  # of the start, that its rounding may bring


def with_formats(
    variables: Sequence[Variable],
    formats: Mapping[str, Sequence[Format | None]],
    has_equality: bool,
) -> list[Variable]:
    """Return the variables with their formats, and with starts and bounds that those can hold."""
    for each in variables:
        if each.has_words and (form := next(filter(None, formats[each.name]), None)):
            raise Place(f"{{{each.name}:{form.text}}}").error(
                f"a word has no format: write {{{each.name}}}"
            )
    pairs = ((each, governing(formats[each.name], each.start)) for each in variables)
    return [_fitted(each, form, has_equality) if form else each for each, form in pairs]


def _fitted(variable: Variable, form: Format, has_equality: bool) -> Variable:
    place, start = Place(f"{{{variable.name}:{form.text}}}"), variable.start
    if variable.is_discrete:
        _require_exact(variable, form, place)
        return variable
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
        place.warn(f"the start is written as {form.write(start)}, which is wider than the format")
    fitted = replace(variable, start=rounded, lower=lower, upper=upper, format=form)
    # A fixed number of places is a step, unless that is finer than any search would go. But few
    # points on a grid of decimals meet an equality, and those lie far apart.
    step = form.step_at(0)
    is_step = step == 1 or (step > LAST_STEP * fitted.size and not has_equality)
    return replace(fitted, step=step) if is_step else fitted


def _require_exact(variable: Variable, form: Format, place: Place) -> None:
    """Refuse a format that would give the program a value between the steps or the choices."""
    values = list(variable.choices)
    if variable.step is not None:
        steps = Steps(variable.start, variable.step, variable.lower, variable.upper)
        ends = [int(end) for end in (steps.first, steps.last) if math.isfinite(end)]
        near = {k + end for end in (0, *ends) for k in range(-2, 3)}
        values = [steps.number(k) for k in sorted(near) if steps.first <= k <= steps.last]
    for value in values:
        if form.round(value) != value:
            raise place.error(
                f"this format cannot hold {value:.15g}, a value of {variable.name}. Give more "
                f"digits, or write {{{variable.name}}}"
            )
