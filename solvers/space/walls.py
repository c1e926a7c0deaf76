"""The planes beyond which evaluations are expected to fail. `failures` finds them."""

from ..numerics.linalg import assign
from ..runtime import Indices, Matrix, Record, Vector, array, compiled, inlined


class Walls(Record):
    """A step from the centre keeps normals @ step ≤ limits."""

    count: int
    normals: Matrix = array("walls", "n")
    limits: Vector = array("walls")
    labels: Indices = array("walls")  # of the failures that each was fitted to


@inlined
def clear_walls(walls: Walls) -> None:
    walls.count = 0


@compiled
def add_wall(walls: Walls, normal: Vector, limit: float, label: int) -> None:
    assign(walls.normals[walls.count], 1.0, normal)
    walls.limits[walls.count], walls.labels[walls.count] = limit, label
    walls.count += 1
