"""What the evaluations of a warm start show of how their run ended, so that it is not repeated."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..interface import Array
from ..noise.detection import PROBES

MOST_POINTS = 300
ROUGH = 0.05  # of the usual difference between neighbours
ROUNDING = 1e-9  # of a function's size


class Stored(NamedTuple):
    points: Array
    table: Array  # the objective's value at each, and then the constraints'
    outputs: Sequence[Array | None]

    @property
    def spread(self) -> float:
        """Of the objective's values, without the highest."""
        finite = self.table[np.isfinite(self.table[:, 0]), 0]
        return (
            float(np.quantile(finite, 0.9, method="higher") - finite.min()) if len(finite) else 0.0
        )


class Cloud(NamedTuple):
    """The points on which a regression stood."""

    rows: np.ndarray
    steps: Array  # for each variable, how far it can move alone within the cloud
    noise: Array  # of each function


def has_closed_in(x: Array, best: Array, lengths: Array) -> bool:
    """Whether n points besides the best one lie within these lengths of it."""
    return bool((np.abs(x - best) <= lengths).all(axis=1).sum() > len(best))


def noisy_cloud(x: Array, values: Array) -> Cloud | None:
    """The later points, if there is noise on them."""
    usable = np.flatnonzero(np.isfinite(values).all(axis=1))[-MOST_POINTS:]
    early, n = len(usable) // 3, x.shape[1]
    if len(usable) < 10 * n + 30:
        return None
    offsets = x[usable] - np.median(x[usable[early:]], axis=0)
    if not (widths := np.median(np.abs(offsets[early:]), axis=0)).all():
        widths = np.abs(offsets[early:]).max(axis=0)
    offsets /= np.where(widths > 0.0, widths, 1.0)
    if (
        not np.isfinite(offsets).all()
        or not (noise := _noise(offsets, values[usable], early)).any()
    ):
        return None
    inner = offsets[early:][np.abs(offsets[early:]).max(axis=1) < 10.0]
    spread = inner.T @ inner / max(len(inner), 1) + 1e-6 * np.eye(n)
    return Cloud(usable[early:], 2.0 * widths / np.sqrt(np.linalg.inv(spread).diagonal()), noise)


def _noise(x: Array, values: Array, early: int) -> Array:
    """Of each function whose closest points differ by more than any slope or kink explains."""
    # The probes that measured the noise lie on a line, close together.
    distances, nearest = (each[:, 1] for each in KDTree(x).query(x, 2))
    differences, closest = np.abs(values - values[nearest]), np.argsort(distances)[:PROBES]
    noise = np.sqrt(0.5 * np.mean(differences[closest] ** 2, axis=0))
    closeness = distances[closest].max() / np.median(distances[early:])
    usual = np.median(differences[early:], axis=0)
    size = np.abs(np.median(values[early:], axis=0)) + np.abs(values[0])
    least = np.maximum(max(ROUGH, 3.0 * closeness) * usual, ROUNDING * size)
    return noise * ((least < noise) & (noise < 5.0 * usual))
