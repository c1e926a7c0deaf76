"""Checking the guessed scales on a core: one probe before its first samples, and more after."""

import math

import numpy as np

from ..convergence.procedures import Procedure
from ..core import Core
from ..evaluations.sampling import begin_sampling, replace_sample
from ..interface import Array, Domain
from ..loop.restarts import restart_at
from ..models.merit import may_be_centre
from ..space.frame import align_axes
from ..space.points import store_outputs
from ..space.scales import set_scales, visible
from .first_steps import PROBE, Probe, Samples, first_step_factor, lengthen, plan_probe, weak_steps
from .flat_start import escape_flat_start, is_flat_start
from .readings import first_samples


class StartCheck:
    """It applies to the loop's state what `first_steps` and `flat_start` find out."""

    def __init__(self, core: Core, domain: Domain) -> None:
        self._core, self._domain = core, domain
        self._probe: Probe | None = None
        self._change: float | None = None  # over the probe, once it is known; it may be noise
        self.outputs: dict[bytes, Array] = {}  # of its points, which may join the samples

    def start_again(self, point: Array, steps: Array) -> None:
        """Take the first samples anew, from this point."""
        restart_at(self._core.state, point, steps)
        begin_sampling(self._core.state.sampling, True)

    def before_samples(self) -> Procedure[None]:
        scales = self._core.state.scales
        self._probe = probe = plan_probe(scales.origin.copy(), scales.lengths, self._domain)
        if probe is None:
            return
        at_start, beside = yield [probe.start, probe.point(PROBE)]
        if math.isnan(at_start[0]) and not math.isnan(beside[0]):  # as on a bound of a logarithm
            self._probe = None
            self.start_again(probe.point(PROBE), scales.lengths.copy())
        elif (cut := (yield from self._cut(probe))) < 1.0:
            s = self._core.state
            set_scales(s.scales, probe.start, visible(cut * s.scales.lengths, probe.start))
            align_axes(s.frame, s.scales.lengths)

    def after_samples(self) -> Procedure[bool]:
        """Replace the weak samples and return True, or begin them anew and return False."""
        samples, probe = first_samples(self._core.state), self._probe
        self._probe = None
        if (fresh := (yield from self._better_start(samples, probe))) is not None:
            self.start_again(*fresh)
            return False
        change = self._change or 0.0
        # Whether the probe's change was noise costs evaluations, so it is asked only if it matters.
        (weak, usual), if_smooth = weak_steps(samples, change), weak_steps(samples, 0.0)
        if probe is not None and weak != if_smooth[0] and not (yield from probe.is_noise(change)):
            weak, usual = if_smooth
        if weak:
            noise_floor = 5.0 * change if weak != if_smooth[0] else 0.0
            self._replace(
                weak, (yield from lengthen(samples, weak, usual, self._domain, noise_floor))
            )
        return True

    def _cut(self, probe: Probe, size: float = math.inf) -> Procedure[float]:
        cut, change = yield from first_step_factor(probe, size)
        self._change = abs(change) if cut == 1.0 else 0.0
        return cut

    def _better_start(
        self, samples: Samples, probe: Probe | None
    ) -> Procedure[tuple[Array, Array] | None]:
        """Return a point and first steps, if those of the samples were all too long or short."""
        size = float(np.abs(samples.changes[:, 0]).max())
        # Nobody waited for the probe, or a constant in the objective hid its change.
        is_open = self._change is None or self._change > 0.1 * size
        if probe is not None and is_open and (cut := (yield from self._cut(probe, size))) < 1.0:
            return probe.start, cut * self._core.state.scales.lengths
        if is_flat_start(samples, self._change or 0.0):
            return (yield from escape_flat_start(samples, self._change or 0.0, self._domain))
        return None

    def _replace(self, axes: list[int], samples: list[tuple[Array, Array] | None]) -> None:
        s = self._core.state
        for axis, sample in zip(axes, samples, strict=True):
            if sample is not None:
                is_eligible = may_be_centre(s.merit, s.points, *sample, False)
                replace_sample(s.sampling, s.points, axis, *sample, is_eligible)
                if (outputs := self.outputs.get(sample[0].tobytes())) is not None:
                    store_outputs(s.points, axis + 1, outputs)
