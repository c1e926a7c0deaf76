"""Pickles and copies of an Optimizer: the user's functions, and plain data in a numbered format."""

import copy
import io
import pickle
from typing import Any, Self

import cloudpickle

from ..evaluation import Evaluation
from ..journal.journal import Journal
from ..solvers import run_clock
from . import pickles_of_format_1
from .intake import Intake
from .plain_data import (
    Data,
    evaluation_as_data,
    evaluation_from_data,
    plan_as_data,
    transcript_as_data,
    transcript_from_data,
)

FORMAT = 2


class Copyable(Intake):
    """Gives an Optimizer its state as plain data. A copy makes its own run at its first use."""

    def __reduce__(self) -> tuple[Any, ...]:
        state = self._as_data()
        return blank, (type(self), FORMAT), state | {"plan": _pack(state["plan"], self)}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__setstate__(copy.deepcopy(self._as_data(), memo))
        return twin

    def __setstate__(self, state: Data) -> None:
        """Take the data. The plan must wait, since the user's objects may not be whole yet."""
        if "format" not in state:
            state = pickles_of_format_1.convert(state, _unpack(state["_plan"], self))
        plan, place, seconds_left = _unpack(state["plan"], self), state["journal"], state["seconds"]
        maximize = plan["options"].get("maximize", False)
        vars(self).update(state["attributes"])
        self._copied_plan, self._needs_replay, self._monitor = plan, True, None
        self._transcript = transcript_from_data(state["transcript"])
        self._journal = None if place is None else Journal.at_place(place, maximize)
        self._shows_points = state.get("shows_points", False)
        self._deadline = None if seconds_left is None else run_clock() + seconds_left
        self._inbox = [_tell_from_data(tell) for tell in state["unfinished_tells"]]

    def _as_data(self) -> Data:
        if self._copied_plan is None:
            self._transcript.note_standing(self._run)
        ours = Intake.__annotations__
        return {
            "format": FORMAT,
            "plan": self._copied_plan or plan_as_data(self._plan),
            "transcript": transcript_as_data(self._transcript),
            "shows_points": self._shows_points,
            "journal": None if self._journal is None else self._journal.place_for_copy(),
            "seconds": None if self._deadline is None else self._deadline - run_clock(),
            "unfinished_tells": [_tell_as_data(*tell) for tell in self._inbox],
            # Those that the user or a subclass has added.
            "attributes": {name: value for name, value in vars(self).items() if name not in ours},
        }


def blank(kind: type, version: int | str) -> Any:
    """Return an object that is yet to get its state. Pickles name this function: do not move it.

    `version` is the pickle's format or, in format 1, the version of the package.
    """
    if isinstance(version, str):
        pickles_of_format_1.provide_classes()
    elif version > FORMAT:
        raise pickle.UnpicklingError(
            f"this {kind.__name__} was pickled in format {version}, which is newer than {FORMAT}; "
            "upgrade pdfo-py"
        )
    return object.__new__(kind)


def _tell_as_data(x: Any, f: Any, c: Any) -> Data:
    is_read = type(f) is Evaluation
    return {"x": x, "evaluation": evaluation_as_data(f)} if is_read else {"x": x, "f": f, "c": c}


def _tell_from_data(tell: Data) -> tuple[Any, Any, Any]:
    if "evaluation" in tell:
        return tell["x"], evaluation_from_data(tell["evaluation"]), None
    return tell["x"], tell["f"], tell["c"]


def _pack(contents: Any, owner: object) -> Any:
    """Return the contents if `pickle` takes them, or else their bytes from `cloudpickle`.

    That is for the user's lambdas, which may refer back to `owner`.
    """
    try:
        _dumps(pickle.Pickler, contents, owner)
    except Exception:  # it looks for a lambda in every module, and a lazy one may raise anything
        return _dumps(cloudpickle.Pickler, contents, owner)
    return contents


def _unpack(packed: Any, owner: object) -> Any:
    if not isinstance(packed, bytes):
        return packed

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, _: Any) -> object:
            return owner

    return Unpickler(io.BytesIO(packed)).load()


def _dumps(kind: Any, contents: Any, owner: object) -> bytes:
    class Pickler(kind):
        def persistent_id(self, item: object) -> str | None:
            return "owner" if item is owner else None

    Pickler(file := io.BytesIO()).dump(contents)
    return file.getvalue()
