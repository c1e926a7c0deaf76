"""All that an Optimizer was told, from which its run can be made again.

A run is deterministic, so this one mechanism gives a copy of it, and mends it when an exception has
left it half-way through a step. Nothing inside a run has to be picklable, or safe from Ctrl-C.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ..journal.entries import Entry, Replay
from ..journal.journal import Journal
from ..planning.plan import Plan
from ..preprocessing.arrays import Array
from ..run import Run
from ..status import Status
from .stored import advance, hot_start, read_entries, read_warm_start, replay

# A point's key, the value that is minimised, each constraint's values, why it failed, the run's
# turn, whether it was asked for, and the outputs. One is made at every evaluation: a plain tuple.
Told = tuple[bytes, float, Sequence[Array], str | None, int, bool, Array | None]


class Log:
    def __init__(self, plan: Plan, journal: Journal | None) -> None:
        self._warm = read_warm_start(plan)
        self._stored = [] if journal is None else read_entries(plan, journal)
        self._sizes_were_known = plan.problem.nonlinear.measured
        stored = self._stored
        known = [(each.value, each.outputs) for each in self._warm]
        known += [(entry.fun, entry.outputs) for entry in stored]
        if any(outputs is None and math.isfinite(value) for value, outputs in known):
            plan.model_only_aggregate("some stored evaluations have no outputs")
        # So many of the first evaluations are a hot start, and are not replayed.
        self.base = max(0, min(stored[-1].replay.base, len(stored))) if stored else 0
        self.told: deque[Told] = deque()
        self.out: dict[bytes, Array] = {}  # the points that the caller has, with their arrays

    @property
    def is_kept(self) -> bool:
        return self.told.maxlen is None

    def discard(self) -> None:
        """Keep nothing from now on, for a run that ends at its first exception."""
        self._warm, self._stored, self.told = [], [], deque(maxlen=0)

    def make_run(self, plan: Plan, turns: int = 0, status: Status | None = None) -> Run:
        """A new run that has been told the same, was asked so often, and stands so."""
        entries = [*self._stored, *map(_as_entry, self.told)]
        if not self._sizes_were_known:
            plan.problem.nonlinear.forget_sizes()
        run = hot_start(plan, self._warm, entries[: self.base])
        if all(replay(run, entry) for entry in entries[self.base :]):
            advance(run, turns)
        else:
            source = "run" if self.told else "journal"
            plan.standard.changes.append(
                f"the {source} did not replay, so its values were a hot start"
            )
            run, self.base = hot_start(plan, self._warm, entries), len(entries)
        for key, x in self.out.items():
            if not run.hand_out_if_ready(key):
                run.handed_out += 1
            run.pending[key] = x
        if status is not None:
            run.status = status
        return run


def _as_entry(told: Told) -> Entry:
    key, value, constraints, reason, turn, asked, outputs = told
    return Entry(
        np.frombuffer(key), value, constraints, reason, 0.0, Replay(0, turn, asked), outputs=outputs
    )
