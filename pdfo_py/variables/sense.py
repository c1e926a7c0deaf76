"""The sign of the objective. Searches always minimise."""

from typing import NamedTuple, TypeVar

from ..preprocessing.arrays import Array

Values = TypeVar("Values", float, Array)


class Sense(NamedTuple):
    """Whether the user wants the largest value or the least."""

    maximize: bool

    def turn(self, values: Values) -> Values:
        """Return values of the user's objective as those that are minimised, or the reverse."""
        return 0.0 - values if self.maximize else values  # not -values, which would give -0.0
