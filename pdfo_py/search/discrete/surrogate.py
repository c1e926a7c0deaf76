"""The models round one sample, and the allowed points to which they lead."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...preprocessing.arrays import Array, Mask
from .lattice import Lattice
from .regression import Quadratics, fit_quadratics, spread_samples
from .samples import Sample, Samples
from .subproblem import ConvexProgramme, Limits, Roundings, Solution, relax, round_in_turn

SAMPLES_PER_TERM = 1.2  # of a full quadratic
MOST_SAMPLES = 120  # or three for each variable; the time grows as their cube
BEAM = 3  # how many partial roundings are kept
MANY_ROUNDINGS = 20  # with more discrete variables only one is, to save time
OTHER_CHOICE = 3.0  # the distance, in widths, to a point with another choice
NEARBY = 4.0  # in widths: the samples within it must span every direction,
LEAST_SPAN = 0.2  # by so many widths
PROBE = 0.7  # the length, in widths, of a step into a direction that they do not


class Candidate(NamedTuple):
    """An allowed point, with what the models say of it."""

    x: Array
    values: Array
    multipliers: Array
    length: float  # of the step to it, in widths


class Surrogate:
    """Quadratic models round a centre, in steps that are measured in `widths`.

    A step moves the variables that have distances. Samples with other unordered choices enter the
    fit through an indicator for each choice, so that all choices share what they have in common.
    """

    def __init__(self, lattice: Lattice, samples: Samples, centre: Sample, widths: Array) -> None:
        self._lattice, self.centre, self.widths = lattice, centre, widths
        self._at = at = np.flatnonzero(lattice.movable)
        points, values = samples.arrays()
        offsets, n = (points[:, at] - centre.u[at]) / widths[at], len(at)
        features = np.hstack([offsets, *self._indicators(points)])
        most = min(_enough_for(n) + features.shape[1] - n, max(MOST_SAMPLES, 3 * n))
        chosen = spread_samples(features)
        # A local search leaves so many samples in the slice that they would crowd out all others.
        is_in_slice = (points[chosen] == centre.u)[:, lattice.discrete].all(axis=1)
        is_spare = is_in_slice & (is_in_slice.cumsum() > _enough_for(lattice.continuous.sum()))
        chosen = chosen[~is_spare][:most]
        features = features[chosen]
        features = features[:, features.any(axis=0) | (np.arange(features.shape[1]) < n)]
        gradients, hessians, self._warp = fit_quadratics(features, values[chosen] - centre.values)
        derivatives = (
            np.nan_to_num(gradients[:, :n], posinf=0.0, neginf=0.0),
            np.nan_to_num(hessians[:, :n, :n], posinf=0.0, neginf=0.0),
        )
        self.models = Quadratics(centre.values, *derivatives)
        self._offsets = features[~features[:, n:].any(axis=1), :n]  # of those with the same choices

    def candidates(
        self, lower: Array, upper: Array, is_wanted: Callable[[Array], bool] | None = None
    ) -> Iterator[Candidate]:
        """Yield allowed points between these u where the models are low, about the lowest first.

        With `is_wanted`, more roundings are tried, since the best ones may be turned down.
        """
        limits, (models, sizes) = self._limits(lower, upper), self._normalised()
        is_constrained, is_continuous = len(sizes) > 1, self._lattice.continuous[self._at]
        about = Solution(0.0, np.clip(0.0, limits.lower, limits.upper), np.zeros(len(sizes) - 1))
        if is_constrained:
            about = relax(models, limits, about)
        roundings = self._roundings(lower, upper, 2 if is_wanted is None else 3)
        width = BEAM + (is_wanted is not None) if len(roundings) <= MANY_ROUNDINGS else 1
        for leaf in round_in_turn(ConvexProgramme(models, limits, about), limits, roundings, width):
            x = self._point(leaf.step, is_wanted)
            if x is not None and is_constrained and is_continuous.any():
                low, high = (np.where(is_continuous, side, leaf.step) for side in limits[:2])
                leaf = relax(models, limits._replace(lower=low, upper=high), leaf)
                x = self._point(leaf.step, is_wanted)
            if x is not None:
                yield self._candidate(x, leaf.multipliers * sizes[0] / sizes[1:])

    def follow(self, x: Array) -> Candidate:
        """Return the point of x's slice, within one width of x, where the models are lowest."""
        lattice = self._lattice
        if lattice.continuous.any() and (x == self.centre.x)[lattice.unordered].all():
            box = lattice.box(lattice.to_u(x), self.widths * lattice.continuous)
            for candidate in self.candidates(*box):
                if lattice.slice_of(candidate.x) == lattice.slice_of(x):
                    return candidate
        return self._candidate(x, np.zeros(self.centre.values.size - 1))

    def probes(self, free: Mask, reach: float = NEARBY) -> Iterator[Array]:
        """Yield points in the directions of `free` variables that no sample within reach spans."""
        lattice, moves = self._lattice, free[self._at]
        lengths = np.abs(self._offsets).max(axis=1, initial=0.0)
        near = (self._offsets / np.maximum(lengths, 1.0)[:, None])[lengths <= reach][:, moves]
        is_equality = lattice.problem.linear.lower == lattice.problem.linear.upper
        barred = (lattice.matrix[is_equality] * self.widths)[:, self._at[moves]]
        barred /= np.abs(barred).max(axis=1, keepdims=True) + 1e-300
        spreads, axes = np.linalg.eigh(near.T @ near + 1e3 * barred.T @ barred)
        for axis in axes.T[spreads < LEAST_SPAN**2]:
            step = np.zeros(moves.size)
            step[moves] = PROBE * axis / np.abs(axis).max()
            yield from sorted(self._ends(step), key=lambda x: self._predict(x)[0])

    def _ends(self, step: Array) -> list[Array]:
        """Return the points at this step and its opposite, but for one that limits cut short."""
        points = [x for x in map(self._point, (step, -step)) if x is not None]
        shares = [abs(self._step_to(x) @ step) / (step @ step) for x in points]
        least = max(0.3, 0.6 * max(shares, default=0.0))
        return [x for x, share in zip(points, shares, strict=True) if share >= least]

    def _step_to(self, x: Array) -> Array:
        return ((self._lattice.to_u(x) - self.centre.u) / self.widths)[self._at]

    def _predict(self, x: Array) -> Array:
        values, here = self.models.at(self._step_to(x)), self.centre.values[0]
        values[0] = here + self._warp.undo(values[0] - here)
        return values

    def _candidate(self, x: Array, multipliers: Array) -> Candidate:
        length = float(np.abs(self._step_to(x)).max(initial=0.0))
        return Candidate(x, self._predict(x), multipliers, length)

    def _point(self, step: Array, is_wanted: Callable[[Array], bool] | None = None) -> Array | None:
        u = self.centre.u.copy()
        u[self._at] += step * self.widths[self._at]
        x = self._lattice.to_x(u, self.centre.x)
        return x if x is None or is_wanted is None or is_wanted(x) else None

    def _indicators(self, points: Array) -> Iterator[Array]:
        """Yield for each unordered variable a column for each choice but the centre's."""
        for i in self._lattice.unordered:
            others = np.unique(points[:, i])
            yield OTHER_CHOICE * (points[:, i, None] == others[others != self.centre.u[i]])

    def _normalised(self) -> tuple[Quadratics, Array]:
        """Return the models, each divided by how much it changes over a width, and those sizes."""
        values, gradients, hessians = self.models
        sizes = np.abs(gradients).max(axis=1) + np.abs(hessians).max(axis=(1, 2))
        sizes[sizes == 0.0] = 1.0
        values = np.clip(values / sizes, -1e3, 1e3)  # beyond that, no step comes near a limit
        gradients, hessians = gradients / sizes[:, None], hessians / sizes[:, None, None]
        return Quadratics(values, gradients, hessians), sizes

    def _limits(self, lower: Array, upper: Array) -> Limits:
        """Return this box in u, and the linear constraints near it, as limits on the step."""
        lattice, centre, at = self._lattice, self.centre, self._at
        low, high = (((side - centre.u) / self.widths)[at] for side in (lower, upper))
        linear = lattice.problem.linear
        rows, levels = (lattice.matrix * self.widths)[:, at], lattice.matrix @ centre.x
        rows = np.vstack([rows, -rows])
        room = np.concatenate([linear.upper - levels, levels - linear.lower])
        sizes = np.abs(rows).max(axis=1, initial=0.0)
        is_near = (room <= np.abs(rows) @ np.maximum(-low, high)) & (sizes > 0.0)
        return Limits(
            low, high, rows[is_near] / sizes[is_near, None], room[is_near] / sizes[is_near]
        )

    def _roundings(self, lower: Array, upper: Array, count: int) -> dict[int, Roundings]:
        """Return how each ordered variable with room is rounded, those with long steps first."""
        lattice, centre = self._lattice, self.centre

        @functools.cache
        def around(i: int, index: int) -> list[float]:
            levels = sorted({lattice.level(i, index + k) for k in (-1, 0, 1)})
            return [(u - centre.u[i]) / self.widths[i] for u in levels if lower[i] <= u <= upper[i]]

        def nearest(i: int, step: float) -> list[float]:
            steps = around(i, lattice.index(i, centre.u[i] + step * self.widths[i]))
            return sorted(steps, key=lambda each: abs(each - step))[:count]

        coarseness = lattice.gaps(centre.u) / self.widths
        order = sorted(lattice.ordered, key=lambda i: -coarseness[i])
        places = {int(i): place for place, i in enumerate(self._at)}
        return {places[i]: functools.partial(nearest, i) for i in order if lower[i] < upper[i]}


def _enough_for(n: int) -> int:
    """Return how many samples a quadratic in n variables is given."""
    return int(SAMPLES_PER_TERM * (n + 1) * (n + 2) / 2) + 2
