"""Changes a local search's logarithms, when its evaluations show that others would suit better.

The loop's models are quadratics, so the better variables are those in which a quadratic fits the
latest evaluations more closely. A function that is quadratic in x never gets logarithms this way.
"""

import functools
import math
from collections import deque
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from ..evaluation import Evaluation
from ..planning.plan import Plan
from ..preprocessing.arrays import Array, Indices, Mask
from ..variables.logarithms import can_take_logarithm

MOST_VARIABLES = 20  # beyond these, the fitted quadratic has no cross terms
MOVING = 1.5  # some variable must have changed by this factor among the fitted points
TRAVELLED = 2.0  # a variable that may be negative must be this factor from its start throughout
# The misfit must fall by these factors, to pay for building the models again.
GAIN_TO_TAKE, GAIN_TO_DROP = 2.0, 10.0
GAIN_IF_SIGNED = 3.0  # for variables that no bound has shown to be positive
PROGRESS = 1e-8  # a search that has lately gained less of its whole fall has all but arrived
RIDGE = 1e-11  # it settles the terms that the points leave open
ROUNDING = 1e-7  # a smaller misfit is none, as a share of the values' spread
SPARE = 1.3  # so many times more points are kept than fitted; the highest are left out
MAX_CHANGES = 6


class Revision(NamedTuple):
    """New logarithms for a search, and the point round which it goes on."""

    logarithmic: Mask
    centre: Array


def watch_for(plan: Plan) -> "LogarithmWatch | None":
    """Return a watch, or None if the plan leaves no variable's logarithm to the run."""
    problem = plan.problem
    if not plan.options.guesses_steps:
        return None
    is_open = can_take_logarithm(problem) & ((problem.lower >= 0.0) | (problem.x0 > 0.0))
    if problem.log is not None:
        is_open &= problem.log == 0
    return LogarithmWatch(plan, is_open) if is_open.any() else None


class LogarithmWatch:
    """Keeps a search's latest evaluations, and now and then fits them in other variables."""

    def __init__(self, plan: Plan, is_open: Mask) -> None:
        n = plan.problem.x0.size
        self._is_open, self._start = is_open, plan.standard.first_point
        self._floor, self._is_signed = np.maximum(plan.problem.lower, 0.0), plan.problem.lower < 0.0
        terms = (n + 1) * (n + 2) // 2 if n <= MOST_VARIABLES else 2 * n + 1
        self._fitted, self._pause = terms + 2 * n + 4, 2 * n + 4
        self.latest: deque[Evaluation] = deque(maxlen=int(SPARE * self._fitted))
        self._count, self._due = 0, int(SPARE * self._fitted)
        self._lowest = math.inf  # of all values at feasible points
        self._early = math.inf  # the lowest of the first few; the start's own may be vast
        self._changes = 0
        self.is_due = False

    def note(self, evaluation: Evaluation) -> None:
        """Take an evaluation that did not fail."""
        self.latest.append(evaluation)
        self._count += 1
        self.is_due = self._count >= self._due and self._changes < MAX_CHANGES
        if evaluation.value < self._lowest and not evaluation.violation:
            self._lowest = evaluation.value
        if self._count <= self._pause:
            self._early = min(self._early, evaluation.value)

    def revise(self, plan: Plan) -> Revision | None:
        """Return logarithms that fit far better than the plan's, or None."""
        self.is_due, self._due = False, self._count + max(self._pause, self._count // 4)
        if not self._is_advancing():
            return None
        fitted = sorted(self.latest, key=attrgetter("value"))[: self._fitted]
        points = np.frombuffer(b"".join(each.key for each in fitted)).reshape(len(fitted), -1)
        with np.errstate(all="ignore"):
            logarithmic = self._better_logarithms(plan, points, fitted)
        if logarithmic is None:
            return None
        self._due, self._changes = self._count + self._fitted, self._changes + 1
        return Revision(logarithmic, points[0])

    def _is_advancing(self) -> bool:
        """Return whether the latest points include the best one, and are still gaining."""
        values = [each.value for each in self.latest]
        third = len(values) // 3
        before, now = min(values[:third]), min(values[third:])
        is_gaining = abs(before - now) > PROGRESS * abs(self._early - now)
        return is_gaining and min(before, now) <= self._lowest

    def _better_logarithms(
        self, plan: Plan, points: Array, fitted: list[Evaluation]
    ) -> Mask | None:
        logarithms = plan.variables.logarithms
        least, most = points.min(axis=0), points.max(axis=0)
        is_moving = self._is_open & (most > MOVING * least)
        has_moved = (least > TRAVELLED * self._start) | (TRAVELLED * most < self._start)
        to_take = self._is_open & (least > self._floor) & (has_moved | ~self._is_signed)
        to_drop = is_moving & logarithms.mask
        if logarithms.count:
            to_take &= ~logarithms.is_curved(points[0])
        if not (to_take & is_moving | to_drop).any():
            return None
        values, now = _scaled_values(fitted, plan.models_outputs), logarithms.from_user(points)
        if not (misfit := _misfit(now, values)) > ROUNDING:
            return None
        is_signed = self._is_signed[to_take & is_moving].all()
        choices = [
            (
                to_take,
                np.log(points),
                GAIN_IF_SIGNED if is_signed else GAIN_TO_TAKE,
                logarithms.mask | to_take,
            ),
            (to_drop, points, GAIN_TO_DROP, logarithms.mask & ~to_drop),
        ]
        for changed, coordinates, gain, logarithmic in choices:
            other = np.where(changed, coordinates, now)
            if (changed & is_moving).any() and gain * _misfit(other, values) < misfit:
                return logarithmic
        return None


def _scaled_values(fitted: list[Evaluation], has_outputs: bool) -> Array:
    """Return a column for each function that the core models, with a spread of 1.

    The outputs of an aggregate are in one unit, and have that spread together.
    """
    tables = [np.array([each.outputs if has_outputs else [each.value] for each in fitted])]
    if fitted[0].rows is not None:
        tables += list(np.array([each.rows for each in fitted]).T[:, :, None])
    tables = [table - table.mean(axis=0) for table in tables]
    tables = [table / np.abs(table).max() for table in tables]
    return np.nan_to_num(np.hstack([table / np.linalg.norm(table) for table in tables]))


def _misfit(points: Array, values: Array) -> float:
    """Return the norm of the best quadratics' residuals, or NaN after an overflow."""
    count, n = points.shape
    offsets = points - points.mean(axis=0)
    widths = np.abs(offsets).max(axis=0)
    offsets /= np.where(widths > 0.0, widths, 1.0)
    if not np.isfinite(offsets).all():
        return math.nan
    if n <= MOST_VARIABLES:  # points along a valley would make the terms nearly dependent
        offsets = math.sqrt(count) * np.linalg.qr(offsets)[0]
        products = offsets[:, _pairs(n)[0]] * offsets[:, _pairs(n)[1]]
    else:
        products = offsets * offsets
    terms = np.empty((count, 1 + n + len(products.T)))
    terms[:, 0], terms[:, 1 : n + 1], terms[:, n + 1 :] = 1.0, offsets, products
    # The normal equations are several times quicker than QR, and only a ratio of misfits is needed.
    gram = terms.T @ terms
    gram.flat[:: len(gram) + 1] += RIDGE * count
    _, coefficients, has_failed = dposv(gram, terms.T @ values)
    return math.nan if has_failed else float(np.linalg.norm(values - terms @ coefficients))


@functools.cache
def _pairs(n: int) -> tuple[Indices, ...]:
    return np.triu_indices(n)
