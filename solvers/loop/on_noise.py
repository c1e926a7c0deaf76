"""Where noise takes over from the loop: to have it measured, and to review in the loop's place."""

from ..evaluations.jobs import DESIGN, LAST, launch
from ..failures.counts import forget_setbacks
from ..noise.regression import MEASURE, SETTLED, review_under_noise
from ..numerics.linalg import reserve
from ..runtime import Vector, compiled, inlined
from ..steps.trial import is_untried_gain
from .progress import (
    CONVERGED,
    ENDING,
    GO_ON,
    NEEDS_NOISE_LEVEL,
    NEEDS_NOISE_PARTS,
    NOISE,
    REVIEWING,
    STEPPING,
    enter,
)
from .state import State


@compiled
def noise_needs_attention(s: State) -> bool:
    if s.noise.is_found != s.noise.is_handled:
        return True
    is_review_due = s.progress.phase == REVIEWING or s.outcomes.setbacks > s.points.n
    return s.noise.is_handled and is_review_due


@compiled
def attend_to_noise(s: State, work: Vector) -> int:
    if not s.noise.is_handled:
        return NEEDS_NOISE_PARTS
    step, work = reserve(work, s.points.n)
    forget_setbacks(s.outcomes)
    role = review_under_noise(
        s.regression, s.noise, s.trial, s.models, s.merit, s.radii, step, work
    )
    enter(s.progress, ENDING if role == SETTLED else STEPPING)
    if role == MEASURE:
        return request_noise_level(s)
    if role == DESIGN:
        return launch(s.jobs, s.points, step, DESIGN, 0)
    if is_untried_gain(s.trial):
        return launch(s.jobs, s.points, s.trial.step, LAST, 0)
    return GO_ON


@inlined
def usual_ending(s: State) -> int:
    return NOISE if s.noise.is_handled else CONVERGED


@inlined
def request_noise_level(s: State) -> int:
    """Ask the caller to measure the noise at the centre. The loop then goes on with a review."""
    enter(s.progress, REVIEWING)
    return NEEDS_NOISE_LEVEL
