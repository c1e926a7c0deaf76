"""The plan of a run: what is solved and by which method. It is fixed before any evaluation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..evaluation import Evaluator
from ..options import CheckedOptions, read_options
from ..preprocessing import (
    NonlinearRows,
    Problem,
    StandardProblem,
    read_problem,
)
from ..preprocessing.arrays import Array, Mask
from ..preprocessing.rows import largest_entries
from ..variables.mapping import VariableMap
from ..variables.points import list_variables
from ..variables.reading import read_space
from ..variables.sense import Sense
from ..variables.space import Space
from .aggregate import Aggregate
from .allowed_points import (
    check_discrete,
    has_discrete_freedom,
    move_start_to_allowed,
    with_budget_for_choices,
)
from .cheap import CheapConstraints
from .lengths import Resolution, row_sizes
from .mapping import MappedProblem, choose_logarithms, map_problem
from .selection import (
    FULL_QUADRATIC,
    TAKES_CHEAP_CONSTRAINTS,
    MethodRequest,
    read_method,
    refuse_hopeless,
    select_method,
)
from .starts import read_starts

LINEAR_TOLERANCE = 1e-9


class CheapUse(NamedTuple):
    """How a core may call the nonlinear constraints freely."""

    units: Array  # of the variables, for differences
    sizes: list[int]  # how many values each constraint gave at the start; empty if they failed


@dataclass(frozen=True)
class Plan:
    problem: Problem
    space: Space  # the variables' names and allowed values
    request: MethodRequest
    options: CheckedOptions
    sense: Sense
    aggregate: Aggregate | None
    evaluator: Evaluator  # it has the constraints, but no objective
    standard: StandardProblem  # the problem as a core solves it
    variables: VariableMap  # between the two problems
    resolution: Resolution
    method: str
    selection: str  # why that method
    npt: int | None
    cheap: CheapUse | None
    models_outputs: bool  # whether the core models each output, and not only their aggregate
    row_sizes: Array | None  # see `lengths.row_sizes`
    changes: tuple[str, ...]  # what was done to the problem
    warnings: tuple[str, ...]  # they are raised when the run starts

    @property
    def has_discrete_freedom(self) -> bool:
        """Whether a discrete variable has more than one value within its bounds."""
        return has_discrete_freedom(self.problem, self.space)

    def evaluator_of(self, fun: Any, args: tuple[Any, ...]) -> Evaluator:
        """Return an evaluator that calls this objective too."""
        has_outputs = self.aggregate is not None
        constraints, catch = self.problem.nonlinear, self.options.catch
        return Evaluator(constraints, catch, fun, args, has_outputs, self.space)

    def modelling_only_aggregate(self, why: str) -> "Plan":
        """Return a plan in which the core does not see the outputs."""
        if not self.models_outputs:
            return self
        change = f"only the aggregated value is modelled: {why}"
        return replace(self, models_outputs=False, changes=(*self.changes, change))

    def with_logarithms(self, logarithmic: Mask, start: Array, first_steps: Array) -> "Plan":
        """Return the plan for a core that takes over at `start`. `first_steps` is in its u."""
        arguments = self.problem, self.options, self.row_sizes, logarithmic
        standard, variables, resolution = map_problem(*arguments, start, first_steps)
        now, before = variables.logarithmic, self.variables.logarithmic
        changes = list(self.changes)
        if (taken := now & ~before).any():
            changes.append(f"logarithms were taken of {_names(self.space, taken)} during the run")
        if (dropped := before & ~now).any():
            changes.append(f"the logarithms of {_names(self.space, dropped)} were given up")
        return replace(
            self,
            standard=standard,
            variables=variables,
            resolution=resolution,
            changes=tuple(changes),
        )

    def linear_tolerance(self, x: Array) -> Array | float:
        """Return by how much each linear row may be violated. A row in small units gets less."""
        tolerance = self.options.feasibility_tol
        if self.row_sizes is None:
            return tolerance
        share = LINEAR_TOLERANCE if self.standard.kind == "linear" else tolerance
        sizes = self.row_sizes + abs(self.problem.linear.matrix) @ np.abs(x)
        return np.minimum(share * sizes, tolerance)


def read_plan(
    x0: Any, method: Any, bounds: Any, constraints: Any, options: Mapping[str, Any]
) -> Plan:
    """Check the user's arguments and merged options, and return the plan for them."""
    request = read_method(method)
    space, x0, bounds = read_space(x0, bounds, options.get("integrality"))
    problem = read_problem(x0, bounds, constraints)
    refuse_hopeless(request, problem)
    if (starts := options.get("starts")) is not None:
        options = {**options, "starts": read_starts(starts, space or Space(problem.x0.size))}
    return make_plan(problem, request, read_options(options, problem.x0.size), space)


def make_plan(
    problem: Problem,
    request: MethodRequest,
    options: CheckedOptions,
    space: Space | None = None,
    *,
    first_steps: Array | None = None,
) -> Plan:
    """Return the plan for a checked problem. Of the user's functions it calls only cheap ones.

    `first_steps` replaces the guess at the variables' scales, unless the options give those. It is
    in u, so for a variable with a logarithm it is the logarithm of a factor.
    """
    space = space or Space(problem.x0.size)
    if space.log and problem.log is None:
        switches = [{True: 1, False: -1, None: 0}[space.log.get(i)] for i in range(space.size)]
        problem = replace(problem, log=np.array(switches, dtype=np.int8))
    return _Planner(problem, options, space, first_steps).plan(request)


class _Planner:
    """Makes the decisions of one plan in turn, and collects what the user should know of them."""

    def __init__(
        self, problem: Problem, options: CheckedOptions, space: Space, first_steps: Array | None
    ) -> None:
        self._problem, self._options, self._space = problem, options, space
        self._first_steps = first_steps
        self._aggregate = None if options.aggregate is None else Aggregate(options, space)
        self._evaluator = Evaluator(
            problem.nonlinear, options.catch, has_outputs=self._aggregate is not None, space=space
        )
        self._row_sizes = row_sizes(problem, options)
        self._changes: list[str] = []  # besides those of the standard problem
        self._warnings = [] if problem.doubt is None else [problem.doubt]
        self._logarithmic = choose_logarithms(problem, options)
        self._mapped = self._map()
        self._note_logarithms()
        if space.is_discrete:
            check_discrete(problem, options, space)
            move_start_to_allowed(problem, space, self._standard)

    @property
    def _standard(self) -> StandardProblem:
        return self._mapped.standard

    def plan(self, request: MethodRequest) -> Plan:
        problem, options, kind = self._problem, self._options, self._standard.kind
        if "feasibility_tol" not in options.given and kind == "linear":
            options = options.but(feasibility_tol=self._tight_tolerance())
        n = (problem.x0 if self._standard.conflicts else self._standard.start).size
        method, selection, is_replaced = select_method(request, kind, n)
        if is_replaced:
            self._warnings.append(selection)
        if is_mixed := has_discrete_freedom(problem, self._space):
            selection = f"models search the discrete variables; for any others, {selection}"
            options = with_budget_for_choices(options, self._space)
        is_cheap = options.cheap_constraints and kind == "nonlinear"
        is_cheap = (
            is_cheap and not is_mixed
        )  # only a slice's plan keeps the calls to allowed points
        cheap = self._use_cheap_constraints(method) if is_cheap else None
        npt = self._fit_npt(method)
        self._warnings += [
            f"keep_feasible cannot be promised for {constraint.name}: it is nonlinear"
            for constraint in problem.nonlinear
            if constraint.keep_feasible
        ]
        plan = Plan(
            problem=problem,
            space=self._space,
            request=request,
            options=options,
            sense=Sense(options.maximize),
            aggregate=self._aggregate,
            evaluator=self._evaluator,
            standard=self._standard,
            variables=self._mapped.variables,
            resolution=self._mapped.resolution,
            method=method,
            selection=selection,
            npt=npt,
            cheap=cheap,
            models_outputs=self._aggregate is not None,
            row_sizes=self._row_sizes,
            changes=(*self._standard.changes, *self._changes),
            warnings=tuple(self._warnings),
        )
        if options.classical or method == "cobyla" or options.barrier == "fixed":
            why = "cobyla, classical=True and barrier='fixed' cannot model each output"
            return plan.modelling_only_aggregate(why)
        return plan

    def _map(self, guess: Array | None = None) -> MappedProblem:
        arguments = self._problem, self._options, self._row_sizes, self._logarithmic
        return map_problem(*arguments, guess, self._first_steps)

    def _note_logarithms(self) -> None:
        problem, taken = self._problem, self._mapped.variables.logarithmic
        if self._mapped.variables.logarithms.count:
            self._changes.append(f"logarithms were taken of {_names(self._space, taken)}")
        if problem.log is None:
            return
        if (refused := (problem.log > 0) & ~taken & (problem.lower < problem.upper)).any():
            self._warnings.append(
                f"no logarithm is taken of {_names(self._space, refused)}: such a variable must "
                "be positive, and in no linear constraint"
            )

    def _tight_tolerance(self) -> float:
        """Return the default `feasibility_tol` for linear constraints, which hold to rounding.

        With the usual one, the best point would often be one of the last samples, just outside.
        """
        problem, start = self._problem, self._standard.first_point
        with np.errstate(all="ignore"):
            unavoidable = problem.linear_violations(start).clip(0) + problem.linear_rounding(start)
        steepest = max(1.0, float(largest_entries(problem.linear.matrix).max(initial=0.0)))
        tight = max(LINEAR_TOLERANCE * steepest, 2 * float(unavoidable.max(initial=0.0)))
        return min(self._options.feasibility_tol, tight)

    def _use_cheap_constraints(self, method: str) -> CheapUse | None:
        """Move the start to meet the constraints. Return None if the core cannot call them too."""
        standard = self._standard
        functions = [each for each in self._problem.nonlinear if each.fun is not None]
        if not functions or not standard.start.size:
            return None
        steps = standard.steps if self._options.guesses_steps else np.minimum(standard.steps, 1.0)
        units = self._mapped.variables.scale_at(standard.first_point) * steps
        rows = NonlinearRows(functions)
        self._move_start(CheapConstraints(self._problem, self._evaluator, units, rows))
        if method not in TAKES_CHEAP_CONSTRAINTS:
            self._warnings.append(f"{method} uses cheap_constraints only for its start; try condor")
            return None
        if self._evaluator.linked:
            self._changes.append("with a LinkedConstraint, cheap constraints are modelled too")
            return None
        return CheapUse(units, [size or 0 for size in rows.sizes] if rows.measured else [])

    def _move_start(self, cheap: CheapConstraints) -> None:
        first = self._standard.first_point
        start, is_feasible = cheap.feasible_start(first, self._options.feasibility_tol)
        if not np.array_equal(start, first) and not (moved := self._map(start)).standard.conflicts:
            self._mapped = moved
            self._changes.append("the start was moved towards the cheap constraints")
        if not is_feasible:
            self._changes.append("no start was found that meets the cheap constraints")

    def _fit_npt(self, method: str) -> int | None:
        """Return the option `npt` as it applies to this method and the free variables."""
        npt, n = self._options.npt, self._standard.start.size
        if npt is None or n == 0:
            return None
        if method == "cobyla" or method in FULL_QUADRATIC:
            self._warnings.append(f"npt has no effect on {method}")
            return None
        if npt > (most := (n + 1) * (n + 2) // 2):
            self._changes.append(f"npt was lowered to {most} for {n} free variable(s)")
        return min(npt, most)


def _names(space: Space, chosen: Mask) -> str:
    return space.with_names(list_variables(chosen))
