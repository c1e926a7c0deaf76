"""The minima of a search from several starts: their list for the result, and their sentences."""

import math
from typing import Any

import numpy as np

from ..evaluation import Evaluation
from ..result import Minimum
from ..search.answer import is_feasible
from ..search.protocol import FoundMinimum, Overview, Report
from ..status import Status
from ..variables.points import list_variables

_CONFIRMED = (Status.CONVERGED, Status.NOISE, Status.NO_FREEDOM)


def minima_fields(report: Report, status: Status, best: Evaluation) -> dict[str, Any]:
    """Return `minima`, `nruns` and `run_history`, or nothing if the run had only one start."""
    if not report.plan.options.has_several_starts:
        return {}
    overview = _overview(report, best)
    found = [FoundMinimum(best, overview.best_count, status in _CONFIRMED), *overview.others]
    is_minimum = math.isfinite(best.value) and not best.failed and is_feasible(report, best)
    return {
        "minima": [_entry(report, each) for each in found] if is_minimum else [],
        "nruns": overview.run_count,
        "run_history": np.array(overview.run_history, dtype=int),
    }


def minima_remarks(report: Report, best: Evaluation, may_name: bool) -> list[str]:
    """Return what was found, what that does not prove, and where no bounds guided the search."""
    if report.overview is None or not math.isfinite(best.value):
        return []
    overview = report.overview(best)
    runs, count = overview.run_count, len(overview.others) + 1
    remarks = [
        f"{runs} local run{'s' * (runs != 1)} found {count} {'minimum' if count == 1 else 'minima'}"
        f", and {overview.best_count} of {runs} reached the best.",
        "This is no proof that it is the global one.",
    ]
    if overview.unbounded.any():
        names = report.plan.space.with_names(list_variables(overview.unbounded))
        where = f"for {names}" if may_name else "where a variable lacks them"
        remarks.append(f"Without bounds {where}, the starts were drawn round the first one.")
    return remarks


def _overview(report: Report, best: Evaluation) -> Overview:
    if report.overview is not None:
        return report.overview(best)
    count = len(report.history.evaluations)  # nothing can move, so there was no need for more runs
    return Overview(1, [], min(count, 1), [0] * count, np.zeros(best.x.size, dtype=bool))


def _entry(report: Report, found: FoundMinimum) -> Minimum:
    space, x = report.plan.space, found.evaluation.x
    entry = Minimum(x=space.show(x), fun=found.evaluation.fun)
    entry.update(count=found.run_count, is_confirmed=found.is_confirmed)
    if not space.shows_vectors:
        entry["x_vector"] = x.copy()
    return entry
