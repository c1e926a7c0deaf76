"""Sharing evaluations among the kinds of work, by what each has gained."""

from dataclasses import dataclass, field

BONUS = 2.0  # a kind that has just found a better minimum gets this many more shares
MEMORY = 0.7  # of its earlier merit, a kind keeps this much after each run
IN_VAIN = 0.2  # the merit that is lost by a run that leads to a known minimum
LEAST_SHARE = 0.2  # of its first share, a kind keeps at least this much


@dataclass(eq=False)
class Share:
    """The account of one kind of work. The one whose clock is furthest behind goes next."""

    weight: float
    clock: float = 0.0
    _merit: float = 0.0
    _outcomes: list[bool] = field(default_factory=list)

    def charge(self, evaluations: int) -> None:
        self.clock += evaluations / (self.weight * max(1.0 + BONUS * self._merit, LEAST_SHARE))

    def judge(self, is_better: bool, is_known: bool) -> None:
        """Take note of where a run has led: below all before it, or to a known minimum."""
        self._outcomes = [*self._outcomes[-3:], is_known]
        self._merit = MEMORY * self._merit + is_better - IN_VAIN * is_known

    def take_outcomes(self) -> list[bool]:
        """Return whether each of the last few runs, since the last call, led to a known minimum."""
        outcomes, self._outcomes = self._outcomes, []
        return outcomes
