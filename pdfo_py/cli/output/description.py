"""What ``pdfo-py run --check`` prints: the problem as it was understood."""

from pdfo_py.cli.output.summary import number, sections
from pdfo_py.formats.condor.problem import CondorProblem
from pdfo_py.formats.messages import counted
from pdfo_py.planning.plan import Plan
from pdfo_py.programs.nodes import Worker
from pdfo_py.system.commands import as_typed


def describe(problem: CondorProblem, plan: Plan, workers: list[Worker], stored: int) -> str:
    """Return the description of a problem and its plan.

    `stored` counts the database's rows that a hot start could use.
    """
    parts = {
        "Variables": _variables(problem),
        "Minimise the sum of" if len(problem.config.objectives) > 1 else "Minimise": _objectives(
            problem
        ),
        "Subject to": _constraints(problem),
        "Simulator": _simulator(problem, workers),
        "Solver": _solver(problem, plan),
        "Files": _files(problem, stored),
    }
    return sections(parts)


def _variables(problem: CondorProblem) -> list[tuple[str, ...]]:
    config, given = problem.config, problem.config.constraints
    start = problem.design(problem.start[problem.free])
    roles = dict.fromkeys(problem.fixed, "fixed")
    roles |= {i: f"= {formula.source}" for i, formula in given.definitions.items()}
    roles |= zip(problem.free, map(number, problem.scale()), strict=True)
    origin = "start" if config.start is not None else "start (the database's best)"
    rows: list[tuple[str, ...]] = [("name", origin, "lower", "upper", "scale")]
    if config.sigma is not None:
        rows = [(*rows[0], "sigma")]
    for i, name in enumerate(config.variables):
        sigma = [] if config.sigma is None else [number(config.sigma[i])]
        rows.append(
            (name, *map(number, (start[i], given.lower[i], given.upper[i])), roles[i], *sigma)
        )
    return rows


def _objectives(problem: CondorProblem) -> list[tuple[str, ...]]:
    objectives = problem.config.objectives
    if len(objectives) == 1:
        return [(objectives[0][1].source,)]
    return [(name, formula.source) for name, formula in objectives]


def _constraints(problem: CondorProblem) -> list[tuple[str, ...]]:
    given, size = problem.config.constraints, len(problem.config.variables)
    rows: list[tuple[str, ...]] = [
        ("linear", str(problem.linear_condition(i))) for i in range(len(given.rows))
    ]
    for condition in given.conditions:
        is_linked = max(condition.positions, default=0) >= size
        rows.append(("linked" if is_linked else "nonlinear", str(condition)))
    return rows


def _simulator(problem: CondorProblem, workers: list[Worker]) -> list[tuple[str, ...]]:
    if not problem.config.indexes:
        return []
    rows: list[tuple[str, ...]] = [("index variables", " ".join(problem.config.indexes))]
    for i, worker in enumerate(workers, 1):
        rows.append((f"worker {i}", as_typed(worker.command_line)))
    return rows if workers else [*rows, ("workers", "on the Dask cluster")]


def _solver(problem: CondorProblem, plan: Plan) -> list[tuple[str, ...]]:
    parameters, first = problem.config.parameters, plan.standard.first_point
    notes = list(plan.warnings)
    if (first != problem.start[problem.free]).any():
        notes.append(f"the start is infeasible, and moves to {' '.join(map(number, first))}")
    return [
        ("method", plan.method),
        ("radius", f"from {parameters.radius_init:g} to {parameters.radius_final:g}, times scale"),
        ("evaluations", f"at most {plan.options.maxfev}"),
        *(("note", remark) for remark in notes),
    ]


def _files(problem: CondorProblem, stored: int) -> list[tuple[str, ...]]:
    config = problem.config
    files = filter(None, (config.database, config.ascii_database, config.trace, config.result))
    rows: list[tuple[str, ...]] = [(file.role, str(file.path)) for file in files]
    if config.database or config.ascii_database:
        rows.append(("hot start", f"from {counted(stored, 'stored evaluation')}"))
    return rows
