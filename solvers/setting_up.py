"""The state at the start of a run: its sizes, its parts and its region."""

import math

import numpy as np

from .evaluations.sampling import EMPTY
from .interface import Array, Region, Settings
from .loop.state import PROBES, State
from .methods import FULL_QUADRATIC, Rules, parts_of, rules_of
from .numerics.linalg import EPSILON
from .runtime.lowering import MAX_SOCKETS, plug


def _set_sizes(n: int, settings: Settings, rules: Rules, grows: bool) -> tuple[int, int]:
    """How many points the first model has, and how many any model may have."""
    full = (n + 1) * (n + 2) // 2
    is_full = settings.method in FULL_QUADRATIC
    if rules.linear_models:
        return n + 1, n + 1
    if not rules.adaptive:
        most = full if is_full else settings.npt or 2 * n + 1
        return n + 1 if grows else most, most
    most = min(6 * n + 1, 3 * n + 61)  # more gains little, and a step costs its square
    return n + 1, max(most, full + n + 2) if is_full else settings.npt or most


def scratch_words(n: int, m: int, slots: int, rows: int) -> int:
    """A bound on the depth of the scratch stack."""
    side = n + 2
    matrices = side * (7 * side + 4 * (rows + 2 * m) + slots + 50)
    return matrices + (m + 16) * (slots + 4 * side) + 24 * (rows + m)


def new_state(start: Array, region: Region, settings: Settings, grows: bool = False) -> State:
    """With `grows`, even a classical method starts from n + 1 points, as a hot start needs."""
    n, rules = len(start), rules_of(settings.method, settings.classical)
    if grows and rules.validity_test:  # that test needs a full set of Lagrange polynomials
        rules = rules_of("uobyqa", classical=True)
    first_count, capacity = _set_sizes(n, settings, rules, grows)
    is_full = settings.method in FULL_QUADRATIC
    determined = rules.linear_models or (is_full and not (rules.adaptive or grows))
    bounded = (np.isfinite(region.lower) | np.isfinite(region.upper)).nonzero()[0]
    s = _allocate(n, capacity, len(bounded) + len(region.rows), rules.linear_models, determined)
    cheap = settings.cheap_constraints and settings.nonlinear and not rules.linear_models
    plug(s, parts_of(rules, determined, s.rows > 0, settings.nonlinear, cheap))
    set_rules(s, rules)
    s.first_count, s.capacity, s.cheap_constraints = first_count, capacity, cheap
    s.is_full, s.is_first_sampling = is_full and rules.adaptive and not grows, not grows
    s.least_count = min((n + 1) * (n + 2) // 2 if is_full else 2 * n + 1, capacity)
    s.tickets[:], s.lead, s.error_code = EMPTY, -1, math.nan
    _set_settings(s, settings)
    _set_region(s, region, bounded)
    _set_frame(s, start, rules.adaptive and settings.follows_start and not grows)
    return s


def _allocate(n: int, slots: int, rows: int, linear: bool, determined: bool) -> State:
    """Room for constraints, failures and more evaluations in flight is added when they come."""
    return State(
        n=n,
        m=0,
        functions=1,
        slots=slots,
        rows=rows,
        berths=2,
        curved=0 if linear else n,
        kernel_slots=0 if determined else slots,
        kernel_n=0 if determined else n,
        monomials=slots - 1 if determined else 0,
        memory=0,
        max_walls=0,
        three=3,
        max_probes=PROBES,
        sockets=MAX_SOCKETS,
        scratch=scratch_words(n, 0, slots, rows),
    )


def set_rules(s: State, rules: Rules) -> None:
    for name, value in zip(rules._fields, rules, strict=True):
        setattr(s, name, value)


def _set_settings(s: State, settings: Settings) -> None:
    s.radius_init, s.radius_final = settings.radius_init, settings.radius_final
    s.feasibility_tol, s.moderate = settings.feasibility_tol, settings.moderate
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
