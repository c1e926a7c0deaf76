"""The state at the start of a run: its sizes, its parts and its region."""

import math

import numpy as np

from .compiling import MAX_SOCKETS, plug
from .interface import Array, Region, Settings
from .linalg import EPSILON
from .methods import FULL_QUADRATIC, Rules, parts_of, rules_of
from .sampling import EMPTY
from .state import PROBES, State

TUNE = {
    0: 0.9,
    1: 1000.0,
    2: 0.0,
    3: 0.1,
    4: 0.1,
    5: 1.0,
    6: 4.0,
    7: 0.05,
    8: 1000.0,
    9: 6,
    10: 1.0,
    11: 0.1,
    12: 2,
    13: 0.15,
    14: 10.0,
    15: 1e-07,
    16: 0.1,
    17: 1.0,
    18: 1.0,
    19: 10.0,
    20: 0.05,
    21: 0.8,
    22: 1,
    23: 1.5,
    24: 0.1,
    25: 0.5,
    26: 0.01,
    27: 1.0,
    28: 0.5,
    29: 1.0,
    30: 3.0,
    31: 30.0,
    32: 1.0,
    33: 1.0,
    34: 0.1,
    35: 1,
    36: 0.5,
    37: 2.0,
    38: 0.5,
    39: 1.0,
    40: 100.0,
    41: 0.01,
    42: 0.5,
    43: 2.0,
    47: 0.01,
    49: 0.1,
    50: 1.0,
    51: 1e300,
    55: 0.5,
    56: 1.0,
    58: 0.5,
    59: 1.0,
    60: 6.0,
    61: 1.0,
    62: 0,
    63: 0.7,
    64: 0.1,
    67: 1000000000.0,
    68: 0.5,
    69: 9.0,
    70: 0.8,
    71: 2.0,
    72: 8.0,
    73: 2.0,
    74: 3.0,
    75: 1000.0,
    76: 1.0,
    77: 0.05,
    78: 2,
    79: 20,
    80: 0.3,
    81: 1.0,
    82: 0.001,
    83: 0.001,
    84: 1.0,
    85: 0.1,
    86: 1.0,
    87: 3.0,
    88: 2.0,
    89: 0.3,
    90: 1.0,
    91: 3.0,
    92: 2.0,
    93: 2.5,
    94: 0.4,
    95: 2.0,
    96: 1.0,
    97: 2.0,
    98: 0.0,
    99: 0.5,
    100: 0.0,
    101: 0.0,
    102: 1.0,
    103: 9.0,
    105: 2.0,
    106: 0.0001,
    107: 1000000000.0,
    108: 0.0,
    109: 0.5,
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
        max_probes=PROBES,
        tunes=130,
        sockets=MAX_SOCKETS,
        scratch=scratch_words(n, 0, capacity, rows),
    )
    t = s.tune
    for k, v in {**TUNE, **OVERRIDE}.items():
        if not isinstance(k, str):
            t[k] = v
    cheap = settings.cheap_constraints and settings.nonlinear and not rules.linear_models
    plug(s, parts_of(rules, determined, rows > 0, settings.nonlinear, cheap))
    set_rules(s, rules)
    s.first_count, s.capacity, s.cheap_constraints = first_count, capacity, cheap
    s.is_full = rules.adaptive and settings.method in FULL_QUADRATIC
    s.least_count = min((n + 1) * (n + 2) // 2 if s.is_full else 2 * n + 1, capacity)
    s.is_first_sampling = not grows
    _set_settings(s, settings)
    _set_region(s, region, bounded)
    _set_frame(s, start, rules.adaptive and settings.follows_start and not grows)
    s.tickets[:], s.lead, s.error_code = EMPTY, -1, math.nan
    return s


def set_rules(s: State, rules: Rules) -> None:
    for name, value in zip(rules._fields, rules, strict=True):
        setattr(s, name, value)


def _set_settings(s: State, settings: Settings) -> None:
    s.radius_init, s.radius_final = settings.radius_init, settings.radius_final
    s.feasibility_tol, s.moderate = settings.feasibility_tol, settings.moderate
    s.quantum = math.inf
    s.detects_noise = (
        not settings.classical and settings.noise_abs is None and settings.noise_rel is None
    )
    s.knows_noise = not settings.classical and bool(settings.noise_abs or settings.noise_rel)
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


def axis_lengths(site: Array, radius: float) -> Array:
    """1, but for an axis along which rounding would swallow a step of this radius."""
    return np.maximum(np.abs(site) * (1e4 * EPSILON) / radius, 1.0)


def _sizes_of_start(s: State, start: Array) -> Array:
    """Without other advice, the size of a variable is the best guess at how far it has to move."""
    sizes = np.maximum(np.abs(start), min(max(1e-4, 100.0 * s.radius_final), 1.0))
    is_no_guide = (start == 0.0) | (np.isfinite(s.lower) & np.isfinite(s.upper))
    return np.where(is_no_guide, axis_lengths(start, s.radius_init), np.minimum(sizes, 1e100))


def _set_frame(s: State, start: Array, follows_start: bool) -> None:
    s.sites[0], radius = start, s.radius_init
    s.unit, s.radius, s.resolution = radius, 1.0, 1.0
    lengths = axis_lengths(start, radius)
    if follows_start:
        lengths = _sizes_of_start(s, start)
    s.has_metric = (lengths != 1.0).any()
    s.axes.flat[:: s.n + 1], s.duals.flat[:: s.n + 1] = lengths, 1.0 / lengths
    s.frame_is_new = True
