"""Where the caller's cheap functions improve a step before it is evaluated.

They are constraints that may be asked for freely, and a formula that aggregates the outputs.
Each function returns a request, or `GO_ON` when the step is final.
"""

from ..aggregates.outputs import has_formula
from ..evaluations.jobs import show
from ..runtime import Vector, compiled
from ..steps.polishing import begin_polishing, polish_trial
from .progress import GO_ON, IMPROVING, NEEDS_CONSTRAINTS, NEEDS_STEP, POLISHING, enter
from .state import State


@compiled
def offer_step(s: State) -> int:
    begin_polishing(s.polishing)
    return _next_request(s, not s.merit.is_cheap)


@compiled
def take_answer(s: State, work: Vector) -> int:
    """Polish the step with the constraints' values that the caller gave.

    Return the next request.
    """
    return _next_request(s, polish_trial(s.polishing, s.trial, s.models, s.merit, s.radii, work))


@compiled
def _next_request(s: State, is_polished: bool) -> int:
    if not is_polished:
        enter(s.progress, POLISHING)
        show(s.jobs, s.points, s.trial.step)
        return NEEDS_CONSTRAINTS
    if has_formula(s.outputs):
        enter(s.progress, IMPROVING)
        return NEEDS_STEP
    return GO_ON
