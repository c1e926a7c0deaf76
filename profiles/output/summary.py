"""The tables that sum up a benchmark."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from ..comparison import Comparison
from ..contenders import is_ours, label, simulated_workers, split_name
from ..store import Store
from .table import Table

NOTHING = "-"
KEY = (
    "solved: % of instances where some evaluated point has f <= f* + tau (f(x0) - f*). "
    "returned: the same for the point that the solver returned. "
    "cost: evaluations to solve, relative to the reference (geometric mean; lower is better). "
    "spent: mean evaluations until the solver stopped. "
    "claimed: % of instances where the solver reported success, if it says. "
    "false: % where it did so at a point that is infeasible, or from which a local descent "
    "gains more than tau (f(x0) - f*)."
)
MISHAPS = {
    "error": "raised an error",
    "crashed": "crashed",
    "hung": "hung",
    "time": "ran out of time",
}


@dataclass(frozen=True)
class View:
    """What the summary and the report show."""

    store: Store
    solvers: list[str]
    comparisons: list[Comparison]
    taus: list[float]
    reference: str | None

    @property
    def main_tau(self) -> float:
        return self.taus[len(self.taus) // 2]


def tau_text(tau: float) -> str:
    return np.format_float_scientific(tau, trim="-", exp_digits=1)


def percent(share: float) -> str:
    return f"{100 * share:.0f}"


def fine_percent(share: float) -> str:
    """Return a share that should be near 0 as a percentage with one decimal."""
    return f"{100 * share:.1f}"


def describe(comparison: Comparison) -> str:
    problems, instances = len({row.problem for row in comparison.rows}), len(comparison.rows)
    repeats = f", {instances} instances" if instances > problems else ""
    return f"{comparison.title}: {problems} problem{'s' * (problems > 1)}{repeats}"


def ranking(comparison: Comparison, taus: list[float], reference: str | None) -> Table:
    """Return the table of the solvers, from the cheapest to the dearest."""
    if reference not in comparison.solvers:
        reference = comparison.default_reference
    cost, spent = comparison.cost(reference, taus), comparison.spent()
    order = sorted(comparison.solvers, key=cost.__getitem__)
    shares = [comparison.solved(tau) for tau in taus] + [comparison.returned(tau) for tau in taus]
    titles = [
        f"{what} " * (tau == taus[0]) + tau_text(tau)
        for what in ("solved", "returned")
        for tau in taus
    ]
    table = Table(
        f"{describe(comparison)}; cost relative to {label(reference)}",
        ["solver", "cost", *titles, "spent"],
        [
            [label(s), f"{cost[s]:.2f}", *(percent(each[s]) for each in shares), f"{spent[s]:.0f}"]
            for s in order
        ],
    )
    table.mark_best(1, [-cost[solver] for solver in order])
    for column, share in enumerate(shares, start=2):
        table.mark_best(column, [share[solver] for solver in order])
    return table


def overview(view: View) -> Table:
    """Return the table of every solver under every condition. The one that solves most is first."""
    tau = view.main_tau
    solved = [comparison.solved(tau) for comparison in view.comparisons]
    returned = [comparison.returned(tau) for comparison in view.comparisons]
    order = sorted(view.solvers, key=lambda name: -sum(each.get(name, 0) for each in solved))
    columns = [
        {name: (f"{percent(seen[name])} ({percent(kept[name])})", seen[name]) for name in seen}
        for seen, kept in zip(solved, returned, strict=True)
    ]
    title = f"% solved at tau = {tau_text(tau)} (in brackets, by the returned point)"
    return _by_comparison(title, view, order, columns)


def false_successes(view: View) -> Table | None:
    """Return the table of the solvers that say whether they succeeded, the most honest first."""
    false = [comparison.false_successes(view.main_tau) for comparison in view.comparisons]
    claimed = [comparison.claimed() for comparison in view.comparisons]
    known = [{name: x for name, x in each.items() if not math.isnan(x)} for each in false]
    shares = {name: [each[name] for each in known if name in each] for name in view.solvers}
    order = sorted(filter(shares.get, shares), key=lambda name: fmean(shares[name]))
    if not order:
        return None
    columns = [
        {name: (f"{fine_percent(x)} ({percent(said[name])})", -x) for name, x in wrong.items()}
        for wrong, said in zip(known, claimed, strict=True)
    ]
    title = f"% false successes at tau = {tau_text(view.main_tau)} (in brackets, % claimed)"
    return _by_comparison(title, view, order, columns)


def _by_comparison(
    title: str, view: View, order: list[str], columns: list[dict[str, tuple[str, float]]]
) -> Table:
    """Return a table with a column for each comparison.

    A column has a text and a score for each solver that it knows. The highest is marked.
    """
    header = ["solver", *(comparison.title for comparison in view.comparisons)]
    table = Table(title, header, [[label(name)] for name in order])
    for number, column in enumerate(columns, start=1):
        cells = [column.get(name, (NOTHING, -math.inf)) for name in order]
        for row, (text, _) in zip(table.rows, cells, strict=True):
            row.append(text)
        if column:
            table.mark_best(number, [score for _, score in cells])
    return table


def speedups(view: View) -> Table | None:
    """Return the table of runs on the simulated clock, beside the like serial runs."""
    teams: dict[str, dict[int, str]] = defaultdict(dict)
    for name in filter(is_ours, view.solvers):
        serial = ",".join(part for part in name.split(",") if not part.startswith("workers="))
        if "workers" in split_name(name)[1] or 1 not in teams[serial]:
            teams[serial][simulated_workers(name)] = name
    counts = sorted({workers for team in teams.values() for workers in team} - {1})
    rows = []
    for comparison in view.comparisons:
        solved = comparison.solved(view.main_tau)
        for serial, team in teams.items():
            if len(team) > 1 and team.get(1) in solved:
                cells = [
                    f"{comparison.speedup(team[1], team[k], view.main_tau):.2f} "
                    f"({percent(solved[team[k]])})"
                    if team.get(k) in solved
                    else NOTHING
                    for k in [1, *counts]
                ]
                rows.append([f"{label(serial)}, {comparison.title}", *cells])
    title = f"Speed-up in ticks to tau = {tau_text(view.main_tau)} (in brackets, % solved)"
    return Table(title, ["workers", "1", *map(str, counts)], rows) if rows else None


def per_problem(comparison: Comparison, tau: float) -> Table:
    """Return the table of median costs, over the repeats that were solved."""
    costs = comparison.costs(tau)
    table = Table(
        f"Evaluations to solve at tau = {tau_text(tau)}: the median of the repeats that did, "
        "and their number if some did not",
        ["problem", "n", "f*", *map(label, comparison.solvers)],
        [],
    )
    for name in dict.fromkeys(row.problem for row in comparison.rows):
        places = [i for i, row in enumerate(comparison.rows) if row.problem == name]
        least = min(comparison.rows[i].least for i in places)
        cells, merits = [], []
        for column in costs[places].T:
            done = column[np.isfinite(column)]
            median = float(np.median(done)) if done.size else math.inf
            partly = f" ({done.size}/{column.size})" if done.size < column.size else ""
            cells.append(f"{median:.0f}{partly}" if done.size else NOTHING)
            merits.append((-done.size, median))
        winners = [i for i, merit in enumerate(merits) if merit == min(merits) and merit[0]]
        table.best |= {(len(table.rows), 3 + i) for i in winners}
        table.rows.append([name, str(comparison.rows[places[0]].n), f"{least:.6g}", *cells])
    return table


def mishaps(view: View) -> list[str]:
    """Return a line for each solver and way in which its runs went wrong."""
    runs = [run for run in view.store.runs.values() if run.status in MISHAPS]
    example = {(run.solver, run.status): run for run in reversed(runs)}
    lines = []
    for (solver, status), count in Counter((run.solver, run.status) for run in runs).items():
        run = example[solver, status]
        detail = f": {run.message.splitlines()[0]}" if status == "error" else ""
        lines.append(
            f"{label(solver)} {MISHAPS[status]} in {count} run{'s' * (count > 1)}, "
            f"first on {run.problem} ({run.condition}){detail}"
        )
    return lines


def leading_tables(view: View) -> list[Table]:
    tables = [speedups(view), overview(view) if len(view.comparisons) > 1 else None]
    rankings = [ranking(comparison, view.taus, view.reference) for comparison in view.comparisons]
    return [table for table in [*tables, *rankings, false_successes(view)] if table]


def summary_text(view: View) -> str:
    parts = [table.text() for table in leading_tables(view)]
    return "\n\n".join(filter(None, [*parts, KEY.replace(". ", ".\n"), "\n".join(mishaps(view))]))
