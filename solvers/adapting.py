"""A run chooses its method again at its first failure, at noise, and when a worker is idle.

Each function returns a copy of the state, with the room and the parts that it then needs.
"""

from dataclasses import replace

import numpy as np

from .failures.history import chart_sizes
from .interface import Settings
from .loop.restarts import widen_for_noise
from .loop.state import State
from .methods import Circumstances, choose_method
from .models.models import note_damage, set_model_rules
from .noise.regression import regression_slots
from .runtime import plug
from .space.points import centre_x, set_capacity
from .space.scales import scales_at, set_scales
from .start import follow_method, model_sizes, with_room


def for_failures(s: State, run: Circumstances) -> tuple[State, Circumstances]:
    run = replace(run, has_failures=True)
    s = with_room(s, **chart_sizes(s.points.n))
    plug(s, choose_method(run).parts)
    return s, run


def for_noise(s: State, run: Circumstances, settings: Settings) -> tuple[State, Circumstances]:
    run, points = replace(run, has_noise=True), s.points
    method, slots = choose_method(run), max(points.slots, regression_slots(points.n))
    s = with_room(s, **model_sizes(method, points.n, slots))
    follow_method(s, settings, method, samples=2 * points.n + 1)
    set_capacity(s.points, slots, points.least_count)
    with np.errstate(all="ignore"):
        widen_for_noise(s)
        set_scales(s.scales, centre_x(s.points), scales_at(s.scales, centre_x(s.points)))
    return s, run


def for_workers(s: State, run: Circumstances, settings: Settings) -> tuple[State, Circumstances]:
    run, points = replace(run, has_workers=True), s.points
    method, slots = choose_method(run), points.slots
    if method.grows and not settings.npt:
        slots = max(slots, min(9 * points.n + 1, 3 * points.n + 121))  # for two batches
    s = with_room(s, **model_sizes(method, points.n, slots))
    set_capacity(s.points, slots, points.least_count)
    set_model_rules(s.models, method.models, method.kernel)
    note_damage(s.models, True)  # they were fitted with another kernel
    return s, run
