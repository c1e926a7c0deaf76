"""Telling whether an answer lies on the edge of a region in which evaluations fail."""

import numpy as np
from scipy.optimize import linprog

from pdfo_py import Result, Status
from pdfo_py.formats.matrix import Array

NOTE = " The point is on the edge of a region where evaluations fail."
# In the variables' sizes. Under noise the search ends sooner, and so further from the edge.
NEAR, NEAR_UNDER_NOISE = 1e-4, 3e-2
NEIGHBOURS = 6  # for each dimension, and one more; fewer could be parted by chance


def is_on_an_edge(result: Result, sizes: Array, last_step: float) -> bool:
    """Failures lie beside the answer, and on one side of it. Passing ones lie all round."""
    if not len(result.x_history):
        return False
    offsets = (result.x_history - result.x) / sizes
    has_failed = ~np.isfinite(result.fun_history[-len(offsets) :])
    distances = np.linalg.norm(offsets, axis=1)
    near = max(NEAR_UNDER_NOISE if result.status == Status.NOISE else NEAR, 3 * last_step)
    if not (distances[has_failed] <= near).any():
        return False
    nearest = np.argsort(distances)[: NEIGHBOURS * (result.x.size + 1)]
    if has_failed[nearest].sum() < 2 or not distances[nearest].any():
        return False
    return _a_plane_parts(offsets[nearest] / distances[nearest].max(), has_failed[nearest])


def _a_plane_parts(points: Array, is_beyond: Array) -> bool:
    signs = np.where(is_beyond, -1.0, 1.0)[:, None]
    rows = signs * np.column_stack([points, np.ones(len(points))])
    no_cost = np.zeros(rows.shape[1])
    return bool(linprog(no_cost, rows, -np.ones(len(rows)), bounds=(None, None)).success)
