"""Making a core for a plan: here the options become the solvers' `Settings`."""

from functools import partial

import numpy as np

from ..planning.lengths import final_radii_in_logarithms
from ..planning.plan import Plan
from ..preprocessing.arrays import Array, Mask
from ..solvers import CheckedCore, Core, Domain, Ending, Settings
from ..solvers.space.scales import scales_at, set_finest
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
    """Return a core for the plan's standard problem, which must have a variable."""
    standard, options = plan.standard, plan.options
    domain = Domain(
        standard.lower, standard.upper, standard.rows, standard.limits, standard.hard_rows
    )
    final, final_share, grain = plan.resolution
    is_open = plan.variables.logarithmic & (plan.problem.upper == np.inf)
    settings = Settings(
        plan.method,
        classical=options.classical,
        radius_init=standard.steps,
        radius_final=final if options.classical else np.maximum(final, 4.0 * grain),
        final_share=final_share,
        grain=grain,
        log_growth=partial(_log_growth, plan, is_open) if is_open.any() else None,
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


def _log_growth(plan: Plan, is_open: Mask, z: Array) -> tuple[Array, Array]:
    """Return how many times these variables have grown at z, and the move that doubles them."""
    variables, x0 = plan.variables, plan.problem.clip(plan.problem.x0)
    x, axes = variables.to_user(z), np.flatnonzero(is_open[variables.explored])
    growth = np.full(z.size, np.nan)
    growth[axes] = (x / np.where(x0 > 0.0, x0, 1.0))[is_open]
    return growth, variables.to_solver(np.where(is_open, 2.0 * x, x)) - z


def first_steps_after(plan: Plan, core: Core, logarithmic: Mask, x: Array) -> Array:
    """Return the scales in u for a core that takes over from this one at x, in other logarithms."""
    variables = plan.variables
    kept = variables.lengths_from_solver(scales_at(core.state.scales, variables.to_solver(x)))
    sizes = np.maximum(np.abs(x), np.abs(plan.problem.clip(plan.problem.x0)))
    return np.where(logarithmic, 1.0, np.where(variables.logarithmic, sizes, kept))


def follow_radius_final(plan: Plan, core: Core, x: Array) -> None:
    """Make a given `radius_final` hold near x. The larger x is, the finer its logarithm must be."""
    variables, final = plan.variables, np.array(plan.resolution.final)
    with np.errstate(all="ignore"):
        in_u = final_radii_in_logarithms(plan.options.radius_final, variables.logarithms.slopes(x))
    in_z = in_u / plan.standard.transform.scale
    final[np.flatnonzero(variables.logarithmic[variables.explored])] = in_z[variables.logarithmic]
    set_finest(core.state.scales, np.maximum(final, 4.0 * plan.resolution.grain), 0.0)
