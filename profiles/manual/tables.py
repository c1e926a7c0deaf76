"""The layout of each block of the page, as Markdown."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..comparison import Comparison
from ..contenders import OURS, is_ours, label
from ..output.summary import (
    NOTHING,
    View,
    false_successes,
    fine_percent,
    overview,
    percent,
    ranking,
    speedups,
    tau_text,
)
from ..output.table import Table
from ..problems.problem import TYPES

REFERENCE = "pdfo"
OUR_FIT, FIT_REFERENCE = f"{OURS},aggregate=squares", "dfo-ls"
OUR_GLOBAL, GLOBAL_REFERENCE = f"{OURS},seek_global", "scipy-annealing"
GROUPS = {"At most bounds": TYPES[:2], "Linear or nonlinear constraints": TYPES[2:]}


def markdown(table: Table) -> str:
    """Return the table as Markdown, with the best figure of each column in bold."""
    rows = [
        [f"**{cell}**" if (i, j) in table.best else cell for j, cell in enumerate(row)]
        for i, row in enumerate(table.rows)
    ]
    return Table(table.title.replace("tau", "τ") + ":", table.header, rows).text()


def rankings(view: View) -> list[str]:
    return [*_rankings(view, REFERENCE), *peers_ahead(view, in_cost=True)]


def _rankings(view: View, reference: str) -> list[str]:
    """Return the rankings without the returned points, which are the best when values are exact."""
    tables = []
    for comparison in view.comparisons:
        table, end = ranking(comparison, view.taus, reference), 2 + len(view.taus)
        header, *rows = ([*row[:end], row[-1]] for row in (table.header, *table.rows))
        best = {(row, column) for row, column in table.best if column < end}
        tables.append(markdown(Table(table.title, header, rows, best)))
    return tables


def costs(view: View) -> list[str]:
    """Return the table of costs by condition, and last what bad scaling does to each solver."""
    tau, solvers = view.main_tau, view.solvers
    table = Table(
        f"Cost relative to {REFERENCE} under the same condition "
        f"(in brackets, % solved at tau = {tau_text(tau)})",
        ["solver", *(comparison.title for comparison in view.comparisons)],
        [[label(name)] for name in solvers],
    )
    for column, comparison in enumerate(view.comparisons, 1):
        cost, solved = comparison.cost(REFERENCE, view.taus), comparison.solved(tau)
        for row, name in zip(table.rows, solvers, strict=True):
            row.append(f"{cost[name]:.2f} ({percent(solved[name])})" if name in cost else NOTHING)
        table.mark_best(column, [-cost.get(name, np.inf) for name in solvers])
    by_title = {comparison.title: comparison for comparison in view.comparisons}
    if {"exact", "scaled"} <= set(by_title):
        exact, scaled = (
            _mean_evaluations(by_title[name], view.taus) for name in ("exact", "scaled")
        )
        growth = [scaled[name] / exact[name] for name in solvers]
        table.header.append("evaluations, scaled over exact")
        for row, figure in zip(table.rows, growth, strict=True):
            row.append(f"{figure:.2f}")
        table.mark_best(len(table.header) - 1, [-figure for figure in growth])
    return [markdown(table), *peers_ahead(view, in_cost=True)]


def _mean_evaluations(comparison: Comparison, taus: Sequence[float]) -> dict[str, float]:
    """Return each solver's geometric mean, charged as `scores.relative_cost` charges."""
    sizes = np.array([[row.n] for row in comparison.rows])
    spent = np.array([comparison.costs(tau) for tau in taus])
    charged = np.maximum(
        np.where(np.isfinite(spent), spent, 2 * comparison.budget * sizes), sizes + 1
    )
    return dict(zip(comparison.solvers, np.exp(np.log(charged).mean(axis=(0, 1))), strict=True))


def solved(view: View, taus: Sequence[float] = (1e-4,)) -> list[str]:
    return [*(markdown(overview(replace(view, taus=[tau]))) for tau in taus), *peers_ahead(view)]


def solved_by_type(view: View) -> list[str]:
    tables = []
    for kind in TYPES:
        chosen = [
            replace(each, title=each.condition.replace(",", ", "))
            for each in view.comparisons
            if {view.store.problems[row.problem]["type"] for row in each.rows} == {kind}
            and (kind == "nonlinear" or "constraint-noise" not in each.condition)
        ]
        if chosen:
            team = [name for name in view.solvers if any(name in each.solvers for each in chosen)]
            table = overview(replace(view, solvers=team, comparisons=chosen))
            count = len({row.problem for each in chosen for row in each.rows})
            table.title = f"{kind.capitalize()}, {count} problems, {table.title}"
            tables.append(markdown(table))
    return [*tables, *peers_ahead(view)]


def claims(view: View) -> list[str]:
    """Return the false successes, and what is solved: a solver that gives up is never wrong."""
    tables = []
    for group, kinds in GROUPS.items():
        part = _by_condition(view, kinds)
        count = len({row.problem for row in part.comparisons[0].rows})
        for table in filter(None, (false_successes(part), overview(part))):
            tables.append(
                markdown(replace(table, title=f"{group}, {count} problems, {table.title}"))
            )
    return tables


def _by_condition(view: View, kinds: Sequence[str]) -> View:
    """Return the problems of these types together. The same solvers must take them all."""
    parts = [c for c in view.comparisons if view.store.problems[c.rows[0].problem]["type"] in kinds]
    conditions = dict.fromkeys(each.condition for each in parts)
    joined = [_joined([each for each in parts if each.condition == name]) for name in conditions]
    return replace(view, solvers=parts[0].solvers, comparisons=joined)


def _joined(parts: list[Comparison]) -> Comparison:
    rows = [row for each in parts for row in each.rows]
    return replace(parts[0], title=parts[0].condition, rows=rows)


def speed_ups(view: View) -> list[str]:
    if (table := speedups(view)) is None:
        raise ValueError("the table of speed-ups needs a command with --clock")
    table.title += f", on {len(view.store.problems)} problems"
    return [markdown(table)]


def peers_ahead(view: View, in_cost: bool = False) -> list[str]:
    if OURS not in view.solvers:
        return []
    lines = [line for each in view.comparisons if (line := _lead(each, view.taus, in_cost))]
    if lines:
        return ["Where a peer is ahead of our default:", "\n".join(lines)]
    return [f"No peer is ahead of our default here, {'in cost or ' * in_cost}at any tolerance."]


def _lead(comparison: Comparison, taus: Sequence[float], in_cost: bool) -> str | None:
    peers = [name for name in comparison.solvers if not is_ours(name)]
    if not peers or OURS not in comparison.solvers:
        return None
    leads: list[str] = []
    for tau in taus:
        shares = comparison.solved(tau)
        if shares[best := max(peers, key=shares.__getitem__)] > shares[OURS] and not leads:
            leads.append(
                f"`{label(best)}` solves {percent(shares[best])}% at τ = {tau_text(tau)}, "
                f"and we {percent(shares[OURS])}%"
            )
    cost = comparison.cost(OURS, taus)
    if in_cost and cost[best := min(peers, key=cost.__getitem__)] < 0.995:
        leads.append(f"`{label(best)}` needs {cost[best]:.2f} of our evaluations")
    return f"- {comparison.title}: {'; '.join(leads)}." if leads else None


def headline(
    exact: View, applied: View, success: View, failures: View, fits: View, many: View
) -> str:
    """Return the README's table."""
    by_title = {each.title: each for each in (*exact.comparisons, *failures.comparisons)}
    free, constrained = (_in_claims(success, kinds) for kinds in GROUPS.values())
    rows = [
        ["false successes, with at most bounds", *free],
        ["false successes, with constraints", *constrained],
        ["relative cost, no constraints", *_in_cost(by_title["exact (unconstrained)"])],
        ["relative cost, nonlinear constraints", *_in_cost(by_title["exact (nonlinear)"])],
        applied_row(applied),
        ["relative cost, fits from residuals", *_in_fits(fits.comparisons[0])],
        global_row(many),
        ["solved when 30% of evaluations fail", *_in_share(by_title["failures=0.3"])],
        ["solved when a whole region fails", *_in_share(by_title["wall"])],
    ]
    lines = [["", OURS, "PDFO", "the best other solver"], ["---"] * 4, *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def applied_row(applied: View) -> list[str]:
    """Return the README's row for the applied problems that every peer takes."""
    (bounded,) = [each for each in applied.comparisons if each.title == "exact (bounds)"]
    return ["relative cost, applied problems with bounds", *_in_cost(bounded)]


def global_row(many: View) -> list[str]:
    """Return the README's row for the problems with many minima."""
    solved = many.comparisons[0].solved(1e-4)
    peer = max((name for name in solved if not is_ours(name)), key=solved.__getitem__)
    ours, theirs = (f"{percent(solved[name])}%" for name in (OUR_GLOBAL, peer))
    title = "solved among many minima, with `seek_global=True`"
    return [title, ours, "has no such search", f"`{label(peer)}`, {theirs}"]


def _other_peers(comparison: Comparison) -> list[str]:
    return [name for name in comparison.solvers if not name.startswith(REFERENCE)]


def _in_cost(comparison: Comparison) -> list[str]:
    cost, shares = comparison.cost(REFERENCE), comparison.solved(1e-4)
    peer = min(_other_peers(comparison), key=cost.__getitem__)
    remark = f"; it solves {percent(shares[peer])}% and we {percent(shares[OURS])}%"
    remark *= shares[peer] > shares[OURS]
    return [f"{cost[OURS]:.2f}", "1", f"`{label(peer)}`, {cost[peer]:.2f}{remark}"]


def _in_claims(view: View, kinds: Sequence[str]) -> list[str]:
    comparison = _joined(_by_condition(view, kinds).comparisons)
    false, claimed = comparison.false_successes(1e-4), comparison.claimed()
    peer = min(_other_peers(comparison), key=false.__getitem__)
    ours, theirs, best = (
        f"{fine_percent(false[name])}% ({percent(claimed[name])}% claimed)"
        for name in (OURS, REFERENCE, peer)
    )
    return [ours, theirs, f"`{label(peer)}`, {best}"]


def _in_fits(comparison: Comparison) -> list[str]:
    cost = comparison.cost(FIT_REFERENCE)
    peer = min((name for name in cost if not is_ours(name)), key=cost.__getitem__)
    return [f"{cost[OUR_FIT]:.2f}", "cannot use them", f"`{label(peer)}`, {cost[peer]:.2f}"]


def _in_share(comparison: Comparison) -> list[str]:
    shares = {name: f"{percent(share)}%" for name, share in comparison.solved(1e-4).items()}
    peer = max(_other_peers(comparison), key=comparison.solved(1e-4).__getitem__)
    return [shares[OURS], shares[REFERENCE], f"`{label(peer)}`, {shares[peer]}"]


# By the block's name. Any other block with a command gets `solved`.
LAYOUTS: dict[str, Callable[[View], list[str]]] = {
    "exact": rankings,
    "applied": rankings,
    "success": claims,
    "global": lambda view: _rankings(view, GLOBAL_REFERENCE),
    "scaling": costs,
    "fits": lambda view: _rankings(view, FIT_REFERENCE),
    "noise": lambda view: solved(view, (1e-2, 1e-4)),
    "constrained": solved_by_type,
    "parallel": speed_ups,
    "parallel-constrained": speed_ups,
}
