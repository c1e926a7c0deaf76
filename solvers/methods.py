"""What each method is made of: its parts, and the constants of its rules."""

import itertools
from typing import Any, NamedTuple

from . import sockets
from .failures import outcomes as failures
from .failures import walls
from .models import kkt, lagrange, least_change, metric
from .noise import regression
from .numerics.ball import EXACT
from .steps import cobyla, geometry, sqp
from .steps import subproblem as steps

METHODS = ("uobyqa", "newuoa", "bobyqa", "lincoa", "cobyla", "condor", "sqp")
FULL_QUADRATIC = ("uobyqa", "condor")

LEAST_CHANGE_MODELS: dict[Any, Any] = {
    sockets.rebuild_models: least_change.rebuild_kernel_models,
    sockets.measure: kkt.measure_point,
    sockets.insert: least_change.update_models,
    sockets.move_centre: least_change.move_kernel_centre,
    sockets.lagrange_function: least_change.kernel_lagrange_function,
}
LAGRANGE_MODELS: dict[Any, Any] = {
    sockets.rebuild_models: lagrange.rebuild_polynomials,
    sockets.measure: lagrange.measure_polynomials,
    sockets.insert: lagrange.exchange_polynomials,
    sockets.move_centre: lagrange.shift_polynomials,
    sockets.lagrange_function: lagrange.lagrange_polynomial,
}
FAILURE_PARTS: dict[Any, Any] = {
    sockets.learn_outcome: failures.note_outcome,
    sockets.locate_walls: walls.estimate_walls,
    sockets.minimise: steps.minimise_within_rows,
}
NOISE_PARTS: dict[Any, Any] = {sockets.review_noisy_run: regression.review_under_noise}


class Rules(NamedTuple):
    """The defaults are NEWUOA's."""

    adaptive: bool = False  # a linear start, a growing set and a learned metric
    validity_test: bool = False  # CONDOR's rules for Δ, and its test that lets far points stay
    linear_models: bool = False
    truncation: float = 0.01  # see `ball.minimise_in_ball`
    shrink: float = 0.5  # Δ after a poor step, in lengths of that step
    growth: float = 2.0  # Δ after a good one
    distance_power: int = 3  # of the squared distance, in the choice of a point to drop
    short_shrink: float = 0.1  # Δ after a step too short to evaluate, in Δ
    far_radii: float = 2.0  # a point is far beyond this many Δ
    far_resolutions: float = 0.0  # and this many ρ
    distance_share: float = 0.1  # a geometry step, in distances of the point that it replaces
    geometry_share: float = 0.5  # the longest geometry step, in Δ
    radial: float = 0.0  # see `kkt`
    cubic: float = 0.0
    quartic: float = 0.0


CLASSICAL = {
    "uobyqa": Rules(truncation=EXACT, distance_power=8, geometry_share=1.0),
    "newuoa": Rules(),
    "bobyqa": Rules(distance_power=4, far_resolutions=10.0, geometry_share=1.0),
    "lincoa": Rules(),
    "cobyla": Rules(linear_models=True, distance_power=2),
    "condor": Rules(truncation=EXACT, validity_test=True, distance_power=6, short_shrink=1.0),
    "sqp": Rules(),
}
ADAPTIVE = Rules(
    adaptive=True,
    truncation=1e-3,
    shrink=0.7,
    growth=4.0,
    distance_power=4,
    short_shrink=0.5,
    far_radii=3.0,
    distance_share=1.0,
    geometry_share=1.0,
    radial=2.0,
    cubic=3e-4,
    quartic=1e-6,
)


def rules_of(method: str, classical: bool) -> Rules:
    if classical or method == "cobyla":
        return CLASSICAL[method]
    return ADAPTIVE._replace(truncation=EXACT) if method in FULL_QUADRATIC else ADAPTIVE


def parts_of(rules: Rules, determined: bool, rows: bool, nonlinear: bool, cheap: bool) -> Any:
    """The parts that a run needs from its start."""
    parts = dict(LAGRANGE_MODELS if determined else LEAST_CHANGE_MODELS)
    parts[sockets.minimise] = (
        steps.minimise_within_rows if rows or nonlinear else steps.minimise_freely
    )
    parts[sockets.trust_region_step] = steps.quadratic_step
    if nonlinear:
        parts[sockets.trust_region_step] = (
            cobyla.cobyla_step if rules.linear_models else sqp.sqp_step
        )
    if cheap:
        parts[sockets.polish_step] = sqp.polish_with_true_constraints
    if rules.adaptive:
        parts[sockets.insert] = least_change.refit_models
        parts[sockets.learn_metric] = metric.reshape_trust_region
    elif not determined:
        parts[sockets.reconsider_hessian] = least_change.forget_stale_hessian
    if rules.validity_test:
        parts[sockets.invalid_point] = geometry.first_invalid_point
    return parts


def every_part() -> list[Any]:
    tables = [FAILURE_PARTS, NOISE_PARTS]
    for rules in (ADAPTIVE, *CLASSICAL.values()):
        for choices in itertools.product((False, True), repeat=4):
            tables.append(parts_of(rules, *choices))
    return list(dict.fromkeys(part for table in tables for part in table.values()))
