"""A problem whose functions are formulas: what an AMPL or SIF file holds, in SciPy's terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

from pdfo_py.formats.expressions.functions import ScalarFunction, VectorFunction
from pdfo_py.formats.expressions.graph import Graph, Node
from pdfo_py.formats.files import MEGABYTE
from pdfo_py.formats.matrix import Array
from pdfo_py.formats.messages import InputError, Place, printable, quoted

MAX_FILE_BYTES = 64 * MEGABYTE
MAX_COUNT = 1_000_000  # of variables, of constraints, and of what else a file declares
MAX_OPERATIONS = 2_000_000
MAX_NESTING = 200_000
MOST_DENSE_ENTRIES = 4_000_000


class Unsupported(InputError):
    """The file is sound, but asks for what these solvers cannot do."""

    def __init__(self, place: Place, obstacles: Sequence[str]) -> None:
        self.cause = f"pdfo-py cannot solve a problem with {'; '.join(obstacles)}"
        super().__init__(f"{place}: {self.cause}")


class ConstraintRow(NamedTuple):
    """A constraint. Its body is a node of the graph or, if it is linear, its coefficients."""

    name: str
    body: Node | Mapping[int, float]
    lower: float
    upper: float


@dataclass(eq=False, repr=False)
class Model:
    source: str  # the file
    name: str
    fun: ScalarFunction  # in the file's own sign
    maximize: bool
    x0: Array
    bounds: Bounds
    names: list[str]
    constraints: list[Any]  # one for the nonlinear rows, then one for the linear, if there are any
    constraint_names: list[str]  # of those rows, in that order
    constraint_positions: NDArray[np.intp]  # where the file has them
    integers: list[int]
    parameters: dict[str, float]  # those that may be set from outside, with their values
    unsupported: list[str]  # conditions of the file that `constraints` lacks

    @property
    def obstacles(self) -> list[str]:
        """What keeps these solvers from solving it."""
        return list(self.unsupported)

    @property
    def integrality(self) -> NDArray[np.bool_]:
        """For each variable, whether it takes only whole numbers."""
        return np.isin(np.arange(self.x0.size), self.integers)


def constraint_fields(graph: Graph, rows: Sequence[ConstraintRow], n: int) -> dict[str, Any]:
    """Return the three fields of a `Model` that describe its constraints."""
    nodes = {i: row.body for i, row in enumerate(rows) if isinstance(row.body, Node)}
    linear = {i: row.body for i, row in enumerate(rows) if not isinstance(row.body, Node)}

    def limits(chosen: Mapping[int, Any]) -> Array:
        return np.array([[rows[i].lower for i in chosen], [rows[i].upper for i in chosen]])

    constraints = []
    if nodes:
        function = VectorFunction(graph, list(nodes.values()), n)
        constraints.append(NonlinearConstraint(function, *limits(nodes)))
    if linear:
        constraints.append(LinearConstraint(_matrix(list(linear.values()), n), *limits(linear)))
    positions = [*nodes, *linear]
    return {
        "constraints": constraints,
        "constraint_names": [rows[i].name for i in positions],
        "constraint_positions": np.array(positions, dtype=np.intp),
    }


def _matrix(rows: Sequence[Mapping[int, float]], n: int) -> Any:
    """Return the rows as a dense matrix, which every solver takes, unless that is very large."""
    entries = np.array([value for row in rows for value in row.values()], dtype=float)
    columns = np.array([column for row in rows for column in row], dtype=np.intp)
    starts = np.cumsum([0, *map(len, rows)])
    matrix = csr_array((entries, columns, starts), shape=(len(rows), n))
    return matrix.toarray() if len(rows) * n <= MOST_DENSE_ENTRIES else matrix


def some(names: Sequence[str], most: int = 5) -> str:
    """Return the first few of a file's names, for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(printable(name, 60) for name in names[:most]) + more


def check_parameters(given: Mapping[str, object], known: Sequence[str], place: Place) -> None:
    for name in given:
        if name not in known:
            hint = f"those that can are {some(known, 20)}" if known else "none can"
            raise place.error(f"the file has no parameter {quoted(name)} that can be set; {hint}")
