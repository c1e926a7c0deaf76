"""The probes for noise lie at known places on a line, so idle workers can evaluate them ahead."""

from ..evaluations.jobs import AHEAD, FREE, Jobs
from ..noise.detection import CLOSE_PROBES, PROBES, Noise, probe_step
from ..numerics.linalg import norm, reserve, scale, squared_distance
from ..runtime import Vector, compiled
from ..space.points import Points, step_to


@compiled
def later_probe_step(
    step: Vector, noise: Noise, jobs: Jobs, points: Points, resolution: float
) -> bool:
    """The step to the first probe that is not yet out. False if none is sure to be needed."""
    if noise.probes == 0 and not (noise.is_handled or noise.probes_are_close):
        return False  # the first alone usually shows that there is no noise
    index = noise.probes + 1
    for job in range(jobs.room):
        index += jobs.status[job] != FREE and jobs.target[job] == AHEAD
    if index >= (CLOSE_PROBES if noise.probes_are_close else PROBES):
        return False
    probe_step(step, noise, points, resolution)
    scale(step, (index + 1) / (noise.probes + 1))
    return True


@compiled
def probe_sent_ahead(step: Vector, jobs: Jobs, points: Points, work: Vector) -> int:
    """The job that went ahead to the end of this step, or -1."""
    taken, work = reserve(work, points.n)
    tolerance = 0.05 * norm(step)  # its neighbours are at least four times as far
    for job in range(jobs.room):
        if jobs.status[job] != FREE and jobs.target[job] == AHEAD:
            step_to(taken, points, jobs.x[job], work)
            if squared_distance(taken, step) <= tolerance * tolerance:
                return job
    return -1
