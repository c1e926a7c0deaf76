"""The local search: one trust-region core, driven in the user's variables."""

import math

import numpy as np

from ..evaluation import Evaluation
from ..ledger.ledger import Ledger
from ..planning.cheap import CheapConstraints
from ..planning.plan import Plan
from ..preprocessing.arrays import EPS, Array
from ..solvers import Core, Request
from ..status import Status
from ..variables.points import as_rows
from .answer import answer, for_core, is_feasible
from .barrier import moderate
from .core_setup import STATUS_OF_ENDING, first_steps_after, follow_radius_final, new_core
from .formula_step import improve_step
from .logarithm_watch import Revision, watch_for
from .protocol import Report

# Near the limit of floating point many z round to one x. This many in a row end the search.
MAX_REPEATS = 300

_EVALUATE = int(Request.EVALUATE)


class LocalSearch:
    """Requests the points of a core from the ledger, and tells the core their values.

    It starts from the plan's first point or, if the ledger has stored points, from their best.
    """

    is_following_up = False

    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self.core = new_core(plan) if plan.standard.start.size else None  # else nothing can move
        self.ending: Status | None = None
        self._plan, self._ledger, self._history = plan, ledger, ledger.history
        self._rows, self._maxiter = ledger.history.feasibility.rows, plan.options.maxiter
        self._cheap = plan.cheap and CheapConstraints(
            plan.problem, plan.evaluator, plan.cheap.units, self._rows
        )
        self._tickets: dict[bytes, list[int]] = {}  # the core's names for each point in flight
        self._unasked: dict[int, bytes] = {}  # by ticket: these x are not exactly images of a z
        self._core_has_limits = False
        self._repeats = 0  # how many of the core's points in a row were not new
        self._watch = watch_for(plan)
        self._has_radius_final = plan.options.guesses_steps and not plan.options.guesses_final
        self._earlier_iterations = 0  # of cores that had other logarithms
        if not plan.standard.conflicts:
            self._begin()

    def propose(self) -> bool:
        core = self.core
        if core is None or self.ending is not None:
            return False
        watch = self._watch
        if watch is not None and watch.is_due and (revision := watch.revise(self._plan)):
            core = self._replace_core(core, revision, [each.key for each in watch.latest])
        while self._repeats < MAX_REPEATS:
            request = core.ask()
            if self._maxiter is not None and self._iterations(core) > self._maxiter:
                self.ending = Status.ITERATIONS
                return False
            if request != _EVALUATE:
                if not self._serve(core, request):
                    return False
                continue
            x = self._plan.variables.to_user(core.point)
            tickets = self._tickets.setdefault(x.tobytes(), [])
            tickets.append(core.ticket)
            if len(tickets) > 2:  # two are usual: the probe and the loop both want the start
                return False
            if self._ledger.request(x, self):
                self._repeats = 0
                return True
            self._repeats += 1
        self.ending = self._ending_after_repeats(core)
        return False

    def learn(self, evaluation: Evaluation) -> None:
        core, tickets = self.core, self._tickets.pop(evaluation.key, None)
        if core is None or self.ending is not None:
            return
        value, rows = evaluation.value, evaluation.rows
        if evaluation.failed or rows is not None or value == -math.inf:
            value, rows = self._moderate(evaluation)
        outputs = None if evaluation.outputs is None else self._outputs(evaluation)
        if self._watch is not None and math.isfinite(value) and not evaluation.failed:
            self._watch.note(evaluation)
        if self._has_radius_final and self._plan.variables.logarithms.count:
            follow_radius_final(self._plan, core, evaluation.x)
        if tickets is not None:
            for ticket in tickets:
                core.tell(ticket, value, rows, outputs)
            return
        z, is_usable = self._plan.variables.usable(np.frombuffer(evaluation.key)[None])
        if is_usable[0]:
            self._unasked[core.tell_unasked(z[0], value, rows, outputs)] = evaluation.key

    def report(self) -> Report:
        core, iterations, favourite = self.core, 0, None
        if core is not None:
            iterations, favourite = self._iterations(core), self._favourite(core)
        if self._maxiter is not None:  # the step beyond the limit was never taken
            iterations = min(iterations, self._maxiter)
        return Report(self._plan, self._history, core, self.ending, iterations, favourite)

    def _begin(self) -> None:
        """Request the start where the core will not, and give the core the stored points."""
        x0, start = self._plan.problem.x0, self._plan.standard.first_point
        if self.core is not None and self._ledger.stored:
            self._warm_start(self.core, self._ledger.stored)
        if self.core is None or self._ledger.stored:
            if (start + 0.0).tobytes() not in self._history:
                self._ledger.request(start + 0.0, self)
        elif start is not x0 and self._is_feasible_only_within_tolerance(x0):
            # It is owed the first evaluation, but the core needs a start that is exact.
            self._tickets[(x0 + 0.0).tobytes()] = []
            self._ledger.request(x0 + 0.0, self)

    def _is_feasible_only_within_tolerance(self, x0: Array) -> bool:
        plan, problem = self._plan, self._plan.problem
        if plan.options.cheap_constraints or np.array_equal(x0, plan.standard.first_point):
            return False
        with np.errstate(all="ignore"):
            is_inside = bool(problem.within_bounds(x0))
            return is_inside and problem.meets_linear(x0, plan.linear_tolerance(x0))

    def _warm_start(self, core: Core, keys: list[bytes]) -> None:
        keys = list(dict.fromkeys(keys))
        z, is_usable = self._plan.variables.usable(as_rows(keys, self._plan.problem.x0.size))
        keys = [keys[index] for index in np.flatnonzero(is_usable)]
        if not keys:
            return
        stored = [each for each in map(self._history.find, keys) if each is not None]
        values, rows = zip(*map(self._moderate, stored), strict=True)
        tickets = core.warm_start(
            np.ascontiguousarray(z[is_usable]),
            np.array(values),
            np.array(rows) if self._core_has_limits else None,
            [self._outputs(each) for each in stored],
        )
        self._unasked.update(zip(tickets, keys, strict=True))

    def _replace_core(self, old: Core, revision: Revision, stored: list[bytes]) -> Core:
        """Go on with a new core in other logarithms, which starts from these known points."""
        steps = first_steps_after(self._plan, old, *revision)
        self._plan = self._plan.with_logarithms(*revision, steps)
        self._earlier_iterations += int(old.iterations)
        self._tickets, self._unasked, self._core_has_limits = {}, {}, False
        self.core = core = new_core(self._plan)
        self._warm_start(core, stored)
        return core

    def _iterations(self, core: Core) -> int:
        return self._earlier_iterations + int(core.iterations)

    def _serve(self, core: Core, request: int) -> bool:
        """Answer a request that is not for an evaluation. Return whether the core can go on."""
        if request == Request.CONSTRAINTS:
            assert self._cheap is not None
            values, jacobian = self._cheap.linearised(self._plan.variables, core.point)
            self._give_limits()
            core.tell_constraints(values, jacobian)
            return True
        if request == Request.STEP:
            improve_step(self._plan, core, self._cheap)
            return True
        if request == Request.WAIT:
            return False
        if self._resumes_at_answer(core):
            return True
        self.ending = STATUS_OF_ENDING[core.ending]
        return False

    def _resumes_at_answer(self, core: Core) -> bool:
        """Return whether a core that has ended goes on, since it has not tested the answer."""
        report = self.report()._replace(status=STATUS_OF_ENDING[core.ending])
        best = answer(report)
        if best is None or best.failed or not is_feasible(report, best):
            return False
        if report.favourite is not None and report.favourite.key == best.key:
            return False
        is_usable = self._plan.variables.usable(np.frombuffer(best.key)[None])[1][0]
        return bool(is_usable) and core.reconsider(for_core(report, best))

    def _ending_after_repeats(self, core: Core) -> Status:
        """Return the status of a core whose points are no longer new.

        Only the published methods may call that a success, since the point has not been tested.
        """
        problem, variables = self._plan.problem, self._plan.variables
        x = variables.to_user(core.point)
        with np.errstate(all="ignore"):
            is_lost = core.shortest_moves.max() * variables.scale_at(x) <= 16 * EPS * np.abs(x)
        are_all_lost = is_lost[problem.lower < problem.upper].all()
        is_success = are_all_lost and self._plan.options.classical
        return Status.CONVERGED if is_success else Status.ROUNDING

    def _moderate(self, evaluation: Evaluation) -> tuple[float, Array | None]:
        """Return the value and the constraints as the core takes them."""
        self._give_limits()
        return moderate(evaluation, self._rows, self._plan.options.barrier == "fixed")

    def _outputs(self, evaluation: Evaluation) -> Array | None:
        return evaluation.outputs if self._plan.models_outputs and not evaluation.failed else None

    def _give_limits(self) -> None:
        """Tell the core the constraints' limits, as soon as their number is known."""
        is_due = not self._core_has_limits and self._plan.standard.kind == "nonlinear"
        if is_due and (rows := self._rows).measured and self.core is not None:
            self.core.set_constraint_bounds(rows.lower[rows.limited], rows.upper[rows.limited])
            self._core_has_limits = True

    def _favourite(self, core: Core) -> Evaluation | None:
        history = self._history
        if (believed := core.favourite()) is None:
            return None
        ticket, z = believed
        found = history.find(self._unasked.get(ticket) or self._plan.variables.to_user(z).tobytes())
        return None if found is None or found.failed else found
