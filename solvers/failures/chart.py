"""Where the function works and where it fails, and the walls that are drawn between the two.

Each point of the chart either worked or belongs to one wall, which must separate it from all that
worked. A failure that fits no wall starts a new one, so corners and curves get several. Points far
from the trust region are ignored, so a plane that was only true on a larger scale fades away.
"""

import math

from ..numerics.linalg import assign, dot, largest, norm, reserve, scale, take_indices, take_matrix
from ..numerics.separation import analytic_centre
from ..runtime import Indices, Matrix, Record, Vector, array, compiled, inlined, part, size
from ..space.points import Points, centre_x, is_filled, step_to
from ..space.walls import add_wall, clear_walls

FORGOTTEN, WORKS, FIRST_WALL = 0, 1, 2  # labels
HORIZON = 100.0  # in radii


class Chart(Record):
    """It has no room until something fails. Then the newest point overwrites the oldest."""

    room: int = size("chart")
    max_walls: int = size("walls")
    count: int
    x: Matrix = array("chart", "n")
    labels: Indices = array("chart")
    wall_labels: int  # how many are in use
    streak: int  # failures at walls since a trust-region step last worked


def chart_sizes(n: int) -> dict[str, int]:
    return {"chart": min(40 * n + 100, 2000), "walls": min(n + 2, 8)}


@compiled
def chart_point(chart: Chart, x: Vector, label: int) -> int:
    entry = chart.count % chart.room
    assign(chart.x[entry], 1.0, x)
    chart.labels[entry] = label
    chart.count += 1
    return entry


@compiled
def chart_the_set(chart: Chart, points: Points, slots: int) -> None:
    for slot in range(slots):
        if is_filled(points, slot):
            chart_point(chart, points.x[slot], WORKS)


@inlined
def extend_streak(chart: Chart) -> None:
    chart.streak = min(chart.streak + 1, 10)


@inlined
def end_streak(chart: Chart) -> None:
    chart.streak = 0


@part
def locate_walls(chart: Chart, points: Points, radius: float, work: Vector) -> None:
    """Draw the walls around the present centre."""


@compiled
def fit_walls(chart: Chart, points: Points, radius: float, work: Vector) -> None:
    n = points.n
    plane, work = reserve(work, n + 1)
    clear_walls(points.walls)
    for label in range(FIRST_WALL, FIRST_WALL + chart.wall_labels):
        if _fit_wall(plane, chart, points, label, radius, True, work):
            add_wall(points.walls, plane, max(plane[n], 0.0), label)


@compiled
def chart_failure(chart: Chart, points: Points, x: Vector, radius: float, work: Vector) -> None:
    """Give a failure to the nearest wall that can take it, or else to a new one."""
    walls = points.walls
    step, work = reserve(work, points.n)
    plane, work = reserve(work, points.n + 1)
    nearness, work = reserve(work, walls.count)
    step_to(step, points, x, work)
    for wall in range(walls.count):
        nearness[wall] = dot(step, walls.normals[wall]) - walls.limits[wall]
    entry = chart_point(chart, x, FORGOTTEN)
    for _ in range(walls.count):
        wall = largest(nearness)
        nearness[wall] = -math.inf
        chart.labels[entry] = walls.labels[wall]
        if _fit_wall(plane, chart, points, walls.labels[wall], radius, False, work):
            return
    label = _least_recent_label(chart, entry)
    for other in range(min(chart.count, chart.room)):
        if chart.labels[other] == label:
            chart.labels[other] = FORGOTTEN
    chart.labels[entry] = label


@compiled
def _fit_wall(
    plane: Vector,
    chart: Chart,
    points: Points,
    label: int,
    radius: float,
    forgive: bool,
    work: Vector,
) -> bool:
    """normal · step ≤ limit, as (normal, limit). False if the wall is out of sight, or impossible.

    To `forgive` is to forget the farthest points until the rest can be separated.
    """
    n, known, labels = points.n, min(chart.count, chart.room), chart.labels
    rows, work = take_matrix(work, known + 1, n + 1)
    distances, work = reserve(work, known + 1)
    weights, work = reserve(work, known + 1)
    entries, work = take_indices(work, known + 1)
    horizon = HORIZON * radius
    for _ in range(30):
        count, failures = 0, 0
        for entry in range(known + 1):
            fails = entry < known and labels[entry] == label
            if not (fails or entry == known or labels[entry] == WORKS):
                continue
            row = rows[count]
            step_to(row[:n], points, chart.x[entry] if entry < known else centre_x(points), work)
            distances[count], entries[count], row[n] = norm(row[:n]), entry, -radius
            if distances[count] < horizon:
                scale(row, (1.0 if fails else -1.0) / norm(row))
                weights[count] = 0.0 if fails else 1.0
                count, failures = count + 1, failures + fails
        if failures == 0:
            return False
        weight = (1.0 + chart.streak) * max((count - failures) / failures, 1.0)
        for i in range(count):  # both sides weigh the same, until failures come in a row
            weights[i] = weights[i] or weight
        if analytic_centre(plane, rows[:count], weights[:count], work):
            scale(plane, 1.0 / norm(plane[:n]))
            plane[n] *= radius
            return True
        if not forgive:
            return False
        horizon = 0.7 * distances[largest(distances[:count])]
        for i in range(count):
            if distances[i] >= horizon and entries[i] < known and labels[entries[i]] == label:
                labels[entries[i]] = FORGOTTEN
    return False


@compiled
def _least_recent_label(chart: Chart, newest: int) -> int:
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
