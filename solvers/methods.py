"""What each method is made of: its parts, and the constants of its rules.

`choose_method` is the one place that knows of `classical`. The loop only follows what it chose.
"""

import functools
import itertools
import math
from dataclasses import dataclass, field, replace
from typing import Any, cast

from .aggregates import subproblems
from .aggregates.metric import follow_outputs
from .aggregates.outputs import AGGREGATES, error_of_aggregate, revise_error
from .aggregates.regression import believed_best, best_by_outputs, best_by_value
from .aggregates.step import aggregate_step, polish_aggregate
from .evaluations.sampling import SamplingRules
from .failures.history import fit_walls, locate_walls
from .loop import on_failure
from .models import kinds, lagrange, least_change, metric
from .models.accuracy import AccuracyRules
from .models.kernel import Kernel
from .models.models import ModelRules
from .noise.regression import review_by_regression, review_under_noise
from .numerics.ball import EXACT
from .numerics.linalg import EPSILON
from .runtime.marks import Parts
from .space.surroundings import minimise, minimise_freely, minimise_within_rows
from .steps.cobyla import cobyla_step
from .steps.polishing import polish_by_sqp, polish_trial
from .steps.radii import RadiusRules
from .steps.review import ReviewRules
from .steps.sqp import sqp_step
from .steps.subproblem import quadratic_step, trust_region_step
from .steps.trial import TrialRules
from .steps.validity import first_invalid_point, invalid_point

METHODS = ("uobyqa", "newuoa", "bobyqa", "lincoa", "cobyla", "condor", "sqp")
FULL_QUADRATIC = ("uobyqa", "condor")

LAGRANGE_MODELS: Parts = {
    kinds.fit_afresh: lagrange.fit_polynomials,
    kinds.measure: lagrange.measure_by_polynomials,
    kinds.insert: lagrange.insert_by_pivot,
    kinds.move_centre: lagrange.shift_polynomials,
    kinds.lagrange_function: lagrange.lagrange_polynomial,
}
_LEAST_CHANGE: Parts = {
    kinds.fit_afresh: least_change.fit_least_change,
    kinds.measure: least_change.measure_by_kernel,
    kinds.move_centre: least_change.move_kernel_centre,
    kinds.lagrange_function: least_change.kernel_lagrange_function,
}
UPDATED_MODELS: Parts = _LEAST_CHANGE | {
    kinds.insert: least_change.insert_by_update,
    kinds.judge_hessian: least_change.forget_stale_hessian,
}
REFITTED_MODELS: Parts = _LEAST_CHANGE | {
    kinds.insert: least_change.insert_by_refit,
    kinds.shed: least_change.shed_by_refit,
}
FAILURE_PARTS: Parts = {
    on_failure.learn_outcome: on_failure.follow_outcome,
    locate_walls: fit_walls,
    minimise: minimise_within_rows,
}


@dataclass(frozen=True, eq=False)
class Method:
    """The defaults are NEWUOA's. Each group of rules is explained beside the code that reads it."""

    parts: Parts = field(default_factory=lambda: UPDATED_MODELS)
    constrained_step: Any = sqp_step

    # How many points there are; see `set_sizes`.
    is_full: bool = False
    starts_linear: bool = False
    grows: bool = False

    sampling: SamplingRules = SamplingRules()
    kernel: Kernel = Kernel()
    models: ModelRules = ModelRules()
    accuracy: AccuracyRules = AccuracyRules()
    radii: RadiusRules = RadiusRules()
    trial: TrialRules = TrialRules()
    review: ReviewRules = ReviewRules()
    level_tolerance: float = 0.0
    heeds_noise: bool = False

    def but(self, **changes: Any) -> "Method":
        """Return a variant.

        A dict changes only the rules of a group, or the parts, that it names.
        """
        for name, change in changes.items():
            if isinstance(change, dict):
                old = getattr(self, name)
                changes[name] = old | change if name == "parts" else replace(old, **change)
        return replace(self, **changes)

    @property
    def is_determined(self) -> bool:
        """Whether the points leave the models no freedom."""
        return self.parts[kinds.fit_afresh] is lagrange.fit_polynomials

    def set_sizes(self, n: int, npt: int | None) -> tuple[int, int, int]:
        """Return how many points the first models have, any may have, and shedding must leave."""
        full = (n + 1) * (n + 2) // 2
        least = full if self.is_full else 2 * n + 1
        if self.models.is_linear:
            most = n + 1
        elif self.grows:
            most = min(6 * n + 1, 3 * n + 61)  # more gains little, and a step costs its square
            most = max(most, full + n + 2) if self.is_full else npt or most
        else:
            most = full if self.is_full else npt or least
        least = min(least, most)
        return n + 1 if self.starts_linear else least if self.grows else most, most, least


NEWUOA = Method()
BOBYQA = NEWUOA.but(
    models={"distance_power": 4}, review={"far_resolutions": 10.0, "geometry_share": 1.0}
)
# A warm start has too few points for Lagrange's form, so UOBYQA and CONDOR then take this.
WARM_UOBYQA = NEWUOA.but(
    is_full=True, models={"truncation": EXACT, "distance_power": 8}, review={"geometry_share": 1.0}
)
UOBYQA = replace(WARM_UOBYQA, parts=LAGRANGE_MODELS).but(
    sampling={"goes_on_downhill": True},
    models={"geometry_truncation": EXACT, "base_drift": math.inf},
    review={"renewal_is_progress": True},
)
CONDOR = UOBYQA.but(
    parts={invalid_point: first_invalid_point},
    models={"distance_power": 6},
    accuracy={"estimates_third_derivative": True},
    radii={"growth": 1.25, "retention": 1.0, "margin": 1.0, "short_shrink": 1.0},
    review={"tests_validity": True, "distance_share": 0.0},
)
COBYLA = Method(
    parts=LAGRANGE_MODELS,
    constrained_step=cobyla_step,
    models=ModelRules(is_linear=True, distance_power=2, base_drift=math.inf),
    accuracy=AccuracyRules(longest_step=math.inf),
    trial=TrialRules(shortest=0.1, shortest_to_feasibility=math.inf),
)
CLASSICAL = {
    "uobyqa": UOBYQA,
    "newuoa": NEWUOA,
    "bobyqa": BOBYQA,
    "lincoa": NEWUOA,
    "cobyla": COBYLA,
    "condor": CONDOR,
    "sqp": NEWUOA,
}

# docs/algorithms.md says what each departure from NEWUOA is worth.
DEFAULT = Method(
    parts=REFITTED_MODELS | {metric.learn_metric: metric.follow_curvature},
    starts_linear=True,
    grows=True,
    sampling=SamplingRules(steepest_rise=1e3, moves_start=True, shapes_axes=True, least_span=1e-3),
    kernel=Kernel(radial=2.0, cubic=3e-4, quartic=1e-6),
    models=ModelRules(truncation=1e-3, distance_power=4, rebuilds_often=True, rescales_prior=True),
    accuracy=AccuracyRules(longest_step=math.inf, forgets_at_refinement=False),
    radii=RadiusRules(
        shrink=0.7, growth=4.0, short_shrink=0.5, follows_short_steps=True, starts_on_diagonal=True
    ),
    trial=TrialRules(least_relative_gain=EPSILON),
    review=ReviewRules(
        far_radii=3.0,
        shedding_radii=30.0,
        distance_share=1.0,
        geometry_share=1.0,
        last_strictness=math.inf,
    ),
    level_tolerance=1e3 * EPSILON,
    heeds_noise=True,
)

# Changes to a method, for `Method.but`.
WARM: dict[str, Any] = {"starts_linear": True}
CHEAP: dict[str, Any] = {
    "parts": {polish_trial: polish_by_sqp},
    "sampling": {"stays_within_radius": True},
    "review": {"distance_share": 0.0},
}
# A batch leaves clusters of points a step apart, and these tell of the third derivatives.
WIDE: dict[str, Any] = {"kernel": {"cubic": 0.03, "quartic": 0.01}}
NOISY: dict[str, Any] = {
    "parts": {review_under_noise: review_by_regression, believed_best: best_by_value},
    "sampling": {"steepest_rise": math.inf, "shapes_axes": False},
    "kernel": {"cubic": 1e-3, "quartic": 1e-6},  # no point is shed, so far ones count for less
    "radii": {"follows_short_steps": False},
    "trial": {"shortest": 0.0, "shortest_to_feasibility": math.inf, "wild_rise": math.inf},
}
# An output's curvature is less alike in all directions than an objective's, and it may have poles.
OUTPUTS: dict[str, Any] = {
    "kernel": {"radial": 0.5},
    "radii": {"shrink": 0.5, "growth": 2.5},
    "trial": {"wild_rise": 100.0},
    # n + 1 points give all the slopes, so a far one is better dropped than replaced.
    "review": {"far_radii": 4.0, "shedding_radii": 4.0, "geometry_share": 0.5},
}
EXPANSION_STEPS = {
    "squares": subproblems.least_squares_step,
    "l1": subproblems.l1_step,
    "linf": subproblems.minimax_step,
    "max": subproblems.minimax_step,
}


@dataclass(frozen=True)
class Circumstances:
    """All that decides a run's parts and rules. Some may come true on the way."""

    method: str
    classical: bool
    has_rows: bool  # bounds or linear constraints
    is_nonlinear: bool
    is_cheap: bool  # the nonlinear constraints may be asked for freely
    is_warm: bool = False
    has_failures: bool = False
    has_noise: bool = False
    has_workers: bool = False
    aggregate: str | None = None


@functools.cache
def choose_method(run: Circumstances) -> Method:
    method = _published(run) if run.classical else _improved(run)
    has_rows = run.has_rows or run.is_nonlinear
    steps: Parts = {
        minimise: minimise_within_rows if has_rows else minimise_freely,
        trust_region_step: method.constrained_step if run.is_nonlinear else quadratic_step,
    }
    method = method.but(parts=steps | (FAILURE_PARTS if run.has_failures else {}))
    if run.has_workers and method.kernel.cubic:
        method = method.but(**WIDE)
    if run.aggregate is not None:
        method = method.but(**OUTPUTS)
    for applies, changes in ((run.is_warm, WARM), (run.is_cheap, CHEAP), (run.has_noise, NOISY)):
        method = method.but(**changes) if applies else method
    return method.but(parts=_aggregate_parts(run))


def _aggregate_parts(run: Circumstances) -> Parts:
    """Return the parts for the run's aggregate.

    A formula has none: the caller improves on the step that the objective's model gives.
    """
    if run.aggregate not in EXPANSION_STEPS:
        return {}
    parts: Parts = {
        trust_region_step: aggregate_step,
        subproblems.minimise_expansion: EXPANSION_STEPS[run.aggregate],
        metric.learn_metric: follow_outputs,
    }
    if run.aggregate != "squares":
        parts[minimise] = minimise_within_rows
    if run.is_cheap:
        parts[polish_trial] = polish_aggregate
    if not run.has_noise:  # the errors of the aggregated value's regression steer the designs
        parts[revise_error] = error_of_aggregate
    elif run.aggregate != "squares":
        parts[believed_best] = best_by_outputs
    return parts


def _published(run: Circumstances) -> Method:
    return WARM_UOBYQA if run.is_warm and run.method in FULL_QUADRATIC else CLASSICAL[run.method]


def _improved(run: Circumstances) -> Method:
    if run.method == "cobyla" and not run.has_noise:  # a regression needs least-change models
        return COBYLA.but(heeds_noise=True, sampling={"steepest_rise": 1e3, "shapes_axes": True})
    if run.method not in FULL_QUADRATIC:
        return DEFAULT
    full = DEFAULT.but(is_full=True, models={"truncation": EXACT})
    if run.is_warm:
        return full
    return full.but(review={"completes_quadratic": True, "last_strictness": 1e3})


@functools.cache
def every_part() -> list[Any]:
    """Return every body of a part that some run may choose."""
    bodies: dict[Any, None] = {}
    for name, flags in itertools.product(METHODS, itertools.product((False, True), repeat=8)):
        run = Circumstances(name, *cast(Any, flags))
        bodies |= dict.fromkeys(choose_method.__wrapped__(run).parts.values())
    for aggregate, is_noisy in itertools.product(AGGREGATES, (False, True)):
        run = Circumstances("sqp", False, True, True, True, has_noise=is_noisy, aggregate=aggregate)
        bodies |= dict.fromkeys(_aggregate_parts(run).values())
    return list(bodies)
