"""Evaluations outside the loop, asked for by generators so that they read as plain procedures."""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

import numpy as np

from ..interface import Array

Returned = TypeVar("Returned")
# It yields points, and is sent for each the objective's value and then the constraints'.
Procedure = Generator[list[Array], list[Array], Returned]


def together(procedures: list[Procedure[Returned]]) -> Procedure[list[Returned]]:
    """Run procedures side by side, so that their points go out in the same batches."""
    returned: dict[int, Returned] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(procedures)))
    while answers:
        batch: list[Array] = []
        shares = {}
        for index, answer in answers.items():
            try:
                points = procedures[index].send(answer)
            except StopIteration as end:
                returned[index] = end.value
            else:
                shares[index] = slice(len(batch), len(batch) + len(points))
                batch += points
        values = (yield batch) if batch else []
        answers = {index: values[share] for index, share in shares.items()}
    return [returned[index] for index in range(len(procedures))]


def with_values(
    procedure: Procedure[Returned], change: Callable[[Array], Array]
) -> Procedure[Returned]:
    """Run a procedure that is sent `change(values)` in the place of each point's values."""
    try:
        points = next(procedure)
        while True:
            points = procedure.send([change(values) for values in (yield points)])
    except StopIteration as end:
        return end.value


class Stepper:
    """It runs a procedure by ask and tell, one point and one value at a time."""

    def __init__(self, procedure: Procedure[None]) -> None:
        self._procedure = procedure
        self._batch: list[Array] = []
        self._values: Any = None
        self._sent = self._received = 0
        self.batches = 0
        self.has_ended = False

    def ask(self) -> tuple[int, Array] | None:
        """Return a point's number in the batch, and the point; None if there is none for now."""
        if self._received == len(self._batch):
            try:
                with np.errstate(all="ignore"):
                    self._batch = self._procedure.send(self._values)
            except StopIteration:
                self.has_ended = True
                return None
            self._values, self._sent, self._received = list(self._batch), 0, 0
            self.batches += 1
        if self._sent == len(self._batch):
            return None
        self._sent += 1
        return self._sent - 1, self._batch[self._sent - 1]

    def tell(self, number: int, values: Array) -> None:
        self._values[number] = values
        self._received += 1

    def close(self) -> None:
        """End the procedure now: the garbage collector would swallow a Ctrl-C that lands in it."""
        self._procedure.close()
