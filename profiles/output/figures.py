"""Performance and data profiles, drawn for print."""

import math
from itertools import count
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..comparison import Comparison
from ..contenders import label
from ..problems.problem import Array
from .summary import describe, tau_text

# Dashes and markers tell the curves apart in grey. The lengths are coprime, so no style recurs.
COLOURS = "#000000 #0072B2 #D55E00 #009E73 #CC79A7 #E69F00 #56B4E9 #882255 #777777 #999933 #332288"
DASHES = [(), (5, 1.5), (1, 1.2), (6, 1.5, 1, 1.5), (3, 3), (4, 1.2, 1, 1.2, 1, 1.2), (9, 2)]
MARKERS = "os^vDP<p>*"
# These keep their style from one benchmark to the next.
REGULARS = [
    "pdfo-py",
    "pdfo-py,classical",
    "pdfo",
    "scipy-cobyqa",
    "scipy-nelder-mead",
    "scipy-slsqp",
    "nlopt-bobyqa",
    "py-bobyqa",
    "scipy-bfgs",
    "scipy-cobyla",
    "py-bobyqa-noise",
]
AXIS_LABELS = {
    "performance": r"$\log_2$(evaluations / the fewest of any solver)",
    "data": r"evaluations / $(n + 1)$",
}


def assign_styles(solvers: list[str]) -> dict[str, dict[str, Any]]:
    """Return a colour, a dash and a marker for each solver."""
    numbers = {name: REGULARS.index(name) for name in solvers if name in REGULARS}
    free = (number for number in count(1) if number not in numbers.values())
    colours, styles = COLOURS.split(), {}
    for name in solvers:
        number = numbers[name] if name in numbers else next(free)
        styles[name] = {
            "color": colours[number % len(colours)],
            "linestyle": (0, DASHES[number % len(DASHES)]),
            "marker": MARKERS[number % len(MARKERS)],
            "linewidth": 1.5 if number else 2.0,
            "zorder": 2.6 if number else 2.7,  # Above the frame, for curves at 0% and 100%.
        }
    return styles


def draw_profiles(
    comparison: Comparison, kind: str, taus: list[float], styles: dict[str, dict[str, Any]]
) -> Figure:
    """Draw a panel of the "performance" or "data" profile for each tau, and a legend below."""
    labels = [label(name) for name in comparison.solvers]
    across = min(len(taus), 3)
    down, width = math.ceil(len(taus) / across), max(3.5 * across, 5.0)
    labels_that_fit = max(1, int(width / (0.9 + 0.07 * max(map(len, labels)))))
    legend_rows = math.ceil(len(labels) / labels_that_fit)
    height = 2.9 * down + 0.4 + 0.22 * legend_rows
    figure = Figure(figsize=(width, height), layout="constrained")
    for place, tau in enumerate(taus):
        axes = figure.add_subplot(down, across, place + 1)
        _draw_panel(axes, _curves(comparison, kind, tau), styles)
        axes.set_title(rf"$\tau$ = {tau_text(tau)}", fontsize=10)
        axes.set_xlabel(AXIS_LABELS[kind], fontsize=9)
        if place % across == 0:
            axes.set_ylabel("instances solved (%)", fontsize=9)
    figure.suptitle(describe(comparison), fontsize=11)
    legend = figure.legend(
        figure.axes[0].lines,
        labels,
        loc="outside lower center",
        ncols=math.ceil(len(labels) / legend_rows),
        frameon=False,
        fontsize=9,
        handlelength=4,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def _curves(comparison: Comparison, kind: str, tau: float) -> dict[str, tuple[Array, Array]]:
    if kind == "data":
        return comparison.data_profile(tau)
    ratios = comparison.performance_profile(tau)
    return {name: (np.log2(steps), shares) for name, (steps, shares) in ratios.items()}


def _draw_panel(
    axes: Axes, curves: dict[str, tuple[Array, Array]], styles: dict[str, dict[str, Any]]
) -> None:
    end = 1.08 * max([1.0, *(steps[-1] for steps, _ in curves.values() if steps.size)])
    for place, (name, (steps, shares)) in enumerate(curves.items()):
        # Markers are evenly spaced, and staggered so that equal curves do not hide each other's.
        marks = end * (np.arange(4) + (place + 0.5) / len(curves)) / 4
        x = np.unique(np.concatenate([[0.0, end], steps, marks]))
        y = 100 * np.append(0.0, shares)[np.searchsorted(steps, x, side="right")]
        axes.plot(
            x,
            y,
            drawstyle="steps-post",
            markevery=np.searchsorted(x, marks).tolist(),
            markersize=4.5,
            clip_on=False,
            **styles[name],
        )
    axes.set(xlim=(0, end), ylim=(0, 100))
    axes.tick_params(labelsize=8)
    axes.grid(color="0.9", linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
