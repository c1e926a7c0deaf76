"""The user's problem to a standard one, and back.

`read_problem` validates what the user gave. `standardise` finds a feasible start, scales the
variables, and removes those that bounds and linear equalities determine.
"""

from .constraints import LinkedConstraint, Nonlinear, NonlinearRows
from .problem import Problem, read_problem
from .standard import StandardProblem, standardise, standardise_unscaled

__all__ = [
    "LinkedConstraint",
    "Nonlinear",
    "NonlinearRows",
    "Problem",
    "StandardProblem",
    "read_problem",
    "standardise",
    "standardise_unscaled",
]
