"""The neighbours of a point: those that `success` says are no lower."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...planning.allowed_points import nearest_allowed
from ...preprocessing.arrays import Array
from .lattice import Lattice


def neighbours(lattice: Lattice, x: Array) -> list[Array]:
    """Return a point in each slice that differs from x's by one step or one choice.

    Where the linear constraints forbid that slice, other discrete variables make room for the step.
    """
    points: list[Array | None] = []
    for i in lattice.unordered:
        points += other_choices(lattice, x, i)
    for i, sign in itertools.product(lattice.ordered, (1, -1)):
        if (moved := _stepped(lattice, x, i, sign)) is not None:
            allowed = lattice.onto_rows(moved)
            points += _exchanges(lattice, x, moved, i) if allowed is None else [allowed]
    by_slice = {lattice.slice_of(each): each for each in points if each is not None}
    by_slice.pop(lattice.slice_of(x), None)
    return list(by_slice.values())


def other_choices(lattice: Lattice, x: Array, i: int) -> list[Array]:
    """Return x with each other choice of an unordered variable."""
    positions = lattice.space.unordered[i].numbers
    return [np.where(np.arange(x.size) == i, each, x) for each in positions if each != x[i]]


def count_points(lattice: Lattice) -> float:
    """Return how many points the space has, with those that the linear constraints forbid."""
    if lattice.continuous.any():
        return math.inf
    grids = lattice.space.grids.values()
    return math.prod(min(grid.last - grid.first + 1.0, 1e6) for grid in grids)


def all_points(lattice: Lattice) -> Iterator[Array]:
    """Yield every allowed point of a finite space."""
    grids = lattice.space.grids
    indices = [range(int(grid.first), int(grid.last) + 1) for grid in grids.values()]
    for each in itertools.product(*indices):
        point = lattice.start.copy()
        point[list(grids)] = [grid.number(k) for grid, k in zip(grids.values(), each, strict=True)]
        if (allowed := lattice.onto_rows(point)) is not None:
            yield allowed


def _stepped(lattice: Lattice, x: Array, i: int, sign: int) -> Array | None:
    grid, moved = lattice.space.grids[i], x.copy()
    if not grid.first <= (index := grid.nearest(x[i]) + sign) <= grid.last:
        return None
    moved[i] = grid.number(index)
    return moved


def _exchanges(lattice: Lattice, x: Array, moved: Array, i: int) -> list[Array | None]:
    """Return the points at which one step of another variable makes room for that of variable i.

    If there is none, return the nearest point at which variable i has moved at least as far.
    """
    partners = [j for j in lattice.ordered if j != i and lattice.matrix[:, j].any()]
    steps = [_stepped(lattice, moved, j, sign) for j in partners for sign in (1, -1)]
    points = [lattice.onto_rows(each) for each in steps if each is not None]
    if any(each is not None for each in points):
        return points
    problem = lattice.problem
    lower, upper = problem.lower.copy(), problem.upper.copy()
    (lower if moved[i] > x[i] else upper)[i] = moved[i]
    nearest = nearest_allowed(replace(problem, lower=lower, upper=upper), lattice.space, x)
    return [None if nearest is None else lattice.onto_rows(nearest)]
