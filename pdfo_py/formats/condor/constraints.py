"""The <constraints> of a CONDOR configuration."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pdfo_py.formats.condor import tags
from pdfo_py.formats.condor.markup import Element
from pdfo_py.formats.formulas import Formula, FormulaCondition, parse_conditions
from pdfo_py.formats.matrix import Array
from pdfo_py.formats.messages import InputError, counted
from pdfo_py.formats.text import Text

NO_BOUND = 1e300  # CONDOR's users write 1.7e308 for infinity


@dataclass(frozen=True)
class Constraints:
    lower: Array
    upper: Array
    rows: Array  # rows @ design >= limits
    limits: Array
    # Explicit equalities, by the position of their variable, in the order to compute them.
    definitions: dict[int, Formula]
    conditions: list[FormulaCondition]


def read_constraints(
    element: Element, variables: Sequence[str], names: Mapping[str, int]
) -> Constraints:
    size = len(variables)
    lower = _bounds(tags.section(element, "lowerBounds"), size, -np.inf)
    upper_tag = tags.section(element, "upperBounds")
    upper = _bounds(upper_tag, size, np.inf)
    table = _linear_table(tags.section(element, "linearInequalities"), size)
    inequalities = _conditions(tags.section(element, "nonLinearInequalities"), names, ">=")
    equalities = _conditions(tags.section(element, "equalities"), names, "=")
    definitions, implicit = _separate_explicit(equalities, size)
    for i, (name, low, high) in enumerate(zip(variables, lower, upper, strict=True)):
        if low > high or low == np.inf or high == -np.inf:
            advice = f". {ignoring_bounds(name)}" * (i in definitions)
            raise upper_tag.text.place.error(
                f"no value of {name} lies from {low:g} to {high:g}{advice}"
            )
    return Constraints(
        lower, upper, table[:, :-1], table[:, -1], definitions, inequalities + implicit
    )


def ignoring_bounds(name: str) -> str:
    """Return the end of a message about the bounds of a defined variable."""
    return (
        f"An equality computes {name}, and CONDOR ignores the bounds of such a variable. To do the "
        f"same, write -inf for {name} in <lowerBounds> and inf in <upperBounds>"
    )


def _bounds(element: Element, size: int, none: float) -> Array:
    bounds = tags.vector(element, size, infinite=True)
    if bounds is None:
        return np.full(size, none)
    return np.where(np.abs(bounds) >= NO_BOUND, np.copysign(np.inf, bounds), bounds)


def _entries(element: Element) -> list[Text]:
    """Return the <eq> tags that are not empty. Text beside them would be the other notation."""
    entries = [eq.text for eq in element.all("eq") if eq.text]
    if entries and element.text:
        raise element.text.place.error(f"<{element.tag}> mixes <eq> tags with text outside them")
    return entries


def _linear_table(element: Element, size: int) -> Array:
    table = []
    for entry in _entries(element) or element.text.rows():
        row = tags.numbers(entry, "a linear inequality")
        if len(row) != size + 1:
            raise entry.place.error(
                f"a linear inequality has {counted(len(row), 'number')}; it needs "
                f"{counted(size, 'coefficient')} and a right-hand side, on one line or in one <eq>"
            )
        table.append(row)
    return np.array(table).reshape(len(table), size + 1)


def _conditions(element: Element, names: Mapping[str, int], implied: str) -> list[FormulaCondition]:
    entries = _entries(element)
    if not entries and element.text:
        _warn_of_a_list(element.text, names, implied)
        entries = [element.text]
    return [each for entry in entries for each in parse_conditions(entry, names, implied)]


def _warn_of_a_list(text: Text, names: Mapping[str, int], implied: str) -> None:
    """Warn if one constraint looks like several.

    Two constraints on two lines, the second with a minus sign, would parse as one.
    """
    lines = list(text.rows())
    if len(lines) > 1 and all(_is_whole(line, names, implied) for line in lines):
        lines[1].place.warn("read as the rest of one formula; several need <eq> tags")


def _is_whole(line: Text, names: Mapping[str, int], implied: str) -> bool:
    try:
        parse_conditions(line, names, implied)
    except InputError:
        return False
    return True


def _separate_explicit(
    equalities: list[FormulaCondition], size: int
) -> tuple[dict[int, Formula], list[FormulaCondition]]:
    """Return the equalities that define a variable, and the others.

    ``x = formula`` defines x, unless that needs x itself or the simulator's output.
    """
    candidates: dict[int, FormulaCondition] = {}
    for equality in equalities:
        target, *more = equality.left.steps
        is_explicit = equality.relation == "=" and not more
        if is_explicit and isinstance(target, int) and max(equality.positions) < size:
            candidates.setdefault(target, equality)
    explicit: dict[int, FormulaCondition] = {}
    while candidates:
        ready = [i for i, each in candidates.items() if each.right.positions.isdisjoint(candidates)]
        for position in ready:
            explicit[position] = candidates.pop(position)
        if not ready:  # a cycle: one of its equalities stays a constraint
            candidates.popitem()
    definitions = {position: each.right for position, each in explicit.items()}
    return definitions, [each for each in equalities if each not in explicit.values()]
