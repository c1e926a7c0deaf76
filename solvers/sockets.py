"""The calls that differ between methods. `methods` says which part is plugged into each."""

from .loop.state import State
from .numerics.polytope import Polytope
from .numerics.quadratic import Quadratic
from .runtime.lowering import socket
from .runtime.records import Matrix, Vector


@socket
def rebuild_models(s: State, work: Vector) -> None:
    """Factorise afresh about the centre. Clears `has_model` if the points do not span the space."""


@socket
def measure(s: State, step: Vector, work: Vector) -> None:
    """Set `lagrange`, `denominators` and `novelty` for the point centre + step."""


@socket
def insert(s: State, slot: int, step: Vector, errors: Vector, work: Vector) -> None:
    """Put the measured point in `slot`, a new one if that is `count`, and update the models.

    A step without entries removes the slot's point, and puts nothing in its place.
    """


@socket
def move_centre(s: State, slot: int, work: Vector) -> None:
    """Expand the models about another point of the set."""


@socket
def lagrange_function(
    s: State, slot: int, gradient: Vector, hessian: Matrix, weights: Vector, work: Vector
) -> None:
    """The function of the models' kind that is 1 at `slot` and 0 at the other points."""


@socket
def learn_metric(s: State, work: Vector) -> None:
    """Reshape the trust region. The caller rebuilds the models."""


@socket
def minimise(
    s: State,
    q: Quadratic,
    p: Polytope,
    radius: float,
    truncation: float,
    step: Vector,
    work: Vector,
) -> float:
    """`polytope.minimise_in_polytope`, or the ball's solver where there never are constraints."""
    raise NotImplementedError


@socket
def trust_region_step(s: State, work: Vector) -> None:
    """Set `step`, its `predicted` decrease of the merit function, and `tolerable_error`."""


@socket
def polish_step(s: State, work: Vector) -> bool:
    """Improve the step with the true constraints at its end; true once it needs no more."""
    raise NotImplementedError


@socket
def invalid_point(s: State, work: Vector) -> int:
    """The point that spoils CONDOR's test of validity, or -1."""
    raise NotImplementedError


@socket
def learn_outcome(s: State, berth: int, has_failed: bool, work: Vector) -> None:
    """Once anything has failed: note each outcome, and see to the berth of a failure."""


@socket
def locate_walls(s: State, work: Vector) -> None:
    """Set the planes beyond which evaluations are expected to fail."""


@socket
def review_noisy_run(s: State, work: Vector) -> int:
    """The loop's review, once noise has been found. Returns a berth, or GO_ON."""
    raise NotImplementedError


@socket
def reconsider_hessian(s: State, work: Vector) -> None:
    """After a poor step, decide whether what the model remembers has become misleading."""
