"""The runs of a multistart: which of them leads, and when another is given up.

The run that has the best point *leads*, and goes on until it has been through the test of
convergence. Any other goes on only while it may yet take the lead.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...evaluation import Evaluation
from ...ledger.ledger import Ledger
from ...options import CheckedOptions
from ...planning.plan import Plan
from ...preprocessing.arrays import Mask
from ...status import Status
from ..answer import was_tested
from ..protocol import FoundMinimum, MakeSearch, Overview
from .minima import Minima, Minimum
from .region import Region
from .runs import LocalRun
from .shares import Share

NOISE_MARGIN = 3.0  # in standard deviations: a smaller difference between runs may be luck
PRECISION = 1e-8  # of the objective's variation: a smaller difference between minima is none
# A run heads for a known minimum if it is this near, as a share of the box and of its first steps.
NEAR, NEAR_IN_STEPS = 0.02, 0.2
# A run has settled at a minimum if its last window has closed no more than this share of its gap to
# the best value, and its steps are this short. As shares of the box, without noise and with it:
SETTLED_GAIN, SETTLED_STEP, SETTLED_STEP_IN_NOISE = 1e-3, 1e-4, 3e-3
SETTLED_IN_VALLEY = 1e-3  # and as a share of the way to a lower minimum, where it may be creeping
# With workers, many narrow runs waste fewer evaluations than a few wide ones. After its first
# samples, a run that does not lead has about so many points in flight for each variable.
WIDTH = 0.3
LEADER_WIDTH = 12  # or n + 2: further points save it few rounds
TURN = 4  # the windows that a run gets, each time that it is taken up
MOST_SET_ASIDE = 8
ARRIVED = (Status.CONVERGED, Status.NOISE, Status.NO_FREEDOM)


class Contest:
    """Owns the local runs, and lists their minima. It starts no run by itself."""

    leader: LocalRun  # once a run has been launched

    def __init__(
        self,
        options: CheckedOptions,
        ledger: Ledger,
        region: Region,
        make_search: MakeSearch,
        on_stop: Callable[[LocalRun, Minimum | None], None],
    ) -> None:
        """`on_stop` gets each run that stops, and its minimum if that was not known."""
        self._options, self._ledger, self._history = options, ledger, ledger.history
        self._region, self._make_search, self._on_stop = region, make_search, on_stop
        self.minima = Minima(region)
        self.active: list[LocalRun] = []
        self.set_aside: list[LocalRun] = []  # the most promising of those that cannot catch up
        self.unclaimed: Evaluation | None = None  # the best point, while no run has it
        self.polishing_cost = 0  # the most evaluations that a run took from the lead to its end
        self.is_over = False  # from then on the lead stays where it is
        self._count = 0  # of all runs
        self._run_history = [-1] * len(ledger.history.evaluations)
        self._led_from = 0  # the leader's count of evaluations when it took the lead
        self._best: Evaluation | None = None  # at the last look
        self._noise = 0.0  # as the last leader found it
        self._past_iterations = 0  # of the runs that are not active

    @property
    def iterations(self) -> int:
        return self._past_iterations + sum(run.iterations for run in self.active)

    def launch(self, plan: Plan, stored: Sequence[bytes] = ()) -> LocalRun:
        """Return a new active run. If it starts at the best point, it leads."""
        number, make_search = self._count, self._make_search
        run = LocalRun(
            number,
            make_search,
            plan,
            self._ledger,
            self._region,
            lambda _: self.note(number),
            stored,
        )
        self._count += 1
        self.active.append(run)
        starts = plan.problem.x0.tobytes(), plan.standard.first_point.tobytes()
        if not number or (self.unclaimed is not None and self.unclaimed.key in starts):
            self._give_lead(run)
        return run

    def take_up(self, share: Share) -> None:
        """Give the first run that was set aside another turn, in which it may settle."""
        self._activate(run := self.set_aside[0])
        run.is_kept_until = len(run.evaluations) + TURN * run.window
        run.share, run.value_to_beat = share, self._history.best_value

    def note(self, run_number: int = -1) -> None:
        """Take note of the latest evaluation, and of the run that asked for it; -1 is none."""
        if (missing := len(self._history.evaluations) - len(self._run_history)) > 0:
            self._run_history += [-1] * (missing - 1) + [run_number]
        self.update_lead()

    def update_lead(self) -> None:
        """Give the lead to the run that has the best point, if that is surely better."""
        best = self._history.best
        if best is self._best or best is None or best.failed or self.is_over or not self._count:
            return
        self._best = best
        if self.leader.has_best_at(best):
            self.unclaimed = None
        elif self._beats_leader(best):
            self.unclaimed = best
            for run in (*self.active, *self.set_aside):
                if run.has_best_at(best):
                    return self._give_lead(run)

    def serve(self, run: LocalRun, is_alone: bool = False) -> bool:
        """Let an active run request a new point, or stop it. Return whether one is ready.

        A run that `is_alone` may have any number of points in flight.
        """
        if run is not self.leader:
            with np.errstate(all="ignore"):
                if self._stop_if_lost(run):
                    return False
        elif run.share is not None and run.rank < (0.0, run.value_to_beat - self.tolerance()):
            run.share.judge(is_better=True, is_known=False)
            run.share = None  # the polish is not held against it
        if not is_alone and len(run.awaited) >= self._width(run):
            return False
        if run.propose():
            return True
        if run.ending is not None:
            if run is self.leader:
                cost, core = len(run.evaluations) - self._led_from, run.search.report().core
                self.polishing_cost = max(self.polishing_cost, cost)
                self._noise = core.noise if core is not None else 0.0
            with np.errstate(all="ignore"):
                self._stop_at_minimum(run)
        return False

    def tolerance(self) -> float:
        """Return the least difference between the values of two minima that counts."""
        first, least = self._history.evaluations[: self.leader.window], self._history.best_value
        values = sorted(each.value for each in first if not each.failed) or [least]
        precision = PRECISION * (values[len(values) // 2] - least) + 1e-12 * abs(least)
        return self._margin() + (precision if 0.0 < precision < math.inf else 0.0)

    def overview(self, answer: Evaluation, unbounded: Mask) -> Overview:
        entries = self.minima.entries
        if self.unclaimed is None and self.leader.ending is not None:
            best = next((each for each in entries if self.leader.number in each.runs), None)
            count = len(best.runs) if best else 1
        else:  # it is still on its way, perhaps to a minimum that is known
            with np.errstate(all="ignore"):
                best = self.minima.nearby(self._region.position_of(answer), 10 * SETTLED_STEP)
            count = 1 + (len(best.runs) if best else 0)
        others = [
            FoundMinimum(each.evaluation, len(each.runs), each.is_confirmed)
            for each in entries
            if each is not best
        ]
        begun = self._count - sum(not run.evaluations for run in self.active)
        run_count = max(begun, count + sum(each.run_count for each in others))
        unnoted = [-1] * (len(self._history.evaluations) - len(self._run_history))
        return Overview(count, others, run_count, self._run_history + unnoted, unbounded)

    def _width(self, run: LocalRun) -> float:
        """Return how many points a run may have in flight."""
        n = self._region.size
        is_sampling = len(run.evaluations) + len(run.awaited) < n + 2
        if run is self.leader:
            return max(LEADER_WIDTH, n + 2)
        return n + 2 if is_sampling else 1 + WIDTH * n

    def _margin(self) -> float:
        """Return the gain over the best value that may be luck, or that the user does not want."""
        options, least = self._options, self._history.best_value
        relative = options.ftol_rel * abs(least) if math.isfinite(least) else 0.0
        return max(NOISE_MARGIN * self._noise, options.ftol_abs, relative)

    def _beats_leader(self, best: Evaluation) -> bool:
        """Return whether a better point is neither lucky, nor covered by the leader's test."""
        report, (excess, value) = self.leader.search.report(), self.leader.rank
        if excess > 0.0:
            return True
        if (core := report.core) is None:
            return best.value < value - NOISE_MARGIN * self._noise
        if not core.values_are_exact:
            return best.value < value - NOISE_MARGIN * core.noise
        is_tested = self.leader.ending in ARRIVED and core.verdict is not None
        return not is_tested or report.plan.space.is_discrete or not was_tested(report, best)

    def _give_lead(self, run: LocalRun) -> None:
        if run in self.set_aside:
            self._activate(run)
        self.leader, self.unclaimed, self._led_from = run, None, len(run.evaluations)

    def _activate(self, run: LocalRun) -> None:
        self.set_aside.remove(run)
        self.active.append(run)
        self._past_iterations -= run.iterations

    def _stop_if_lost(self, run: LocalRun) -> bool:
        """Stop a run that heads for a known minimum, or cannot catch up. Return whether so."""
        best, history = run.best, self._history
        if best is None or len(run.evaluations) <= self._region.size + 2:
            return False
        if (known := self._destination(run, best)) is not None:
            known.runs.append(run.number)
            self._stop(run, is_known=True)
        elif history.best_excess > 0.0 or run.can_reach(history.best_value - self._margin()):
            return False
        elif self._has_settled(run, best):
            self._stop_at_minimum(run)
        elif len(run.evaluations) < run.is_kept_until:
            return False
        else:
            self._stop(run)
            if run.has_gained_in(TURN):
                self.set_aside = sorted([*self.set_aside, run], key=self._order)[:MOST_SET_ASIDE]
        return True

    def _destination(self, run: LocalRun, best: Evaluation) -> Minimum | None:
        """Return the known minimum that the run has come near, if that is no higher."""
        if run.rank[0] > 0.0 or run.compared is best:
            return None
        run.compared, radius = best, min(NEAR, NEAR_IN_STEPS * run.first_step)
        known = self.minima.nearby(self._region.position_of(best), radius)
        return known if known is not None and known.value <= best.value + known.error else None

    def _has_settled(self, run: LocalRun, best: Evaluation) -> bool:
        if run.gain() > SETTLED_GAIN * (best.value - self._history.best_value) + self.tolerance():
            return False
        if self._noise:
            return run.resolution() <= SETTLED_STEP_IN_NOISE
        step, position = SETTLED_STEP, self._region.position_of(best)
        if (known := self.minima.nearby(position, math.inf)) and known.value < best.value:
            step = min(step, SETTLED_IN_VALLEY * np.abs(position - known.position).max())
        return run.resolution() <= step

    def _order(self, run: LocalRun) -> tuple[bool, float, float]:
        """Return the order in which runs are taken up: those far from known minima come first."""
        assert run.best is not None
        known = self.minima.nearby(self._region.position_of(run.best), 3 * NEAR)
        return known is not None, *run.rank

    def _stop_at_minimum(self, run: LocalRun) -> None:
        if run.best is None or run.rank[0] > 0.0:
            return self._stop(run)
        best, is_confirmed = run.search.report().favourite or run.best, run.ending in ARRIVED
        gain = 0.0 if is_confirmed or run.gain() == math.inf else run.gain()
        minimum = Minimum(
            best,
            self._region.position_of(best),
            min(run.resolution(), NEAR),
            gain + self.tolerance(),
            run.flat_directions(),
            is_confirmed,
            self._noise > 0.0,
            [run.number],
        )
        is_new = self.minima.add(minimum)
        self._stop(run, minimum if is_new else None, is_known=not is_new)

    def _stop(self, run: LocalRun, new: Minimum | None = None, is_known: bool = False) -> None:
        self.active.remove(run)
        self._past_iterations += run.iterations
        if run.share is not None:
            run.share.charge(len(run.evaluations) - run.paid)
            run.share.judge(is_better=False, is_known=is_known)
        run.paid, run.compared = len(run.evaluations), None
        self._on_stop(run, new)
