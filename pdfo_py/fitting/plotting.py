"""The picture of a fit, for `Fit.plot`."""

import math
from typing import Any

import numpy as np

from ..result.fields import names_of
from ..result.figures import STYLES, Axes, Figure, add_legend, label, whole_ticks
from ..result.plotting import draw_progress

MOST_WRITTEN = 7  # with more parameters, the correlations are only colours
MOST_NAMED = 20


def plot_fit(figure: Figure, fit: Any, abscissae: Any = None) -> Figure:
    """Draw the residuals, where a wrong model shows as a pattern, the correlations and the cost."""
    has_errors = np.isfinite(np.diag(fit.get("correlation", [])))
    widths = (1.2, 0.8, 1) if has_errors.sum() > 1 else (3, 2)
    figure.set_size_inches(4 + 3 * len(widths), 4.2)
    figure.set_layout_engine("constrained")
    residuals, *middle, progress = figure.subplots(1, len(widths), width_ratios=widths)
    _draw_residuals(residuals, fit.fun, abscissae)
    for axes in middle:
        names = np.array(names_of(fit), dtype=object)[has_errors]
        _draw_correlations(figure, axes, fit.correlation[has_errors][:, has_errors], names)
    draw_progress(progress, fit)
    progress.set_xlabel("evaluations")
    add_legend(figure)
    return figure


def _draw_residuals(axes: Axes, residuals: Any, abscissae: Any) -> None:
    axes.axhline(0.0, color="0.3", linewidth=0.8)
    x = np.arange(residuals.size) if abscissae is None else np.ravel(abscissae)
    axes.plot(x, residuals, ".", color=STYLES["best so far"]["color"], markersize=5)
    name = "index" if abscissae is None else getattr(abscissae, "name", None) or "x"
    axes.set(xlabel=label(name), ylabel="residual")
    if abscissae is None:
        whole_ticks(axes.xaxis)


def _draw_correlations(figure: Figure, axes: Axes, correlation: Any, names: Any) -> None:
    image = axes.imshow(correlation, cmap="RdBu_r", vmin=-1, vmax=1)
    ticks = range(0, len(names), math.ceil(len(names) / MOST_NAMED))
    labels = [label(names[tick]) for tick in ticks]
    axes.set_xticks(ticks, labels, rotation=45, ha="right", rotation_mode="anchor")
    axes.set_yticks(ticks, labels)
    axes.set_title("correlations", fontsize="medium")
    if len(names) > MOST_WRITTEN:
        figure.colorbar(image, ax=axes, shrink=0.7)
        return
    for (i, j), value in np.ndenumerate(correlation):
        colour = "white" if abs(value) > 0.6 else "black"
        axes.text(j, i, f"{value:z.2f}", ha="center", va="center", color=colour, fontsize="small")
