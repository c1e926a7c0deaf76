"""Where the function works and where it fails, and the walls that are drawn between the two.

Each point of the chart either worked or belongs to one wall, which must separate it from all that
worked. A failure that fits no wall starts a new one, so corners and curves get several. Points far
from the trust region are ignored, so a plane that was only true on a larger scale fades away.
"""

import math

from ..numerics.linalg import (
    assign,
    fill,
    largest,
    norm,
    reserve,
    scale,
    squared_distance,
    take_indices,
    take_matrix,
)
from ..numerics.separation import analytic_centre, bound_on_least
from ..runtime import Indices, Matrix, Record, Vector, array, compiled, inlined, part, size
from ..space.points import Points, centre_x, is_filled, step_to
from ..space.walls import Walls, add_wall, clear_walls
from .planes import Planes, excess, forget_plane, keep_plane, recall_plane

FORGOTTEN, WORKS, FIRST_WALL = 0, 1, 2  # labels
HORIZON = 100.0  # in radii
DORMANT = 3.0  # in radii; one of several walls is not drawn if its latest failures are farther
LATEST = 5
SHARP = 1e-4  # the margin of a wall that needs no test
MOST_ASKED = 2  # walls of each kind that may take a failure; a refusal costs many fits' time


class FailureHistory(Record):
    """It has no room until something fails. Then the newest point overwrites the oldest."""

    room: int = size("chart")
    max_walls: int = size("walls")
    count: int
    x: Matrix = array("chart", "n")
    labels: Indices = array("chart")
    wall_labels: int  # how many are in use
    streak: int  # failures at walls since a trust-region step last worked
    planes: Planes


def chart_sizes(n: int) -> dict[str, int]:
    return {"chart": min(40 * n + 100, 2000), "walls": min(n + 2, 8)}


@compiled
def chart_point(chart: FailureHistory, x: Vector, label: int) -> int:
    entry = chart.count % chart.room
    assign(chart.x[entry], 1.0, x)
    chart.labels[entry] = label
    chart.count += 1
    return entry


@compiled
def chart_the_set(chart: FailureHistory, points: Points, slots: int) -> None:
    for slot in range(slots):
        if is_filled(points, slot):
            chart_point(chart, points.x[slot], WORKS)


@inlined
def extend_streak(chart: FailureHistory) -> None:
    chart.streak = min(chart.streak + 1, 10)


@inlined
def end_streak(chart: FailureHistory) -> None:
    chart.streak = 0


@part
def locate_walls(chart: FailureHistory, points: Points, radius: float, work: Vector) -> None:
    """Draw the walls around the present centre."""


@compiled
def fit_walls(chart: FailureHistory, points: Points, radius: float, work: Vector) -> None:
    """Draw the walls that have recent failures nearby; older ones would make false corners."""
    n = points.n
    plane, work = reserve(work, n + 1)
    distances, work = reserve(work, chart.wall_labels)
    _nearest_failures(distances, chart, points, work)
    reach = math.inf
    for wall in range(len(distances)):
        reach = min(reach, distances[wall])
    reach = max(reach, DORMANT * radius)
    clear_walls(points.walls)
    for wall in range(len(distances)):
        label = FIRST_WALL + wall
        if distances[wall] <= reach and _fit_wall(plane, chart, points, label, radius, True, work):
            add_wall(points.walls, plane, max(plane[n], 0.0), label)


@compiled
def _nearest_failures(
    distances: Vector, chart: FailureHistory, points: Points, work: Vector
) -> None:
    """Measure how near each wall's latest failures are, if there are several walls."""
    fill(distances, math.inf)
    if len(distances) < 2:
        return
    step, work = reserve(work, points.n)
    counts, work = take_indices(work, len(distances))
    for age in range(min(chart.count, chart.room)):
        entry = (chart.count - 1 - age) % chart.room
        wall = chart.labels[entry] - FIRST_WALL
        if wall >= 0 and counts[wall] < LATEST:
            counts[wall] += 1
            step_to(step, points, chart.x[entry], work)
            distances[wall] = min(distances[wall], norm(step))


@compiled
def walls_are_in_doubt(chart: FailureHistory, walls: Walls) -> bool:
    """Return whether a test can tell more of the walls; it cannot of a single sharp one."""
    if walls.count == 1:
        return chart.planes.margins[walls.labels[0] - FIRST_WALL] > SHARP
    return walls.count > 1


@inlined
def is_one_plane(chart: FailureHistory, walls: Walls) -> bool:
    """Return whether one sharp wall is in sight, and no failure has ever called for another."""
    return chart.wall_labels == walls.count == 1 and not walls_are_in_doubt(chart, walls)


@compiled
def chart_failure(
    chart: FailureHistory, points: Points, x: Vector, radius: float, work: Vector
) -> None:
    """Give a failure to a wall that can take it, or else to a new one.

    The nearest of those that are drawn are asked first, and then of those that are dormant.
    """
    plane, work = reserve(work, points.n + 1)
    nearness, work = take_matrix(work, 2, chart.wall_labels)
    for wall in range(chart.wall_labels):
        nearness[0, wall] = nearness[1, wall] = -math.inf
        if chart.planes.margins[wall] > 0.0:
            nearness[1, wall] = excess(chart.planes, wall, x, work)
    for drawn in range(points.walls.count):
        wall = points.walls.labels[drawn] - FIRST_WALL
        nearness[0, wall], nearness[1, wall] = nearness[1, wall], -math.inf
    entry = chart_point(chart, x, FORGOTTEN)
    for group in range(2):
        for _ in range(min(chart.wall_labels, MOST_ASKED)):
            wall = largest(nearness[group])
            if nearness[group, wall] > -math.inf:
                nearness[group, wall], chart.labels[entry] = -math.inf, FIRST_WALL + wall
                if _fit_wall(plane, chart, points, FIRST_WALL + wall, radius, False, work):
                    return
    label = _least_recent_label(chart, entry)
    for other in range(min(chart.count, chart.room)):
        if chart.labels[other] == label:
            chart.labels[other] = FORGOTTEN
    chart.labels[entry] = label
    forget_plane(chart.planes, label - FIRST_WALL)


@compiled
def _fit_wall(
    plane: Vector,
    chart: FailureHistory,
    points: Points,
    label: int,
    radius: float,
    forgive: bool,
    work: Vector,
) -> bool:
    """Fit normal · step ≤ limit into `plane`. Return False if it is out of sight, or impossible.

    To `forgive` is to forget the farthest points until the rest can be separated.
    """
    n, known, labels, wall = (
        points.n,
        min(chart.count, chart.room),
        chart.labels,
        label - FIRST_WALL,
    )
    rows, work = take_matrix(work, known + 1, n + 1)
    distances, work = reserve(work, known + 1)
    weights, work = reserve(work, known + 1)
    entries, work = take_indices(work, known + 1)
    gaps, work = reserve(work, known)
    horizon = HORIZON * radius
    _measure_gaps(gaps, chart, points, label, horizon, work)
    widest = bound_on_least(gaps, 8 * n + 40)  # the others would hardly move the plane
    for _ in range(30):
        count, failures = 0, 0
        for entry in range(known + 1):
            if entry < known and not (gaps[entry] < widest and labels[entry] != FORGOTTEN):
                continue
            row, fails = rows[count], entry < known and labels[entry] == label
            step_to(row[:n], points, chart.x[entry] if entry < known else centre_x(points), work)
            distances[count], entries[count], row[n] = norm(row[:n]), entry, -radius
            if distances[count] < horizon:
                scale(row, (1.0 if fails else -1.0) / norm(row))
                weights[count] = 0.0 if fails else 1.0
                count, failures = count + 1, failures + fails
        if failures == 0:
            forget_plane(chart.planes, wall)
            return False
        weight = (1.0 + chart.streak) * max((count - failures) / failures, 1.0)
        for i in range(count):  # both sides weigh the same, until failures come in a row
            weights[i] = weights[i] or weight
        recall_plane(plane, chart.planes, wall, points, work)
        plane[n] /= radius
        margin = analytic_centre(
            plane, chart.planes.margins[wall], rows[:count], weights[:count], work
        )
        if margin > 0.0:
            scale(plane, 1.0 / norm(plane[:n]))
            plane[n] *= radius
            keep_plane(chart.planes, wall, points, plane, margin)
            return True
        if not forgive:
            return False
        horizon = 0.7 * distances[largest(distances[:count])]
        for i in range(count):
            if distances[i] >= horizon and entries[i] < known and labels[entries[i]] == label:
                labels[entries[i]] = FORGOTTEN
    return False


@compiled
def _measure_gaps(
    gaps: Vector, chart: FailureHistory, points: Points, label: int, horizon: float, work: Vector
) -> None:
    """Measure how far each point is on its own side of the wall; infinite if it has no say."""
    reach, centre = horizon * points.frame.unit * norm(points.frame.axis_reach), centre_x(points)
    for entry in range(len(gaps)):
        gaps[entry], x, fails = math.inf, chart.x[entry], chart.labels[entry] == label
        if (fails or chart.labels[entry] == WORKS) and squared_distance(x, centre) <= reach * reach:
            gaps[entry] = (1.0 if fails else -1.0) * excess(
                chart.planes, label - FIRST_WALL, x, work
            )


@compiled
def _least_recent_label(chart: FailureHistory, newest: int) -> int:
    if chart.wall_labels < chart.max_walls:
        chart.wall_labels += 1
        return FIRST_WALL + chart.wall_labels - 1
    unseen = (1 << chart.max_walls) - 1
    for age in range(1, min(chart.count, chart.room)):
        label = chart.labels[(newest - age) % chart.room]
        if label >= FIRST_WALL and unseen & ~(1 << (label - FIRST_WALL)):
            unseen &= ~(1 << (label - FIRST_WALL))
    wall = 0
    while not unseen & (1 << wall):
        wall += 1
    return FIRST_WALL + wall
