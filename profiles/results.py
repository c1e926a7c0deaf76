"""The runs of a benchmark, and the comparisons that can be drawn from them."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from .comparison import TAUS, Comparison, Row
from .contenders import is_ours
from .judging.conditions import Condition
from .names import listed, unknown
from .output.summary import View, summary_text
from .problems.problem import TYPES
from .store import Run, Store


class Results:
    """The runs of a benchmark, as `benchmark` and `load` return them.

    Attributes
    ----------
    runs : list
        Every run.
    solvers, problems, conditions : list of str
        Their names.

    Examples
    --------
    >>> results = benchmark(["scipy-slsqp"], ["hs35"], workers=1, progress=False)
    >>> len(results.runs), results.conditions
    (1, ['exact'])
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self.runs: list[Run] = list(store.runs.values())
        self.solvers = _present(store.planned("solvers"), (run.solver for run in self.runs))
        self.solvers.sort(key=lambda name: not is_ours(name))
        self.problems = _present(store.problems, (run.problem for run in self.runs))
        self.conditions = _present(store.planned("conditions"), (r.condition for r in self.runs))

    def compare(
        self,
        condition: str | Condition = "exact",
        types: str | Iterable[str] = TYPES,
        solvers: Iterable[str] | None = None,
    ) -> Comparison:
        """Compare solvers under a condition, on the instances that all of them have run.

        f* comes from all stored runs, whichever solvers are compared.
        """
        spoiled, kinds = Condition.parse(condition), listed(types)
        name, facts = spoiled.name, self._store.problems
        runs = [r for r in self.runs if r.condition == name and facts[r.problem]["type"] in kinds]
        team = _present(self.solvers, (run.solver for run in runs))
        if solvers is not None:
            team = listed(solvers)
            for solver in set(team) - set(self.solvers):
                raise unknown("solver", solver, self.solvers)
        rows = []
        for problem in _present(self.problems, (run.problem for run in runs)):
            for repeat in sorted({run.repeat for run in runs if run.problem == problem}):
                found = [self._store.runs.get((solver, problem, name, repeat)) for solver in team]
                if found and all(found):
                    least = self._least(problem, spoiled, repeat)
                    rows.append(Row(problem, facts[problem]["n"], least, list(filter(None, found))))
        if not rows:
            raise NothingToCompare(f"no instance under {name!r} was run by all of these solvers")
        title = name.replace(",", ", ") + (
            "" if set(kinds) >= set(TYPES) else f" ({', '.join(kinds)})"
        )
        return Comparison(title, name, team, rows, self._store.header["budget"])

    def summary(
        self, taus: Sequence[float] = TAUS, reference: str | None = None, by_type: bool = False
    ) -> str:
        """Return the rankings as text, with costs relative to the solver ``reference``."""
        return summary_text(self._view(taus, reference, by_type))

    def write(
        self,
        directory: str | os.PathLike[str],
        taus: Sequence[float] = TAUS,
        reference: str | None = None,
        by_type: bool = False,
    ) -> Path:
        """Write the profiles, runs.csv and report.html, and return the path of the report."""
        from .output.report import write_everything

        return write_everything(self._view(taus, reference, by_type), Path(directory))

    def _view(self, taus: Sequence[float], reference: str | None, by_type: bool) -> View:
        check_taus(taus)
        if reference is not None and reference not in self.solvers:
            raise unknown("reference solver", reference, self.solvers)
        comparisons = [c for name in self.conditions for c in self._split(name, by_type)]
        return View(self._store, self.solvers, comparisons, list(taus), reference)

    def _split(self, condition: str, by_type: bool) -> list[Comparison]:
        """Return one comparison, or one for each problem type if a solver does not take all."""
        teams = defaultdict(set)
        for run in self.runs:
            if run.condition == condition:
                teams[self._store.problems[run.problem]["type"]].add(run.solver)
        apart = len(teams) > 1 and (by_type or len({frozenset(t) for t in teams.values()}) > 1)
        comparisons = []
        for types in [[kind] for kind in TYPES if kind in teams] if apart else [list(TYPES)]:
            try:
                comparisons.append(self.compare(condition, types))
            except NothingToCompare:
                continue
        return comparisons

    def _least(self, problem: str, condition: Condition, repeat: int) -> float:
        """Return f* by the PDFO paper's rule: the best of all repeats, solvers and exact runs.

        A known optimum takes its place. A wall changes the problem, so only runs behind the same
        wall count there. Noisy constraints loosen feasibility, so runs under them never count.
        """
        if condition.wall:
            wall = self._store.walls[problem, condition.perturbed, repeat]
            return min(wall.least, self._best[problem, (condition.perturbed, repeat)])
        optimum = self._store.problems[problem]["optimum"]
        found = min(self._best[problem, condition.name], self._best[problem, "exact"])
        return found if optimum is None else optimum

    @cached_property
    def _best(self) -> dict[tuple[str, Any], float]:
        """Return the least value found, by problem and by condition or wall."""
        best: dict[tuple[str, Any], float] = defaultdict(lambda: math.inf)
        conditions = {name: Condition.parse(name) for name in self.conditions}
        for run in self.runs:
            condition = conditions[run.condition]
            key = (
                run.problem,
                (condition.perturbed, run.repeat) if condition.wall else run.condition,
            )
            if not condition.constraint_noise:
                best[key] = min(best[key], run.best)
        return best

    def __repr__(self) -> str:
        counts = (f"{len(getattr(self, n))} {n}" for n in ("solvers", "problems", "conditions"))
        return f"<Results: {len(self.runs)} runs; {', '.join(counts)}>"


class NothingToCompare(ValueError):
    """The solvers have no instance in common."""


def load(directory: str | os.PathLike[str]) -> Results:
    """Return the results that a benchmark has stored.

    Parameters
    ----------
    directory : str or path-like
        The `output` of that benchmark.

    Returns
    -------
    Results

    Examples
    --------
    >>> _ = benchmark(["scipy-slsqp"], ["hs35"], output="trial", workers=1, progress=False)
    >>> load("trial").problems
    ['hs35']
    """
    store = Store(directory)
    if not store.runs:
        raise FileNotFoundError(f"there are no stored runs in {store.path}")
    return Results(store)


def check_taus(taus: Sequence[float]) -> None:
    if not len(taus) or not all(0 < tau < 1 for tau in taus):
        raise ValueError(f"each tau must be between 0 and 1, not {list(taus)}")


def _present(ordered: Iterable[str], seen: Iterable[str]) -> list[str]:
    found = set(seen)
    return [name for name in ordered if name in found]
