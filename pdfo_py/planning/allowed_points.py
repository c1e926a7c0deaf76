"""Planning for discrete variables: what they rule out, and a start that meets the linear rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, milp

from ..options import CheckedOptions
from ..preprocessing import Problem, StandardProblem
from ..preprocessing.arrays import Array
from ..preprocessing.rows import dense
from ..preprocessing.scaling import guessed_scale
from ..variables.grids import Choices
from ..variables.space import Space

EVALUATIONS_PER_CHOICE = 100
MOST_NODES = 20_000  # a limit on time would make a run depend on the machine
CONTINUOUS_COST = 0.01  # of moving a continuous variable by its scale, beside 1 for a step


def has_discrete_freedom(problem: Problem, space: Space) -> bool:
    return any(problem.lower[i] < problem.upper[i] for i in space.grids)


def check_discrete(problem: Problem, options: CheckedOptions, space: Space) -> None:
    """Raise an error that names a discrete variable, if the run cannot have one."""
    if options.classical:
        name = space.names[min(space.grids)]
        raise ValueError(f"classical=True cannot be used, since {name} has a step or choices")
    for i in space.unordered if problem.linear.count else ():
        if abs(problem.linear.matrix[:, [i]]).sum():
            raise ValueError(
                f"the choices of {space.names[i]} are not numbers, so its column in a "
                "LinearConstraint must be zero"
            )


def with_budget_for_choices(options: CheckedOptions, space: Space) -> CheckedOptions:
    """Return options whose default budget has room to try each unordered choice."""
    count = sum(len(grid.values) for grid in space.unordered.values())
    if not options.serial_budget:
        return options
    serial = options.serial_budget + EVALUATIONS_PER_CHOICE * count
    return options.but(
        maxfev=options.maxfev * serial // options.serial_budget, serial_budget=serial
    )


def move_start_to_allowed(problem: Problem, space: Space, standard: StandardProblem) -> None:
    """Give the standard problem a first point with allowed values, or else its conflicts."""
    if standard.conflicts or space.admits(standard.first_point):
        return
    start = space.snap(problem.clip(problem.x0))
    if problem.linear.count and not problem.meets_linear(start, 0.0):
        if (nearest := nearest_allowed(problem, space, start)) is not None:
            start = nearest
        else:
            is_named = dense(problem.linear.matrix) != 0.0
            standard.start = np.empty(0)
            standard.conflicts = {
                "linear_constraints": np.flatnonzero((is_named & space.discrete).any(axis=1)),
                "variables": np.flatnonzero(is_named.any(axis=0) & space.discrete),
            }
    standard.first_point = start


def nearest_allowed(problem: Problem, space: Space, x: Array) -> Array | None:
    """Return the point within the problem's bounds and rows that is the fewest steps from x.

    x must have allowed values. The rows hold only to the tolerance of SciPy's `milp`. None says
    that there is no such point, or that none was found.
    """
    table = zip(*_moves(problem, space, x), strict=True)
    variables, lengths, costs, is_whole, is_choice = map(np.array, table)
    belongs = np.arange(x.size)[:, None] == variables
    linear, moves = problem.linear, belongs * lengths
    rows = np.vstack([dense(linear.matrix) @ moves, moves])
    levels = np.concatenate([linear.matrix @ x, x])
    sizes = np.abs(rows).max(axis=1)
    sizes[sizes == 0.0] = 1.0
    lower = (np.concatenate([linear.lower, problem.lower]) - levels) / sizes
    upper = (np.concatenate([linear.upper, problem.upper]) - levels) / sizes
    constraints = [
        LinearConstraint(rows / sizes[:, None], lower, upper),
        LinearConstraint(1.0 * (belongs & is_choice), 0, 1),
    ]
    found = milp(
        costs,
        integrality=is_whole,
        constraints=constraints,
        options={"node_limit": MOST_NODES},
    )
    return None if found.x is None else space.snap(problem.clip(x + moves @ found.x))


class _Move(NamedTuple):
    """A change of one variable, of which the programme takes a multiple."""

    variable: int
    length: float
    cost: float
    is_whole: bool  # whether the multiple must be
    is_choice: bool  # then it is taken at most once, and excludes the variable's other moves


def _moves(problem: Problem, space: Space, x: Array) -> Iterator[_Move]:
    with np.errstate(all="ignore"):
        scales = guessed_scale(problem, 0.0)
    for i in range(x.size):
        grid = space.grids.get(i)
        if isinstance(grid, Choices):
            here = grid.nearest(x[i])
            for k, number in enumerate(grid.numbers):
                yield _Move(i, number - x[i], abs(k - here), True, True)
            continue
        for sign in (1.0, -1.0):
            if grid is None:
                yield _Move(i, sign * scales[i], CONTINUOUS_COST, False, False)
            else:
                yield _Move(i, sign * grid.step, 1.0, True, False)
