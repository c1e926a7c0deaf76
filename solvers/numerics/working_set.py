"""The rows of a polytope that hold a step: which one it meets, and how they join and leave."""

import math
from typing import NamedTuple

from ..runtime import Indices, Matrix, Vector, compiled, inlined
from .linalg import (
    add_rows,
    assign,
    dot,
    multiply,
    norm,
    orthogonalise,
    scale,
)
from .polytope import Polytope
from .scalars import hypot

BELOW, AT_LOWER, INSIDE, AT_UPPER, ABOVE = -2, -1, 0, 1, 2
PARALLEL = 1e-11  # a row at a smaller angle to the working set depends on it


class WorkingSet(NamedTuple):
    """Row `members[k]` is Σ factor[k, j] basis[j]; `side` is the step's, for every row."""

    basis: Matrix
    factor: Matrix
    members: Indices
    side: Indices


@compiled
def start_working_set(
    p: Polytope, working: WorkingSet, radius: float, step: Vector, work: Vector
) -> int:
    size, touching = 0, 1e-12 * radius
    for row in range(len(p.lower)):
        level = dot(step, p.normals[row])
        over, under, elastic = level - p.upper[row], p.lower[row] - level, p.price[row] < math.inf
        if elastic and max(over, under) > touching:
            working.side[row] = ABOVE if over > under else BELOW
        elif max(over, under) >= -touching:
            working.side[row] = AT_UPPER if over > under else AT_LOWER
            size = join(p, working, size, row, work)
    return size


@compiled
def join(p: Polytope, working: WorkingSet, size: int, row: int, work: Vector) -> int:
    """Add a row to the working set unless it depends on the set; return the new size."""
    basis, normal = working.basis, p.normals[row]
    if size < len(basis):
        along, rest = working.factor[size][:size], basis[size]
        assign(rest, 1.0, normal)
        _coordinates(along, basis, normal)
        length = 1.0
        if dot(along, along) > 0.0:
            scale(rest, -1.0)
            add_rows(rest, along, basis)
            scale(rest, -1.0)
            length = norm(rest)
        if length < 0.7:  # so much has cancelled that rounding shows
            length = orthogonalise(rest, basis, size, work)
        if length > 0.1 * PARALLEL:
            scale(rest, 1.0 / length)
            working.factor[size, size], working.members[size] = length, row
            return size + 1
    working.side[row] = INSIDE
    return size


@compiled
def _coordinates(along: Vector, basis: Matrix, normal: Vector) -> None:
    """Set along = basis @ normal. The normal of a bound has one entry, which makes a box cheap."""
    entries, axis = 0, 0
    for j in range(len(normal)):
        if normal[j] != 0.0:
            entries, axis = entries + 1, j
    if entries > 1:
        multiply(along, basis, normal)
        return
    for k in range(len(along)):
        along[k] = basis[k, axis] * normal[axis]


@compiled
def first_obstacle(p: Polytope, side: Indices, step: Vector, move: Vector) -> tuple[float, int]:
    """Return the share of the move before a row changes sides, and that row or -1."""
    fraction, obstacle, steepest, parallel = 1.0, -1, 0.0, PARALLEL * norm(move)
    for row in range(len(side)):
        if abs(side[row]) == AT_UPPER:
            continue
        rate = dot(move, p.normals[row])
        if not abs(rate) > parallel or rate * side[row] > 0.0:
            continue
        limit = p.upper[row] if side_met(side[row], rate) == AT_UPPER else p.lower[row]
        reached = max((limit - dot(step, p.normals[row])) / rate, 0.0)
        if reached < fraction or (reached == fraction and obstacle >= 0 and abs(rate) > steepest):
            fraction, obstacle, steepest = reached, row, abs(rate)
    return fraction, obstacle


@inlined
def side_met(side: int, rate: float) -> int:
    return AT_UPPER if side == ABOVE or (side == INSIDE and rate > 0.0) else AT_LOWER


@compiled
def release_worst(p: Polytope, working: WorkingSet, size: int) -> tuple[int, int]:
    """Let go of the row that holds the step back most; return it, or -1, and the new size."""
    worst, new_side, excess = -1, INSIDE, 1e-12 * norm(p.multipliers)
    for k in range(size):
        row = working.members[k]
        multiplier = p.multipliers[row]
        pulls_inwards = multiplier * working.side[row] < 0.0 and p.lower[row] < p.upper[row]
        gain = abs(multiplier) - (0.0 if pulls_inwards else p.price[row])
        if gain > excess:
            worst, excess = k, gain
            new_side = INSIDE if pulls_inwards else ABOVE if multiplier > 0.0 else BELOW
    if worst < 0:
        return -1, size
    released = working.members[worst]
    working.side[released] = new_side
    _leave(working, size, worst)
    return released, size - 1


@compiled
def _leave(working: WorkingSet, size: int, member: int) -> None:
    """Remove a member from the working set, and make the factor triangular by Givens rotations."""
    basis, factor = working.basis, working.factor
    for k in range(member, size - 1):
        working.members[k] = working.members[k + 1]
        assign(factor[k][: k + 2], 1.0, factor[k + 1])
    for k in range(member, size - 1):
        length = hypot(factor[k, k], factor[k, k + 1])
        cosine, sine = factor[k, k] / length, factor[k, k + 1] / length
        for i in range(k, size - 1):
            a, b = factor[i, k], factor[i, k + 1]
            factor[i, k], factor[i, k + 1] = cosine * a + sine * b, cosine * b - sine * a
        first, second = basis[k], basis[k + 1]
        for j in range(len(first)):
            a, b = first[j], second[j]
            first[j], second[j] = cosine * a + sine * b, cosine * b - sine * a
