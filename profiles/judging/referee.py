"""What stands between a solver and a problem: it spoils values, counts them and keeps the score."""

import math
import time
from dataclasses import dataclass
from functools import partial
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, NonlinearConstraint

from pdfo_py import EvaluationFailed

from ..problems.problem import Array, Problem, restated
from .conditions import Condition, Instance
from .tape import NFAIL, NFEV, START_IS_FEASIBLE, START_VALUE, Tape
from .walls import Wall


class Task(Problem):
    """A problem as a solver gets it, with the budget ``maxfev``, a ``seed`` and ``condition``.

    A solver that simulates a clock sets ``now`` before each evaluation. Its costs are then times.
    """

    maxfev: int
    seed: int = 0
    condition: Condition = Condition()
    now: float | None = None


class CutOff(BaseException):
    """Ends a run at its "budget" or "time". No ``except Exception`` in a solver can swallow it."""


@dataclass(slots=True)
class SeenValues:
    """What a solver sees at one point."""

    value: float
    constraints: list[Array]
    value_was_read: bool = False


class Referee:
    """One evaluation gives the objective and all nonlinear constraints at a point.

    A solver may read them in any order for the price of one. Asking for the objective again is
    another evaluation, with new noise.
    """

    def __init__(
        self, instance: Instance, wall: Wall | None, maxfev: int, seconds: float, tape: Tape
    ) -> None:
        self.problem, self.condition = instance.problem, instance.condition
        self.wall, self.tape = wall, tape
        self.deadline = time.monotonic() + seconds
        self.units, self.origin = instance.units(), instance.origin()
        self.rng = instance.random("noise")
        self.phase = instance.random("ripple").uniform(0, 2 * math.pi)
        self.failure_key = instance.random("failures").bytes(16)
        self.seen: dict[bytes, SeenValues] = {}
        self.first_point = b""
        self.best = self.best_seen = math.inf
        self.best_seen_point: Array | None = None
        start = np.clip(instance.start(), self.problem.lower, self.problem.upper)
        tape.cells[START_VALUE], constraints = self._truth(start)
        tape.cells[START_IS_FEASIBLE] = self._is_feasible(start, constraints)
        self.task = self._make_task(instance, maxfev, [values.size for values in constraints])

    def _make_task(self, instance: Instance, maxfev: int, sizes: list[int]) -> Task:
        problem, units, origin = self.problem, self.units, self.origin
        constraints: list[Any] = [restated(c, origin, units) for c in problem.linear]
        for index, (c, size) in enumerate(zip(problem.nonlinear, sizes, strict=True)):
            sides = np.full(size, c.lb), np.full(size, c.ub)  # Not every solver broadcasts.
            constraints.append(NonlinearConstraint(partial(self.constraint, index), *sides))
        lower, upper, start = (
            (x - origin) / units for x in (problem.lower, problem.upper, instance.start())
        )
        kinds: dict[str, Any] = {"integrality": problem.integrality, "unordered": problem.unordered}
        task = Task(problem.name, self.objective, start, Bounds(lower, upper), constraints, **kinds)
        task.residuals = problem.residuals and self.residuals
        task.maxfev, task.condition = maxfev, self.condition
        task.seed = int(instance.random("solver").integers(2**31))
        return task

    def place(self, point: ArrayLike) -> Array:
        """Return a solver's point in the problem's own variables."""
        problem, task = self.problem, self.task
        y = np.asarray(point, dtype=float).reshape(problem.n)
        x = y * self.units
        np.add(x, self.origin, out=x, where=self.origin != 0)  # Adding 0 would change a -0.
        if problem.bounds is None:
            return x
        # Rounding must not carry a point over a bound that the solver has kept.
        kept = (task.lower <= y) & (y <= task.upper)
        return np.where(kept, np.clip(x, problem.lower, problem.upper), x)

    def objective(self, point: ArrayLike) -> float:
        y = np.asarray(point, dtype=float).reshape(self.problem.n)
        evaluation = self.seen.get(y.tobytes())
        if evaluation is None or evaluation.value_was_read:
            evaluation = self._evaluate(y)
        evaluation.value_was_read = True
        return evaluation.value

    def residuals(self, point: ArrayLike) -> Array:
        """Return the residuals, scaled so that their sum of squares is the value of `objective`."""
        assert self.problem.residuals is not None
        y = np.asarray(point, dtype=float).reshape(self.problem.n)
        seen = self.objective(y)
        try:
            terms = np.array(self.problem.residuals(self.place(y)), dtype=float, ndmin=1)
        except EvaluationFailed:
            return np.array([math.nan])
        with np.errstate(all="ignore"):
            true = terms @ terms
            return (
                terms if seen == true or true == 0 <= seen else terms * np.sqrt(max(seen, 0) / true)
            )

    def constraint(self, index: int, point: ArrayLike) -> Array:
        y = np.asarray(point, dtype=float).reshape(self.problem.n)
        evaluation = self.seen.get(y.tobytes()) or self._evaluate(y)
        return evaluation.constraints[index].copy()

    def judge(self, point: ArrayLike | None) -> float:
        """Return the true value at a returned point, or infinity if that point is of no use."""
        if point is None:
            return math.inf
        x = self.place(point)
        if not np.isfinite(x).all() or (self.wall and self.wall.hides(x)):
            return math.inf
        value, constraints = self._truth(x)
        return value if math.isfinite(value) and self._is_feasible(x, constraints) else math.inf

    def _evaluate(self, y: Array) -> SeenValues:
        cells = self.tape.cells
        if cells[NFEV] >= self.task.maxfev:
            raise CutOff("budget")
        if time.monotonic() > self.deadline:
            raise CutOff("time")
        cells[NFEV] += 1
        x, key = self.place(y), y.tobytes()
        value, constraints = self._truth(x)
        if self._fails(x, key):
            evaluation = SeenValues(math.nan, [np.full_like(c, math.nan) for c in constraints])
        else:
            if -math.inf < value < self.best and self._is_feasible(x, constraints):
                self.best = value
                self.tape.improve(cells[NFEV] if self.task.now is None else self.task.now, value)
            evaluation = self._spoil(x, value, constraints)
        if not math.isfinite(evaluation.value):
            cells[NFAIL] += 1
        elif evaluation.value < self.best_seen and self._is_feasible(x, evaluation.constraints):
            self.best_seen, self.best_seen_point = evaluation.value, y.copy()
        if constraints:
            self.seen[key] = evaluation
        return evaluation

    def _truth(self, x: Array) -> tuple[float, list[Array]]:
        return self.problem.value(x), self.problem.constraint_values(x)

    def _fails(self, x: Array, key: bytes) -> bool:
        if self.wall and self.wall.hides(x):
            return True
        # The first point is spared: most solvers would end there, which shows nothing more.
        self.first_point = self.first_point or key
        if not self.condition.failures or key == self.first_point:
            return False
        digest = blake2b(key, digest_size=8, key=self.failure_key).digest()
        return int.from_bytes(digest) < self.condition.failures * 2**64

    def _spoil(self, x: Array, value: float, constraints: list[Array]) -> SeenValues:
        if level := self.condition.constraint_noise:
            constraints = [c + level * self.rng.standard_normal(c.shape) for c in constraints]
        return SeenValues(self.condition.spoil(value, x, self.rng, self.phase), constraints)

    def _is_feasible(self, x: Array, constraints: list[Array]) -> bool:
        return self.problem.violation(x, constraints) <= self.condition.feasibility_tol
