"""Compare solvers on test problems, under noise and failures."""

from .problems.hock_schittkowski import hock_schittkowski
from .problems.more_wild import more_wild
from .problems.problem import Problem

__all__ = ["Problem", "hock_schittkowski", "more_wild"]
