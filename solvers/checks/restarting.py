"""When a slow loop is interrupted for a test, and how it starts again after one."""

import math

import numpy as np

from ..convergence.claim import Limits, Verdict
from ..evaluations.error_codes import set_ceiling
from ..failures.history import is_one_plane
from ..interface import Domain, Settings
from ..loop.restarts import restart_at
from ..loop.state import State
from ..models.merit import set_tolerance
from ..parallel.batch import has_workers
from ..space.scales import scales_at, set_finest, set_scales
from .thresholds import BATCHES_PER_LOOK, RARER, SPAN, STALLED


class StallWatch:
    """Looks at the loop's resolution now and then. Its clock is the tickets of evaluations."""

    def __init__(self, n: int) -> None:
        self._n, self._last_stall, self._resolution, self._batches = n, 0, math.inf, 0
        self.count = 0  # of stalls
        self.give_head_start(0)

    def give_head_start(self, ticket: int) -> None:
        """Leave a loop that has just started the time to build its models."""
        self.due = ticket + 12 * self._n + 20

    def look(self, s: State, ticket: int) -> bool:
        """Return whether the resolution has hardly fallen since the last look."""
        self.due = ticket + 3 * self._n + 10
        if not s.models.exist or s.progress.ending or is_one_plane(s.chart, s.points.walls):
            return False
        if has_workers(s.batch) and s.batch.number < self._batches + BATCHES_PER_LOOK:
            return False
        self._batches = s.batch.number
        earlier, self._resolution = self._resolution, s.radii.resolution * s.frame.unit
        if self._resolution < STALLED * earlier or ticket < RARER * self._last_stall:
            return False
        self._last_stall, self.count = ticket, self.count + 1
        return True


def resume_at(
    s: State, verdict: Verdict, domain: Domain, limits: Limits, settings: Settings
) -> None:
    """Start the loop again as the verdict says, with a last resolution well below its steps."""
    scales, steps = s.scales, verdict.steps
    assert steps is not None
    if not (settings.guesses_final or s.noise.is_handled):
        steps = np.maximum(steps, 3.0 * scales.finest)
    steps = np.minimum(steps, domain.upper / 2 - domain.lower / 2)
    lengths = scales_at(scales, verdict.point) if verdict.scales is None else verdict.scales
    lengths = np.maximum(lengths, steps)
    if settings.guesses_final:
        finest = np.minimum(steps / SPAN, lengths / SPAN**2)
        share = min(settings.final_share, float((finest / lengths).min()))
        set_finest(scales, np.maximum(finest, settings.grain), share)
    set_scales(scales, verdict.point, lengths)
    if s.merit.m:  # its units may come from a start where the constraints were far steeper
        set_tolerance(s.merit, min(s.merit.tolerance, limits.tolerances.min()))
    if verdict.ceiling < math.inf:
        set_ceiling(s.error_codes, verdict.ceiling)
    restart_at(s, verdict.point, steps)
