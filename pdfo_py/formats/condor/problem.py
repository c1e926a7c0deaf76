"""A configuration as the solver sees it: a problem in the free variables alone.

The other design variables are fixed at the start, or follow from an explicit equality.
"""

import math
from collections.abc import Sequence

import numpy as np

from pdfo_py.formats.condor.config import Config
from pdfo_py.formats.condor.constraints import ignoring_bounds
from pdfo_py.formats.formulas import FormulaCondition, constant_formula, linear_formula
from pdfo_py.formats.matrix import Array

# Stored values that went through text or another machine still match to this relative error.
MATCH = 1e-12


class CondorProblem:
    def __init__(self, config: Config, stored: Array) -> None:
        """Set up the problem of this file. `stored` are the database's rows."""
        self.config = config
        given = config.constraints
        size = len(config.variables)
        self.defined = list(given.definitions)
        self.free = [i for i in range(size) if config.optimised[i] and i not in given.definitions]
        self.fixed = sorted(set(range(size)) - {*self.free, *self.defined})
        # A linear inequality is no longer linear once a formula stands for one of its variables.
        self.still_linear = np.count_nonzero(given.rows[:, self.defined], axis=1) == 0
        self.conditions = [*given.conditions, *self._rewritten_constraints()]
        self.linked = any(max(each.positions, default=0) >= size for each in self.conditions)
        self.outputs = _modelled_outputs(config)
        self.start = self._best_stored(stored) if config.start is None else config.start
        self._check_start()

    def design(self, x: Array) -> list[float]:
        """Return every design variable, from the free ones."""
        design = self.start.copy()
        design[self.free] = x
        return self._with_definitions(design.tolist())

    def _with_definitions(self, design: list[float]) -> list[float]:
        for position, formula in self.config.constraints.definitions.items():
            design[position] = formula(design)
        return design

    def objectives(self, row: Sequence[float]) -> list[float]:
        return [formula(row) for _, formula in self.config.objectives]

    def aggregate(self, outputs: Array, x: Array) -> float:
        """Return the objective, from the index variables that it names."""
        row = np.zeros(self.outputs[-1] + 1)
        row[: len(self.start)], row[self.outputs] = self.design(x), outputs
        return sum(self.objectives(row.tolist()))

    def slacks(self, row: Sequence[float]) -> list[float]:
        return [condition.slack(row) for condition in self.conditions]

    def linear_inequalities(self) -> tuple[Array, Array]:
        """Return rows and limits, with ``rows @ x >= limits``."""
        given = self.config.constraints
        rows, limits = given.rows[self.still_linear], given.limits[self.still_linear]
        return rows[:, self.free], limits - rows[:, self.fixed] @ self.start[self.fixed]

    def scale(self) -> Array:
        scaling, given = self.config.scaling, self.config.constraints
        if isinstance(scaling, str):  # the guide's 1.3.4
            width = given.upper - given.lower
            scaling = np.where(np.isfinite(width) & (width > 0), width, np.abs(self.start) + 1)
        return np.ones(len(self.free)) if scaling is None else scaling[self.free]

    def usable(self, stored: Array) -> Array:
        """Return the stored rows that belong to this problem: fixed and defined variables agree."""
        fixed = stored[:, self.fixed]
        return self._consistent(stored[_match(fixed, self.start[self.fixed])])

    def _consistent(self, stored: Array) -> Array:
        if not self.defined or not len(stored):
            return stored
        computed = np.array([self._with_definitions(row) for row in stored.tolist()])
        return stored[_match(stored[:, self.defined], computed[:, self.defined])]

    def linear_condition(self, number: int) -> FormulaCondition:
        given = self.config.constraints
        terms = [(factor, i) for i, factor in enumerate(given.rows[number]) if factor]
        left = linear_formula(terms, self.config.variables)
        return FormulaCondition(left, ">=", constant_formula(given.limits[number]))

    def _rewritten_constraints(self) -> list[FormulaCondition]:
        """Return the linear inequalities on defined variables, and then those variables' bounds."""
        given = self.config.constraints
        conditions = [self.linear_condition(int(i)) for i in np.flatnonzero(~self.still_linear)]
        for i in self.defined:
            variable = linear_formula([(1.0, i)], self.config.variables)
            for relation, bound in ((">=", given.lower[i]), ("<=", given.upper[i])):
                if math.isfinite(bound):
                    conditions.append(FormulaCondition(variable, relation, constant_formula(bound)))
        return conditions

    def warn_of_computed_bounds(self, design: Sequence[float], tolerance: float) -> None:
        """Warn if a defined variable lies outside its bounds.

        CONDOR drops the bounds of a defined variable, so a file may hold any filler there.
        """
        config, given = self.config, self.config.constraints
        for i in self.defined:
            sides = (("lower", given.lower[i], 1), ("upper", given.upper[i], -1))
            room = [(side, bound, sign * (design[i] - bound)) for side, bound, sign in sides]
            side, bound, slack = min(room, key=lambda each: each[2])
            if math.isfinite(bound) and slack <= (near := tolerance * max(1.0, abs(bound))):
                name, state = config.variables[i], "is not met" if slack < -near else "is active"
                config.place_of("constraints").warn(
                    f"the {side} bound of {name}, {bound:g}, {state}. {ignoring_bounds(name)}"
                )

    def _best_stored(self, stored: Array) -> Array:
        """Return the best feasible row under today's formulas, or else the least infeasible."""
        ranked = []
        for row in self._consistent(stored).tolist():
            violation, value = self._violation(row), sum(self.objectives(row))
            if math.isfinite(violation + value):
                ranked.append((violation if violation > math.sqrt(MATCH) else 0.0, value, row))
        if not ranked:
            raise self.config.place_of("startingPoint").error(
                "there is no <startingPoint>, and no evaluation in a database to start from"
            )
        return np.array(min(ranked)[-1][: len(self.config.variables)])

    def _violation(self, row: list[float]) -> float:
        given = self.config.constraints
        design = np.array(row[: len(given.lower)])
        slacks = np.array(self.slacks(row))
        most = [condition.most_slack for condition in self.conditions]
        excess = (given.lower - design, design - given.upper, given.limits - given.rows @ design)
        return float(np.concatenate([*excess, -slacks, slacks - most]).max(initial=0))

    def _check_start(self) -> None:
        config, place = self.config, self.config.place_of("startingPoint")
        if not self.free:
            raise config.place_of("objectiveFunction").error(
                "no variable is left to optimise: each is switched off in <variablesToOptimize> "
                "or defined by an equality"
            )
        for i in self.fixed:
            if not config.constraints.lower[i] <= self.start[i] <= config.constraints.upper[i]:
                name = config.variables[i]
                raise place.error(f"{name} is fixed at {self.start[i]:g}, outside its bounds")


def _modelled_outputs(config: Config) -> list[int]:
    """Return the positions in a row of the index variables that get a model each.

    None does if the objective is a weighted sum: the sum of their models is the model of their sum.
    """
    formulas = [formula for _, formula in config.objectives]
    if all(formula.is_linear for formula in formulas):
        return []
    return sorted({i for each in formulas for i in each.positions if i >= len(config.variables)})


def _match(first: Array, second: Array) -> np.ndarray:
    return np.all(np.isclose(first, second, rtol=MATCH, atol=0), axis=1)
