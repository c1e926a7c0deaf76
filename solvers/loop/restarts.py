"""Sampling again around the best point, between two calls of the loop. These run in NumPy."""

import numpy as np

from ..models.accuracy import forget_third_derivative
from ..models.models import derivatives_at_centre, kernel_terms, set_hessians, set_ridge
from ..noise.detection import forget_earlier_errors, note_handled
from ..noise.regression import forget_rounds
from ..runtime import Vector
from ..space.frame import align_axes
from ..space.points import centre_x, empty_slots, start_empty
from ..space.scales import visible
from ..steps.radii import reset_radii
from .progress import count_restart, reopen
from .state import State
from .upkeep import sample_afresh

MAX_WIDENING = (
    1e3  # good steps may have taken the resolution far below the last one that was judged
)


def _restart(s: State, steps: Vector) -> None:
    """Go on, even after an ending, with a first step of steps[i] along x[i].

    Least-change Hessians stay, as the prior.
    """
    if s.models.exist and kernel_terms(s.models):
        hessians = derivatives_at_centre(s.models)[1]
        set_hessians(s.models, hessians * np.outer(steps, steps))
    align_axes(s.frame, steps)
    reset_radii(s.radii, 1.0)
    forget_third_derivative(s.accuracy)
    forget_earlier_errors(s.noise)
    forget_rounds(s.regression)
    reopen(s.progress)
    sample_afresh(s, s.points.centre)


def restart_wider(s: State) -> None:
    """Sample again round the best point, for the option `restarts`.

    The steps are twice as long each time. After eight restarts they begin again, a little longer
    than before.
    """
    cycles, doublings = divmod(s.progress.restarts, 8)
    count_restart(s.progress)
    steps = s.scales.lengths * (2.0**doublings * (1.0 + cycles / 7.0))
    _restart(s, visible(steps, centre_x(s.points)))


def restart_at(s: State, x: Vector, steps: Vector) -> None:
    """Begin again at another point. The models were wrong, so nothing of them is kept."""
    _restart(s, visible(steps, x))
    set_hessians(s.models, 0.0)
    empty_slots(s.points, 0)
    start_empty(s.points, x)


def widen_for_noise(s: State) -> None:
    """Go back to a resolution at which the function was seen through the noise.

    What the models have made of the noise is forgotten; the metric stays.
    """
    set_hessians(s.models, 0.0)
    set_ridge(s.models, 1e-3)
    now, clear = s.radii.resolution, s.noise.clear_resolution / s.frame.unit
    reset_radii(s.radii, min(max(now, clear), MAX_WIDENING * now))
    note_handled(s.noise)
    sample_afresh(s, s.points.centre)
