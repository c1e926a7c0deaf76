"""Making a core for a plan: here the options become the solvers' `Settings`."""

import numpy as np

from ..planning.plan import Plan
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
    """Return a core for the plan's standard problem, which must have a variable."""
    standard, options = plan.standard, plan.options
    domain = Domain(
        standard.lower, standard.upper, standard.rows, standard.limits, standard.hard_rows
    )
    final, final_share, grain = plan.resolution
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
