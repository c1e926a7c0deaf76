"""The interpolation set: the evaluated points that the models are fitted to, each in a slot."""

from ..numerics.linalg import (
    EPSILON,
    add,
    assign,
    dot,
    fill,
    largest,
    multiply,
    norm,
    squared_distance,
    swap_rows,
)
from ..numerics.scalars import sqrt
from ..runtime import Indices, Matrix, Record, Vector, array, compiled, inlined, size
from .frame import Frame, step_between
from .region import Region
from .walls import Walls

EMPTY = -1  # the ticket of a slot that waits for its first sample


class Points(Record):
    """The first `count` slots are filled, except while the first samples arrive in any order."""

    region: Region
    frame: Frame
    walls: Walls
    n: int = size("n")
    slots: int = size("slots")
    count: int
    capacity: int
    least_count: int  # no point is shed below this
    centre: int  # the slot of the best point, from which steps start

    x: Matrix = array("slots", "n")
    values: Matrix = array("slots", "functions")  # of the objective, then of each constraint
    outputs: Matrix = array("slots", "outputs")  # of which the objective is an aggregate
    tickets: Indices = array("slots")
    eligible: Indices = array("slots")  # may be the centre

    # In the frame. Its origin, the base, is where the centre was at the last `locate_points`.
    y: Matrix = array("slots", "n")
    distances: Vector = array("slots")  # from the centre
    squares: Vector = array("slots")  # ‖y‖²
    centre_products: Vector = array("slots")  # y · y[centre]


def start_empty(points: Points, start: Vector) -> None:
    points.x[0], points.tickets[:] = start, EMPTY


def divide_values(points: Points, units: Vector) -> None:
    points.values[:] /= units


@inlined
def set_capacity(points: Points, capacity: int, least_count: int) -> None:
    points.capacity, points.least_count = capacity, least_count


@inlined
def centre_x(points: Points) -> Vector:
    return points.x[points.centre]


@inlined
def centre_values(points: Points) -> Vector:
    return points.values[points.centre]


@inlined
def is_filled(points: Points, slot: int) -> bool:
    return points.tickets[slot] != EMPTY


@compiled
def farthest_slot(points: Points) -> int:
    return largest(points.distances[: points.count])


@compiled
def step_to(step: Vector, points: Points, x: Vector, work: Vector) -> None:
    """Set `step` to lead from the centre to x."""
    step_between(step, points.frame, centre_x(points), x, work)


@compiled
def rounding_length(points: Points) -> float:
    """Return how far the rounding of an x near the centre may move its y."""
    origin, dual_reach, length = centre_x(points), points.frame.dual_reach, 0.0
    for i in range(len(origin)):
        length = max(length, abs(origin[i]) * dual_reach[i])
    return EPSILON * length / points.frame.unit


@compiled
def store(
    points: Points, slot: int, x: Vector, values: Vector, ticket: int, eligible: bool
) -> None:
    """Put an evaluation in a slot. `place` or `count_sample` follows."""
    assign(points.x[slot], 1.0, x)
    assign(points.values[slot], 1.0, values)
    points.tickets[slot], points.eligible[slot] = ticket, eligible


def correct_centre_value(points: Points, value: float) -> None:
    """Replace the objective's value at the centre. The models must then be fitted afresh."""
    points.values[points.centre, 0] = value


@inlined
def store_outputs(points: Points, slot: int, outputs: Vector) -> None:
    assign(points.outputs[slot], 1.0, outputs)


@inlined
def count_sample(points: Points) -> None:
    points.count += 1


@compiled
def place(points: Points, slot: int, step: Vector) -> None:
    """Give a slot the coordinates centre + step. Slot `count` is a new one."""
    y, centre = points.y[slot], points.y[points.centre]
    assign(y, 1.0, centre)
    add(y, 1.0, step)
    points.distances[slot] = norm(step)
    points.squares[slot], points.centre_products[slot] = dot(y, y), dot(y, centre)
    points.count = max(points.count, slot + 1)


@compiled
def swap_slots(points: Points, i: int, j: int) -> None:
    """Exchange two points. The caller must exchange what the models keep for each slot."""
    swap_rows(points.x, i, j)
    swap_rows(points.y, i, j)
    swap_rows(points.values, i, j)
    swap_rows(points.outputs, i, j)
    for labels in (points.tickets, points.eligible):
        labels[i], labels[j] = labels[j], labels[i]
    for numbers in (points.distances, points.squares, points.centre_products):
        numbers[i], numbers[j] = numbers[j], numbers[i]
    points.centre = j if points.centre == i else i if points.centre == j else points.centre


@inlined
def keep_first(points: Points, count: int) -> None:
    points.count = count


@compiled
def start_from(points: Points, slot: int) -> None:
    """Make a point the first and the centre."""
    swap_slots(points, 0, slot)
    points.centre = 0


@compiled
def empty_slots(points: Points, first: int) -> None:
    for slot in range(first, points.slots):
        points.tickets[slot] = EMPTY
    points.count = first


@compiled
def set_centre(points: Points, slot: int) -> None:
    """Make this slot the centre, and leave the base where it is."""
    points.centre = slot
    multiply(points.centre_products[: points.count], points.y, points.y[slot])
    _measure_distances(points)


@compiled
def locate_points(points: Points, centre: int, work: Vector) -> None:
    """Compute every y from its x, with the centre and the base at this slot."""
    points.centre = centre
    for j in range(points.count):
        step_to(points.y[j], points, points.x[j], work)
    _measure_distances(points)
    fill(points.centre_products, 0.0)


@compiled
def _measure_distances(points: Points) -> None:
    y, centre = points.y, points.centre
    for j in range(points.count):
        points.distances[j] = sqrt(squared_distance(y[j], y[centre]))


@compiled
def measure_squares(points: Points) -> None:
    for j in range(points.count):
        points.squares[j] = dot(points.y[j], points.y[j])
