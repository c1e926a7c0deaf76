"""What runs on a Dask worker, and the form in which the user's functions get there.

They are pickled once and left with the scheduler, and each worker fetches them at its first point.
As a task's dependency they would draw every point to the one worker that held them.
"""

from __future__ import annotations

import io
import pickle
import threading
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import cloudpickle
from distributed import Future, get_worker
from distributed.utils import sync

from ..evaluation import Evaluator

if TYPE_CHECKING:
    from ..preprocessing.arrays import Array

# The scheduler's metadata has, under the name of a run:
FUNCTIONS = "functions"  # what `pack` gave
STARTED = "started"  # for each thread, the last task that it began and its worker's address

_evaluators: dict[str, Evaluator] = {}  # by run
_loading = threading.Lock()


def pack(evaluator: Evaluator) -> tuple[bytes, list[Future]]:
    """Return the pickle, and the futures in `args`, for whose values it has gaps."""
    futures = {future.key: future for future in _futures_in(evaluator.arguments)}
    places = {key: place for place, key in enumerate(futures)}

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, value: Any) -> int | None:
            return places.get(value.key) if isinstance(value, Future) else None

    Pickler(file := io.BytesIO()).dump(evaluator)
    return file.getvalue(), list(futures.values())


def _futures_in(value: Any) -> Iterator[Future]:
    """Yield the futures in a value.

    As in Dask's own `submit`, they may lie in lists, tuples, sets and dicts.
    """
    unseen, seen = [value], set()
    while unseen:
        value = unseen.pop()
        if isinstance(value, Future):
            yield value
        elif isinstance(value, list | tuple | set | dict) and id(value) not in seen:
            seen.add(id(value))
            unseen.extend(value.values() if isinstance(value, dict) else value)


def _unpack(packed: bytes, values: Sequence[Any]) -> Evaluator:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return values[place]

    return Unpickler(io.BytesIO(packed)).load()


def evaluate(run: str, x: Array, is_timed: bool, *values: Any) -> Any:
    """Evaluate one point, as a task. `values` are those of the futures."""
    worker = get_worker()
    with _loading:
        if (evaluator := _evaluators.get(run)) is None:
            packed = sync(worker.loop, worker.scheduler.get_metadata, keys=[run, FUNCTIONS])
            evaluator = _evaluators[run] = _unpack(packed, values)
    if is_timed:  # waited for, since a function that holds the GIL would hold the message back
        thread = f"{worker.address} {threading.get_ident()}"
        task = [worker.get_current_task(), worker.address]
        sync(worker.loop, worker.scheduler.set_metadata, keys=[run, STARTED, thread], value=task)
    return evaluator.evaluate(x)


def forget(run: str) -> None:
    _evaluators.pop(run, None)
