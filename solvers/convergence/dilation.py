"""Shor's r-algorithm, for a long way along kinks that curve.

Each step goes downhill until it has crossed a kink. The gradients on its two sides differ by the
kink's normal, and space is dilated along that, so that later steps follow it more closely.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..interface import Array
from .bundle import Bundle, Plane, shortest_step
from .procedures import Procedure

DILATION = 4.0
FIRST_STRIDE = 1e-2  # in scales
MAX_STRIDES = 60


class _Stop(NamedTuple):
    """A place on the way. It may lie outside the domain, at a price: the nearest point counts."""

    place: Array
    point: Array
    values: Array
    height: float


def descend_by_dilation(bundle: Bundle, tolerance: float) -> Procedure[None]:
    """Go on until the last stops are all as good as the best point, or it no longer improves."""
    n = len(bundle.point)
    plane = yield from bundle.linearise_nearby(1e-6)
    if plane is None:
        return
    price = bundle.steepness
    stop = _Stop(plane.point, plane.point, plane.values, bundle.pieces.height(plane.values))
    gradient, space, stride = _gradient(bundle, stop, plane, price), np.eye(n), FIRST_STRIDE
    recent: deque[float] = deque([math.inf], maxlen=n + 3)
    mark, idle = bundle.height, 0
    while max(recent) > bundle.height + 3.0 * tolerance and idle < 6 * n + 30:
        direction = -space @ _unit(gradient @ space)
        if not np.isfinite(direction).all():
            return
        stop, stride = yield from _cross(bundle, stop, direction, stride, price)
        spacing = min(1e-8, 1e-3 * stride * np.abs(direction).max())
        if plane := (yield from bundle.linearise(stop.point, stop.values, spacing)):
            gradient, earlier = _gradient(bundle, stop, plane, price), gradient
            if np.isfinite(normal := _unit((gradient - earlier) @ space)).all():
                space = space - (1.0 - 1.0 / DILATION) * np.outer(space @ normal, normal)
        recent.append(stop.height)
        mark, idle = (bundle.height, 0) if bundle.height < mark - tolerance else (mark, idle + 1)


def _unit(vector: Array) -> Array:
    vector = vector / np.abs(vector).max()
    return vector / math.sqrt(vector @ vector)


def _cross(
    bundle: Bundle, stop: _Stop, direction: Array, stride: float, price: float
) -> Procedure[tuple[_Stop, float]]:
    """Stride on to the first point that is higher. The stride adapts so that a few suffice."""
    move, ceiling = direction * bundle.claim.scales, bundle.height + 1e3 * bundle.claim.size
    for count in range(1, MAX_STRIDES):
        last, stop = stop, (yield from _visit(bundle, stop.place + stride * move, price))
        if not stop.height < ceiling:
            stop, stride = last, 0.3 * stride
            if count > 8:
                break
        elif not stop.height < last.height:
            return stop, 0.8 * stride if count == 1 else stride
        elif count % 3 == 0:
            stride *= 1.5
    return stop, stride


def _visit(bundle: Bundle, place: Array, price: float) -> Procedure[_Stop]:
    point, scales = place, bundle.claim.scales
    if len(bundle.claim.domain.limits):
        radius = 2.0 * float(np.linalg.norm((place - bundle.point) / scales))
        back = shortest_step(*bundle.sides(place, radius), radius)
        point = bundle.point if back is None else place + back * scales
    point = bundle.inside(point)
    values = yield from bundle.visit(point)
    distance = float(np.linalg.norm((place - point) / scales))
    return _Stop(place, point, values, bundle.pieces.height(values) + price * distance)


def _gradient(bundle: Bundle, stop: _Stop, plane: Plane, price: float) -> Array:
    """Of the highest piece; outside the domain, along its sides, and of the price across them."""
    pieces = bundle.pieces
    gradient = pieces.weights[pieces.at(plane.values).argmax()] @ plane.gradients
    outward = (stop.place - stop.point) / bundle.claim.scales
    if not outward.any():
        return np.asarray(gradient)
    normals = bundle.sides(stop.point, 1e-6 * np.abs(outward).max())[0]
    normals = normals[normals @ outward > 0.0]
    across = np.linalg.lstsq(normals, normals @ gradient)[0]
    return np.asarray(gradient - across + price * _unit(outward))
