"""A plan and a transcript as built-in types and arrays, and back: the content of a pickle.

The names here are a stored format. To change one, raise `pickling.FORMAT` and convert the old data.
"""

from collections import deque
from typing import Any

import numpy as np
from scipy import sparse

from ..evaluation import Evaluation
from ..notes import Notes
from ..options import merge_options, read_options
from ..planning.plan import Plan, make_plan
from ..planning.selection import read_method
from ..preprocessing.constraints import Linear, Nonlinear
from ..preprocessing.problem import assemble_problem
from ..status import Status
from ..variables.space import is_vector, space_as_data, space_from_data
from .transcript import Transcript

Data = dict[str, Any]

_LINEAR = ("lower", "upper", "keep_feasible")  # and the matrix
_NONLINEAR = ("name", "lower", "upper", "fun", "jac", "args", "keep_feasible")


def plan_as_data(plan: Plan) -> Data:
    """Return the arguments of the plan. Among them are the user's functions."""
    problem, given = plan.problem, plan.options.given
    return {
        "x0": problem.x0,
        "lower": problem.lower,
        "upper": problem.upper,
        "constraints": [constraint_as_data(vars(each)) for each in problem.given],
        "is_one_constraint": problem.given_bare,
        "space": space_as_data(plan.space),
        "method": plan.request.method,
        # What these two have given is in the transcript.
        "options": {name: given[name] for name in given if name not in ("journal", "warm_start")},
    }


def plan_from_data(data: Data) -> Plan:
    constraints = [_constraint_from_data(each) for each in data["constraints"]]
    problem = assemble_problem(
        data["x0"], data["lower"], data["upper"], constraints, data["is_one_constraint"]
    )
    options = read_options(merge_options(data["options"], {}), problem.x0.size)
    space = space_from_data(problem.x0.size, data["space"]) if "space" in data else None
    return make_plan(problem, read_method(data["method"]), options, space)


def constraint_as_data(fields: Data) -> Data:
    """Return a constraint with these attributes. A sparse matrix becomes a tuple of its parts."""
    if (matrix := fields.get("matrix")) is None:
        return {name: fields[name] for name in _NONLINEAR}
    if sparse.issparse(matrix):
        matrix = (matrix.data, matrix.indices, matrix.indptr), matrix.shape
    return {"matrix": matrix} | {name: fields[name] for name in _LINEAR}


def _constraint_from_data(data: Data) -> Linear | Nonlinear:
    if (matrix := data.get("matrix")) is None:
        return Nonlinear(*(data[name] for name in _NONLINEAR))
    if isinstance(matrix, tuple):
        matrix = sparse.csr_array(*matrix)
    return Linear(matrix, *(data[name] for name in _LINEAR))


def transcript_as_data(transcript: Transcript) -> Data:
    return {
        "warm_start": [evaluation_as_data(each) for each in transcript.warm_start],
        "told": [evaluation_as_data(each) for each in transcript.told],
        "nreplayed": transcript.nreplayed,
        "hot_start_count": transcript.hot_start_count,
        # A dict or an array of choices stays out, since `pickle` may not take what is in it.
        "pending": [
            (_numbers(key), point if is_vector(point) else None)
            for key, point in transcript.pending.items()
        ],
        "turns": transcript.turns,
        "status": None if transcript.status is None else int(transcript.status),
        "budget": transcript.budget,
        "warnings": list(transcript.notes.warnings),
        "changes": list(transcript.notes.changes),
    }


def transcript_from_data(data: Data) -> Transcript:
    return Transcript(
        Notes(data["warnings"], data["changes"]),
        warm_start=[evaluation_from_data(each) for each in data["warm_start"]],
        told=deque(evaluation_from_data(each) for each in data["told"]),
        nreplayed=data["nreplayed"],
        hot_start_count=data["hot_start_count"],
        pending={_key(point): array for point, array in data["pending"]},
        turns=data["turns"],
        status=None if data["status"] is None else Status(data["status"]),
        budget=data["budget"],
    )


def evaluation_as_data(evaluation: Evaluation) -> Data:
    return {
        "point": _numbers(evaluation.key),
        "rounded": None if evaluation.rounded is None else _numbers(evaluation.rounded),
        "fun": evaluation.fun,
        "constraints": [part.tolist() for part in evaluation.constraints],
        "outputs": None if evaluation.outputs is None else evaluation.outputs.tolist(),
        "reason": evaluation.reason,
        "turn": evaluation.turn,
        "asked": evaluation.asked,
    }


def evaluation_from_data(data: Data) -> Evaluation:
    return Evaluation(
        _key(data["point"]),
        data["fun"],
        constraints=[np.array(part, dtype=float) for part in data["constraints"]],
        outputs=None if data["outputs"] is None else np.array(data["outputs"], dtype=float),
        reason=data["reason"],
        rounded=None if data["rounded"] is None else _key(data["rounded"]),
        turn=data["turn"],
        asked=data["asked"],
    )


def _numbers(key: bytes) -> list[float]:
    return np.frombuffer(key).tolist()


def _key(numbers: list[float]) -> bytes:
    return np.array(numbers, dtype=float).tobytes()
