"""Sampling again around the best point, between two calls of the loop. These run in NumPy."""

import numpy as np

from ..models.accuracy import forget_third_derivative
from ..models.models import derivatives_at_centre, kernel_terms, set_hessians, set_ridge
from ..noise.detection import forget_earlier_errors, note_handled
from ..noise.regression import forget_rounds
from ..runtime import Vector
from ..space.frame import align_axes, visible_lengths
from ..space.points import centre_x
from ..steps.radii import reset_radii
from .progress import count_restart, reopen
from .state import State
from .upkeep import sample_afresh


def restart(s: State, unit: float, lengths: Vector) -> None:
    """Go on, even after an ending, with first steps of unit * lengths[i] along x[i].

    Least-change Hessians stay, as the prior.
    """
    if s.models.exist and kernel_terms(s.models):
        hessians = derivatives_at_centre(s.models)[1]
        set_hessians(s.models, hessians * np.outer(unit * lengths, unit * lengths))
    align_axes(s.frame, unit, lengths)
    reset_radii(s.radii, 1.0)
    forget_third_derivative(s.accuracy)
    forget_earlier_errors(s.noise)
    forget_rounds(s.regression)
    reopen(s.progress)
    sample_afresh(s, s.points.centre)


def restart_wider(s: State) -> None:
    """For the option `restarts`: twice as wide each time, and after eight a little off again."""
    cycles, doublings = divmod(s.progress.restarts, 8)
    unit = s.radii.initial * 2.0**doublings * (1.0 + cycles / 7.0)
    count_restart(s.progress)
    restart(s, unit, visible_lengths(centre_x(s.points), s.radii.initial))


def widen_for_noise(s: State) -> None:
    """Go back to a resolution at which the function was seen through the noise.

    What the models have made of the noise is forgotten; the metric stays.
    """
    set_hessians(s.models, 0.0)
    set_ridge(s.models, 1e-3)
    reset_radii(s.radii, max(s.radii.resolution, s.noise.clear_resolution / s.frame.unit))
    note_handled(s.noise)
    sample_afresh(s, s.points.centre)
