"""The picture of one run, for `Result.plot`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import vector_of

try:
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("plot() needs matplotlib, from pdfo-py's 'plot' extra") from error

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

STYLES: dict[str, dict[str, Any]] = {
    "evaluated": {"marker": ".", "color": "0.55", "markersize": 4, "linestyle": ""},
    "infeasible": {"marker": "^", "color": "#E69F00", "markersize": 3.5, "linestyle": ""},
    "failed": {"marker": "x", "color": "#D55E00", "markersize": 4.5, "linestyle": ""},
    "best so far": {"color": "#0072B2", "linewidth": 1.8},
}


def plot_result(result: Any, names: Sequence[str] | None = None) -> Figure:
    """The values against evaluations, the violation below them, and in two variables the path.

    ``names`` are those of the variables.
    """
    sign = -1 if result.get("maximize") else 1
    values = sign * np.asarray(result.fun_history)
    violations = np.asarray(result.maxcv_history)
    failed = ~(values < np.inf) | ~np.isfinite(violations)
    feasible = ~failed & (violations <= result.feasibility_tol)
    kinds = {"evaluated": feasible, "infeasible": ~failed & ~feasible, "failed": failed}
    best = np.fmin.accumulate(np.where(feasible, values, np.nan))

    panels = [["values"]]
    if (violations[~failed] > 0).any() or result.problem_type in ("linear", "nonlinear"):
        panels = [["values"], ["values"], ["violation"]]
    has_path = vector_of(result).size == 2 and len(result.x_history) > 0
    layout: Any = [row + ["path"] * has_path for row in panels]
    size = 10 if has_path else 6.5, 4.8 if len(panels) > 1 else 4.2
    figure, axes = pyplot.subplot_mosaic(layout, figsize=size, layout="constrained")

    _draw_values(axes["values"], sign * values, sign * best, kinds)
    if "violation" in axes:
        axes["violation"].sharex(axes["values"])
        axes["values"].tick_params(labelbottom=False)
        _draw_violations(axes["violation"], violations, kinds, result.feasibility_tol)
    axes[panels[-1][0]].set_xlabel("evaluations")
    if has_path:
        _draw_path(axes["path"], result, feasible & (values == best), kinds)
        names = names or result.get("names") or ("x[0]", "x[1]")
        for axis, name in zip((axes["path"].xaxis, axes["path"].yaxis), names, strict=True):
            axis.set_label_text(name, parse_math=False)
            if choices := result.get("choices", {}).get(name):
                labels = [f"{each!s:.24}" for each in choices]
                axis.set_ticks(range(len(labels)), labels, parse_math=False)
    value = result.fun + 0.0
    figure.suptitle(f"{result.method}: f = {value:.6g} after {result.nfev} evaluations")
    entries = {line.get_label(): line for each in axes.values() for line in each.lines}
    figure.legend(handles=entries.values(), loc="outside lower center", ncols=7, frameon=False)
    return figure


def _draw_values(axes: Axes, values: Array, best: Array, kinds: dict[str, Mask]) -> None:
    numbers = np.arange(1, values.size + 1)
    for name in ("evaluated", "infeasible"):
        _mark(axes, numbers, values, kinds[name], name)
    axes.plot(numbers, best, drawstyle="steps-post", label="best so far", **STYLES["best so far"])
    # A failure has no value, so it is marked on the top edge.
    top = {"transform": axes.get_xaxis_transform(), "clip_on": False}
    _mark(axes, numbers, np.ones(values.size), kinds["failed"], "failed", **top)
    axes.set(ylabel="objective", xlim=(0, 1.02 * values.size + 1))
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))

    known = values[~kinds["failed"] & np.isfinite(values)]
    if not known.size:
        return
    positive, steps = known[known > 0], best[np.isfinite(best)]
    if known.min() >= 0 and positive.size and positive.max() > 100 * positive.min():
        axes.set_yscale("log")
    else:  # One wild sample must not flatten the rest.
        low, high = np.percentile(known, [10, 90])
        low, high = steps.min(initial=low), steps.max(initial=high)
        if (span := high - low) > 0 and np.ptp(known) > 3 * span:
            low, high = np.clip([low - span / 2, high + span / 2], known.min(), known.max())
            axes.set_ylim(low - span / 20, high + span / 20)


def _draw_violations(axes: Axes, violations: Array, kinds: dict[str, Mask], tol: float) -> None:
    numbers = np.arange(1, violations.size + 1)
    for name in ("evaluated", "infeasible"):
        _mark(axes, numbers, violations, kinds[name], name)
    axes.axhline(tol, color="0.3", linestyle=":", linewidth=1, label="tolerance")
    floor = 10.0 ** np.floor(np.log10(tol or 1e-12))
    axes.set_yscale("symlog", linthresh=floor)
    largest = violations[np.isfinite(violations)].max(initial=10 * floor)
    axes.set(ylabel="violation", ylim=(-floor / 2, 5 * largest))
    axes.yaxis.get_major_locator().set_params(numticks=5)  # type: ignore[call-arg]


def _draw_path(axes: Axes, result: Any, improves: Mask, kinds: dict[str, Mask]) -> None:
    x, y = np.asarray(result.x_history).T
    kept = slice(-x.size, None)  # The history may hold only the last points.
    for name, mask in kinds.items():
        _mark(axes, x, y, mask[kept], name)
    _mark(axes, x, y, improves[kept], "best so far")
    if x.size == improves.size:
        axes.plot(x[0], y[0], "o", color="black", markerfacecolor="white", label="start")
    axes.plot(*vector_of(result), "*", color="black", markersize=11, label="result")


def _mark(axes: Axes, x: Any, y: Array, chosen: Mask, name: str, **more: Any) -> None:
    if chosen.any():
        axes.plot(x[chosen], y[chosen], label=name, **STYLES[name], **more)
