"""A hidden plane between the start and the minimiser, beyond which evaluations fail."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import LinearConstraint, minimize

from ..problems.problem import Array, Problem
from .conditions import FEASIBILITY_TOL, Instance

SHARE_OF_THE_WAY = 0.7
TILT = 0.5  # Without it, the straight line to the minimiser would often lead to the answer too.


@dataclass(frozen=True)
class Wall:
    """Evaluations fail where normal @ x > offset.

    ``least`` is the least value on the near side that SLSQP finds when it is told of the plane.
    Without it the best solver would seem to solve every problem, even if all of them stall.
    """

    normal: list[float]
    offset: float
    least: float

    def hides(self, x: Array) -> bool:
        return bool(np.dot(self.normal, x) > self.offset)


def build_wall(instance: Instance) -> Wall:
    """Place the plane so that the start, and the feasible point nearest to it, stay in front."""
    problem = instance.problem
    start = np.clip(instance.start(), problem.lower, problem.upper)
    anchor = start
    if problem.violation(start) > FEASIBILITY_TOL:
        anchor, _ = _search(problem, lambda x: float((x - start) @ (x - start)), start)
    minimiser = problem.solution
    if minimiser is None:
        minimiser, _ = _search(problem, problem.fun, anchor)
    tilt = _unit(instance.random("wall").standard_normal(problem.n))
    normal = _unit(_unit(minimiser - anchor) + TILT * tilt)
    near = max(normal @ start, normal @ anchor)
    offset = near + max(SHARE_OF_THE_WAY * (normal @ minimiser - near), 1e-3 * (1 + abs(near)))
    _, least = _search(problem, problem.fun, anchor, LinearConstraint([normal], -np.inf, offset))
    return Wall(normal.tolist(), float(offset), least)


def _unit(vector: Array) -> Array:
    return vector / (np.linalg.norm(vector) or 1.0)


def _search(
    problem: Problem, fun: Callable[[Array], float], start: Array, *more: LinearConstraint
) -> tuple[Array, float]:
    """Return the best feasible point that SLSQP evaluates, and its value."""
    region = Problem(problem.name, fun, start, problem.bounds, [*problem.constraints, *more])
    best_x, best = start, np.inf

    def scaled(x: Array, size: float) -> float:
        nonlocal best_x, best
        value = region.value(x)
        if -np.inf < value < best and region.violation(x) <= FEASIBILITY_TOL / 100:
            best_x, best = x.copy(), value
        return value / size

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for _ in range(2):  # SLSQP wants values near 1, and the first pass changes their size.
            size = max(abs(scaled(best_x, 1.0)), 1e-8)
            minimize(
                scaled,
                best_x,
                args=(size,),
                method="SLSQP",
                bounds=region.bounds,
                constraints=region.constraints,
                tol=1e-12,
            )
    return best_x, best
