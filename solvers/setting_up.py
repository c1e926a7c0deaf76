"""The state at the start of a run: its sizes, its parts and its region."""

import math

import numpy as np

from .compiling import MAX_SOCKETS, plug
from .interface import Array, Region, Settings
from .linalg import EPSILON
from .methods import FULL_QUADRATIC, Rules, parts_of, rules_of
from .sampling import EMPTY
from .state import State

TUNE = {
    0: 1.0,
    1: 1.0,
    2: 0.5,
    3: 0.25,
    4: 1,
    5: 4.0,
    6: 0,
    7: 0.0,
    8: 100.0,
    9: 6,
    10: 1.0,
    11: 0.1,
    12: 2,
    13: 0.03,
    14: 100.0,
    15: 1e-7,
    16: 0.1,
    17: 1.0,
    18: 1.0,
    19: 10.0,
    20: 0.01,
    21: 0.8,
    22: 1,
    23: 1.5,
    24: 0.01,
    25: 0.5,
    26: 0.01,
    27: 1.0,
    28: 0.5,
    29: 1.0,
    30: 2.0,
    31: 10.0,
    32: 0.1,
    33: 1.0,
    34: 0.1,
    35: 1,
    36: 0.1,
    40: 100.0,
    41: 0.01,
    42: 0.5,
    43: 2.0,
    60: 6.0,
    61: 1.0,
    62: 0,
}
OVERRIDE = {}


def _set_sizes(n: int, settings: Settings, rules: Rules, grows: bool) -> tuple[int, int]:
    """How many points the first model has, and how many any model may have."""
    full = (n + 1) * (n + 2) // 2
    tune = {**TUNE, **OVERRIDE}
    if rules.linear_models:
        return n + 1, n + 1
    if not rules.adaptive:
        most = full if settings.method in FULL_QUADRATIC else settings.npt or 2 * n + 1
        return n + 1 if grows else most, most
    most = int(tune[60] * n + 1 + tune[62])
    if settings.method in FULL_QUADRATIC:
        most = max(most, full + n)
    return min(
        n + 1 if grows else int(tune[61] * n) + 1, settings.npt or most
    ), settings.npt or most


def scratch_words(n: int, m: int, slots: int, rows: int) -> int:
    """A bound on the depth of the scratch stack."""
    side = n + 2
    return (
        side * (7 * side + 4 * (rows + 2 * m) + slots + 50)
        + (m + 16) * (slots + 4 * side)
        + 24 * (rows + m)
    )


def new_state(start: Array, region: Region, settings: Settings, grows: bool = False) -> State:
    n, rules = len(start), rules_of(settings.method, settings.classical)
    rules = rules._replace(**{k: v for k, v in OVERRIDE.items() if isinstance(k, str)})
    if grows:  # the test of validity needs a full set of Lagrange polynomials
        rules = rules._replace(validity_test=False)
    first_count, capacity = _set_sizes(n, settings, rules, grows)
    determined = rules.linear_models or (
        settings.method in FULL_QUADRATIC and not (rules.adaptive or grows)
    )
    bounded = np.flatnonzero(np.isfinite(region.lower) | np.isfinite(region.upper))
    rows = len(bounded) + len(region.rows)
    s = State(
        n=n,
        m=0,
        functions=1,
        slots=capacity,
        rows=rows,
        berths=2,
        curved=0 if rules.linear_models else n,
        kernel_slots=0 if determined else capacity,
        kernel_n=0 if determined else n,
        monomials=capacity - 1 if determined else 0,
        memory=0,
        max_walls=0,
        three=3,
        tunes=100,
        sockets=MAX_SOCKETS,
        scratch=scratch_words(n, 0, capacity, rows),
    )
    t = s.tune
    for k, v in {**TUNE, **OVERRIDE}.items():
        if not isinstance(k, str):
            t[k] = v
    cheap = settings.cheap_constraints and settings.nonlinear and not rules.linear_models
    plug(s, parts_of(rules, determined, rows > 0, settings.nonlinear, cheap))
    for name, value in zip(rules._fields, rules, strict=True):
        setattr(s, name, value)
    s.first_count, s.capacity, s.cheap_constraints = first_count, capacity, cheap
    _set_settings(s, settings)
    _set_region(s, region, bounded)
    _set_frame(s, start, settings.radius_init)
    s.tickets[:], s.lead, s.error_code = EMPTY, -1, math.nan
    return s


def _set_settings(s: State, settings: Settings) -> None:
    s.radius_init, s.radius_final = settings.radius_init, settings.radius_final
    s.feasibility_tol, s.moderate = settings.feasibility_tol, settings.moderate
    s.restarts = settings.restarts
    s.noise_abs, s.noise_rel = settings.noise_abs or 0.0, settings.noise_rel or 0.0


def _set_region(s: State, region: Region, bounded: np.ndarray) -> None:
    s.lower[:], s.upper[:] = region.lower, region.upper
    if not s.rows:
        return
    count = s.bounded = len(bounded)
    s.hard_rows = count + region.hard_rows
    s.row_axis[:count] = bounded
    s.row_normals[np.arange(count), bounded] = 1.0
    s.row_normals[count:] = region.rows
    s.row_lower[:count], s.row_lower[count:] = region.lower[bounded], -math.inf
    s.row_upper[:count], s.row_upper[count:] = region.upper[bounded], region.limits


def _set_frame(s: State, start: Array, radius: float) -> None:
    """The caller's axes; but one whose first step rounding would swallow is made longer."""
    s.sites[0] = start
    s.unit, s.radius, s.resolution = radius, 1.0, 1.0
    lengths = np.maximum(np.abs(start) * (1e4 * EPSILON) / radius, 1.0)
    s.has_metric = lengths.max() > 1.0
    s.axes.flat[:: s.n + 1], s.duals.flat[:: s.n + 1] = lengths, 1.0 / lengths
    s.normal_lengths_are_stale = True
