"""A trust-region method whose points lie on the lattice."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ...preprocessing.arrays import Array, Mask
from .lattice import Lattice
from .merit import Merit
from .samples import Sample, Samples
from .surrogate import Candidate, Surrogate
from .tasks import Batch, Procedure

SHORT = 0.05  # of the radius: such a step is not worth an evaluation
POOR, GOOD = 0.1, 0.7  # ratios of the actual to the predicted gain
EXACT = 0.1  # after a ratio so near 1, the samples need no probes
SHRINKING = 0.75  # after a poor step. It is slow, since a small region stops the discrete variables
CUT = 0.3  # of the radius, when models that need no probes find no step
ADAPTATION = 0.2  # the power of a variable's effect by which its scale changes in one step
SCALE_RANGE = 1e-4, 10.0  # beside its first scale


class Region:
    """The state of one descent. Its trust region is the box of `radius` scales round the centre."""

    def __init__(self, centre: Sample, radius: float, held: Mask) -> None:
        self.centre, self.radius, self.origin = centre, radius, centre.x
        self.held = held  # the variables that keep their values
        self.ratio = POOR  # of the last step
        self.is_doubted = False  # whether the last step was poor or short
        self.has_ended = False


class Descent:
    """Takes the steps of all descents, which share their scales and their merit."""

    def __init__(self, lattice: Lattice, samples: Samples, merit: Merit) -> None:
        self.lattice, self.samples, self.merit = lattice, samples, merit
        self.scales = lattice.scales.copy()
        self.iterations = 0

    def surrogate(self, centre: Sample, widths: Array) -> Surrogate:
        return Surrogate(self.lattice, self.samples, centre, widths)

    def variation(self, centre: Sample) -> float:
        """Return about how much the objective changes over one first scale from this sample.

        It is the lesser of two estimates, since a first sample may have been huge or an error code.
        """
        _, gradients, hessians = self.surrogate(centre, self.lattice.scales).models
        local = np.abs(gradients[0]).max(initial=0.0) + np.abs(hessians[0]).max(initial=0.0)
        return min(self.merit.value_unit, float(local))

    def free_in(self, region: Region) -> Mask:
        """Return the variables that have room to move in the trust region."""
        fits = self.lattice.gaps(region.centre.u) <= region.radius * self.scales * (1.0 + 1e-9)
        return self.lattice.movable & ~region.held & fits

    def best_of(self, candidates: Iterator[Candidate]) -> Candidate | None:
        """Return the better of the first two candidates, whose order is only approximate."""
        return min(itertools.islice(candidates, 2), key=self.merit, default=None)

    def iterate(
        self, region: Region, is_worth: Callable[[float], bool] | None = None
    ) -> Procedure[None]:
        """Take one step, or evaluate one probe that improves the models, or shrink the region.

        With `is_worth` there are no probes, and a predicted gain that it rejects ends the descent.
        """
        free = self.free_in(region)
        region.has_ended = not free.any() or self.lattice.has_run_away(
            region.centre.x, region.origin
        )
        if region.has_ended:
            return
        surrogate = self.surrogate(region.centre, region.radius * self.scales)
        probes: Iterator[Array] = iter(())
        if is_worth is None and abs(region.ratio - 1.0) > EXACT:
            probes = filter(self.samples.lacks, surrogate.probes(free))
        if region.is_doubted and (x := next(probes, None)) is not None:
            yield Batch([x], probes)
            region.is_doubted = False
            self._move(region, self.samples.at(x))
        elif not (yield from self._step(region, surrogate, free, is_worth)):
            if next(probes, None) is None:
                region.radius *= CUT
            region.is_doubted = True

    def _step(
        self,
        region: Region,
        surrogate: Surrogate,
        free: Mask,
        is_worth: Callable[[float], bool] | None,
    ) -> Procedure[bool]:
        """Evaluate the models' best point in the region. Return False if it is not worth that."""
        centre = region.centre
        candidates = surrogate.candidates(*self.lattice.box(centre.u, surrogate.widths * free))
        candidate, gain = self.best_of(candidates), 0.0
        if candidate is not None and self.samples.lacks(candidate.x):
            gain = self.merit.predicted_gain(centre, candidate)
        region.has_ended = is_worth is not None and not is_worth(gain)
        if region.has_ended or candidate is None or not gain > 0.0 or candidate.length < SHORT:
            return False
        self.iterations += 1
        runners_up = (each.x for each in candidates)
        yield Batch([candidate.x], itertools.chain(runners_up, surrogate.probes(free, reach=0.0)))
        sample = self.samples.at(candidate.x)
        self._review(region, (self.merit(centre) - self.merit(sample)) / gain, candidate.length)
        self._move(region, sample)
        if is_worth is None:
            self._adapt_scales(surrogate, candidate.multipliers, free)
        return True

    def _move(self, region: Region, sample: Sample | None) -> None:
        if sample is not None and self.merit(sample) < self.merit(region.centre):
            region.centre = sample

    def _review(self, region: Region, ratio: float, length: float) -> None:
        """Change the radius after a step of this length, in radii, with this ratio."""
        region.ratio, region.is_doubted = ratio, not ratio >= POOR
        if region.is_doubted:
            region.radius *= max(SHRINKING * min(1.0, 2.0 * length), 0.2)
        else:
            region.radius *= max(2.0 * length, 0.5) if ratio > GOOD else max(length, 0.6)

    def _adapt_scales(self, surrogate: Surrogate, multipliers: Array, free: Mask) -> None:
        """Move the scales a little towards those at which all variables have the same effect."""
        models, weights = surrogate.models, np.append(1.0, multipliers)
        curvatures = weights @ models.hessians.diagonal(axis1=1, axis2=2)
        effects = (np.abs(curvatures) + weights @ np.abs(models.gradients))[
            free[self.lattice.movable]
        ]
        if 0.0 < effects.max() < np.inf:
            logs = np.log(np.maximum(effects / effects.max(), 1e-6))
            factors = np.exp(np.clip(-ADAPTATION * (logs - logs.mean()), -0.4, 0.4))
            least, most = np.outer(SCALE_RANGE, self.lattice.scales[free])
            self.scales[free] = np.clip(self.scales[free] * factors, least, most)
