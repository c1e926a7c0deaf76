"""Where to evaluate instead, when a point has failed."""

import math

from ..evaluations.jobs import Jobs, redirect
from ..evaluations.sampling import Sampling, sample_step
from ..models.models import Models
from ..numerics.linalg import TINY, add, dot, norm, reserve, scale, scatter
from ..numerics.polytope import first_rows, reach
from ..numerics.scalars import power
from ..runtime import Vector, compiled
from ..space.frame import step_between
from ..space.points import Points, is_filled, step_to
from ..space.surroundings import all_rows, hard_rows
from ..steps.geometry import scattered_step, step_against


@compiled
def retry_nearby(jobs: Jobs, job: int, points: Points, work: Vector) -> None:
    step, work = reserve(work, points.n)
    step_to(step, points, jobs.x[job], work)
    nudge = 1e-4 if points.walls.count else 0.01  # beside a wall, a longer one would often cross it
    scale(step, 1.0 - nudge * jobs.failures[job])
    redirect(jobs, job, points, step)


@compiled
def search_step(step: Vector, points: Points, tries: int, radius: float, work: Vector) -> None:
    """Choose a step round a start that fails: twice very near, then up to 32 radii away."""
    radius *= 0.02 if tries <= 2 else 0.5 * power(2.0, (tries - 3) // 2 % 7)
    scattered_step(step, points, tries + 1, radius, True, work)
    scale(step, 1.0 - 0.3 * (0.618 * tries % 1.0))  # or a small box would repeat its corners


@compiled
def vary_sample(
    step: Vector,
    sampling: Sampling,
    points: Points,
    number: int,
    tries: int,
    radius: float,
    work: Vector,
) -> None:
    """Vary a failed sample: very near, then opposite, then ever shorter and towards what works."""
    sample_step(step, sampling, points, number, radius, work)
    rows, work = hard_rows(points, 2.0 * radius, work)
    length = power(0.97, tries) * power(0.7, max(tries - 4, 0))
    multiple = reach(rows, step, -0.8 * length if tries // 2 % 2 else length)
    scale(step, multiple if abs(multiple) > 0.3 * length else length)
    if tries < 6:
        return
    other, work = reserve(work, points.n)
    if points.count == 1 or tries % 3 == 0:
        scatter(other, tries + 100 * number)
        add(step, 2.0 * norm(step), other)
    else:
        for slot in range(1, sampling.wanted):
            if is_filled(points, slot):
                step_between(other, points.frame, points.x[0], points.x[slot], work)
                add(step, min(1.0, 10.0 * length) / points.count, other)
    scale(step, reach(rows, step, 1.0))


@compiled
def step_along_walls(step: Vector, models: Models, draw: int, radius: float, work: Vector) -> None:
    """Choose a step sideways against the walls. Whether it fails or not, it shows their tilt."""
    uphill, work = reserve(work, models.n)
    scatter(uphill, draw)
    add(uphill, 2.0 / (norm(models.gradients[0]) + TINY), models.gradients[0])
    p, work = all_rows(models.points, radius, 0, work)
    step_against(step, models.points.region, uphill, p, radius, work)


@compiled
def step_past_wall(step: Vector, models: Models, wall: int, radius: float, work: Vector) -> bool:
    """Choose a step downhill as if one wall were not there, to test whether it is.

    It gives up half of its gain to stay clear of the other walls. False if the wall is no bar.
    """
    points, gradient = models.points, models.gradients[0]
    p, work = all_rows(points, radius, 0, work)
    row = len(p.upper) - points.walls.count + wall
    limit, p.upper[row] = p.upper[row], math.inf
    step_against(step, points.region, gradient, p, radius, work)
    slope = norm(gradient) + TINY
    add(step, -0.5 * dot(step, gradient) / slope / slope, gradient)
    scale(step, reach(first_rows(p, len(p.upper) - points.walls.count), step, 1.0))
    return dot(step, p.normals[row]) > limit + 0.01 * radius
