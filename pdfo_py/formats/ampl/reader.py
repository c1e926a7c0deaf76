"""From a `.nl` file, and the files of names beside it, to a model."""

import math
from pathlib import Path

from scipy.optimize import Bounds

from pdfo_py.formats.ampl.header import Header, normalised, read_header
from pdfo_py.formats.ampl.segments import Coefficients, Segments
from pdfo_py.formats.ampl.tokens import tokens_of
from pdfo_py.formats.expressions.functions import ScalarFunction
from pdfo_py.formats.expressions.graph import Graph, Node
from pdfo_py.formats.files import read_bytes
from pdfo_py.formats.messages import Place, counted
from pdfo_py.formats.model import (
    MAX_FILE_BYTES,
    ConstraintRow,
    Model,
    Unsupported,
    constraint_fields,
    some,
)
from pdfo_py.formats.text import decode


class NlFile:
    """It opens with the header alone, which is enough to answer a problem that is refused."""

    def __init__(self, path: Path) -> None:
        self._path, self._source = path, str(path)
        self._data = normalised(read_bytes(path, MAX_FILE_BYTES))
        self.header = read_header(self._data, self._source)

    def model(self, objno: float | None = None) -> Model:
        """Return the file's model.

        `objno` counts the objectives from 1, and is 0 for none. By default it is the first.
        """
        header, n = self.header, self.header.variables
        objective = self._objective_index(objno)
        segments = Segments(tokens_of(self._data, header, self._source), header)
        names = self._names(".col", n, 0) or _numbered("_svar", n)
        others = header.logical_constraints + header.objectives
        row_names = self._names(".row", header.constraints, others)
        row_names = row_names or _numbered("_scon", header.constraints)
        unsupported = _beside_the_model(header, segments)
        if inexpressible := _inexpressible(segments, row_names):
            obstacles = inexpressible + unsupported
            raise Unsupported(Place(self._source), obstacles)
        graph = segments.graph
        value = _sum(
            graph, segments.objectives.get(objective), segments.gradients.get(objective, {})
        )
        rows = [_row(segments, i, name) for i, name in enumerate(row_names)]
        return Model(
            source=self._source,
            name=self._path.stem,
            fun=ScalarFunction(graph, value, n),
            maximize=objective in segments.maximized,
            x0=segments.start,
            bounds=Bounds(*segments.bounds.T.copy()),
            names=names,
            integers=header.integers,
            parameters={"objno": objective + 1} if header.objectives > 1 else {},
            unsupported=unsupported,
            **constraint_fields(graph, rows, n),
        )

    def _objective_index(self, objno: float | None) -> int:
        """Return the chosen objective's index from 0, or -1 for none."""
        count = self.header.objectives
        if objno is None:
            return 0
        if objno not in range(max(count, 1) + 1):
            found = counted(count, "objective")
            raise Place(self._source).error(f"objno is {objno:g}, but the file has {found}")
        return int(objno) - 1

    def _names(self, suffix: str, count: int, others: int) -> list[str]:
        """Return the names in the file with this suffix.

        The list is empty if that file is missing, or was written for another problem.
        """
        path = self._path.with_suffix(suffix)
        if not path.is_file():
            return []
        lines = decode(read_bytes(path, MAX_FILE_BYTES)).split("\n")
        names = [name for line in lines if (name := line.strip())]
        return names[:count] if count <= len(names) <= count + others else []


def _numbered(stem: str, count: int) -> list[str]:
    return [f"{stem}[{i + 1}]" for i in range(count)]


def _inexpressible(segments: Segments, row_names: list[str]) -> list[str]:
    """Return the features that leave functions without values, or constraints without limits."""
    found = []
    if segments.functions:
        found.append(f"imported functions ({some(segments.functions)})")
    if segments.complementary:
        names = [row_names[i] for i in segments.complementary]
        found.append(f"complementarity constraints ({some(names)})")
    return found


def _beside_the_model(header: Header, segments: Segments) -> list[str]:
    present = {
        "logical constraints": header.logical_constraints,
        "special ordered sets (SOS constraints)": segments.has_ordered_sets,
    }
    return [what for what, is_present in present.items() if is_present]


def _sum(graph: Graph, expression: Node | None, coefficients: Coefficients) -> Node:
    terms = [] if expression is None else [(1.0, expression)]
    return graph.weighted_sum(terms + [(value, j) for j, value in coefficients.items()])


def _row(segments: Segments, i: int, name: str) -> ConstraintRow:
    expression, coefficients = segments.bodies.get(i), segments.jacobian.get(i, {})
    lower, upper = segments.limits[i].tolist()
    constant = 0.0 if expression is None else segments.graph.value(expression)
    if constant is not None and math.isfinite(constant):
        return ConstraintRow(name, coefficients, lower - constant, upper - constant)
    return ConstraintRow(name, _sum(segments.graph, expression, coefficients), lower, upper)
