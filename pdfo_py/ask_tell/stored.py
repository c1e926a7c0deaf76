"""Reading evaluations that were made before the run: a journal's, and a warm start's."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..evaluation import Evaluation
from ..formats.experiments import is_journal
from ..journal.entries import in_users_sign, parse_entries, recorded_facts
from ..journal.journal import Entry, Journal, JournalError
from ..ledger.lines import as_evaluation
from ..notes import Notes
from ..planning.aggregate import Aggregate
from ..planning.plan import Plan
from ..preprocessing import NonlinearRows
from ..preprocessing.arrays import Array, real_array, real_vector
from ..result import vector_of
from ..variables.space import Space
from ..variables.translation import in_our_terms
from .transcript import Transcript
from .warm_start_tables import TableRows, read_table


class _WarmStart(NamedTuple):
    """The option `warm_start` in one form, with each constraint's values or the user's `c`."""

    points: Any
    values: Any
    constraints: Sequence[Sequence[Array]] = ()
    c: Any = None
    outputs: Sequence[Array | None] = ()
    about: Mapping[str, Any] | None = None  # the `names` and `choices` of the run that stored it


def read_transcript(plan: Plan, journal: Journal | None, notes: Notes) -> Transcript:
    """Open the journal, and return the transcript that a run starts with."""
    entries, is_torn = ([], False) if journal is None else journal.open()
    transcript = Transcript(notes)
    if plan.options.warm_start is not None:
        transcript.warm_start.extend(_read_warm_start(plan, notes))
    if journal is not None and entries:
        transcript.told.extend(_read_entries(plan, entries, journal.name))
        transcript.nreplayed = len(entries)
        transcript.hot_start_count = max(0, min(entries[-1].replay.base, len(entries)))
    if journal is not None and is_torn:
        notes.warn(f"the torn last line of the journal {journal.name} was dropped")
    return transcript


def _read_entries(plan: Plan, entries: list[Entry], name: str) -> list[Evaluation]:
    """Return the journal's evaluations, after checking that they are of this problem."""
    evaluations = [as_evaluation(entry.with_sense(plan.options.maximize)) for entry in entries]
    _check_shape(plan, evaluations, name)
    if plan.aggregate is not None:
        _check_aggregate(plan.aggregate, evaluations, name)
    else:
        for evaluation in evaluations:
            evaluation.outputs = None
    return evaluations


def _check_shape(plan: Plan, evaluations: list[Evaluation], name: str) -> None:
    ours = plan.problem.x0.size, len(plan.problem.nonlinear)
    theirs = evaluations[0].x.size, len(evaluations[0].constraints)
    mismatch = f"the journal {name} belongs to another problem"
    if theirs != ours:
        raise JournalError(
            f"{mismatch}: it has {theirs[0]} variable(s) and {theirs[1]} nonlinear constraint(s), "
            f"and this one has {ours[0]} and {ours[1]}"
        )
    rows = NonlinearRows(plan.problem.nonlinear, plan.cheap.sizes if plan.cheap else ())
    try:
        for evaluation in evaluations if rows.constraints else ():
            rows.stack(evaluation.constraints)
    except ValueError as error:
        raise JournalError(f"{mismatch}: in the journal, {error}") from None


def _check_aggregate(aggregate: Aggregate, evaluations: list[Evaluation], name: str) -> None:
    for each in evaluations:
        if each.outputs is None or not math.isfinite(each.fun):
            continue
        fun, _ = aggregate.value_at(each.outputs, each.x)
        if not math.isclose(fun, each.fun, rel_tol=1e-6, abs_tol=1e-12 * abs(evaluations[0].fun)):
            raise JournalError(
                f"the journal {name} was written with another aggregate. To use its evaluations, "
                "pass it as warm_start, and start a new journal"
            )


def _read_warm_start(plan: Plan, notes: Notes) -> Iterator[Evaluation]:
    """Yield the evaluations at allowed points. Constraints without stored values are called."""
    source = _unpack(plan, notes)
    points, values = _read_points(source, plan.space)
    has_constraints = _has_constraint_values(plan, source, values.size)
    is_usable = np.isfinite(points).all(axis=1) & plan.problem.within_bounds(points)
    for i in np.flatnonzero(is_usable).tolist():
        if not plan.space.admits(points[i]):
            continue
        evaluation = Evaluation(points[i].tobytes(), float(values[i]))
        if plan.aggregate and source.outputs:
            evaluation.outputs = source.outputs[i]
            plan.aggregate.apply(evaluation)
        if has_constraints:
            evaluation.constraints = source.constraints[i]
        elif plan.problem.nonlinear:
            c = None if source.c is None else source.c[i]
            completed = plan.evaluator.complete(evaluation.key, evaluation.fun, c)
            evaluation.constraints = completed.constraints
        yield evaluation


def _read_points(source: _WarmStart, space: Space) -> tuple[Array, Array]:
    """Return the points, one a row, and their values."""
    given, n = source.points, space.size
    if not space.shows_vectors and source.about is None:
        given = list(map(space.read, given)) if space.is_many(given) else space.read(given)
    points = real_array(given, "the points of warm_start") + 0.0
    values = real_vector(source.values, "the values of warm_start")
    if points.size == values.size * n and (points.ndim < 2 or not points.size):
        points = points.reshape(-1, n)
    if points.shape != (values.size, n):
        raise ValueError(
            f"warm_start has {values.size} values, so its points must have shape "
            f"({values.size}, {n}), not {points.shape}"
        )
    return in_our_terms(points, source.about or {}, space), values


def _has_constraint_values(plan: Plan, source: _WarmStart, count: int) -> bool:
    """Return whether `source.constraints` serves this problem. Raise if values are lacking."""
    ours, c = len(plan.problem.nonlinear), source.c
    theirs = len(source.constraints[0]) if source.constraints else 0
    if c is not None and (not hasattr(c, "__len__") or len(c) != count):
        raise ValueError(f"warm_start must have constraint values for each of {count} points")
    if ours and theirs not in (0, ours):
        raise ValueError(
            f"warm_start has {theirs} nonlinear constraint(s), and this problem has {ours}"
        )
    if plan.evaluator.linked and count and c is None and not theirs:
        raise ValueError(
            "with a LinkedConstraint, warm_start needs its values: (points, values, c)"
        )
    return bool(ours and theirs)


def _unpack(plan: Plan, notes: Notes) -> _WarmStart:
    source = plan.options.warm_start
    if isinstance(source, str | os.PathLike):
        data = Path(source).read_bytes()
        if data.strip(b" \t\r\n\0") and not is_journal(data):
            return _unpack_table(plan, read_table(plan, source, data, notes))
        entries = parse_entries(data, os.fspath(source))[0]
        return _unpack_entries(in_users_sign(entries) if plan.options.maximize else entries)
    if isinstance(source, Mapping) and "fun_history" in source:
        return _unpack_result(source)
    if isinstance(source, Mapping) or hasattr(source, "columns"):
        return _unpack_table(plan, read_table(plan, source, None, notes))
    if isinstance(source, tuple | list) and len(source) in (2, 3):
        c = source[2] if len(source) == 3 else None
        c = np.asarray(c) if hasattr(c, "__array__") else c
        if (
            plan.aggregate
            and (table := real_array(source[1], "the values of warm_start")).ndim == 2
        ):
            return _WarmStart(source[0], np.zeros(len(table)), (), c, list(table.copy()))
        return _WarmStart(source[0], source[1], (), c)
    raise TypeError(
        "warm_start must be a result, a table, the path of a journal or a CSV file, "
        "(points, values) or "
        f"(points, values, c), not {source!r:.60}"
    )


def _unpack_table(plan: Plan, table: TableRows) -> _WarmStart:
    """Return the table's rows. Unless it has every constraint, only the linked ones are taken."""
    outputs = () if table.outputs is None else list(table.outputs)
    start = _WarmStart(table.points, table.values, outputs=outputs, about={})
    if len(table.constraints) == len(plan.problem.nonlinear):
        return start._replace(constraints=list(zip(*table.constraints.values(), strict=True)))
    linked = [table.constraints[index] for index in plan.evaluator.linked]
    if len(linked) > 1:
        return start._replace(c=list(zip(*linked, strict=True)))
    return start._replace(c=linked[0] if linked else None)


def _unpack_entries(entries: list[Entry]) -> _WarmStart:
    points, values = [entry.x for entry in entries], [entry.fun for entry in entries]
    constraints = [entry.constraints for entry in entries]
    outputs = [entry.outputs for entry in entries]
    return _WarmStart(points, values, constraints, outputs=outputs, about=recorded_facts(entries))


def _unpack_result(result: Mapping[str, Any]) -> _WarmStart:
    points = result.get("x_history")
    if points is None or (len(points) == 0 and result["nfev"]):
        raise ValueError("warm_start needs a result with an x_history")
    values = result["fun_history"][len(result["fun_history"]) - len(points) :]
    columns = result.get("constraint_history", [])
    constraints = [[column[i].copy() for column in columns] for i in range(len(points))]
    outputs = [
        None if np.isnan(row).all() else row.copy() for row in result.get("output_history", ())
    ]
    is_fit = "cost" in result  # then `fun` is the residuals
    best = 2.0 * result["cost"] if is_fit else result["fun"]
    if not columns and best is not None and np.isfinite(best):
        # Its answer may have come from its own warm start, or be older than the points it kept.
        points, values = np.vstack([points, vector_of(result)]), np.append(values, best)
        outputs += [result["outputs"]] if "outputs" in result else []
    about = {"names": result.get("names"), "choices": result.get("choices", {})}
    return _WarmStart(points, values, constraints, outputs=outputs, about=about)
