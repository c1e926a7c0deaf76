"""Derivative-free optimisation: Powell's methods and CONDOR, compiled with numba.

Start with `solve`, or with `Optimizer` to run the evaluations yourself. `least_squares` fits.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"

# In a checkout, solvers/ and its like lie beside this folder, and are linked into it. Where Git has
# made plain files of the links, as it does on Windows, they are looked for there.
if os.path.isfile(os.path.join(__path__[0], "solvers")):
    __path__.append(os.path.dirname(__path__[0]))

# Names load on first use: numba and SciPy take a second to import, which `pdfo-py --help` and
# the worker processes should not pay.
_MODULES = {
    "compat": ("pdfo", "uobyqa", "newuoa", "bobyqa", "lincoa", "cobyla"),
    "driver": ("solve",),
    "evaluation": ("EvaluationFailed",),
    "fitting.least_squares": ("least_squares",),
    "journal.journal": ("JournalError", "read_journal"),
    "optimizer": ("Optimizer",),
    "preprocessing": ("LinkedConstraint",),
    "problem_file": ("read_problem",),
    "result": ("Result",),
    "status": ("Status",),
    "variables.variable": ("Variable",),
}

__all__ = [
    "EvaluationFailed",
    "JournalError",
    "LinkedConstraint",
    "Optimizer",
    "Result",
    "Status",
    "Variable",
    "bobyqa",
    "cobyla",
    "least_squares",
    "lincoa",
    "newuoa",
    "pdfo",
    "read_journal",
    "read_problem",
    "solve",
    "uobyqa",
]

if TYPE_CHECKING:
    from .compat import bobyqa, cobyla, lincoa, newuoa, pdfo, uobyqa
    from .driver import solve
    from .evaluation import EvaluationFailed
    from .fitting.least_squares import least_squares
    from .journal.journal import JournalError, read_journal
    from .optimizer import Optimizer
    from .preprocessing import LinkedConstraint
    from .problem_file import read_problem
    from .result import Result
    from .status import Status
    from .variables.variable import Variable
else:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
