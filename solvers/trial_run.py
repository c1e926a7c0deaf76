"""The short run by which a version of numba that we have not tested is checked.

It has bounds, a linear and a nonlinear constraint, so that it passes through the models, the steps
and most of the linear algebra. Five variables fill the four lanes of a sum and leave a remainder.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .core import Core
from .interface import Array, Domain, Request, Settings
from .loop.advance import advance
from .runtime.vetting import Trial

VARIABLES = 5
EVALUATIONS = 40


def _new_core() -> Core:
    row = np.full((1, VARIABLES), VARIABLES**-0.5)
    domain = Domain(np.full(VARIABLES, -2.0), np.full(VARIABLES, 0.7), row, np.array([0.8]))
    core = Core(np.linspace(-1.0, 0.5, VARIABLES), domain, Settings("sqp", nonlinear=True))
    core.set_constraint_bounds(np.array([-np.inf]), np.array([1.0]))
    return core


def points_of_trial() -> bytes:
    """Minimise Rosenbrock's function within the unit ball, and return the points as bytes."""
    core = _new_core()
    points: list[Array] = []
    while len(points) < EVALUATIONS and core.ask() == Request.EVALUATE:
        x = core.point.copy()
        value = np.sum(100.0 * (x[1:] - x[:-1] ** 2) ** 2 + (1.0 - x[:-1]) ** 2)
        core.tell(core.ticket, float(value), np.array([np.sum(x * x)]))
        points.append(x)
    return np.array(points).tobytes()


def _functions_of_trial() -> list[Callable[..., Any]]:
    return [advance, *_new_core().state.block.parts.values()]


TRIAL = Trial(points_of_trial, _functions_of_trial)
