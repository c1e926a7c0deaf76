"""Local searches on the continuous variables, each with the discrete ones fixed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...ledger.ledger import Ledger
from ...planning.plan import Plan, make_plan
from ...preprocessing.arrays import Array
from ..local import LocalSearch
from ..owned import OwnedSearch
from .lattice import Lattice
from .samples import Rank, Samples
from .tasks import Entrant, Procedure, Race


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
        plan = slice_plan(self._plan, self._lattice, x, steps)
        self._recent.append(OwnedSearch(LocalSearch, plan, self._ledger, self._samples.add, stored))
        return self._recent[-1]

    def polish(self, x: Array) -> Procedure[None]:
        """Run a local search to its end in x's slice, unless one has ended at its best point."""
        lattice, samples, key = self._lattice, self._samples, self._lattice.slice_of(x)
        if lattice.continuous.any() and self._end_ranks.get(key) != samples.rank(
            samples.best_in(key)
        ):
            self.retire()
            stored = [each.key for each in samples.by_slice[key]]
            run = self.polished[key] = self.start(x, lattice.scales, stored)
            yield Race(iter([Entrant(run, lambda: False)]), is_wide=True)
            self._end_ranks[key] = samples.rank(samples.best_in(key))


def slice_plan(plan: Plan, lattice: Lattice, x: Array, steps: Array) -> Plan:
    """Return the plan for x's slice, from x, with these first steps in the lattice's u."""
    steps = np.minimum(steps, (lattice.upper - lattice.lower) / 2) * lattice.continuous
    sliced = make_plan(
        lattice.slice_at(x), plan.request, plan.options, plan.space, first_steps=steps
    )
    return replace(sliced, models_outputs=sliced.models_outputs and plan.models_outputs)


def _iterations(runs: Sequence[OwnedSearch]) -> int:
    return sum(run.search.report().iterations for run in runs)
