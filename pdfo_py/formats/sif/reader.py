"""From a SIF file to a model."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds

from pdfo_py.formats.files import read_bytes
from pdfo_py.formats.messages import Place
from pdfo_py.formats.model import (
    MAX_FILE_BYTES,
    Model,
    check_parameters,
    constraint_fields,
)
from pdfo_py.formats.sif.assembly import Assembly
from pdfo_py.formats.sif.cards import read_parts
from pdfo_py.formats.sif.functions import read_functions, refuse_external_functions
from pdfo_py.formats.sif.parameters import Parameters, is_settable
from pdfo_py.formats.sif.sections import read_data
from pdfo_py.formats.text import decode


def read_sif(path: Path, overrides: Mapping[str, float]) -> Model:
    """Read a SIF file.

    `overrides` are values for the parameters whose cards are marked $-PARAMETER.
    """
    parts = read_parts(decode(read_bytes(path, MAX_FILE_BYTES)), str(path))
    refuse_external_functions(list(parts.values()))
    opening, sections = parts["NAME"].opening, parts["NAME"].sections
    settable = {card.f2: None for _, cards in sections for card in cards if is_settable(card)}
    check_parameters(overrides, list(settable), Place(str(path)))
    parameters = Parameters(overrides)
    data = read_data(parts["NAME"], parameters)
    if not (n := len(data.variables)):
        raise opening.place.error("the problem has no variables")
    assembly = Assembly(
        data,
        read_functions(parts.get("ELEMENTS"), data.element_types),
        read_functions(parts.get("GROUPS"), data.group_types),
    )
    start, lower, upper = (
        np.array([values[j] for j in range(n)]) for values in (data.start, data.lower, data.upper)
    )
    binary = [j for j, is_binary in data.integers.items() if is_binary]
    lower[binary], upper[binary] = np.maximum(lower[binary], 0.0), np.minimum(upper[binary], 1.0)
    return Model(
        source=str(path),
        name=opening.name or path.stem,
        fun=assembly.objective(),
        maximize=False,
        x0=start,
        bounds=Bounds(lower, upper),
        names=list(data.variables),
        integers=sorted(data.integers),
        parameters=parameters.settable,
        unsupported=[],
        **constraint_fields(assembly.graph, assembly.rows(), n),
    )
