"""Test problems from AMPL's `.nl` files and from SIF files."""

import re
from collections.abc import Callable
from functools import partial

from pdfo_py import read_problem
from pdfo_py.formats.messages import Place
from pdfo_py.formats.model import Model, Unsupported

from ..names import parse_settings
from .problem import Array, Problem

_SOURCE = re.compile(r"(.*\.(?:nl|sif))(?::(.*=.*))?", re.IGNORECASE | re.DOTALL)


def names_a_file(source: str) -> bool:
    """Return whether a source is like "hs71.nl" or, with parameters, "sif/POWER.SIF:N=10"."""
    return bool(_SOURCE.fullmatch(source))


def file_problem(source: str) -> Problem:
    """Return the problem in a file.

    Its name is the source, so that a later run can find the file again.
    """
    match = _SOURCE.fullmatch(source)
    assert match is not None
    parameters = parse_settings(match[2].split(",")) if match[2] else {}
    return model_problem(read_problem(match[1], **parameters), source)


def model_problem(model: Model, name: str) -> Problem:
    if model.obstacles:
        raise ValueError(str(Unsupported(Place(model.source), model.obstacles)))
    fun = partial(_negated, model.fun) if model.maximize else model.fun
    return Problem(
        name, fun, model.x0, model.bounds, model.constraints, integrality=model.integrality
    )


def _negated(fun: Callable[[Array], float], x: Array) -> float:
    return -fun(x)
