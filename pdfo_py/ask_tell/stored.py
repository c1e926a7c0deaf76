"""Starting from evaluations that were made before: a warm start, and the replay of a journal."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..journal.entries import in_users_sign
from ..journal.journal import Entry, Journal, JournalError, read_journal
from ..planning.aggregate import Aggregate
from ..planning.plan import Plan
from ..preprocessing.arrays import Array, real_array, real_vector
from ..run import Run

# No run has this many points out at once, so a journal that says so does not replay.
MAX_IN_FLIGHT = 100_000


class Stored(NamedTuple):
    key: bytes
    value: float  # that is minimised
    parts: Sequence[Array]  # the values of each nonlinear constraint
    outputs: Array | None


class _Source(NamedTuple):
    """A warm start, with either every constraint's values at each point or the user's `c`."""

    points: Any
    values: Any
    parts: Sequence[Sequence[Array]] = ()
    c: Any = None
    outputs: Sequence[Array | None] = ()


def read_entries(plan: Plan, journal: Journal) -> list[Entry]:
    """The journal's evaluations, with the values that are minimised."""
    entries = [entry.with_sense(maximize=False) for entry in journal.entries]
    if entries:
        _check_shape(plan, entries, journal.name)
    if plan.aggregate is None:
        return [entry._replace(outputs=None) for entry in entries]
    _check_aggregate(plan.aggregate, entries, journal.name)
    return entries


def _check_aggregate(aggregate: Aggregate, entries: list[Entry], name: str) -> None:
    for entry in entries:
        if entry.outputs is None or not math.isfinite(entry.fun):
            continue
        value = aggregate.minimised(entry.outputs, entry.x)
        if not math.isclose(value, entry.fun, rel_tol=1e-6, abs_tol=1e-12 * abs(entries[0].fun)):
            raise JournalError(
                f"the journal {name} was written with another aggregate. To use its evaluations, "
                "pass it as warm_start, and start a new journal"
            )


def read_warm_start(plan: Plan) -> list[Stored]:
    return [] if plan.options.warm_start is None else list(_stored_points(plan))


def hot_start(plan: Plan, warm: list[Stored], entries: list[Entry]) -> Run:
    """The journal's entries count as this run's own evaluations; the warm ones do not."""
    run = Run(plan)
    keys = []
    for key, value, parts, outputs in warm:
        run.history.add(key, value, parts, inside=True, counted=False, outputs=outputs)
        keys.append(key)
    for entry in entries:
        keys.append(entry.x.tobytes())
        run.record(keys[-1], entry.fun, entry.constraints, asked=False, outputs=entry.outputs)
        run.handed_out += entry.replay.asked
        run.history.last_reason = entry.reason or run.history.last_reason
    run.begin(keys)
    return run


def advance(run: Run, turn: int) -> bool:
    """Ask until the run has been asked so often. False if it cannot be."""
    while run.core is not None and run.turns < turn:
        turns = run.turns
        if (x := run.propose()) is not None:
            run.ready.append(x)
        if run.turns == turns or len(run.ready) > MAX_IN_FLIGHT:
            return False
    return True


def replay(run: Run, entry: Entry) -> bool:
    """Ask as often as the recorded run had, and tell this entry if it is then among the points."""
    key = entry.x.tobytes()
    if not advance(run, entry.replay.turn) or run.hand_out_if_ready(key) != entry.replay.asked:
        return False
    new = entry.replay.asked or hash(key) not in run.history.known
    record = run.record(key, entry.fun, entry.constraints, entry.replay.asked, entry.outputs)
    run.history.last_reason = entry.reason or run.history.last_reason
    if new:
        run.learn(key, record)
    return True


def _check_shape(plan: Plan, entries: list[Entry], name: str) -> None:
    rows, n = plan.problem.nonlinear, plan.problem.x0.size
    mismatch = f"the journal {name} belongs to another problem"
    theirs = entries[0].x.size, len(entries[0].constraints)
    if theirs != (n, len(rows.constraints)):
        raise JournalError(
            f"{mismatch}: it has {theirs[0]} variable(s) and {theirs[1]} nonlinear constraint(s), "
            f"and this one has {n} and {len(rows.constraints)}"
        )
    try:
        for entry in entries if rows.constraints else ():
            rows.stack(entry.constraints)
    except ValueError as error:
        raise JournalError(f"{mismatch}: in the journal, {error}") from None


def _stored_points(plan: Plan) -> Iterator[Stored]:
    """The stored points within the bounds. Constraints without stored values are called there."""
    problem, evaluator = plan.problem, plan.evaluator
    n, count = problem.x0.size, len(problem.nonlinear.constraints)
    maximize = plan.options.maximize
    given_points, given_values, parts, c, outputs = _unpack(plan)
    points = real_array(given_points, "the points of warm_start") + 0.0
    values = real_vector(given_values, "the values of warm_start")
    if maximize:
        values = 0.0 - values
    if points.size == values.size * n and (points.ndim < 2 or not points.size):
        points = points.reshape(-1, n)
    if points.shape != (values.size, n):
        raise ValueError(
            f"warm_start has {values.size} values, so its points must have shape "
            f"({values.size}, {n}), not {points.shape}"
        )
    if c is not None and (not hasattr(c, "__len__") or len(c) != values.size):
        raise ValueError(f"warm_start must have constraint values for each of {values.size} points")
    if count and parts and len(parts[0]) not in (0, count):
        raise ValueError(
            f"warm_start has {len(parts[0])} nonlinear constraint(s), and this problem has {count}"
        )
    complete = bool(parts and len(parts[0]))
    if evaluator.linked and values.size and c is None and not complete:
        raise ValueError(
            "with a LinkedConstraint, warm_start needs its values: (points, values, c)"
        )
    for i in np.flatnonzero(
        np.isfinite(points).all(axis=1) & problem.within_bounds(points)
    ).tolist():
        key, value = points[i].tobytes(), float(values[i])
        vector = outputs[i] if plan.aggregate and outputs else None
        if plan.aggregate and vector is not None:
            value = plan.aggregate.minimised(vector, points[i])
        if not count or complete:
            yield Stored(key, value, parts[i] if count else (), vector)
        else:
            outcome = evaluator.complete(points[i], value, None if c is None else c[i])
            yield Stored(key, value, outcome.constraints, vector)


def _unpack(plan: Plan) -> _Source:
    source, maximize = plan.options.warm_start, plan.options.maximize
    if isinstance(source, str | os.PathLike):
        entries = in_users_sign(read_journal(source)) if maximize else read_journal(source)
        parts = [entry.constraints for entry in entries]
        points, values = [entry.x for entry in entries], [entry.fun for entry in entries]
        return _Source(points, values, parts, outputs=[entry.outputs for entry in entries])
    if isinstance(source, Mapping) and "fun_history" in source:
        return _unpack_result(source)
    if isinstance(source, tuple | list) and len(source) in (2, 3):
        c = source[2] if len(source) == 3 else None
        c = np.asarray(c) if hasattr(c, "__array__") else c
        if (
            plan.aggregate
            and (table := real_array(source[1], "the values of warm_start")).ndim == 2
        ):
            return _Source(source[0], np.zeros(len(table)), (), c, list(table.copy()))
        return _Source(source[0], source[1], (), c)
    raise TypeError(
        "warm_start must be a result, the path of a journal, (points, values) or "
        f"(points, values, c), not {source!r:.60}"
    )


def _unpack_result(result: Mapping[str, Any]) -> _Source:
    points = result.get("x_history")
    if points is None or (len(points) == 0 and result["nfev"]):
        raise ValueError("warm_start needs a result with an x_history")
    values = result["fun_history"][len(result["fun_history"]) - len(points) :]
    columns = result.get("constraint_history", [])
    parts: list[Sequence[Array]] = [
        [column[i].copy() for column in columns] for i in range(len(points))
    ]
    outputs = [
        None if np.isnan(row).all() else row.copy() for row in result.get("output_history", ())
    ]
    answer = (
        2.0 * result["cost"] if "cost" in result else result["fun"]
    )  # a fit's `fun` is a vector
    if not columns and answer is not None and np.isfinite(answer):
        # Its answer may have come from its own warm start, or be older than the points it kept.
        points, values = np.vstack([points, result["x"]]), np.append(values, answer)
        outputs += [result["outputs"]] if "outputs" in result else []
    return _Source(points, values, parts, outputs=outputs)
