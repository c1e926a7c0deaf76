"""What every kind of pool does."""

from __future__ import annotations

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..evaluation import EvaluationFailed

if TYPE_CHECKING:
    from ..preprocessing.arrays import Array


class Pool(ABC):
    @property
    @abstractmethod
    def busy(self) -> int:
        """How many evaluations are out."""

    @property
    @abstractmethod
    def size(self) -> int:
        """How many can run at once."""

    @abstractmethod
    def has_room(self) -> bool:
        """Return whether a worker is free."""

    @abstractmethod
    def submit(self, x: Array) -> None:
        """Start an evaluation."""

    @abstractmethod
    def next_finished(self, patience: float) -> tuple[Array, Any] | None:
        """Return a point and what to tell of it, waiting at most this many seconds.

        An exception of the user's functions is raised here.
        """

    @abstractmethod
    def close(self) -> None:
        """Abandon what is still out, without waiting for it."""

    def salvage(self) -> Iterator[tuple[Array, Any]]:
        """Yield the evaluations that have finished, when the run is ending whatever they say."""
        for _ in range(self.busy):
            finished = None
            with contextlib.suppress(Exception):
                finished = self.next_finished(0.0)
            # The Ctrl-C that ends the run may have killed that worker: it is not the point's fault.
            if finished is not None and not isinstance(finished[1], EvaluationFailed):
                yield finished


@contextlib.contextmanager
def pickling() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise TypeError(
            f"fun, args and constraints cannot be sent to worker processes: {error}. "
            "Use workers=ThreadPoolExecutor(n), which does not have to send them."
        ) from error


def timed_out(seconds: float | None) -> EvaluationFailed:
    return EvaluationFailed(f"timeout after {seconds:g} s")
