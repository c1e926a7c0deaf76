"""Some solvers on the same instances, under one condition."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from . import scores
from .contenders import is_ours
from .names import unknown
from .problems.problem import Array
from .store import Run

TAUS = (1e-2, 1e-4, 1e-6)
ROUNDING = 1e-10  # A smaller gain, relative to the value, proves nothing.


@dataclass(frozen=True)
class Row:
    """One repeat of a problem: each solver's run, and the least value known, f*."""

    problem: str
    n: int
    least: float
    runs: list[Run]

    def threshold(self, tau: float) -> float:
        # A run that crashed at once may have recorded nothing about the start.
        run = next((run for run in self.runs if np.isfinite(run.start_value)), self.runs[0])
        return scores.threshold(run.start_value, run.start_is_feasible, self.least, tau)

    def is_false_success(self, run: Run, tau: float) -> bool | None:
        """Return whether a claimed point is infeasible or no minimum; None if not known."""
        if not run.claimed or run.returned == math.inf:
            return run.claimed
        if run.polished is None:
            return None
        least = min(self.least, run.polished)
        allowed = scores.threshold(run.start_value, run.start_is_feasible, least, tau) - least
        return run.returned - run.polished > max(allowed, ROUNDING * abs(run.returned))


@dataclass(frozen=True, repr=False)
class Comparison:
    """The scores of solvers under one condition, as `Results.compare` returns them.

    The methods return dictionaries by solver. Shares are from 0 to 1, and `tau` is a tolerance.

    Examples
    --------
    >>> results = benchmark(["scipy-slsqp"], ["hs35"], workers=1, progress=False)
    >>> results.compare("exact").false_successes(1e-4)
    {'scipy-slsqp': 0.0}
    """

    title: str
    condition: str
    solvers: list[str]
    rows: list[Row]
    budget: int

    def costs(self, tau: float) -> Array:
        """Return the evaluations or ticks to solve, by instance and solver; inf if unsolved."""
        levels = [row.threshold(tau) for row in self.rows]
        return np.array(
            [
                [scores.cost_to_reach(run.costs, run.values, level) for run in row.runs]
                for row, level in zip(self.rows, levels, strict=True)
            ],
            dtype=float,
        )

    def solved(self, tau: float) -> dict[str, float]:
        """Return the share of instances that some evaluated point solves."""
        return self._by_solver(np.isfinite(self.costs(tau)).mean(axis=0))

    def returned(self, tau: float) -> dict[str, float]:
        """Return the share of instances that the returned point solves."""
        good = [[run.returned <= row.threshold(tau) for run in row.runs] for row in self.rows]
        return self._by_solver(np.mean(good, axis=0))

    def claimed(self) -> dict[str, float]:
        """Return the share of instances on which success is claimed; NaN unless every run tells."""
        return self._known_share([[run.claimed for run in row.runs] for row in self.rows])

    def false_successes(self, tau: float = 1e-4) -> dict[str, float]:
        """Return the share of instances with a claim of success that is false; NaN likewise.

        It is false if the point is infeasible, or a descent from it gains over tau of the gap.
        """
        return self._known_share(
            [[row.is_false_success(run, tau) for run in row.runs] for row in self.rows]
        )

    def cost(self, reference: str | None = None, taus: Sequence[float] = TAUS) -> dict[str, float]:
        """Return evaluations over the reference's, as a geometric mean of instances and taus."""
        costs = np.vstack([self.costs(tau) for tau in taus])
        sizes = np.tile(self._sizes(), len(taus))
        column = self._column(reference or self.default_reference)
        return self._by_solver(scores.relative_cost(costs, sizes, self.budget, column))

    def spent(self) -> dict[str, float]:
        """Return the mean number of evaluations until the solver stopped."""
        return self._by_solver(np.mean([[r.nfev for r in row.runs] for row in self.rows], axis=0))

    def speedup(self, serial: str, parallel: str, tau: float = 1e-4) -> float:
        """Return how many times fewer ticks one solver needs than another, where both solve."""
        costs = self.costs(tau)
        return scores.speedup(costs[:, self._column(serial)], costs[:, self._column(parallel)])

    def performance_profile(self, tau: float) -> dict[str, tuple[Array, Array]]:
        """Return ratios to the cheapest solver, and the share of instances solved within each."""
        ratios = scores.performance_ratios(self.costs(tau))
        return dict(zip(self.solvers, map(scores.profile, ratios.T), strict=True))

    def data_profile(self, tau: float) -> dict[str, tuple[Array, Array]]:
        """Return budgets in units of n + 1 evaluations, and the share solved within each."""
        budgets = scores.simplex_gradients(self.costs(tau), self._sizes())
        return dict(zip(self.solvers, map(scores.profile, budgets.T), strict=True))

    @property
    def default_reference(self) -> str:
        """The first solver that is not ours, if there is one."""
        return next((name for name in self.solvers if not is_ours(name)), self.solvers[0])

    def _sizes(self) -> Array:
        return np.array([row.n for row in self.rows], dtype=float)

    def _column(self, solver: str) -> int:
        if solver not in self.solvers:
            raise unknown("solver", solver, self.solvers)
        return self.solvers.index(solver)

    def _known_share(self, answers: list[list[bool | None]]) -> dict[str, float]:
        return self._by_solver(np.array(answers, dtype=float).mean(axis=0))  # None becomes NaN.

    def _by_solver(self, figures: Array) -> dict[str, float]:
        return dict(zip(self.solvers, figures.tolist(), strict=True))

    def __repr__(self) -> str:
        return f"<Comparison {self.title}: {len(self.solvers)} solvers, {len(self.rows)} instances>"
