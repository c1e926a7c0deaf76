"""A run: one ledger and one root search, and the rules that end it."""

import math

from .evaluation import Evaluation
from .ledger.ledger import RESERVED_SHARE, Ledger
from .planning.plan import Plan
from .preprocessing.arrays import Array
from .search.answer import is_feasible
from .search.protocol import Report, Search
from .status import SUCCESSES, Status

TRUSTED_PACE = 0.5  # of the evaluations that the time left should allow


class Run:
    """Hands out the points of a search, and passes each evaluation through the ledger to it.

    It is deterministic. `turns` is its clock: a new run that is told the same evaluations at the
    same turns asks for the same points. That is how a journal is replayed.
    """

    def __init__(self, plan: Plan, ledger: Ledger, search: Search) -> None:
        self.plan, self.ledger, self.search = plan, ledger, search
        self.status = Status.INFEASIBLE if plan.standard.conflicts else None
        self.turns = 0  # how often the search was asked for a point before its ending
        self.is_waiting = False  # whether the search has no point until it learns a value
        self._affordable = math.inf  # how many points there will be time to hand out, in all
        ftarget = plan.options.ftarget
        self._target: float = -math.inf if ftarget is None else plan.sense.turn(ftarget)
        self._check_target()

    def ask(self) -> Array | None:
        """Return the next point, or None if the run is over or the search needs a value first."""
        ledger = self.ledger
        if self.status is not None or ledger.handed_out >= ledger.budget:
            return None
        if ledger.open_search is not None and not self._check_reserve(is_asked=True):
            return None
        return ledger.hand_out() if ledger.ready or self.take_turn() else None

    def take_turn(self) -> bool:
        """Ask the search for one more point. Return whether it has made one ready."""
        if self.is_waiting:
            return False
        if self.search.ending is None:
            self.turns += 1
        self.is_waiting = not self.search.propose()
        if self.ledger.history.provisional is not None:
            self._adopt_units()
        return not self.is_waiting

    def tell(self, evaluation: Evaluation) -> None:
        """Record an evaluation, write it to the journal, and only then let searches learn it."""
        ledger, search = self.ledger, self.search
        is_news = ledger.record(evaluation)
        evaluation.turn = self.turns
        if search.is_following_up:  # a run with other options may go on here, and not ask for it
            evaluation.asked = False
        if ledger.journal is not None and ledger.owes_line():
            self._write(evaluation)
        if not is_news:
            return
        if evaluation.failed:
            if ledger.retry(evaluation.key):
                return
            if self.plan.options.barrier is None:
                self.stop(Status.FAILURE)
        elif evaluation.value <= self._target:
            self._check_target()
        self.is_waiting = False
        ledger.deliver(evaluation, search)

    def settle(self) -> bool:
        """Return whether the run has ended. If not, and no point is pending, one is made ready."""
        if self.status is not None:
            return True
        ledger, search = self.ledger, self.search
        if ledger.open_search is not None:
            self._check_reserve(is_asked=False)
        if not ledger.in_flight:
            self.take_turn()
        if search.ending is not None and not search.is_following_up:
            self.stop(search.ending)
        elif not ledger.in_flight:
            self.stop(Status.ROUNDING if self.plan.standard.start.size else Status.NO_FREEDOM)
        elif not ledger.pending_count and ledger.handed_out >= ledger.budget:
            self.stop(Status.BUDGET)
        return self.status is not None

    def stop(self, status: Status) -> None:
        """End the run, unless it has ended. If its search has converged, that status stands."""
        if self.status is None:
            open_search = self.ledger.open_search
            if status == Status.TIME and open_search and open_search.reserve is not None:
                open_search.conclude()
            self.status = self.search.ending if self.search.ending in SUCCESSES else status

    def expect_more(self, count: float) -> None:
        """Take note that the time will last for about so many more evaluations, at today's pace."""
        self._affordable = self.ledger.handed_out + TRUSTED_PACE * count if count else math.inf

    def report(self) -> Report:
        """Return the search's report, with the run's own status if it has one."""
        report = self.search.report()
        return report if self.status is None else report._replace(status=self.status)

    def _check_reserve(self, is_asked: bool) -> bool:
        """End the open search if a better point could no longer be tested, once none is pending.

        Return False while that waits for pending points. The search itself never sees how much
        time is left, so its points do not depend on the clock.
        """
        ledger = self.ledger
        budget = min(ledger.budget, self._affordable)
        if (left := budget - ledger.handed_out) > RESERVED_SHARE * budget:
            return True
        wants_point = not ledger.pending_count or (is_asked and not self._is_reserved(left))
        if wants_point and not ledger.ready:
            self.take_turn()  # a local run shows that it has ended only when asked for a point
        if ledger.open_search is None or not self._is_reserved(left):
            return True
        if ledger.pending_count:
            return False
        ledger.withdraw_ready()
        ledger.open_search.conclude()
        self.is_waiting = False
        return True

    def _is_reserved(self, left: float) -> bool:
        open_search = self.ledger.open_search
        reserve = None if open_search is None else open_search.reserve
        return reserve is not None and left <= reserve

    def _write(self, evaluation: Evaluation) -> None:
        is_met = not evaluation.violation or is_feasible(self.report(), evaluation)
        if not self.ledger.write(evaluation, is_met):
            self.stop(Status.JOURNAL)

    def _adopt_units(self) -> None:
        """Fit the tolerances to the constraints' units, once the search has measured those."""
        core = self.search.report().core
        if core is not None and core.units is not None:
            self.ledger.history.adopt_units(core.units)
            self._check_target()

    def _check_target(self) -> None:
        history = self.ledger.history
        if history.provisional is not None and history.best and history.best.violation > 0.0:
            return  # whether that violation is small depends on the constraints' units
        if history.best_excess == 0 and history.best_value <= self._target:
            self.stop(Status.TARGET if history.best_value > -math.inf else Status.UNBOUNDED)
