"""What is asked: which numbers are read, and the objective and constraints that they make."""

import math
from argparse import Namespace
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from pdfo_py import EvaluationFailed, LinkedConstraint
from pdfo_py.cli.minimize.variables import require_name
from pdfo_py.cli.session import cheap_constraint_options
from pdfo_py.formats.formulas import Formula, FormulaCondition, parse_conditions, parse_formula
from pdfo_py.formats.messages import Place, quoted
from pdfo_py.formats.printed.named.reader import Named
from pdfo_py.formats.printed.outputs import UNNAMED, Outputs
from pdfo_py.formats.printed.readers import LastNumber, Pattern
from pdfo_py.formats.printed.reading import Reader
from pdfo_py.formats.printed.vectors.reader import VectorReader
from pdfo_py.formats.text import Text


class Goal:
    """Formulas read a *row*: the variables, then the outputs in the order of their readers.

    With `--aggregate`, the row ends with the vector that is aggregated.
    """

    def __init__(self, names: Sequence[str], arguments: Namespace) -> None:
        self._names, self.size = list(names), len(names)
        self.named = _named_outputs(arguments.read, names)
        positions = {name: i for i, name in enumerate([*names, *self.named])}
        self.conditions = [
            condition
            for text in arguments.constraint
            for condition in parse_conditions(
                Text(text, Place(f"--constraint {quoted(text)}")), positions, implied=None
            )
        ]
        self.linked = any(self._needs_outputs(each.positions) for each in self.conditions)
        self.aggregate: str | None = arguments.aggregate
        self.formula = self._formula(arguments, positions)
        formulas = filter(None, [self.formula, *self.conditions])
        used = {position for each in formulas for position in each.positions}
        self.unused = [name for name in self.named if positions[name] not in used]
        self.outputs = self._outputs(arguments.pattern)

    def answer(self, row: Sequence[float]) -> Any:
        """Return what the solver is told."""
        value: Any = _defined(self.formula(row), self.formula) if self.formula else row[-1]
        if self.aggregate:
            value = np.array(row[self.size + len(self.named) :])
        if not self.linked:
            return value
        return value, [_defined(each.slack(row), each) for each in self.conditions]

    def refuse_words(self, names: Collection[str]) -> None:
        """Refuse a formula of these variables, whose values are words."""
        formulas: list[FormulaCondition | Formula] = [
            *self.conditions,
            *filter(None, [self.formula]),
        ]
        for formula in formulas:
            for name in names:
                if self._names.index(name) in formula.positions:
                    raise Place(quoted(str(formula))).error(f"{name} is a word, and not a number")

    def options(self, method: str | None) -> dict[str, Any]:
        if self.linked:
            most = np.array([condition.most_slack for condition in self.conditions])
            return {"constraints": [LinkedConstraint(np.zeros_like(most), most)]}
        if self.conditions:
            return cheap_constraint_options(self.conditions, np.ndarray.tolist, method)
        return {"constraints": []}

    def _outputs(self, expression: str | None) -> Outputs:
        pattern = None if expression is None else Pattern(expression, Place("--pattern"))
        if self.aggregate:
            names = (self.named[name] for name in self.unused)
            return Outputs(
                self.named, VectorReader(pattern, [n for n in names if isinstance(n, Named)])
            )
        if self.formula:
            return Outputs(self.named)
        return Outputs({**self.named, UNNAMED: pattern or LastNumber()})

    def _needs_outputs(self, positions: set[int]) -> bool:
        return max(positions, default=0) >= self.size

    def _formula(self, arguments: Namespace, positions: dict[str, int]) -> Formula | None:
        text = arguments.objective
        if self.aggregate and text is not None:
            raise Place("--aggregate").error("--objective gives the objective too; drop one")
        if self.aggregate:
            return None
        if text is not None and arguments.pattern is not None:
            raise Place("--pattern").error(
                "--objective gives the objective too; name this number with --read NAME=REGEX"
            )
        if text is None and self.named and arguments.pattern is None:
            if len(self.named) > 1 or self.linked:
                raise Place("--read").error(
                    "say what the objective is: --objective FORMULA, or --pattern REGEX"
                )
            (text,) = self.named
        if text is None:
            return None
        place = Place(f"--objective {quoted(text)}")
        formula = parse_formula(Text(text, place), positions)
        if not self.linked and not self._needs_outputs(formula.positions):
            raise place.error("no formula uses an output of the program; name one with --read")
        return formula


def _named_outputs(specifications: list[str], variables: Sequence[str]) -> dict[str, Reader]:
    readers: dict[str, Reader] = {}
    for specification in specifications:
        name, has_pattern, expression = specification.partition("=")
        place = Place(f"--read {(name := name.strip())}")
        require_name(name, place)
        if name in variables or name in readers:
            raise place.error(f"{name} was given already")
        if has_pattern and not expression:
            raise place.error("the pattern after = is empty")
        readers[name] = Pattern(expression, place, name) if has_pattern else Named(name, place)
        if has_pattern and specification[len(name) :].startswith(" ="):  # it was meant as a pattern
            raise place.error(f"write {name}=REGEX with no space, or {name} alone")
    return readers


def _defined(value: float, formula: object) -> float:
    if not math.isfinite(value):
        raise EvaluationFailed(f"{formula} cannot be computed")
    return value
