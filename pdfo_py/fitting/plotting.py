"""The picture of a fit, for `Fit.plot`."""

from typing import Any

import numpy as np

from ..result.plotting import STYLES, Figure, MaxNLocator, number_of, pyplot


def plot_fit(fit: Any) -> Figure:
    """Draw the residuals in their order, where a wrong model shows as a pattern, and the cost."""
    figure, (left, right) = pyplot.subplots(
        1, 2, figsize=(10, 4.2), layout="constrained", width_ratios=(3, 2)
    )
    left.axhline(0.0, color="0.3", linewidth=0.8)
    left.plot(fit.fun, ".", color=STYLES["best so far"]["color"], markersize=5)
    left.set(xlabel="index", ylabel="residual")
    costs = np.where(np.isfinite(fit.fun_history), 0.5 * fit.fun_history, np.nan)
    feasible = np.where(fit.maxcv_history <= fit.feasibility_tol, costs, np.nan)
    counts = np.arange(1, len(costs) + 1)
    right.plot(counts, costs, label="evaluated", **STYLES["evaluated"])
    right.step(counts, np.fmin.accumulate(feasible), where="post", **STYLES["best so far"])
    for minimum in fit.get("minima", ()):
        for at in number_of(fit, minimum):
            right.plot(at, minimum.cost, markersize=10, **STYLES["minima"])
    right.set(xlabel="evaluations", ylabel="cost", yscale="log" if (costs > 0).any() else "linear")
    for axes in (left, right):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
