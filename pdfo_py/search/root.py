"""Which search a run has."""

from ..ledger.ledger import Ledger
from ..planning.plan import Plan
from .local import LocalSearch
from .protocol import Search


def root_search(plan: Plan, ledger: Ledger) -> Search:
    """Return the search that suits the plan's variables."""
    if plan.has_discrete_freedom and not plan.standard.conflicts:
        from .discrete.search import DiscreteSearch

        return DiscreteSearch(plan, ledger)
    return LocalSearch(plan, ledger)
