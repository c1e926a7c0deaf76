"""The edge of a region in which evaluations fail, estimated as a few planes near the centre.

Each remembered site either worked or belongs to one wall, which must separate it from all that
worked. A failure that fits no wall starts a new one, so corners and curves get several. Sites far
from the trust region are ignored, so a plane that was only true on a larger scale fades away.
"""

import math

from ..loop.state import State
from ..numerics.linalg import assign, dot, largest, norm, reserve, scale, take_indices, take_matrix
from ..numerics.separation import analytic_centre
from ..runtime.lowering import compiled
from ..runtime.records import Vector
from ..space.frame import step_between

FORGOTTEN, WORKS, FIRST_WALL = 0, 1, 2
HORIZON = 100.0  # in radii


@compiled
def remember(s: State, site: Vector, kind: int) -> int:
    entry = s.remembered % s.memory
    assign(s.memory_sites[entry], 1.0, site)
    s.memory_kinds[entry] = kind
    s.remembered += 1
    return entry


@compiled
def _fit_wall(plane: Vector, s: State, kind: int, forgive: bool, work: Vector) -> bool:
    """normal · step ≤ limit, as (normal, limit). False if the wall is out of sight, or impossible.

    To `forgive` is to forget the farthest sites until the rest can be separated.
    """
    n, size = s.n, min(s.remembered, s.memory)
    rows, work = take_matrix(work, size + 1, n + 1)
    distances, work = reserve(work, size + 1)
    weights, work = reserve(work, size + 1)
    entries, work = take_indices(work, size + 1)
    horizon = HORIZON * s.radius
    for _ in range(30):
        count, failures = 0, 0
        for entry in range(size + 1):
            fails = entry < size and s.memory_kinds[entry] == kind
            if not (fails or entry == size or s.memory_kinds[entry] == WORKS):
                continue
            row = rows[count]
            site = s.memory_sites[entry] if entry < size else s.sites[s.centre]
            step_between(row[:n], s, s.sites[s.centre], site, work)
            distances[count], entries[count], row[n] = norm(row[:n]), entry, -s.radius
            if distances[count] < horizon:
                scale(row, (1.0 if fails else -1.0) / norm(row))
                weights[count] = 0.0 if fails else 1.0
                count, failures = count + 1, failures + fails
        if failures == 0:
            return False
        for i in range(count):  # both sides weigh the same, until failures come in a row
            weights[i] = weights[i] or (1.0 + s.streak) * max((count - failures) / failures, 1.0)
        if analytic_centre(plane, rows[:count], weights[:count], work):
            scale(plane, 1.0 / norm(plane[:n]))
            plane[n] *= s.radius
            return True
        if not forgive:
            return False
        horizon = 0.7 * distances[largest(distances[:count])]
        for i in range(count):
            if distances[i] >= horizon and entries[i] < size and s.memory_kinds[entries[i]] == kind:
                s.memory_kinds[entries[i]] = FORGOTTEN
    return False


def estimate_walls(s: State, work: Vector) -> None:
    plane, work = reserve(work, s.n + 1)
    s.walls = 0
    for wall in range(s.wall_kinds):
        if _fit_wall(plane, s, FIRST_WALL + wall, True, work):
            assign(s.wall_normals[s.walls], 1.0, plane)
            s.wall_limits[s.walls], s.wall_labels[s.walls] = max(plane[s.n], 0.0), FIRST_WALL + wall
            s.walls += 1


@compiled
def add_failure(s: State, site: Vector, work: Vector) -> None:
    """Give a failure to the nearest wall that can take it, or else to a new one."""
    step, work = reserve(work, s.n)
    plane, work = reserve(work, s.n + 1)
    nearness, work = reserve(work, s.walls)
    step_between(step, s, s.sites[s.centre], site, work)
    for wall in range(s.walls):
        nearness[wall] = dot(step, s.wall_normals[wall]) - s.wall_limits[wall]
    entry = remember(s, site, FORGOTTEN)
    for _ in range(s.walls):
        wall = largest(nearness)
        nearness[wall] = -math.inf
        s.memory_kinds[entry] = s.wall_labels[wall]
        if _fit_wall(plane, s, s.wall_labels[wall], False, work):
            return
    kind = _least_recent_wall(s, entry)
    for other in range(min(s.remembered, s.memory)):
        if s.memory_kinds[other] == kind:
            s.memory_kinds[other] = FORGOTTEN
    s.memory_kinds[entry] = kind


@compiled
def _least_recent_wall(s: State, newest: int) -> int:
    if s.wall_kinds < s.max_walls:
        s.wall_kinds += 1
        return FIRST_WALL + s.wall_kinds - 1
    unseen = (1 << s.max_walls) - 1
    for age in range(1, min(s.remembered, s.memory)):
        kind = s.memory_kinds[(newest - age) % s.memory]
        if kind >= FIRST_WALL and unseen & ~(1 << (kind - FIRST_WALL)):
            unseen &= ~(1 << (kind - FIRST_WALL))
    wall = 0
    while not unseen & (1 << wall):
        wall += 1
    return FIRST_WALL + wall
