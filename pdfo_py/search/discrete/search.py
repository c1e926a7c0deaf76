"""The search over discrete and continuous variables together.

1. *Explore*: models of all the variables lead to a good slice (`exploration.py`).
2. *Polish*: a local search finds that slice's minimum, and tests it (`slices.py`).
3. *Confirm*: each neighbour gets a local search, which is given up when it cannot catch up
   (`confirmation.py`). Then the models look further once more.

Whenever a lower point turns up, it goes back to 1.
"""

from dataclasses import replace

import numpy as np

from ...evaluation import Evaluation
from ...ledger.ledger import Ledger
from ...planning.plan import Plan
from ...preprocessing.arrays import Array
from ...status import Status
from ..owned import OwnedSearch
from ..protocol import Report
from .confirmation import Confirmation
from .descent import Descent
from .exploration import Exploration
from .lattice import Lattice
from .merit import Merit
from .neighbours import all_points, count_points
from .samples import Sample, Samples
from .slices import Slices, slice_plan
from .tasks import Batch, Procedure, Race

RESCUES = 20  # for each variable, the evaluations for other starts while no point is feasible
NO_EFFECT = 1e-7  # of the largest effect that a first step has on a function
ROUNDING = 1e-15  # of the objective's variation: no smaller gain is sought
RESTARTS = 10  # for each unordered choice, the evaluations for other starts
AGREEMENTS = 3  # when so many other starts have led to the best slice, there are no more
LAST_SHARE = 0.5  # of the points so far: if a finite space has no more left, all are evaluated


class DiscreteSearch:
    """Requests only allowed points. It succeeds at a local minimum that no neighbour beats."""

    is_following_up = False

    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self.ending: Status | None = None
        self._plan, self._ledger = plan, ledger
        self._lattice = lattice = Lattice(plan)
        self._samples = Samples(lattice, ledger.history)
        self._slices = Slices(plan, ledger, lattice, self._samples)
        self._exploration: Exploration | None = None  # until a sample has usable values
        self._requested: dict[bytes, Array] = {}  # its own points in flight
        self._other_starts = lattice.scattered_points()
        self._restart_cost = 0  # in evaluations
        self._task: Batch | Race = Batch([])
        self._procedure = self._search()
        for evaluation in filter(None, map(ledger.history.find, ledger.stored)):
            self.learn(evaluation)

    def propose(self) -> bool:
        maxiter = self._plan.options.maxiter
        while self.ending is None:
            if maxiter is not None and self._iterations() > maxiter:
                self.ending = Status.ITERATIONS
            elif self._propose_for(self._task):
                return True
            elif not self._task.is_over:
                break
            else:
                with np.errstate(all="ignore"):
                    self._task = next(self._procedure, self._task)
        return False

    def learn(self, evaluation: Evaluation) -> None:
        x = np.frombuffer(evaluation.key)
        is_requested = self._requested.pop(evaluation.key, None) is not None
        if is_requested or (self._plan.problem.within_bounds(x) and self._plan.space.admits(x)):
            self._samples.add(evaluation)

    def report(self) -> Report:
        """Return the report of the local search in the best slice, as that of the whole run."""
        plan, iterations = self._plan, self._iterations()
        if plan.options.maxiter is not None:  # the step beyond the limit was never taken
            iterations = min(iterations, plan.options.maxiter)
        if (run := self._best_run()) is None:
            return Report(plan, self._ledger.history, None, self.ending, iterations, None)
        local = run.search.report()
        shown = replace(
            local.plan,
            standard=replace(local.plan.standard, kind=plan.standard.kind),
            options=plan.options,
            selection=plan.selection,
            changes=plan.changes,
        )
        history = self._ledger.history
        return local._replace(
            plan=shown, history=history, status=self.ending, iterations=iterations
        )

    def _propose_for(self, task: Batch | Race) -> bool:
        if isinstance(task, Race):
            return task.propose()
        with np.errstate(all="ignore"):
            return task.propose(self._request, self._samples.lacks)

    def _request(self, x: Array) -> bool:
        self._requested[x.tobytes()] = x
        return self._ledger.request(x.copy(), self)

    def _iterations(self) -> int:
        steps = 0 if self._exploration is None else self._exploration.descent.iterations
        return steps + self._slices.iterations

    def _best_point(self) -> Array:
        assert self._samples.best is not None
        return np.frombuffer(self._samples.best.key)

    def _best_run(self) -> OwnedSearch | None:
        """Return the local search that has polished the best slice, if there is one."""
        if self._samples.best is None:
            return None
        return self._slices.polished.get(self._lattice.slice_of(self._best_point()))

    def _search(self) -> Procedure[None]:
        if (start := (yield from self._first_samples())) is not None:
            yield from self._improve(start, 1.0)
        while True:
            yield from self._polish_best()
            if self._is_unbounded():
                self.ending = Status.UNBOUNDED
                return
            if (yield from self._confirm()):
                run = self._best_run()
                ending = None if run is None else run.search.ending
                self.ending = Status.CONVERGED if ending is None else ending
                return
            if (lower := self._samples.at(self._best_point())) is not None:
                yield from self._improve(lower)

    def _first_samples(self) -> Procedure[Sample | None]:
        """Evaluate the start, and a step along each axis. Return the best sample with values."""
        lattice, samples, centre = self._lattice, self._samples, self._lattice.start
        if self._plan.options.cheap_constraints and lattice.continuous.any():
            centre = (
                slice_plan(self._plan, lattice, centre, lattice.scales).standard.first_point + 0.0
            )
        if len(samples):  # they were stored or told
            yield Batch([centre])
            centre = self._best_point()
        points = [centre]
        if len(samples.usable) <= 2 * np.count_nonzero(lattice.movable):
            points += lattice.axis_points(centre, lattice.scales)
        yield Batch(points)
        while longer := self._longer_steps(centre, points):
            yield Batch(longer)
            points += longer
        usable = list(filter(None, map(samples.at, points)))
        return min(usable, key=self._explorer().descent.merit) if usable else None

    def _longer_steps(self, centre: Array, points: list[Array]) -> list[Array]:
        """Lengthen the scales that a tiny start has left without effect. Return new points."""
        lattice, start = self._lattice, self._samples.at(centre)
        others = list(filter(None, map(self._samples.at, points[1:])))
        if start is None or not others or not self._plan.options.guesses_steps:
            return []
        changes = np.abs([each.values - start.values for each in others])
        matters = (changes > NO_EFFECT * changes.max(axis=0)).any(axis=1)
        has_mattered = np.array([each.x != centre for each in others])[matters].any(axis=0)
        grown = lattice.lengthen_scales(lattice.continuous & ~has_mattered)
        return [
            x for x in lattice.axis_points(centre, lattice.scales) if (x != centre)[grown].any()
        ]

    def _explorer(self) -> Exploration:
        """Return the exploration. It is made at the first call, when a sample must have values."""
        if self._exploration is None:
            self._samples.fit_tolerances()
            descent = Descent(self._lattice, self._samples, Merit(self._samples.arrays()[1]))
            self._exploration = Exploration(descent, self._slices.polished)
        return self._exploration

    def _improve(self, start: Sample, radius: float | None = None) -> Procedure[None]:
        """Explore from a sample, and polish the slice where that ends."""
        samples, exploration = self._samples, self._explorer()
        centre = yield from exploration.improve(start, radius)
        if self._lattice.continuous.any():
            self._slices.least_gain = ROUNDING * exploration.descent.variation(centre)
        yield from self._slices.polish(centre.x)
        violation, _ = samples.rank(samples.best_in(self._lattice.slice_of(centre.x)))
        if violation > samples.best_rank[0] and (best := samples.at(self._best_point())):
            exploration.descent.merit.prefer(
                best, centre
            )  # the penalty was too low to keep it away

    def _polish_best(self) -> Procedure[None]:
        """See that a local search has ended in the best slice, which may change meanwhile."""
        best = None
        while best is not self._samples.best:
            best = self._samples.best
            yield from self._slices.polish(self._best_point())

    def _is_unbounded(self) -> bool:
        """Return whether the best point has gone as far as floating point can follow."""
        lattice, run, x = self._lattice, self._best_run(), self._best_point()
        ending = None if run is None else run.search.ending
        is_lost = ending == Status.ROUNDING and lattice.has_run_away(x, lattice.start)
        return ending == Status.UNBOUNDED or is_lost or lattice.has_escaped(x)

    def _confirm(self) -> Procedure[bool]:
        """Try every way to beat the best point. Return whether it has withstood them all."""
        exploration = self._explorer() if self._samples.usable else None
        claim = Confirmation(self._lattice, self._samples, exploration, self._plan.options)
        for attempt in (
            claim.test_neighbours(self._slices),
            self._look_beyond(claim),
            self._start_elsewhere(claim),
            self._finish(),
            self._polish_best(),  # a slice that ties with it may have the answer
        ):
            yield from attempt
            if claim.is_beaten:
                return False
        return True

    def _look_beyond(self, claim: Confirmation) -> Procedure[None]:
        """Jump past the neighbours, of which the models now know more."""
        if claim.centre is not None:
            judged = map(self._lattice.slice_of, claim.neighbours)
            if lower := (yield from self._explorer().look_around(claim.centre, judged)):
                yield from self._improve(lower)

    def _start_elsewhere(self, claim: Confirmation) -> Procedure[None]:
        """Descend from other starts, until a few lead to the best slice or the allowance ends."""
        lattice, samples, allowance = self._lattice, self._samples, self._restart_allowance(claim)
        best_slice, agreements = lattice.slice_of(self._best_point()), 0
        while self._restart_cost < allowance and agreements < AGREEMENTS and not claim.is_beaten:
            count, x, end = len(samples), next(self._other_starts), None
            yield Batch([] if x is None else [x])
            if x is not None and samples.at(x) is not None:
                exploration = self._explorer()
                end = yield from exploration.restart(x)
                if exploration.descent.merit(end) < exploration.descent.merit(claim.centre):
                    yield from self._improve(end)
            self._restart_cost += max(len(samples) - count, 1)
            if end is not None and samples.best_rank[0] == 0.0:
                agreements += lattice.slice_of(end.x) == best_slice

    def _restart_allowance(self, claim: Confirmation) -> int:
        """Return up to how many evaluations, over the whole run, another start may be made."""
        lattice = self._lattice
        if self._samples.best_rank[0] > 0.0:
            return RESCUES * int(lattice.free.sum() + 2)
        if len(lattice.unordered) > 1:  # two choices may have to change together
            return RESTARTS * sum(len(lattice.space.unordered[i].values) for i in lattice.unordered)
        return 0 if claim.was_foretold or lattice.is_fine(lattice.to_u(self._best_point())) else 1

    def _finish(self) -> Procedure[None]:
        """Wait for the points in flight, and use up a finite space of which little is left."""
        points, count = [*self._requested.values(), *self._slices.in_flight()], len(self._samples)
        if count_points(self._lattice) - count <= LAST_SHARE * count:
            points += all_points(self._lattice)
        yield Batch(points)
