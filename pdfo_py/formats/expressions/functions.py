"""Nodes of a graph as functions of a vector x, which holds the graph's first n inputs."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from pdfo_py.formats.expressions.graph import Graph, Node
from pdfo_py.formats.matrix import Array

Products = Mapping[tuple[int, int], float]  # the coefficient of each x[j] * x[k]

_LARGEST_DENSE = 150  # variables; up to here a dense product is the quicker


class VectorFunction:
    """An entry that cannot be computed is NaN."""

    def __init__(self, graph: Graph, nodes: Sequence[Node], n: int) -> None:
        self._program, self._n = graph.program(nodes), n
        self._inputs = np.array(self._program.inputs, dtype=np.intp)

    def __call__(self, x: ArrayLike) -> Array:
        return np.array(self._program(_point(x, self._n)[self._inputs].tolist()))


class ScalarFunction:
    """A node plus a quadratic form, which a matrix computes far faster than steps would."""

    def __init__(self, graph: Graph, node: Node, n: int, products: Products | None = None) -> None:
        self._program, self._n = graph.program([node]), n
        self._inputs = np.array(self._program.inputs, dtype=np.intp)
        self._matrix = _quadratic_form(products, n) if products else None
        self._offset = None if self._inputs.size else self._program([])[0]

    @property
    def is_constant(self) -> bool:
        return not self._inputs.size and self._matrix is None

    def __call__(self, x: ArrayLike) -> float:
        point = _point(x, self._n)
        if (value := self._offset) is None:
            (value,) = self._program(point[self._inputs].tolist())
        if self._matrix is None:
            return value
        with np.errstate(all="ignore"):
            is_diagonal = self._matrix.ndim == 1
            value += float(point.dot(self._matrix * point if is_diagonal else self._matrix @ point))
        return value if math.isfinite(value) else math.nan


def _point(x: ArrayLike, n: int) -> Array:
    point = np.asarray(x, dtype=float).ravel()
    if point.size != n:
        raise ValueError(f"x must have {n} entries, not {point.size}")
    return point


def _quadratic_form(products: Products, n: int) -> Array | csr_array:
    """Return the matrix of these products or, if it is diagonal, its diagonal."""
    rows, columns = np.array(list(products)).T
    matrix = csr_array((list(products.values()), (rows, columns)), shape=(n, n))
    if (rows == columns).all():
        return np.asarray(matrix.diagonal())
    return matrix.toarray() if n <= _LARGEST_DENSE else matrix
