"""What the pictures share: matplotlib, the styles of the points, and new figures."""

from typing import Any

import numpy as np

from ..preprocessing.arrays import Array, Mask

try:
    import matplotlib
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("plot() needs matplotlib, from pdfo-py's 'plot' extra") from error

STYLES: dict[str, dict[str, Any]] = {
    "evaluated": {"marker": ".", "color": "0.55", "markersize": 4, "linestyle": ""},
    "infeasible": {"marker": "^", "color": "#E69F00", "markersize": 3.5, "linestyle": ""},
    "failed": {"marker": "x", "color": "#D55E00", "markersize": 4.5, "linestyle": ""},
    "best so far": {"color": "#0072B2", "linewidth": 1.8},
    "local runs": {"marker": ".", "markersize": 4, "linestyle": ""},
    "minima": {"marker": "o", "color": "black", "markerfacecolor": "none", "linestyle": ""},
    "above the axis": {"marker": r"$\uparrow$", "color": "0.3", "linestyle": "", "mew": 0.3},
    "below the axis": {"marker": r"$\downarrow$", "color": "0.3", "linestyle": "", "mew": 0.3},
}
RUN_COLOURS = ("#009E73", "#CC79A7", "#56B4E9", "#8C6D31", "#9467BD", "#BCBD22")
LONGEST_LABEL = 24
MANY_POINTS = 5000  # more are drawn small, and as an image even in an SVG or PDF file


class ShownOnce(Figure):
    """A figure that a notebook does not show again at the end of the cell that displayed it."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        from matplotlib import pyplot

        if "inline" in matplotlib.get_backend():
            pyplot.close(self)
        return {}  # IPython goes on to its usual formats


def new_figure() -> Figure:
    """Return an empty figure that `pyplot.show` would show."""
    from matplotlib import pyplot

    return pyplot.figure(FigureClass=ShownOnce)


def mark(axes: Axes, x: Any, y: Array, chosen: Mask, name: str, **more: Any) -> None:
    """Draw the chosen points in the style that has this name, or in the colour of a local run."""
    if name in RUN_COLOURS:
        name, more = "local runs", more | {"color": name}
    style = STYLES[name] | more
    if chosen.size > MANY_POINTS and "markersize" in style:
        style |= {"markersize": style["markersize"] / 3, "mew": 0.4, "rasterized": True}
    if chosen.any():
        axes.plot(x[chosen], y[chosen], label=name, **style)


def mark_edge(axes: Axes, x: Array, height: float, chosen: Mask, name: str) -> None:
    """Draw the chosen points at a height between 0, the lower edge, and 1, the upper edge."""
    frame = axes.get_xaxis_transform()
    mark(axes, x, np.full(x.size, height), chosen, name, transform=frame, clip_on=False)


def whole_ticks(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def label(text: object) -> str:
    """Return a user's text, shortened, so that matplotlib does not read it as a formula."""
    shown = "".join(each if each.isprintable() else "?" for each in str(text))
    if len(shown) > LONGEST_LABEL:
        shown = f"{shown[: LONGEST_LABEL // 2]}…{shown[1 - LONGEST_LABEL // 2 :]}"
    return shown.replace("$", r"\$")


def add_legend(figure: Figure) -> None:
    """Put one legend for all panels below them."""
    lines = (line for axes in figure.axes for line in axes.lines)
    entries = {line.get_label(): line for line in lines if str(line.get_label())[0] != "_"}
    columns = int(figure.get_figwidth() / 1.5)
    legend = figure.legend(
        handles=entries.values(), loc="outside lower center", ncols=columns, frameon=False
    )
    for line in legend.get_lines():  # the points of a long run are too small to be told apart
        line.set_markersize(max(line.get_markersize(), 4))
