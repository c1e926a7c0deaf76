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
    "local runs": {"marker": ".", "markersize": 4, "linestyle": ""},
    "minima": {"marker": "o", "color": "black", "markerfacecolor": "none", "linestyle": ""},
}
RUN_COLOURS = ("#009E73", "#CC79A7", "#56B4E9", "#8C6D31", "#9467BD", "#BCBD22")
MOST_NUMBERED = 9  # of the minima


def plot_result(result: Any, names: Sequence[str] | None = None) -> Figure:
    """Draw the values against evaluations, the violation, and in two variables the path.

    ``names`` are those of the variables.
    """
    sign = -1 if result.get("maximize") else 1
    values = sign * np.asarray(result.fun_history)
    violations = np.asarray(result.maxcv_history)
    failed = ~(values < np.inf) | ~np.isfinite(violations)
    feasible = ~failed & (violations <= result.feasibility_tol)
    kinds = {"evaluated": feasible, "infeasible": ~failed & ~feasible, "failed": failed}
    if "run_history" in result:  # their own colours, in turn, set the runs off from the samples
        runs = np.asarray(result.run_history)
        kinds["evaluated"] = feasible & (runs < 0)
        for k, colour in enumerate(RUN_COLOURS):
            kinds[colour] = feasible & (runs >= 0) & (runs % len(RUN_COLOURS) == k)
    best = np.fmin.accumulate(np.where(feasible, values, np.nan))

    panels = [["values"]]
    if (violations[~failed] > 0).any() or result.problem_type in ("linear", "nonlinear"):
        panels = [["values"], ["values"], ["violation"]]
    has_path = vector_of(result).size == 2 and len(result.x_history) > 0
    layout: Any = [row + ["path"] * has_path for row in panels]
    size = 10 if has_path else 6.5, 4.8 if len(panels) > 1 else 4.2
    figure, axes = pyplot.subplot_mosaic(layout, figsize=size, layout="constrained")

    _draw_values(axes["values"], sign * values, sign * best, kinds)
    minima = result.get("minima", ())
    _draw_minima(axes["values"], [(number_of(result, each), each.fun) for each in minima])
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


def number_of(result: Any, minimum: Any) -> Array:
    """Return the number of the evaluation at a minimum, from 1; empty if a warm start had it."""
    is_it = np.asarray(result.fun_history) == minimum.fun
    kept = slice(is_it.size - len(result.x_history), None)
    is_it[kept] &= (result.x_history == vector_of(minimum)).all(axis=1)
    return np.flatnonzero(is_it)[-1:].astype(float) + 1.0


def _draw_values(axes: Axes, values: Array, best: Array, kinds: dict[str, Mask]) -> None:
    numbers = np.arange(1, values.size + 1)
    for name in (name for name in kinds if name != "failed"):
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
    for name in (name for name in kinds if name != "failed"):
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
    if "minima" in result:
        _draw_minima(axes, [vector_of(each)[:, None] for each in result.minima])
    else:
        _mark(axes, x, y, improves[kept], "best so far")
    if x.size == improves.size:
        axes.plot(x[0], y[0], "o", color="black", markerfacecolor="white", label="start")
    axes.plot(*vector_of(result), "*", color="black", markersize=11, label="result")


def _draw_minima(axes: Axes, places: Sequence[Any]) -> None:
    """Ring the minima, and number the best. Each place is an array of at most one x, and a y."""
    ranked = [
        (rank, x[0], float(np.ravel(y)[0])) for rank, (x, y) in enumerate(places, 1) if len(x)
    ]
    if ranked:
        _, x, y = zip(*ranked, strict=True)
        axes.plot(x, y, label="minima", markersize=10, **STYLES["minima"])
    for rank, *place in ranked[:MOST_NUMBERED]:
        axes.annotate(str(rank), (place[0], place[1]), (6, 5), textcoords="offset points")


def _mark(axes: Axes, x: Any, y: Array, chosen: Mask, name: str, **more: Any) -> None:
    if name in RUN_COLOURS:
        name, more = "local runs", more | {"color": name}
    if chosen.any():
        axes.plot(x[chosen], y[chosen], label=name, **STYLES[name], **more)
