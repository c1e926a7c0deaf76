"""What the evaluations of a warm start show of how their run ended, so that it is not repeated."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..convergence.thresholds import NOISE_SHARE
from ..interface import Array
from .thresholds import CLOUD


class Stored(NamedTuple):
    points: Array
    table: Array  # the objective's value at each, and then the constraints'
    outputs: Sequence[Array | None]

    @property
    def high_value(self) -> float:
        """A value that only the highest tenth of the stored ones exceed."""
        finite = self.table[np.isfinite(self.table[:, 0]), 0]
        return float(np.quantile(finite, 0.9, method="higher")) if len(finite) else -np.inf


class Cloud(NamedTuple):
    """The points on which a regression would have stood, if the run was noisy."""

    rows: np.ndarray
    steps: Array  # for each variable, how far it can move alone within the cloud
    least: Array  # the noise of each function that would matter there


def has_closed_in(x: Array, best: Array, lengths: Array) -> bool:
    """Return whether n points besides the best one lie within these lengths of it."""
    return bool((np.abs(x - best) <= lengths).all(axis=1).sum() > len(best))


def noisy_cloud(stored: Stored) -> Cloud | None:
    """Return the later two thirds of the points; None if they are too few for a regression."""
    usable, n = np.flatnonzero(np.isfinite(stored.table).all(axis=1))[-CLOUD:], len(stored.points.T)
    if len(usable) < 10 * n + 30:
        return None
    rows = usable[len(usable) // 3 :]
    offsets = stored.points[rows] - np.median(stored.points[rows], axis=0)
    if not (widths := np.median(np.abs(offsets), axis=0)).all():
        widths = np.abs(offsets).max(axis=0)
    if not (widths.all() and np.isfinite(offsets / widths).all()):
        return None
    inner = (offsets / widths)[np.abs(offsets / widths).max(axis=1) < 10.0]
    spread = inner.T @ inner / max(len(inner), 1) + 1e-6 * np.eye(n)
    usual = np.median(np.abs(stored.table[rows] - np.median(stored.table[rows], axis=0)), axis=0)
    least = np.where(usual > 0.0, NOISE_SHARE * usual, np.inf)
    return Cloud(rows, 2.0 * widths / np.sqrt(np.linalg.inv(spread).diagonal()), least)
