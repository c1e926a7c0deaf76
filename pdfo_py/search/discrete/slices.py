"""Local searches on the continuous variables, each with the discrete ones fixed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...ledger.ledger import Ledger
from ...planning.plan import Plan, make_plan
from ...preprocessing.arrays import Array
from ...preprocessing.scaling import VISIBLE
from ...status import Status
from ..local import LocalSearch
from ..owned import OwnedSearch
from .lattice import Lattice
from .progress import Progress
from .samples import Rank, Samples
from .tasks import Entrant, Procedure, Race

WARM_EVALUATIONS = 30  # for each variable and worker; then a search starts again without its store


class Slices:
    """Starts the local searches of a discrete search, and keeps those that ran to their end."""

    def __init__(self, plan: Plan, ledger: Ledger, lattice: Lattice, samples: Samples) -> None:
        self._plan, self._ledger, self._lattice, self._samples = plan, ledger, lattice, samples
        self.polished: dict[bytes, OwnedSearch] = {}  # by slice; the last may still be running
        self._end_ranks: dict[bytes, Rank] = {}  # of the best in each of them, at that end
        self._recent: list[
            OwnedSearch
        ] = []  # those that may still count iterations, or await values
        self._earlier_iterations = 0
        self._size = int(lattice.continuous.sum())
        self._width = 1  # the most points that a search has had in flight
        self.least_gain = 0.0  # that is of any account, beside how much the objective has varied

    @property
    def iterations(self) -> int:
        return self._earlier_iterations + _iterations(self._recent)

    def in_flight(self) -> list[Array]:
        """Return the points that local searches wait for, even if they were given up."""
        return [np.frombuffer(key) for run in self._recent for key in run.awaited]

    def retire(self) -> None:
        """Let go of the local searches that wait for nothing. None may be in a race."""
        self._earlier_iterations += _iterations([run for run in self._recent if not run.awaited])
        self._recent = [run for run in self._recent if run.awaited]

    def start(self, x: Array, steps: Array, stored: Sequence[bytes] = ()) -> OwnedSearch:
        """Return a local search in x's slice, with these first steps in the lattice's u."""
        options = self._plan.options
        # It sees only the little that is left to gain, and would resolve that to many more digits.
        options = options.but(ftol_abs=max(options.ftol_abs, self.least_gain))
        plan = slice_plan(replace(self._plan, options=options), self._lattice, x, steps)
        self._recent.append(OwnedSearch(LocalSearch, plan, self._ledger, self._samples.add, stored))
        return self._recent[-1]

    def polish(self, x: Array) -> Procedure[None]:
        """Run a local search to its end in x's slice, unless one has ended at its best point.

        It is given up if it cannot meet the constraints as well as another slice does.
        """
        lattice, samples, key = self._lattice, self._samples, self._lattice.slice_of(x)
        if not lattice.continuous.any() or self._end_ranks.get(key) == self._rank_in(key):
            return
        self.retire()
        run = yield from self._race(x, [each.key for each in samples.by_slice[key]])
        has_failed = run.search.ending in (Status.UNCONFIRMED, Status.ROUNDING)
        is_futile = self._lags(key) or self._has_run_away(run)
        if (has_failed or self._has_overrun(run)) and not is_futile:
            # The stored points may have given it poor scales, or too fine a tolerance.
            run = yield from self._race(np.frombuffer(samples.best_in(key).key), [])
        if run.search.ending is not None or not self._lags(key):
            self._end_ranks[key] = self._rank_in(key)

    def _race(self, x: Array, stored: Sequence[bytes]) -> Procedure[OwnedSearch]:
        """Let a local search in x's slice have all the workers, and return it when it is over."""
        samples, key = self._samples, self._lattice.slice_of(x)
        run = self.polished[key] = self.start(x, self._lattice.scales, stored)
        progress = Progress(run, self._size, lambda evaluation: samples.rank(evaluation)[0])

        def is_given_up() -> bool:
            self._width = max(self._width, len(run.awaited))
            is_hopeless = progress.cannot_reach(samples.best_rank[0]) and self._lags(key)
            return is_hopeless or self._has_overrun(run)

        yield Race(iter([Entrant(run, is_given_up)]), is_wide=True)
        return run

    def _has_overrun(self, run: OwnedSearch) -> bool:
        """Return whether a search from stored points has run for suspiciously long."""
        is_slow = len(run.evaluations) > WARM_EVALUATIONS * (self._size + 2) * self._width
        is_running = run.search.ending is None
        return bool(run.stored) and is_running and is_slow and not self._has_run_away(run)

    def _has_run_away(self, run: OwnedSearch) -> bool:
        best = run.history.best
        return best is not None and self._lattice.has_run_away(best.x, self._lattice.start)

    def _lags(self, key: bytes) -> bool:
        """Return whether another slice has a point that meets the constraints better."""
        run = self.polished[key]
        return run.history.best_excess > 0.0 and self._rank_in(key)[0] > self._samples.best_rank[0]

    def _rank_in(self, key: bytes) -> Rank:
        return self._samples.rank(self._samples.best_in(key))


def slice_plan(plan: Plan, lattice: Lattice, x: Array, steps: Array) -> Plan:
    """Return the plan for x's slice, from x, with these first steps in the lattice's u."""
    steps = np.maximum(steps, VISIBLE * np.abs(lattice.to_u(x)))
    steps = np.minimum(steps, (lattice.upper - lattice.lower) / 2) * lattice.continuous
    sliced = make_plan(
        lattice.slice_at(x), plan.request, plan.options, plan.space, first_steps=steps
    )
    return replace(sliced, models_outputs=sliced.models_outputs and plan.models_outputs)


def _iterations(runs: Sequence[OwnedSearch]) -> int:
    return sum(run.search.report().iterations for run in runs)
