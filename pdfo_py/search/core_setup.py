"""Between the user's problem and the standard one, in the variables z, that a core solves."""

import math

import numpy as np

from ..planning.lengths import final_radii, rounding_grain
from ..planning.plan import Plan
from ..preprocessing.arrays import EPS, Array
from ..solvers import CheckedCore, Core, Domain, Ending, Settings
from ..status import Status

STATUS_OF_ENDING = {
    Ending.CONVERGED: Status.CONVERGED,
    Ending.NOISE: Status.NOISE,
    Ending.NOTHING_WORKS: Status.NOTHING_WORKS,
    Ending.BREAKDOWN: Status.ROUNDING,
    Ending.UNBOUNDED: Status.UNBOUNDED,
    Ending.UNCONFIRMED: Status.UNCONFIRMED,
}


def new_core(plan: Plan) -> Core:
    standard, options = plan.standard, plan.options
    domain = Domain(
        standard.lower, standard.upper, standard.rows, standard.limits, standard.hard_rows
    )
    with np.errstate(all="ignore"):
        final, final_share = final_radii(plan.problem, options, standard)
        grain = rounding_grain(standard)
    settings = Settings(
        plan.method,
        classical=options.classical,
        radius_init=standard.steps,
        radius_final=final if options.classical else np.maximum(final, 4.0 * grain),
        final_share=final_share,
        grain=grain,
        guesses_steps=options.guesses_steps,
        guesses_final=options.guesses_final,
        guesses_tolerance=options.guesses_tolerance,
        npt=plan.npt,
        nonlinear=standard.kind == "nonlinear",
        feasibility_tol=options.feasibility_tol,
        cheap_constraints=plan.cheap is not None,
        noise_abs=options.noise_abs,
        noise_rel=options.noise_rel,
        restarts=options.restarts,
        ftol_abs=options.ftol_abs,
        ftol_rel=options.ftol_rel,
        aggregate=plan.aggregate.name if plan.aggregate and plan.models_outputs else None,
        moderate=options.barrier != "fixed",
    )
    with np.errstate(all="ignore"):
        return (Core if options.classical else CheckedCore)(standard.start, domain, settings)


def usable_points(plan: Plan, keys: list[bytes]) -> tuple[Array, list[bytes]]:
    """The z and the keys of those of these points that a core can use."""
    points = np.frombuffer(b"".join(keys)).reshape(-1, plan.problem.x0.size)
    with np.errstate(all="ignore"):
        z, admitted = plan.standard.admits(points)
    chosen = np.flatnonzero(admitted & plan.problem.within_bounds(points))
    return np.ascontiguousarray(z[chosen]), [keys[index] for index in chosen]


def cheap_constraints_at(plan: Plan, z: Array) -> tuple[Array, Array]:
    """The values and the Jacobian in z of the limited constraints; NaN where they fail."""
    cheap, transform = plan.cheap, plan.standard.transform
    assert cheap is not None
    x = transform.to_user(z)
    values = cheap.values(x)
    limited = plan.problem.nonlinear.limited
    if values is None or not np.isfinite(values[limited]).all():
        m = np.count_nonzero(limited)
        return np.full(m, math.nan), np.full((m, z.size), math.nan)
    jacobian = cheap.jacobian(x, values)[limited]
    with np.errstate(all="ignore"):
        jacobian = transform.gradients_to_standard(jacobian)
    jacobian[np.isinf(jacobian)] = math.nan
    return values[limited], np.ascontiguousarray(jacobian)


def is_lost_in_rounding(plan: Plan, z: Array, lengths: Array) -> bool:
    """Whether no variable of the user's can show steps of these lengths from z."""
    transform = plan.standard.transform
    x = transform.to_user(z)
    with np.errstate(all="ignore"):
        lost = lengths.max() * transform.scale <= 16 * EPS * np.abs(x)
    return bool(lost[plan.problem.lower < plan.problem.upper].all())
