"""The multistart: what gets the next evaluation, and when the search ends.

The leading run is served first. Then come the errands, which look for starts, and the other runs.
When all of these wait for values, or there are none, new work begins. So the same rules serve one
worker and any number.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...evaluation import Evaluation
from ...ledger.ledger import RESERVED_SHARE, Ledger
from ...planning.plan import Plan
from ...preprocessing.arrays import Array
from ...status import Status
from ..answer import was_tested
from ..protocol import MakeSearch, Overview, Report
from .contest import Contest
from .errands import Errand, Procedure
from .minima import Minimum
from .pacing import LeaderPace, Patience
from .region import Region
from .runs import LocalRun
from .shares import Share
from .starts.bowl import Bowl
from .starts.hop import Hop
from .starts.scatter import Scatter, SmallScatter
from .starts.sites import Kind, Start, Terrain
from .starts.sweep import Sweep

# Each kind of start, with its first share of the evaluations. The first needs no point that works.
KINDS: dict[Callable[[Terrain, Share], Kind], float] = {
    Scatter: 1.0,
    SmallScatter: 0.7,
    Hop: 1.0,
    Sweep: 1.0,
    Bowl: 0.7,
}
SETTLING_SHARE = 0.3  # for the runs that were set aside
STEP_AT_BEST = 0.02  # of the box: the first of a run from a best point that no run has found
MOST_IDLE_ROUNDS = 80  # in a row that find no new point: then a finite space has been used up
LEAST_RESERVE = 8  # evaluations for each variable


class Multistart:
    """Runs local searches from x0, from the user's `starts` and, with `seek_global`, from its own.

    With a budget from the user it does not end by itself: see `OpenSearch`.
    """

    is_following_up = False

    def __init__(self, plan: Plan, ledger: Ledger, make_search: MakeSearch) -> None:
        """`make_search` makes the search of each run."""
        self.ending: Status | None = None
        self._plan, self._options = plan, plan.options
        self._ledger, self._history = ledger, ledger.history
        guesses = plan.options.starts
        guesses = np.empty((0, plan.problem.x0.size)) if guesses is None else guesses
        with np.errstate(all="ignore"):
            self._region = region = Region(plan, guesses)
            first_plan = region.first_plan() if plan.options.seek_global else plan
        # A search that goes on from stored points must not draw the same starts again.
        rng = np.random.default_rng([plan.options.seed, len(ledger.stored)])
        self._terrain = Terrain(region, ledger.history, rng)
        self._kinds = [make(self._terrain, Share(weight)) for make, weight in KINDS.items()]
        if not region.decades.any():
            self._kinds = [kind for kind in self._kinds if not isinstance(kind, SmallScatter)]
        self._busy: set[Kind] = set()  # the serial kinds that are looking for a start
        self._settling = Share(SETTLING_SHARE)
        self._pace, self._patience = LeaderPace(region.size), Patience(region.size)
        self._errands: list[Errand] = []
        self._finder: Errand | None = None  # the last errand to find a best point
        self._has_news = False  # whether some work has ended in this round
        self._contest = Contest(plan.options, ledger, region, make_search, self._after_run)
        first = self._contest.launch(first_plan, ledger.stored)
        first.is_kept_until = math.inf if len(guesses) else 0
        self._guessing = self._send(self._try_guesses(guesses))
        ledger.open_search = self

    @property
    def reserve(self) -> int | None:
        contest = self._contest
        if contest.leader.ending is None or contest.unclaimed is not None:
            return None
        return max(contest.polishing_cost, LEAST_RESERVE * (self._region.size + 2))

    def conclude(self) -> None:
        ending = self._contest.leader.ending
        self._end(Status.UNCONFIRMED if ending is None or self._contest.unclaimed else ending)

    def propose(self) -> bool:
        self._terrain.width = max(self._terrain.width, len(self._ledger.in_flight) + 1)
        for _ in range(MOST_IDLE_ROUNDS):
            self._check_limits()
            if self.ending is not None:
                return False
            self._has_news = False
            if self._serve():
                return True
            if not self._has_news and (self._is_all_for_leader() or not self._begin_work()):
                break
        leader = self._contest.leader
        if leader.ending is None and self._contest.serve(leader):  # nobody took what it yielded
            return True
        if not self._ledger.in_flight:
            self.conclude()
        return False

    def learn(self, evaluation: Evaluation) -> None:
        """Take a point that nobody asked for. If it is the best, a run will start from it."""
        self._contest.note()

    def report(self) -> Report:
        """Return the leader's report, with the whole history and the user's own options."""
        contest, history = self._contest, self._history
        report = contest.leader.search.report()
        if contest.unclaimed is not None:
            report = report._replace(core=None, favourite=None)
        elif (strict := history.strictly_best) is not None and not was_tested(report, strict):
            # It belongs to another minimum with the same value.
            history = copy.copy(history)
            history.strictly_best = contest.leader.history.strictly_best
        iterations, maxiter = contest.iterations, self._options.maxiter
        return report._replace(
            plan=replace(report.plan, options=self._options),
            history=history,
            status=self.ending,
            iterations=iterations if maxiter is None else min(iterations, maxiter),
            overview=self._overview,
        )

    def _overview(self, answer: Evaluation) -> Overview:
        return self._contest.overview(answer, self._region.unbounded & self._options.seek_global)

    def _end(self, status: Status) -> None:
        self.ending, self._ledger.open_search, self._contest.is_over = status, None, True

    def _check_limits(self) -> None:
        contest, maxiter = self._contest, self._options.maxiter
        if self.ending is not None:
            return
        if contest.leader.ending in (Status.UNBOUNDED, Status.ITERATIONS):
            self._end(contest.leader.ending)
        elif maxiter is not None and contest.iterations > maxiter:
            if self.reserve is None:
                self._end(Status.ITERATIONS)
            elif not self._ledger.in_flight:
                self.conclude()

    def _serve(self) -> bool:
        """Let the work in hand request a new point. Return whether it has."""
        contest, has_begun = self._contest, self._ledger.in_flight or self._history.best
        contest.update_lead()
        if has_begun and not self._guessing.is_over and self._guessing.propose():
            return True
        if contest.unclaimed is not None and (self._finder is None or self._finder.is_over):
            self._launch(Start(np.frombuffer(contest.unclaimed.key).copy(), STEP_AT_BEST))
        leader, is_late = contest.leader, self._left() <= RESERVED_SHARE * self._options.maxfev
        # With workers, rounds are scarcer than evaluations, and the leader needs each of them.
        may_yield = self._options.seek_global and not is_late and not self._ledger.in_flight
        yields = self._pace.must_yield(leader) and may_yield
        is_alone = self._is_all_for_leader()
        is_leaders = leader.ending is None and not yields and contest.serve(leader, is_alone)
        if not is_leaders and (self._is_all_for_leader() or not self._serve_others()):
            return False
        self._pace.note_turn(is_leaders)
        return True

    def _serve_others(self) -> bool:
        contest = self._contest
        for errand in list(self._errands):
            if errand.propose():
                return True
            if errand.is_over:
                self._errands.remove(errand)
                self._has_news = True
        others = [run for run in contest.active if run is not contest.leader]
        return any(contest.serve(run) for run in sorted(others, key=lambda run: run.rank))

    def _left(self) -> int:
        """Return what is left of `maxfev`, counted so that a replay finds the same."""
        return self._options.maxfev - self._ledger.handed_out - len(self._ledger.ready)

    def _is_all_for_leader(self) -> bool:
        """Return whether the leader waits for values, and needs all that is left of the budget."""
        contest = self._contest
        if not contest.leader.awaited or contest.leader.ending is not None or contest.unclaimed:
            return False
        need = min(RESERVED_SHARE * self._options.maxfev, 2 * contest.polishing_cost or math.inf)
        return 0 <= self._left() <= need

    def _begin_work(self) -> bool:
        """Begin what is furthest behind its share. Return False if there is nothing to begin."""
        contest, kind = self._contest, self._next_kind()
        if contest.set_aside and (kind is None or self._settling.clock < kind.share.clock):
            contest.take_up(self._settling)
        elif kind is not None:
            self._settling.clock = max(
                self._settling.clock, kind.share.clock
            )  # it saves nothing up
            self._send(self._find_start(kind), kind.share)
        else:
            return False
        return True

    def _next_kind(self) -> Kind | None:
        """Return the kind of start whose turn it is, or None if no more starts are wanted."""
        options, history = self._options, self._history
        has_budget = "maxfev" in options.given or options.maxtime is not None
        so_far = len(history.evaluations), len(self._contest.minima.entries)
        if not options.seek_global or (not has_budget and self._patience.is_lost(*so_far)):
            return None
        if history.best is None or history.best.failed:
            return self._kinds[0]
        free = [kind for kind in self._kinds if kind not in self._busy]
        return min(free, key=lambda kind: kind.share.clock)

    def _send(self, procedure: Procedure[None], share: Share | None = None) -> Errand:
        def on_learn(evaluation: Evaluation) -> None:
            self._contest.note()
            if evaluation is self._history.best:
                self._finder = errand
            if share is not None:
                share.charge(1)

        errand = Errand(procedure, self._ledger, on_learn)
        self._errands.append(errand)
        return errand

    def _try_guesses(self, guesses: Array) -> Procedure[None]:
        """Evaluate all of the user's starts, so that the best is followed first."""
        plans = [self._region.plan_from(self._region.allowed(x), None) for x in guesses]
        yield [plan.standard.first_point + 0.0 for plan in plans]
        for plan in plans:
            self._contest.launch(plan).is_kept_until = math.inf

    def _find_start(self, kind: Kind) -> Procedure[None]:
        value_to_beat = self._history.best_value if self._history.best_excess == 0 else math.inf
        kind.share.charge(self._region.size + 2)  # so that a kind with nothing to offer moves on
        if kind.is_serial:
            self._busy.add(kind)
        start = yield from kind.find()
        self._busy.discard(kind)
        if start is None:
            self._patience.note_try()
            kind.share.judge(self._history.best_value < value_to_beat, is_known=True)
        else:
            run = self._launch(start)
            run.share, run.value_to_beat = kind.share, value_to_beat

    def _launch(self, start: Start) -> LocalRun:
        run = self._contest.launch(self._region.plan_from(*start))
        run.first_step = start.step
        return run

    def _after_run(self, run: LocalRun, new: Minimum | None) -> None:
        self._has_news = True
        self._patience.note_try()
        if run.best is not None:
            self._terrain.note_end(run.best)
            self._patience.note_end(run, self._contest.tolerance(), len(self._history.evaluations))
        if new is not None:
            self._send(self._contest.minima.join_to_level_one(new))
