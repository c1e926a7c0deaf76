"""Which search a run has."""

from ..ledger.ledger import Ledger
from ..planning.plan import Plan
from .local import LocalSearch
from .multistart.search import Multistart
from .protocol import Search


def root_search(plan: Plan, ledger: Ledger) -> Search:
    """Return the search that the options and the variables call for."""
    if plan.options.has_several_starts and plan.standard.start.size:
        return Multistart(plan, ledger, nearest_minimum_search)
    return nearest_minimum_search(plan, ledger)


def nearest_minimum_search(plan: Plan, ledger: Ledger) -> Search:
    """Return the search for one minimum that suits the plan's variables."""
    if plan.has_discrete_freedom and not plan.standard.conflicts:
        from .discrete.search import DiscreteSearch

        return DiscreteSearch(plan, ledger)
    return LocalSearch(plan, ledger)
