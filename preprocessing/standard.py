"""The standard problem: free, scaled variables z in a box and a polytope, and a start there."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .arrays import EPS, Array, Indices, Mask, contradictory
from .elimination import Subspace, null_space, null_space_with_interior, spanning_rows
from .problem import ROUNDING, Problem
from .projection import project
from .rows import Rows, compact, nonzero_rows, scale_columns, stacked, unit_rows
from .scaling import LOST_IN_ROUNDING, fit_scale, guessed_scale, requested_scale
from .transform import Embedding, Scaling, Transform

# A variable whose unit would be smaller than this is as good as fixed.
SMALLEST_SCALE = 1e-300
# Inequalities that leave less room than this fraction of the first radius are an equality.
NO_ROOM = 1e-10
# The solvers take variables as they are while their sizes lie within this factor of 1.
UNSCALED_RANGE = 1e14
PROJECTED = "the start is x0 projected onto the bounds and linear constraints"


@dataclass
class StandardProblem:
    """`lower <= z <= upper` and `rows @ z <= limits`, with rows of unit length.

    The first `hard_rows` rows must hold at every point that is evaluated. They and the box have
    an interior. If `conflicts` is not empty, the problem is infeasible and has no variables.
    If logarithms were taken first, `transform` and `admits` work on those, and not on the user's x.
    """

    first_point: Array  # the start in the user's variables
    transform: Transform
    start: Array
    lower: Array
    upper: Array
    rows: Rows
    limits: Array
    hard_rows: int = 0
    steps: Array | float = 1.0  # the first ones, in z
    kind: str = "unconstrained"
    changes: list[str] = field(default_factory=list)
    conflicts: dict[str, Indices] = field(default_factory=dict)

    def admits(self, points: Array) -> tuple[Array, Mask]:
        """Return the z of points within the bounds, and whether a core may evaluate each."""
        z = np.clip(self.transform.to_standard(points), self.lower, self.upper)
        rows, limits = self.rows[: self.hard_rows], self.limits[: self.hard_rows]
        allowed = limits + 1e-12 * (np.abs(z) @ abs(rows).T + np.abs(limits))
        inside = (z @ rows.T <= allowed).all(axis=1) & np.isfinite(z).all(axis=1)
        return z, inside & self.transform.reaches(points)


class _Inequalities(NamedTuple):
    """Inequalities `normals @ y <= room` in the scaled step y from the start."""

    normals: Rows
    room: Array
    rounding: Array  # of the room

    def take(self, chosen: Mask) -> "_Inequalities":
        return _Inequalities(self.normals[chosen], self.room[chosen], self.rounding[chosen])


def standardise(
    problem: Problem,
    *,
    scale: Any = False,
    radius: Array | float = 1.0,
    eliminate: bool = True,
    tolerance: Array | float = 1e-6,
    guess: Array | None = None,
) -> StandardProblem:
    """Reduce the problem, for first steps of `radius` in the variables divided by `scale`.

    It starts from the feasible point nearest to `guess`, by default x0.
    """
    x0 = problem.x0 if guess is None else guess
    shape: Array | float = 1.0
    if isinstance(radius, np.ndarray):
        shape = radius / (longest := float(radius.max()))
        radius = longest
    elif (
        _is_free(problem)
        and scale is False
        and LOST_IN_ROUNDING * float(np.abs(x0).max()) <= radius
    ):
        return _unchanged(problem, x0, radius)
    with np.errstate(all="ignore"):
        factors = requested_scale(problem, scale) * shape
        changes = [] if scale is False else ["the variables were scaled"]
        start = _feasible_start(problem, guess, factors, tolerance, changes)
        if isinstance(start, dict):
            return _infeasible(problem, start)
        factors = fit_scale(problem, start, factors, radius, changes)
        return _finished(
            problem, _reduce(problem, start, factors, radius, eliminate, changes), radius, changes
        )


def standardise_unscaled(
    problem: Problem,
    *,
    least: Array | float = 0.0,
    sizes: Array | None = None,
    eliminate: bool = True,
    tolerance: Array | float = 1e-6,
    guess: Array | None = None,
) -> StandardProblem:
    """Reduce the problem where the user has given no scales.

    The first steps are `sizes`, or are guessed from the start. They are at least `least`.
    """
    with np.errstate(all="ignore"):
        changes = list[str]()
        if sizes is None:
            sizes = guessed_scale(problem, least)
        else:
            sizes = np.minimum(np.maximum(sizes, least), problem.upper / 2 - problem.lower / 2)
        factors = np.where(sizes > 0, sizes, 1.0)
        start = _feasible_start(problem, guess, factors, tolerance, changes)
        if isinstance(start, dict):
            return _infeasible(problem, start)
        if (
            not problem.linear.count
            and sizes.min() > 1 / UNSCALED_RANGE
            and sizes.max() < UNSCALED_RANGE
        ):
            return _finished(problem, _unchanged(problem, start), sizes, changes)
        sizes = np.maximum(sizes, np.abs(start - problem.clip(problem.x0)))
        sizes = np.minimum(sizes, problem.upper / 2 - problem.lower / 2)
        standard = _reduce(problem, start, sizes, 1.0, eliminate, changes, keeps_unscaled=False)
        return _finished(problem, standard, 1.0, changes)


def _is_free(problem: Problem) -> bool:
    return not (problem.bounded or problem.given)


def _feasible_start(
    problem: Problem,
    guess: Array | None,
    scale: Array,
    tolerance: Array | float,
    changes: list[str],
) -> Array | dict[str, Indices]:
    """Return the nearest feasible start, or the constraints that contradict each other."""
    x0 = problem.x0 if guess is None else guess
    if _is_free(problem):
        return x0
    if conflicts := _plain_conflicts(problem):
        return conflicts
    start, feasible, bounds, rows = project(problem, x0, scale, tolerance)
    if not feasible:
        return {"bounds": bounds, "linear_constraints": rows}
    if guess is None and not np.array_equal(start, x0):
        changes.append(PROJECTED)
    return start


def _finished(
    problem: Problem, standard: StandardProblem, steps: Array | float, changes: list[str]
) -> StandardProblem:
    standard.steps, standard.changes = steps, changes
    if not _is_free(problem):
        standard.kind = _kind(problem, standard.lower, standard.upper, standard.rows)
    return standard


def _unchanged(problem: Problem, start: Array, steps: float = 1.0) -> StandardProblem:
    n = start.size
    identity = Transform(np.zeros(n), np.ones(n), np.ones(n, dtype=bool))
    box = problem.lower, problem.upper
    rows = np.empty((0, n)), np.empty(0)
    return StandardProblem(start, identity, start.copy(), *box, *rows, steps=steps)


def _plain_conflicts(problem: Problem) -> dict[str, Indices]:
    """Return the bounds and rows whose lower side exceeds their own upper side."""
    nonlinear = [contradictory(c.lower, c.upper) for c in problem.nonlinear]
    masks = {
        "bounds": contradictory(problem.lower, problem.upper),
        "linear_constraints": contradictory(problem.linear.lower, problem.linear.upper),
        "nonlinear_constraints": np.concatenate([np.empty(0, dtype=bool), *nonlinear]),
    }
    return {name: np.flatnonzero(mask) for name, mask in masks.items() if mask.any()}


def _infeasible(problem: Problem, conflicts: dict[str, Indices]) -> StandardProblem:
    x = np.where(contradictory(problem.lower, problem.upper), problem.x0, problem.clip(problem.x0))
    standard = _unchanged(problem, x)
    standard.start = np.empty(0)
    standard.kind = _kind(problem, problem.lower, problem.upper, problem.linear.matrix)
    standard.conflicts = conflicts
    return standard


def _kind(problem: Problem, lower: Array, upper: Array, rows: Rows) -> str:
    if any(_limited(each.lower, each.upper) for each in problem.nonlinear):
        return "nonlinear"
    if rows.shape[0]:
        return "linear"
    return "bounds" if _limited(lower, upper) else "unconstrained"


def _limited(lower: Array, upper: Array) -> bool:
    return bool(np.isfinite(lower).any() or np.isfinite(upper).any())


def _reduce(
    problem: Problem,
    start: Array,
    scale: Array,
    radius: float,
    eliminate: bool,
    changes: list[str],
    keeps_unscaled: bool = True,
) -> StandardProblem:
    free = scale >= SMALLEST_SCALE
    scale = np.where(free, scale, 1.0)
    if count := np.count_nonzero(~free):
        changes.append(f"{count} fixed variable(s) were removed")
    if free.all() and not problem.linear.count:
        return _in_box(problem, start, scale, None, keeps_unscaled)

    equalities, hard, soft = _sort_rows(problem, start, scale * free, eliminate)
    axes = np.diag(free.astype(float))
    box = _sides(axes, scale, start, problem.lower, problem.upper, ROUNDING * np.abs(start))
    space = null_space(equalities, free)
    if len(hard.room) or box.normals[:, ~space.untied].any():
        # A box that is a sliver has been widened, so its rounding errors say nothing of its room.
        box = box._replace(rounding=np.minimum(box.rounding, 1e-3 * radius))
        touching = [s.normals[s.room <= s.rounding + NO_ROOM * radius] for s in (box, hard)]
        space = null_space_with_interior(equalities, free, stacked(touching))
    if count := np.count_nonzero(free) - space.basis.shape[1]:
        changes.append(f"linear equalities removed {count} variable(s)")

    standard = _in_box(problem, start, scale, None if space.untied.all() else space, keeps_unscaled)
    tied_box = box.take(np.abs(box.normals) @ ~space.untied > 0)
    blocks = [_in_space(sides, space, standard.start) for sides in (tied_box, hard, soft)]
    standard.rows = compact(stacked([rows for rows, _ in blocks]))
    standard.limits = np.concatenate([limits for _, limits in blocks])
    standard.hard_rows = len(standard.limits) - len(blocks[-1][1])
    return standard


def _sort_rows(
    problem: Problem, start: Array, scale: Array, eliminate: bool
) -> tuple[Array, _Inequalities, _Inequalities]:
    """Return the equalities to eliminate, the sides that must always hold, and the other sides."""
    linear = problem.linear
    normals, norms = unit_rows(scale_columns(linear.matrix, scale))
    values, rounding = linear.matrix @ start, problem.linear_rounding(start)
    width = linear.upper - linear.lower
    equal = np.isfinite(width) & (width <= 4 * EPS * np.abs(linear.upper))
    eliminated, hard = equal & eliminate, linear.keep_feasible & ~equal

    def sides(rows: Mask) -> _Inequalities:
        limits = linear.lower[rows], linear.upper[rows]
        return _sides(normals[rows], norms[rows], values[rows], *limits, rounding[rows])

    return spanning_rows(normals[eliminated]), sides(hard), sides(~hard & ~eliminated)


def _sides(
    normals: Rows, norms: Array, values: Array, lower: Array, upper: Array, rounding: Array
) -> _Inequalities:
    room = np.array([(upper - values) / norms, (values - lower) / norms])
    above, below = kept = np.isfinite(room) & nonzero_rows(normals)
    both = stacked([normals[above], -normals[below]])
    return _Inequalities(both, np.maximum(room[kept], 0), np.tile(rounding / norms, (2, 1))[kept])


def _in_space(sides: _Inequalities, space: Subspace, start: Array) -> tuple[Rows, Array]:
    """Return the sides as rows and limits in z, without those that the equalities made constant."""
    rows, norms = unit_rows(space.restrict(sides.normals))
    limits = sides.room / norms + rows @ start
    kept = nonzero_rows(rows) & np.isfinite(limits)
    return rows[kept], limits[kept]


def _in_box(
    problem: Problem, start: Array, scale: Array, space: Subspace | None, keeps_unscaled: bool
) -> StandardProblem:
    """Return the standard problem with its variables and their box, as yet without rows."""
    untied = np.ones(start.size, dtype=bool) if space is None else space.untied
    as_is = untied & (scale == 1) & keeps_unscaled
    if as_is.all():
        return _unchanged(problem, start)
    origin = np.where(as_is, 0.0, start) + 0.0
    # The box is a little too wide, so that its faces map exactly onto the user's once clipped.
    widen = np.where(as_is, 1.0, 1 + 4 * EPS)
    z, lower, upper = (
        ((x - origin) / scale * widen)[untied] for x in (start, problem.lower, problem.upper)
    )
    transform: Transform
    if space is None:
        transform = Scaling(problem, origin, scale, untied)
    else:
        transform = Embedding(problem, origin, scale, space)
        tied = np.full(space.basis.shape[1] - z.size, np.inf)
        z = np.append(z, np.zeros(tied.size))
        lower, upper = np.append(lower, -tied), np.append(upper, tied)
    return StandardProblem(start, transform, z, lower, upper, np.empty((0, z.size)), np.empty(0))
