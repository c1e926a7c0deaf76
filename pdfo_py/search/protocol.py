"""What a search must do, and what it reports."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ..evaluation import Evaluation
from ..ledger.history import History
from ..ledger.ledger import Ledger
from ..planning.plan import Plan
from ..preprocessing.arrays import Mask
from ..solvers import Core
from ..status import Status


class FoundMinimum(NamedTuple):
    evaluation: Evaluation
    run_count: int  # of those that led there
    is_confirmed: bool


class Overview(NamedTuple):
    """What a search from several starts has found, besides its answer."""

    best_count: int  # of the runs that led to the answer
    others: list[FoundMinimum]  # the best first
    run_count: int
    run_history: list[int]  # for each evaluation, the number of the run that asked for it, or -1
    unbounded: Mask  # the variables whose starts were drawn round x0, for want of bounds


class Report(NamedTuple):
    """How a search stands, for the result and the monitor. It is read at once, and not kept."""

    plan: Plan  # of the local search that has the answer
    history: History
    core: Core | None  # that search's, with its models and its verdict; None if nothing can move
    status: Status | None  # how it ended, if it has
    iterations: int
    favourite: Evaluation | None  # the point that was tested or, under noise, is believed best
    overview: Callable[[Evaluation], Overview] | None = None  # it takes the answer


class Search(Protocol):
    """Chooses points. It evaluates nothing, and the same calls always give the same points.

    A search may own others. It calls their `propose` from its own, and reads their reports. The
    ledger gives each evaluation straight to the searches that asked for its point.
    """

    @property
    def ending(self) -> Status | None:
        """How the search for a minimum ended, or None while that goes on."""

    @property
    def is_following_up(self) -> bool:
        """Whether it still wants evaluations after its ending, such as those for a Jacobian."""

    def propose(self) -> bool:
        """Make requests to the ledger until one is for a new point, and return True.

        Return False if there is none to be had before the next evaluation comes in.
        """

    def learn(self, evaluation: Evaluation) -> None:
        """Take an evaluation that it requested. The root search gets those that nobody did, too."""

    def report(self) -> Report:
        """Return how the search stands. This changes nothing."""


MakeSearch = Callable[[Plan, Ledger], Search]
