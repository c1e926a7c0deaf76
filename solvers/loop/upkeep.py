"""How the models are first built, take in each point, and are kept sound."""

from ..aggregates.outputs import revise_error
from ..aggregates.regression import believed_best
from ..evaluations.error_codes import lowest_sample, samples_are_equal, start_is_error_code
from ..evaluations.jobs import (
    DESIGN,
    EXTRA,
    GEOMETRY,
    SAMPLE,
    TRIAL,
    launch,
    make_all_extra,
    store_job,
)
from ..evaluations.sampling import begin_sampling, end_sampling, next_sample
from ..failures.counts import forget_setbacks
from ..models.accuracy import (
    forget_errors,
    note_error,
    note_refinement,
    rescale_accuracy,
    typical_error,
)
from ..models.kinds import Candidate, fit_afresh, insert, measure, move_centre
from ..models.merit import allow_lower_penalties, best_slot, is_better, may_be_centre, merit_error
from ..models.metric import follow_samples, learn_metric
from ..models.models import (
    discard_models,
    fitted_values,
    is_regression,
    make_hessians_explicit,
    models_are_finite,
    note_rebuild,
    predict_changes,
    rescale_models,
    set_age,
)
from ..models.renewal import choose_slot, intended_slot
from ..noise.regression import choose_ridge, is_outlier, is_vast, note_design_error
from ..numerics.linalg import norm, reserve
from ..runtime import Vector, compiled, inlined
from ..space.frame import set_unit
from ..space.points import (
    empty_slots,
    locate_points,
    rounding_length,
    start_from,
    step_to,
)
from ..space.walls import clear_walls
from ..steps.radii import make_radius_the_unit, refine_resolution, reset_radii, widen_first_radius
from ..steps.review import forget_futile_steps
from ..steps.trial import rescale_trial
from .progress import GO_ON, NEEDS_SCALES, STEPPING, WAIT, count_breakdown, enter
from .state import State


@compiled
def sample_or_build(s: State, work: Vector) -> int:
    """Hand out the next of the first samples or, once they are in, build the first models."""
    points = s.points
    if points.count < s.sampling.wanted:
        step, work = reserve(work, points.n)
        number = next_sample(step, s.sampling, points, s.radii.radius, work)
        return launch(s.jobs, points, step, SAMPLE, number) if number >= 0 else WAIT
    if start_is_error_code(s.error_codes, points):
        none_works = samples_are_equal(points)
        sample_afresh(s, lowest_sample(points))
        if none_works:
            empty_slots(points, 0)
    elif not s.scales.are_checked:
        return NEEDS_SCALES
    else:
        _build_first_models(s, work)
    return GO_ON


@compiled
def _build_first_models(s: State, work: Vector) -> None:
    if s.sampling.rules.shapes_axes:
        follow_samples(s.models, s.sampling.steps, s.radii.radius, work)
    if rebuild(s, work):
        best = best_slot(s.models, s.merit, work) if s.merit.m == 0 else s.points.centre
        move_centre(s.models, best, work)
        forget_errors(s.accuracy)
        widen_first_radius(s.radii, s.points.n)
        end_sampling(s.sampling)
        enter(s.progress, STEPPING)


@compiled
def absorb(s: State, job: int, work: Vector) -> float:
    """Take a job's values into the models, and move the centre if its point is the best.

    Returns the distance of the point that it replaced, or 0.
    """
    step, work = reserve(work, s.points.n)
    while True:
        step_to(step, s.points, s.jobs.x[job], work)
        if not 1e-6 * s.radii.resolution < norm(step) < 1e40:  # a nearer point only adds rounding
            return 0.0
        new, rest = measure(s.models, step, work)
        if not (s.models.is_damaged and s.models.age > 0):
            return _absorb_measured(s, job, new, rest)
        if not rebuild(s, work):  # which makes the age 0, so this happens once
            return 0.0


@compiled
def _absorb_measured(s: State, job: int, new: Candidate, work: Vector) -> float:
    points, models, jobs = s.points, s.models, s.jobs
    values, role = jobs.values[job], jobs.role[job]
    errors, work = reserve(work, models.functions)
    at_centre, work = fitted_values(models, points.centre, work)
    predict_changes(errors, models, new.step, work)
    for k in range(models.functions):
        errors[k] = (values[k] - at_centre[k]) - errors[k]
    revise_error(s.outputs, new.step, values[0], errors, work)
    error, usual_error = merit_error(s.merit, errors), typical_error(s.accuracy)
    note_error(s.accuracy, points, new, error, s.radii.resolution)
    if role == DESIGN:
        note_design_error(s.regression, error, new.beta, models.ridge)
    if is_outlier(s.noise, models, error, usual_error, new.beta):
        return 0.0
    set_age(models, models.age + 1)

    is_eligible = may_be_centre(s.merit, points, jobs.x[job], values, role == TRIAL)
    improves = is_eligible and is_better(s.merit, values, at_centre)
    slot = intended_slot(points, new, jobs.target[job]) if role in (GEOMETRY, EXTRA) else -1
    if slot < 0:
        slot = choose_slot(
            models, new, improves, max(0.1 * s.radii.radius, s.radii.resolution), work
        )
    if slot < 0:
        return 0.0
    replaced_distance = points.distances[slot] if slot < points.count else 0.0
    store_job(points, slot, jobs, job, is_eligible)
    insert(models, slot, new, errors, work)

    if is_regression(models):  # it revises its opinion of every point
        slot = believed_best(s.outputs, s.merit, slot, work)
        improves = slot != points.centre
    if improves:
        forget_setbacks(s.outcomes)
        move_centre(models, slot, work)
    return replaced_distance


@compiled
def rebuild(s: State, work: Vector) -> bool:
    """Fit the models afresh, or where the points no longer determine any, sample again."""
    models = s.models
    if is_regression(models):
        choose_ridge(s.regression, models, s.merit, s.radii)
    make_hessians_explicit(models)
    if models.exist and not (is_regression(models) and is_vast(s.radii, s.points)):
        learn_metric(models, s.merit, s.radii.radius, work)
    _rebase(s, work)
    note_rebuild(models, fit_afresh(models, s.radii.resolution, work))
    if models.exist and models_are_finite(models):
        return True
    start_over(s)
    return False


@compiled
def _rebase(s: State, work: Vector) -> None:
    """Put the base at the centre, and make the radius the unit of length.

    The models' numbers then stay near 1, however large or small the caller's variables are.
    """
    factor = s.radii.radius
    make_radius_the_unit(s.radii)
    set_unit(s.frame, s.frame.unit * factor)
    rescale_trial(s.trial, factor)
    rescale_accuracy(s.accuracy, factor)
    rescale_models(s.models, factor)
    locate_points(s.points, s.points.centre, work)


@compiled
def start_over(s: State) -> None:
    """Sample afresh round the centre, after a breakdown of the interpolation set."""
    count_breakdown(s.progress)
    forget_futile_steps(s.review)
    reset_radii(s.radii, max(s.radii.resolution, 100.0 * rounding_length(s.points)))
    sample_afresh(s, s.points.centre)


@compiled
def sample_afresh(s: State, slot: int) -> None:
    """Keep one point, and sample around it at the present radius."""
    start_from(s.points, slot)
    empty_slots(s.points, 1)
    discard_models(s.models)
    clear_walls(s.points.walls)
    make_all_extra(s.jobs)
    begin_sampling(s.sampling, False)


@inlined
def refine(s: State) -> None:
    """Go on to the next resolution."""
    refine_resolution(s.radii, s.points)
    note_refinement(s.accuracy)
    allow_lower_penalties(s.merit, True)
