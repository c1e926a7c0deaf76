"""One local run of a multistart, and what its latest values say of its prospects."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...evaluation import Evaluation
from ...ledger.ledger import Ledger
from ...planning.plan import Plan
from ...preprocessing.arrays import Array
from ...status import Status
from ..owned import OwnedSearch
from ..protocol import MakeSearch, Report
from .region import Region
from .shares import Share

OPTIMISM = 3.0  # a run may yet gain this many times what it gained in its last window


class LocalRun(OwnedSearch):
    """A search for the nearest minimum. It can be set aside, and taken up again."""

    def __init__(
        self,
        number: int,
        make_search: MakeSearch,
        plan: Plan,
        ledger: Ledger,
        region: Region,
        on_learn: Callable[[Evaluation], None],
        stored: Sequence[bytes] = (),
    ) -> None:
        self.number = number
        self.first_step = 1.0  # as a share of the box, if that was chosen
        self.is_kept_until: float = 0  # it goes on to this many evaluations, even if it cannot win
        self.share: Share | None = None  # that pays for it
        self.paid = 0  # for so many evaluations
        self.value_to_beat = math.inf  # for the share to gain by it
        self.compared: Evaluation | None = None  # its last best point to be held against minima
        self._region, self._is_constrained = region, bool(plan.problem.given)
        self.window = 2 * region.size + 4  # the evaluations over which its gain is measured
        self._levels: list[float] = []  # after each evaluation; see `_level`
        self._is_stuck = False
        super().__init__(make_search, plan, ledger, on_learn, stored)

    @property
    def ending(self) -> Status | None:
        return Status.ROUNDING if self._is_stuck else self.search.ending

    @property
    def best(self) -> Evaluation | None:
        """Its best evaluation, unless all have failed."""
        best = self.history.best
        return None if best is None or best.failed else best

    @property
    def rank(self) -> tuple[float, float]:
        """The violation and the value of its best point. The least rank is the best."""
        return self.history.best_excess, self.history.best_value

    @property
    def iterations(self) -> int:
        return self.search.report().iterations

    def has_best_at(self, evaluation: Evaluation) -> bool:
        return self.best is not None and self.best.key == evaluation.key

    def propose(self) -> bool:
        """Do as `Search.propose`. A search with no point to give and none to wait for has ended."""
        if self.search.propose():
            return True
        self._is_stuck = self.search.ending is None and not self.awaited
        return False

    def gain(self) -> float:
        """Return the change of its level over the last window; infinity while it is too young."""
        levels = self._levels
        while len(levels) < len(self.evaluations):
            levels.append(self._level(len(levels) + 1))
        if len(levels) <= self.window:
            return math.inf
        now, before = levels[-1], levels[-1 - self.window]
        return 0.0 if now == before else abs(before - now)

    def has_gained_in(self, windows: int) -> bool:
        """Return whether its level has changed over so many windows, or it is not yet so old."""
        span = windows * self.window
        if self.gain() > 0.0 or len(self._levels) <= span:
            return True
        return self._levels[-1 - span] != self._levels[-1]

    def can_reach(self, value: float) -> bool:
        """Return whether the run may still get below this value."""
        gain = self.gain()
        return gain == math.inf or self._levels[-1] - OPTIMISM * gain < value

    def resolution(self) -> float:
        """Return the length of its last steps, as a share of the box."""
        report = self.search.report()
        if report.core is None or self.best is None:
            return math.inf if self.ending is None else 0.0
        x = np.frombuffer(self.best.key)
        moves = report.plan.variables.scale_at(x) * _per_variable(report)
        return float(self._region.lengths(moves, x).max())

    def flat_directions(self) -> Array:
        """Return the directions, one a row, along which the test found the value to be constant."""
        report, free = self.search.report(), self._region.free
        verdict = report.core and report.core.verdict
        to_user = report.plan.standard.transform.direction_to_user
        directions = [to_user(each)[free] for each in (verdict.flat if verdict else ())]
        return np.reshape(directions, (-1, self._region.size))

    def _level(self, count: int) -> float:
        """Return the least value among the first `count`.

        With constraints it is the least in their last window, feasible or not: the steps approach a
        constraint from outside, so the best feasible value lags behind.
        """
        if self._is_constrained:
            latest = self.evaluations[max(count - self.window, 0) : count]
            return min((each.value for each in latest if not each.failed), default=math.inf)
        newest, before = self.evaluations[count - 1], self._levels[-1] if count > 1 else math.inf
        return before if newest.failed else min(before, newest.value)


def _per_variable(report: Report) -> Array:
    """Return the core's shortest moves for each variable. Those that are tied share the longest."""
    assert report.core is not None
    explored, in_z = report.plan.variables.explored, report.core.shortest_moves
    count = np.count_nonzero(explored)
    moves = np.full(explored.size, in_z[count:].max(initial=0.0))
    moves[explored] = in_z[:count]
    return moves
