"""From the user's arguments to what is solved and how, before any evaluation."""

import os
import sys
import warnings
from collections.abc import Mapping
from types import FrameType
from typing import Any

import numpy as np

from ..evaluation import Evaluator
from ..options import read_options
from ..preprocessing import (
    NonlinearRows,
    StandardProblem,
    read_problem,
    standardise,
    standardise_unscaled,
)
from ..preprocessing.arrays import Array
from ..preprocessing.rows import largest_entries
from .aggregate import Aggregate
from .cheap import CheapConstraints
from .lengths import least_steps, row_sizes
from .selection import (
    FULL_QUADRATIC,
    TAKES_CHEAP_CONSTRAINTS,
    read_wish,
    refuse_hopeless,
    select_method,
)

LINEAR_TOLERANCE = 1e-9


def warn_caller(message: str) -> None:
    """Raise a warning at the line that called this package."""
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


class Plan:
    def __init__(
        self, x0: Any, method: Any, bounds: Any, constraints: Any, options: Mapping[str, Any]
    ) -> None:
        wish = read_wish(method)
        self.problem = read_problem(x0, bounds, constraints)
        refuse_hopeless(wish, self.problem)
        self.options = read_options(options, self.problem.x0.size)
        self.aggregate = None if self.options.aggregate is None else Aggregate(self.options)
        self.evaluator = self.evaluator_of(None)
        self.warnings: list[str] = []
        self.cheap: CheapConstraints | None = None  # set if the core may call them
        if self.problem.doubt is not None:
            self.warn(self.problem.doubt)

        self.row_sizes = row_sizes(self.problem, self.options)
        self.standard = self._standardise()
        if "feasibility_tol" not in options and self.standard.kind == "linear":
            self._tighten_tolerance()
        n = (self.problem.x0 if self.standard.conflicts else self.standard.start).size
        self.method, self.selection, replaced = select_method(wish, self.standard.kind, n)
        if replaced:
            self.warn(self.selection)
        if self.options.cheap_constraints and self.standard.kind == "nonlinear":
            self._use_cheap_constraints()
        self.npt = self._fit_npt()
        self.models_outputs = self.aggregate is not None
        if self.options.classical or self.method == "cobyla" or self.options.barrier == "fixed":
            self.model_only_aggregate("cobyla, classical=True and barrier='fixed' can do no more")
        for constraint in self.problem.nonlinear.constraints:
            if constraint.keep_feasible:
                self.warn(
                    f"keep_feasible cannot be promised for {constraint.name}: it is nonlinear"
                )

    def evaluator_of(self, fun: Any, args: tuple[Any, ...] = ()) -> Evaluator:
        constraints = self.problem.nonlinear.constraints
        return Evaluator(constraints, self.options.catch, fun, args, self.aggregate is not None)

    def model_only_aggregate(self, why: str) -> None:
        """Call it before there is a run."""
        if self.models_outputs:
            self.models_outputs = False
            self.standard.changes.append(f"only the aggregated value is modelled: {why}")

    def warn(self, message: str) -> None:
        """Raise a warning, and keep it for the result."""
        self.warnings.append(message)
        warn_caller(message)

    def _standardise(self, guess: Array | None = None) -> StandardProblem:
        problem, options = self.problem, self.options
        tolerance: Array | float = options.feasibility_tol
        if self.row_sizes is not None:
            tolerance = tolerance * np.minimum(self.row_sizes, 1.0)
        rules: dict[str, Any] = {
            "eliminate": options.eliminate_lin_eq,
            "tolerance": tolerance,
            "guess": guess,
        }
        if options.guesses_steps:
            return standardise_unscaled(problem, least=least_steps(options), **rules)
        return standardise(problem, scale=options.scale, radius=options.radius_init, **rules)

    def _tighten_tolerance(self) -> None:
        """Linear constraints can be met to rounding, so the default need not admit more.

        If it did, the best point would often be one of the last samples, just outside them.
        """
        problem, start = self.problem, self.standard.first_point
        with np.errstate(all="ignore"):
            unavoidable = problem.linear_violations(start).clip(0) + problem.linear_rounding(start)
        steepest = max(1.0, float(largest_entries(problem.linear.matrix).max(initial=0.0)))
        tight = max(LINEAR_TOLERANCE * steepest, 2 * float(unavoidable.max(initial=0.0)))
        self.options.feasibility_tol = min(self.options.feasibility_tol, tight)

    def linear_tolerance(self, x: Array) -> Array | float:
        """By how much each linear row may be violated. A row in small units gets less."""
        tolerance = self.options.feasibility_tol
        if self.row_sizes is None:
            return tolerance
        share = LINEAR_TOLERANCE if self.standard.kind == "linear" else tolerance
        sizes = self.row_sizes + abs(self.problem.linear.matrix) @ np.abs(x)
        return np.minimum(share * sizes, tolerance)

    def _use_cheap_constraints(self) -> None:
        problem, standard = self.problem, self.standard
        functions = [each for each in problem.nonlinear.constraints if each.fun is not None]
        if not functions or not standard.start.size:
            return
        steps = standard.steps if self.options.guesses_steps else np.minimum(standard.steps, 1.0)
        units = standard.transform.scale * steps
        rows = NonlinearRows(functions) if self.evaluator.linked else problem.nonlinear
        cheap = CheapConstraints(problem, self.evaluator, units, rows)
        start, feasible = cheap.feasible_start(standard.first_point, self.options.feasibility_tol)
        stayed = np.array_equal(start, standard.first_point)
        if not stayed and not (moved := self._standardise(start)).conflicts:
            self.standard = moved
            moved.changes.append("the start was moved towards the cheap constraints")
        if not feasible:
            self.standard.changes.append("no start was found that meets the cheap constraints")
        if self.method not in TAKES_CHEAP_CONSTRAINTS:
            self.warn(f"{self.method} uses cheap_constraints only for its start; try condor")
        elif self.evaluator.linked:
            self.standard.changes.append(
                "beside linked constraints, the cheap ones are modelled too"
            )
        else:
            self.cheap = cheap

    def _fit_npt(self) -> int | None:
        npt, n = self.options.npt, self.standard.start.size
        if npt is None or n == 0:
            return None
        if self.method == "cobyla" or self.method in FULL_QUADRATIC:
            self.warn(f"npt has no effect on {self.method}")
            return None
        if npt > (most := (n + 1) * (n + 2) // 2):
            self.standard.changes.append(f"npt was lowered to {most} for {n} free variable(s)")
        return min(npt, most)
