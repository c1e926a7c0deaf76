"""The picture of one run, for `Result.plot`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..preprocessing.arrays import Array, Mask
from .fields import choices_of, names_of, vector_of
from .figures import (
    RUN_COLOURS,
    STYLES,
    Axes,
    Figure,
    add_legend,
    mark,
    mark_edge,
    whole_ticks,
)
from .variable_plots import draw_variables, name_axis, strip_grid

MOST_NUMBERED = 9  # of the minima
ARROW_INSET = 0.025  # from the edge of a panel, as a share of its height


def plot_result(figure: Figure, result: Any) -> Figure:
    """Draw the objective, the violation below it, and the variables or their path beside it."""
    kinds, best = _classify(result)
    violations, size = np.asarray(result.maxcv_history), vector_of(result).size
    is_constrained = result.problem_type in ("linear", "nonlinear")
    has_violation = is_constrained or (violations[~kinds["failed"]] > 0).any()
    rows, columns = strip_grid(size) if len(result.x_history) else (0, 0)
    figure.set_size_inches(6 + 4.5 * columns, max(4.8 if has_violation else 4.2, 1.2 + 0.85 * rows))
    figure.set_layout_engine("constrained")
    areas = figure.add_gridspec(1, 1 + bool(columns), width_ratios=[1.2, columns][: 1 + columns])
    left = areas[0].subgridspec(2, 1, height_ratios=(2, 1)) if has_violation else areas

    axes = figure.add_subplot(left[0])
    draw_progress(axes, result)
    if has_violation:
        axes.tick_params(labelbottom=False)
        axes = figure.add_subplot(left[1], sharex=axes)
        _draw_violations(axes, violations, kinds, result.feasibility_tol)
    axes.set_xlabel("evaluations")
    is_usable = ~kinds["failed"] & ~kinds["infeasible"]
    improves = is_usable & (result.fun_history == best)
    if columns and size == 2:
        _draw_path(figure.add_subplot(areas[1]), result, improves, kinds)
    elif columns:
        draw_variables(figure, areas[1], result, improves, kinds)
    value = f"cost = {result.cost:.6g}" if "cost" in result else f"f = {result.fun + 0.0:.6g}"
    title = f"{result.method}: {value} after {result.nfev} evaluations"
    figure.suptitle(title, parse_math=False)
    add_legend(figure)
    return figure


def draw_progress(axes: Axes, result: Any) -> None:
    """Draw each value of the objective or of a fit's cost, the best so far, and the minima."""
    name, factor = ("cost", 0.5) if "cost" in result else ("objective", 1.0)
    kinds, best = _classify(result)
    values = factor * np.asarray(result.fun_history)
    numbers = np.arange(1, values.size + 1)
    for kind in (kind for kind in kinds if kind != "failed"):
        mark(axes, numbers, values, kinds[kind], kind)
    line = {"drawstyle": "steps-post", "label": "best so far", **STYLES["best so far"]}
    axes.plot(numbers, factor * best, **line)
    minima = result.get("minima", ())
    _draw_minima(axes, [(_number_of(result, each), factor * each.fun) for each in minima])
    axes.set(ylabel=name, xlim=(0, 1.02 * values.size + 1))
    whole_ticks(axes.xaxis)
    _choose_range(axes, values[~kinds["failed"] & np.isfinite(values)], factor * best)

    # A failure has no value, so it is marked on the top edge.
    mark_edge(axes, numbers, 1.0, kinds["failed"], "failed")
    low, high = axes.get_ylim()
    mark_edge(axes, numbers, 1 - ARROW_INSET, ~kinds["failed"] & (values > high), "above the axis")
    mark_edge(axes, numbers, ARROW_INSET, ~kinds["failed"] & (values < low), "below the axis")


def _classify(result: Any) -> tuple[dict[str, Mask], Array]:
    """Return which evaluations have each style, and the best feasible value after each."""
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
    return kinds, sign * np.fmin.accumulate(np.where(feasible, values, np.nan))


def _number_of(result: Any, minimum: Any) -> Array:
    """Return the number of the evaluation at a minimum, from 1; empty if a warm start had it."""
    is_it = np.asarray(result.fun_history) == minimum.fun
    kept = slice(is_it.size - len(result.x_history), None)
    is_it[kept] &= (result.x_history == vector_of(minimum)).all(axis=1)
    return np.flatnonzero(is_it)[-1:].astype(float) + 1.0


def _choose_range(axes: Axes, known: Array, best: Array) -> None:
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
        mark(axes, numbers, violations, kinds[name], name)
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
        mark(axes, x, y, mask[kept], name)
    if "minima" in result:
        _draw_minima(axes, [vector_of(each)[:, None] for each in result.minima])
    else:
        mark(axes, x, y, improves[kept], "best so far")
    if x.size == improves.size:
        axes.plot(x[0], y[0], "o", color="black", markerfacecolor="white", label="start")
    axes.plot(*vector_of(result), "*", color="black", markersize=11, label="result")
    names, choices = names_of(result), choices_of(result)
    name_axis(axes.xaxis, names[0], x, choices.get(0))
    name_axis(axes.yaxis, names[1], y, choices.get(1))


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
