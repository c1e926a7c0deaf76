"""Compare solvers on test problems, under noise and failures. See docs/profiles.md."""

from .comparison import Comparison
from .contenders import Solver
from .judging.conditions import Condition
from .problems import select_problems
from .problems.hock_schittkowski import hock_schittkowski
from .problems.more_wild import more_wild
from .problems.problem import Problem
from .results import Results, load
from .runner import benchmark

__all__ = [
    "Comparison",
    "Condition",
    "Problem",
    "Results",
    "Solver",
    "benchmark",
    "hock_schittkowski",
    "load",
    "more_wild",
    "select_problems",
]
