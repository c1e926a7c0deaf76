"""Converts a pickled Optimizer of format 1, which names private classes, to the data of format 2.

`pickle` looks those classes up by name, and gives us no say in that. So each name that no longer
exists gets an inert stand-in. Where a name does exist, `pickle` calls nothing of the class either,
and only fills an instance's `__dict__`. In both cases the old fields are read, and no method.

So any of these classes may be changed or removed. But a class that keeps its name must not gain
`__slots__` or `__setstate__`, and a named tuple must not lose a field: rename such a class.
"""

import functools
import importlib
import math
import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any, Self

import numpy as np

from ..variables.sense import Sense
from .plain_data import Data, constraint_as_data

Fields = Mapping[str, Any]  # the attributes of an old object

CLASSES = {
    "ask_tell.log": ["Log"],
    "ask_tell.resume": ["Stored"],
    "evaluation": ["Evaluator", "Outcome"],
    "journal.entries": ["Entry", "Replay"],
    "journal.journal": ["Journal", "JournalFile"],
    "options": ["Options"],
    "planning.aggregate": ["Aggregate"],
    "planning.cheap": ["CheapConstraints"],
    "planning.plan": ["Plan"],
    "preprocessing.constraints": ["Linear", "Nonlinear", "NonlinearRows"],
    "preprocessing.elimination": ["NullSpace"],
    "preprocessing.problem": ["Problem"],
    "preprocessing.standard": ["StandardProblem"],
    "preprocessing.transform": ["Transform", "Scaling", "Embedding"],
}
_ATTRIBUTES = (
    *("_plan", "_log", "_journal", "_monitor", "_deadline", "_inbox"),
    *("_is_plain", "_maximize", "_is_torn", "_copied_at"),
)
# These were stored as the user gave them, or as the same defaults as today's.
_PLAIN_OPTIONS = (
    *("ftol_abs", "ftol_rel", "maxiter", "maxtime", "maximize", "aggregate", "npt", "classical"),
    *("restarts", "scale", "eliminate_lin_eq", "cheap_constraints", "barrier", "catch", "retries"),
    *("noise_abs", "noise_rel", "callback", "quiet", "progress", "x_history"),
)


class StandIn(tuple[Any, ...]):
    """Holds the items of a named tuple, or the attributes of any other object."""

    def __new__(cls, *items: Any) -> Self:
        return super().__new__(cls, items)


def provide_classes() -> None:
    """Make every name in `CLASSES` one that `pickle` can find."""
    for path, names in CLASSES.items():
        try:
            module = importlib.import_module(full_path := f"pdfo_py.{path}")
        except ModuleNotFoundError:
            module = sys.modules.setdefault(full_path, ModuleType(full_path))
        for name in names:
            vars(module).setdefault(name, StandIn)


def convert(state: Data, old_plan: object) -> Data:
    """Return in format 2 the state of an Optimizer, whose plan has been unpacked."""
    plan, log, journal = vars(old_plan), vars(state["_log"]), state["_journal"]
    return {
        "format": 2,
        "plan": _plan(plan),
        "transcript": _transcript(log, plan, *state["_copied_at"]),
        "journal": None if journal is None else _journal(vars(journal), len(log["_stored"])),
        "seconds": state["_deadline"],
        "unfinished_tells": [_tell(x, f, c, log["out"]) for x, f, c in state["_inbox"]],
        "attributes": {name: value for name, value in state.items() if name not in _ATTRIBUTES},
    }


def _plan(plan: Fields) -> Data:
    problem, selection = vars(plan["problem"]), plan["selection"]
    was_named = selection.endswith(" was asked for") or " cannot take " in selection
    return {
        **{name: problem[name] for name in ("x0", "lower", "upper")},
        "constraints": [constraint_as_data(vars(each)) for each in problem["given"]],
        "is_one_constraint": problem["given_bare"],
        "method": selection.split()[0] if was_named else None,
        "options": _options(vars(plan["options"])),
    }


def _options(old: Fields) -> Data:
    """Return the options as the user gave them, from the values with the defaults filled in."""
    options = {name: old[name] for name in _PLAIN_OPTIONS}
    was_default = {
        "radius_init": old["guesses_steps"],
        "radius_final": old["guesses_final"],
        "feasibility_tol": old["guesses_tolerance"],
        "maxfev": old["serial_budget"] > 0,
    }
    options |= {name: old[name] for name in was_default if not was_default[name]}
    if old["ftarget"] > -math.inf:
        options["ftarget"] = Sense(old["maximize"]).turn(old["ftarget"])
    limit = old["max_pending"]
    is_number = isinstance(limit, functools.partial) and limit.func is int
    return options | {"max_pending": limit() if is_number else limit}


def _transcript(log: Fields, plan: Fields, turns: int, status: int | None) -> Data:
    """Return the transcript as plain data. Every value was stored in the sign that is minimised."""
    options = vars(plan["options"])
    turn = Sense(options["maximize"]).turn
    warm_start = [
        _evaluation(np.frombuffer(key), turn(value), constraints, outputs)
        for key, value, constraints, outputs in log["_warm"]
    ]
    from_journal = [
        _evaluation(x, turn(value), constraints, outputs, reason, *replay[1:3])
        for x, value, constraints, reason, _, replay, *_, outputs in (
            e[:12] for e in log["_stored"]
        )
    ]
    told = [
        _evaluation(np.frombuffer(key), turn(value), constraints, outputs, reason, at_turn, asked)
        for key, value, constraints, reason, at_turn, asked, outputs in log["told"]
    ]
    return {
        "warm_start": warm_start,
        "told": from_journal + told,
        "nreplayed": len(from_journal),
        "hot_start_count": log["base"],
        "pending": [(np.frombuffer(key).tolist(), array) for key, array in log["out"].items()],
        "turns": turns,
        "status": status,
        "budget": options["maxfev"],
        "warnings": plan["warnings"],
        "changes": [each for each in vars(plan["standard"])["changes"] if "not replay" in each],
    }


def _evaluation(
    x: Any,
    fun: float,
    constraints: Any,
    outputs: Any,
    reason: str | None = None,
    turn: int = 0,
    asked: bool = False,
) -> Data:
    return {
        "point": x,
        "rounded": None,
        "fun": fun,
        "constraints": constraints,
        "outputs": outputs,
        "reason": reason,
        "turn": turn,
        "asked": asked,
    }


def _journal(old: Fields, count_at_start: int) -> Data:
    count = count_at_start + old["appended"]
    return {"name": old["name"], "path": old["_path"], "length": old["_length"], "count": count}


def _tell(x: Any, f: Any, c: Any, pending: dict[bytes, Any]) -> Data:
    """Convert a tell that Ctrl-C interrupted. Its f may have been read into an `Outcome`."""
    if not isinstance(f, StandIn):
        return {"x": x, "f": f, "c": c}
    fun, constraints, reason, outputs = f
    point = next((np.frombuffer(key) for key, array in pending.items() if array is x), x)
    return {"x": x, "evaluation": _evaluation(np.ravel(point), fun, constraints, outputs, reason)}
