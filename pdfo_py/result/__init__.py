"""The result of a run."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ..preprocessing.arrays import Array, real_vector, stretch

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(OptimizeResult):
    """An `OptimizeResult` in the user's variables. docs/reference.md lists its fields."""

    _LEADING: tuple[str, ...] = ("message", "success", "status", "fun", "outputs", "x")

    def sensitivities(self, sigma: ArrayLike) -> Array:
        """`hess[i, i] * sigma[i]**2`, CONDOR's measure of what an error in variable i costs.

        It is NaN for a variable that is fixed or tied by an equality: the run never moved along
        that axis.
        """
        if self["hess"] is None:
            raise ValueError(f"this run of {self['method']} has no quadratic model")
        errors = stretch(real_vector(sigma, "sigma"), self["explored"].size, "sigma")
        return np.where(self["explored"], np.diag(self["hess"]) * errors**2, np.nan)

    def plot(self) -> "Figure":
        """Draw the progress of the run. This needs matplotlib (the `plot` extra)."""
        from .plotting import plot_result

        return plot_result(self)

    def __repr__(self) -> str:
        names = [*self._LEADING, "maxcv", "nfev", "nfail", "nit"]
        names += [name for name in self if name.startswith("infeasible_")]
        names += ["problem_type", "method", "selection"]
        names += [name for name in ("noise", "changes", "warnings") if self.get(name)]
        shown = [name for name in names if name in self]
        width = max(map(len, shown), default=0)
        indent = "\n" + " " * (width + 2)
        return "\n".join(
            f"{name:>{width}}: " + _text(self[name]).replace("\n", indent) for name in shown
        )


def vector_of(result: Mapping[str, Any]) -> Array:
    """Return a result's point as a row of its `x_history`."""
    return result.get("x_vector", result["x"])


def _text(value: object) -> str:
    if isinstance(value, dict):
        return "\n".join(_entry(f"{key} = ", each) for key, each in value.items())
    if isinstance(value, np.ndarray):
        return np.array2string(value, threshold=24, edgeitems=6, max_line_width=80)
    return "\n".join(value) if isinstance(value, list) else str(value)


def _entry(head: str, value: object) -> str:
    text = _text(value) if isinstance(value, np.ndarray) else repr(value)
    return head + text.replace("\n", "\n" + " " * len(head))
