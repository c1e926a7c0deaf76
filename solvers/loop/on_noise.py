"""Where noise takes over from the loop: to probe for it, and to review in the loop's place."""

from ..evaluations.jobs import DESIGN, LAST, PROBE, await_as_probe, launch, release
from ..failures.outcomes import forget_setbacks
from ..models.accuracy import typical_error
from ..noise.detection import probe_step, take_probe
from ..noise.regression import SETTLED, review_under_noise
from ..numerics.linalg import reserve
from ..parallel.probes import probe_sent_ahead
from ..runtime import Vector, compiled, inlined
from ..steps.trial import is_untried_gain
from .progress import (
    CONVERGED,
    ENDING,
    GO_ON,
    NEEDS_NOISE_PARTS,
    NOISE,
    PROBING,
    REVIEWING,
    STEPPING,
    enter,
)
from .state import State


@compiled
def noise_needs_attention(s: State) -> bool:
    if s.progress.phase == PROBING or s.noise.is_found != s.noise.is_handled:
        return True
    is_review_due = s.progress.phase == REVIEWING or s.outcomes.setbacks > s.points.n
    return s.noise.is_handled and is_review_due


@compiled
def attend_to_noise(s: State, work: Vector) -> int:
    if s.progress.phase == PROBING:
        return launch_probe(s, work)
    if not s.noise.is_handled:
        return NEEDS_NOISE_PARTS
    step, work = reserve(work, s.points.n)
    forget_setbacks(s.outcomes)
    role = review_under_noise(
        s.regression, s.noise, s.trial, s.models, s.merit, s.radii, step, work
    )
    enter(s.progress, ENDING if role == SETTLED else STEPPING)
    if role == PROBE:
        return launch_probe(s, work)
    if role == DESIGN:
        return launch(s.jobs, s.points, step, DESIGN, 0)
    if is_untried_gain(s.trial):
        return launch(s.jobs, s.points, s.trial.step, LAST, 0)
    return GO_ON


@inlined
def usual_ending(s: State) -> int:
    return NOISE if s.noise.is_handled else CONVERGED


@compiled
def launch_probe(s: State, work: Vector) -> int:
    step, work = reserve(work, s.points.n)
    probe_step(step, s.noise, s.points, s.radii.resolution)
    enter(s.progress, PROBING)
    job = probe_sent_ahead(step, s.jobs, s.points, work)
    if job >= 0:
        await_as_probe(s.jobs, job)
        return GO_ON
    return launch(s.jobs, s.points, step, PROBE, 0)


@compiled
def receive_probe(s: State, job: int, work: Vector) -> None:
    values, error = s.jobs.values[job], typical_error(s.accuracy)
    if take_probe(s.noise, s.models, s.merit, values, error, s.radii.resolution, work):
        enter(s.progress, REVIEWING)
    release(s.jobs, job)
