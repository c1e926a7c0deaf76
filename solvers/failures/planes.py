"""Each wall as it was last fitted, in x, where no change of centre or frame affects it.

The next fit starts there, and looks only at the points near it.
"""

from ..numerics.linalg import add, add_rows, dot, fill, reserve, scale, subtract
from ..runtime import Matrix, Record, Vector, array, compiled, inlined
from ..space.frame import gradient_in_frame
from ..space.points import Points, centre_x


class Planes(Record):
    normals: Matrix = array("walls", "n")
    anchors: Matrix = array("walls", "n")  # a point on each
    margins: Vector = array("walls")  # see `analytic_centre`; 0 where there is no plane


@compiled
def keep_plane(planes: Planes, wall: int, points: Points, plane: Vector, margin: float) -> None:
    """Store a plane (normal, limit) for steps from the centre, with a normal of length 1."""
    frame, normal = points.frame, plane[: points.n]
    planes.margins[wall] = margin
    fill(planes.normals[wall], 0.0)
    add_rows(planes.normals[wall], normal, frame.duals)
    fill(planes.anchors[wall], 0.0)
    add_rows(planes.anchors[wall], normal, frame.axes)
    scale(planes.anchors[wall], frame.unit * plane[points.n])
    add(planes.anchors[wall], 1.0, centre_x(points))


@compiled
def recall_plane(plane: Vector, planes: Planes, wall: int, points: Points, work: Vector) -> None:
    """Restate a wall as (normal, limit) for steps from the present centre, in the present frame."""
    gradient_in_frame(plane[: points.n], points.frame, planes.normals[wall])
    plane[points.n] = -excess(planes, wall, centre_x(points), work) / points.frame.unit


@inlined
def forget_plane(planes: Planes, wall: int) -> None:
    planes.margins[wall] = 0.0


@compiled
def excess(planes: Planes, wall: int, x: Vector, work: Vector) -> float:
    """Return how far x lies beyond the plane, or 0 if there is none."""
    if not planes.margins[wall] > 0.0:
        return 0.0
    offset, work = reserve(work, len(x))
    subtract(offset, x, planes.anchors[wall])
    return dot(offset, planes.normals[wall])
