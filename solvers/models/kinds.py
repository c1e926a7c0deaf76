"""What every kind of model can do. `least_change` and `lagrange` are the kinds.

Each kind keeps a record of its own, which its bodies of these parts take in place of `Models`.
"""

from typing import NamedTuple

from ..numerics.quadratic import Quadratic
from ..runtime import Vector, part
from .models import Models


class Candidate(NamedTuple):
    """A point that may join the set, as `measure` found it. It lives in scratch space."""

    step: Vector  # from the centre
    lagrange: Vector  # each Lagrange function's value there, Powell's τ, and room for one more
    denominators: Vector  # his σ = αβ + τ²: where that is large, it may well replace the slot's
    tail: Vector  # the rest of the KKT system's solution, of which τ is the start
    beta: float  # the variance of its value that the set leaves open
    novelty: float  # the same, as a share


@part
def fit_afresh(models: Models, resolution: float, work: Vector) -> bool:
    """Fit from scratch, with the base at the centre. Return False if the points span too little."""
    raise NotImplementedError


@part
def measure(models: Models, step: Vector, work: Vector) -> tuple[Candidate, Vector]:
    """Return centre + step as a candidate for the set, and note any damage by rounding."""
    raise NotImplementedError


@part
def insert(models: Models, slot: int, new: Candidate, errors: Vector, work: Vector) -> None:
    """Place the point that was stored in `slot`, where the models had these errors, and fit it."""


@part
def shed(models: Models, slot: int, radius: float, work: Vector) -> bool:
    """Remove a point if the gradient stays well known within this radius. Return whether it did."""
    raise NotImplementedError


@part
def move_centre(models: Models, slot: int, work: Vector) -> None:
    """Expand the models about another point of the set."""


@part
def lagrange_function(models: Models, slot: int, work: Vector) -> tuple[Quadratic, Vector]:
    """Return the function of the models' kind that is 1 at `slot` and 0 at the other points."""
    raise NotImplementedError


@part
def judge_hessian(models: Models, ratio: float, is_at_resolution: bool, work: Vector) -> None:
    """Discard the Hessian that the model remembers, if trust-region steps show it to mislead."""
