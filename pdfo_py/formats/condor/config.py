"""A CONDOR configuration file (its guide, 2.1), read and checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from pdfo_py.formats.condor import tags
from pdfo_py.formats.condor.constraints import Constraints, read_constraints
from pdfo_py.formats.condor.markup import Element, parse_xml
from pdfo_py.formats.files import MEGABYTE, read_bytes
from pdfo_py.formats.formulas import POWER_CHAIN, Formula, linear_formula, parse_formula
from pdfo_py.formats.matrix import Array
from pdfo_py.formats.messages import Place, counted, quoted

MAX_CONFIG_BYTES = 16 * MEGABYTE
MAX_VARIABLES = 10_000
MAX_INDEXES = 100_000
MAX_OPERATORS = 500_000  # in all formulas together; it takes some seconds to read so many


@dataclass(frozen=True)
class SolverParameters:
    radius_init: float
    radius_final: float
    maxfev: int | None
    poll: float  # seconds between two looks for a simulator's output


@dataclass(frozen=True)
class NamedFile:
    path: Path
    role: str  # the tag or attribute that names it
    place: Place


@dataclass(frozen=True)
class Config:
    """Formulas read a *row*: the design variables, then the simulator's index variables."""

    path: Path
    root: Element
    variables: tuple[str, ...]
    indexes: tuple[str, ...]  # empty if no formula needs the simulator
    objectives: list[tuple[str, Formula]]  # their sum is minimised
    optimised: list[bool]
    start: Array | None
    constraints: Constraints
    scaling: Array | Literal["auto"] | None
    sigma: Array | None
    parameters: SolverParameters
    database: NamedFile | None
    ascii_database: NamedFile | None
    trace: NamedFile | None
    result: NamedFile | None

    def place_of(self, tag: str) -> Place:
        return tags.section(self.root, tag).place


def read_config(path: Path, maxfev: int | None = None) -> Config:
    """Read a CONDOR XML file. `maxfev` takes the place of the file's maxIteration."""
    root = parse_xml(read_bytes(path, MAX_CONFIG_BYTES), str(path))
    if root.tag.lower() != tags.ROOT.lower():
        raise root.place.error(f"the outermost tag is <{root.tag}>, and should be <{tags.ROOT}>")
    tags.warn_of_slips(root)
    _require_short_formulas(root)
    objective = tags.section(root, "objectiveFunction")
    data_files = tags.section(root, "dataFiles")
    variables = _variables(tags.section(root, "varNames"))
    size = len(variables)
    indexes, aliases = _indexes(objective, size)
    names = aliases | _positions(variables + indexes, tags.section(objective, "indexNames").place)
    objectives = _objectives(objective, variables + indexes, size, names)
    constraints = read_constraints(tags.section(root, "constraints"), variables, names)
    _warn_of_power_chains([formula for _, formula in objectives], constraints)
    used = [formula.positions for _, formula in objectives]
    used += [condition.positions for condition in constraints.conditions]
    simulated = max(set().union(*used), default=0) >= size
    if not simulated and (executable := tags.section(objective, "executableFile")).text:
        executable.place.warn("no formula uses an index variable, so the simulator is not run")
    mask = tags.vector(tags.section(objective, "variablesToOptimize"), size)
    return Config(
        path=path.absolute(),
        root=root,
        variables=variables,
        indexes=indexes if simulated else (),
        objectives=objectives,
        optimised=[True] * size if mask is None else [bool(flag) for flag in mask],
        start=tags.vector(tags.section(root, "startingPoint"), size),
        constraints=constraints,
        scaling=_scaling(tags.section(root, "scalingFactor"), size),
        sigma=tags.vector(tags.section(root, "sigmaVector"), size),
        parameters=_parameters(tags.section(root, "optimizationParameters"), maxfev),
        database=named_file(data_files, "binaryDatabaseFile") if simulated else None,
        ascii_database=named_file(data_files, "asciiDatabaseFile") if simulated else None,
        trace=named_file(data_files, "traceFile"),
        result=named_file(tags.section(root, "resultFile")),
    )


def named_file(element: Element, attribute: str | None = None) -> NamedFile | None:
    """Return the file that this attribute names, or else the element's text."""
    text = element.attribute(attribute) if attribute else element.text
    if not text:
        return None
    # Relative paths start at the working directory, as they do in CONDOR.
    path = Path(tags.file_name(text)).absolute()
    return NamedFile(path, attribute or tags.usual_spelling(element.tag), text.place)


def _require_short_formulas(root: Element) -> None:
    """Count the operators before any formula is parsed, so that a refusal comes at once."""
    objective, given = (tags.section(root, tag) for tag in ("objectiveFunction", "constraints"))
    elements = objective.all("aggregationFunction")
    elements += given.all("nonLinearInequalities") + given.all("equalities")
    count = 0
    for element in elements:
        for part in [element, *element.children]:
            count += sum(map(part.text.string.count, "+-*/^(,"))
        if count > MAX_OPERATORS:
            raise element.place.error(
                f"the formulas have more operators than the limit of {MAX_OPERATORS:,}"
            )


def _names(element: Element, most: int) -> tuple[str, ...]:
    names = tuple(element.text.string.split())
    if len(names) > most:
        raise element.place.error(f"<{element.tag}> has {len(names)} names; the limit is {most}")
    for name, place in element.text.words():
        if name.endswith((",", ";")):
            raise place.error(f"separate names with spaces alone, not as in {quoted(name)}")
    return names


def _variables(element: Element) -> tuple[str, ...]:
    names = _names(element, MAX_VARIABLES)
    dimension = tags.whole(element, "dimension", MAX_VARIABLES)
    if not names and dimension is None:
        raise element.place.error("<varNames> must give the design variables' names or dimension")
    if names and dimension not in (None, len(names)):
        found = counted(len(names), "name")
        raise element.place.error(f"<{element.tag}> has {found}, but its dimension is {dimension}")
    _positions(names, element.place)
    return names or tuple(f"X_{i + 1:02}" for i in range(dimension or 0))


def _indexes(objective: Element, offset: int) -> tuple[tuple[str, ...], dict[str, int]]:
    """Return the index variables' names, and their other spellings with their positions."""
    element = tags.section(objective, "indexNames")
    names = _names(element, MAX_INDEXES)
    count = tags.whole(objective, "nIndex", MAX_INDEXES, zero=True)
    if count is None or count == len(names):
        return names, {}
    if count < len(names):
        raise element.place.error(f"<{element.tag}> has {len(names)} names, but nIndex is {count}")
    if names:
        return tuple(f"{names[i % len(names)]}_{i // len(names) + 1}" for i in range(count)), {}
    # CONDOR's guide numbers them Y_001, and its program Y_1, or plain Y if there is one.
    aliases = {f"Y_{i + 1:0{width}}": offset + i for i in range(count) for width in (1, 3)}
    return (("Y",) if count == 1 else tuple(f"Y_{i + 1}" for i in range(count))), aliases


def _positions(names: tuple[str, ...], place: Place) -> dict[str, int]:
    positions: dict[str, int] = {}
    for position, name in enumerate(names):
        if positions.setdefault(name, position) != position:
            raise place.error(f"two variables are called {quoted(name)}")
    return positions


def _objectives(
    objective: Element, columns: tuple[str, ...], size: int, names: Mapping[str, int]
) -> list[tuple[str, Formula]]:
    element = tags.section(objective, "aggregationFunction")
    parts = [part for part in element.all("subAggregationFunction") if part.text]
    if parts and element.text:
        raise element.text.place.error("this formula stands outside <subAggregationFunction>")
    if parts or element.text:
        return [
            (tags.plain(part.attribute("name")) or f"SUBOBJ_{i}", parse_formula(part.text, names))
            for i, part in enumerate(parts or [element])
        ]
    if len(columns) == size:
        raise objective.place.error(
            "there is nothing to minimise: <objectiveFunction> needs an <aggregationFunction>, "
            "or a simulator with nIndex or <indexNames>"
        )
    return [("SUBOBJ_0", linear_formula([(1.0, i) for i in range(size, len(columns))], columns))]


def _warn_of_power_chains(objectives: list[Formula], constraints: Constraints) -> None:
    formulas = [*objectives, *constraints.definitions.values()]
    places = [place for formula in formulas for place in formula.power_chains]
    places += [place for condition in constraints.conditions for place in condition.power_chains]
    for place in dict.fromkeys(places):
        place.warn(POWER_CHAIN)


def _scaling(element: Element, size: int) -> Array | Literal["auto"] | None:
    if tags.plain(element.text).lower() == "auto":
        return "auto"
    factors = tags.vector(element, size)
    auto = element.attribute("auto")
    if auto is not None and tags.plain(auto).lower() not in ("0", "false", "no", "off"):
        if factors is not None:
            raise element.place.error(f"<{element.tag}> has both auto and factors")
        return "auto"
    if factors is not None and np.any(factors <= 0):
        raise element.text.place.error("scaling factors must be positive")
    return factors


def _parameters(element: Element, maxfev: int | None) -> SolverParameters:
    radius_final = tags.positive(element, "rhoEnd")
    radius_init = tags.positive(element, "rhoStart") or max(1.0, radius_final or 0)
    radius_final = radius_final or min(1e-6, radius_init)
    if radius_final > radius_init:
        raise element.place.error(f"rhoEnd, {radius_final:g}, exceeds rhoStart, {radius_init:g}")
    poll = tags.positive(element, "timeToSleep", zero=True)
    return SolverParameters(
        radius_init,
        radius_final,
        maxfev=maxfev or tags.whole(element, "maxIteration", math.inf),
        poll=0.1 if poll is None else max(poll, 0.01),
    )
