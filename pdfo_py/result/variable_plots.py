"""The panels that show how each variable moved in a run."""

import math
from typing import Any

import numpy as np

from ..preprocessing.arrays import Array, Indices, Mask
from .fields import bounds_of, choices_of, names_of
from .figures import STYLES, Axes, Figure, label, mark, whole_ticks

MOST_STRIPS = 12  # more variables share one panel, in colours
STRIPS_IN_COLUMN = 6
MOST_NAMED_ROWS = 30
MOST_COLUMNS = 2000  # of that panel, which has fewer pixels
MOST_CHOICE_TICKS = 6


def strip_grid(count: int) -> tuple[int, int]:
    """Return the rows and columns of the panels for so many variables."""
    if count > MOST_STRIPS:
        return STRIPS_IN_COLUMN, 1
    columns = math.ceil(count / STRIPS_IN_COLUMN)
    return math.ceil(count / columns), columns


def draw_variables(
    figure: Figure, area: Any, result: Any, improves: Mask, kinds: dict[str, Mask]
) -> None:
    """Draw the variables against the evaluations. `area` is a cell of the figure's grid."""
    points = np.asarray(result.x_history)
    kept = slice(-len(points), None)  # The history may hold only the last points.
    numbers = np.arange(1, improves.size + 1)[kept]
    best_rows = np.maximum.accumulate(np.where(improves[kept], np.arange(len(points)), -1))
    names, choices = names_of(result), choices_of(result)
    if len(names) > MOST_STRIPS:
        _draw_map(figure, figure.add_subplot(area), result, numbers, best_rows)
        return
    rows, columns = strip_grid(len(names))
    grid, bounds = area.subgridspec(rows, columns), bounds_of(result)
    for i, values in enumerate(points.T):
        axes = figure.add_subplot(grid[i % rows, i // rows], sharex=figure.axes[0])
        for kind, mask in kinds.items():
            mark(axes, numbers, values, mask[kept], kind)
        best = np.where(best_rows >= 0, values[best_rows], np.nan)
        axes.plot(numbers, best, drawstyle="steps-post", **STYLES["best so far"])
        name_axis(axes.yaxis, names[i], values, choices.get(i))
        if i not in choices:
            _draw_bounds(axes, bounds[i])
        if i % rows == rows - 1 or i == len(names) - 1:
            axes.set_xlabel("evaluations")
        else:
            axes.tick_params(labelbottom=False)
        if len(names) > 3:  # an upright name would be longer than its panel is high
            axes.yaxis.label.set(rotation=0, ha="right", va="center")


def name_axis(axis: Any, name: str, values: Array, choices: list[Any] | None) -> None:
    """Label a variable's axis, with words for choices and with logarithms for a wide range."""
    axis.set_label_text(label(name))
    if choices:
        ticks = range(0, len(choices), math.ceil(len(choices) / MOST_CHOICE_TICKS))
        axis.set_ticks(ticks, [label(choices[tick]) for tick in ticks])
    elif _spans_decades(values):
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    elif (values % 1 == 0).all():
        whole_ticks(axis)


def _spans_decades(values: Array) -> Any:
    """Return for each column whether it is positive, and spread evenly over several decades."""
    low, quartile, high = np.percentile(values, [0, 25, 100], axis=0)
    return (low > 0) & (high > 100 * low) & (high > 10 * quartile)


def _draw_bounds(axes: Axes, bounds: Array) -> None:
    low, high = axes.get_ylim()
    for bound in bounds[(low <= bounds) & (bounds <= high)]:
        axes.axhline(bound, color="0.3", linestyle="--", linewidth=0.8, label="bound")


def _draw_map(figure: Figure, axes: Axes, result: Any, numbers: Any, best_rows: Indices) -> None:
    """Draw a row of colours for each variable: its value at the best point so far."""
    shown = np.linspace(0, numbers.size - 1, min(numbers.size, MOST_COLUMNS)).astype(int)
    points = np.asarray(result.x_history)[np.where(best_rows >= 0, best_rows, 0)[shown]]
    is_wide = _spans_decades(points)
    points[:, is_wide] = np.log(points[:, is_wide])
    with np.errstate(all="ignore"):  # a variable that has not moved stays blank
        shares = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    names = names_of(result)
    extent = numbers[0] - 0.5, numbers[-1] + 0.5, len(names) - 0.5, -0.5
    image = axes.imshow(
        shares.T, aspect="auto", extent=extent, vmin=0, vmax=1, interpolation="nearest"
    )
    ticks = range(0, len(names), math.ceil(len(names) / MOST_NAMED_ROWS))
    axes.set_yticks(ticks, [label(names[tick]) for tick in ticks], fontsize="small")
    axes.set_xlabel("evaluations")
    scale = figure.colorbar(image, ax=axes, label="each variable, at the best point so far")
    scale.set_ticks([0, 1], labels=["its least", "its most"])
