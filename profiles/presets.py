"""Ready-made benchmarks. Each gives values for the flags that the command line leaves out."""

from typing import Any

# PDFO as its paper ran it: Powell's NEWUOA as published, with the barrier value 1e30.
_NEWUOA = "pdfo-py,method=newuoa,classical"
_PAPER = {
    "problems": ["cutest"],
    "type": ["unconstrained"],
    "max_n": 50,
    "budget": 500,
    "repeats": 10,
    "tau": [1e-2, 1e-4],
}

PRESETS: dict[str, dict[str, Any]] = {
    "quick": {
        "solver": ["pdfo-py", "scipy-cobyqa", "scipy-nelder-mead", "scipy-bfgs", "nlopt-bobyqa"],
        "problems": ["more-wild"],
        "max_n": 5,
        "condition": ["exact", "noise=0.001", "failures=0.1"],
        "repeats": 2,
    },
    "fits": {
        "solver": ["pdfo-py,aggregate=squares", "pdfo-py", "dfo-ls", "scipy-least-squares"],
        "problems": ["more-wild"],
    },
    "mixed": {
        "solver": ["pdfo-py", "scipy-evolution", "cma-es", "optuna", "nomad"],
        "problems": ["mixed"],
    },
    "global": {
        "solver": [
            "pdfo-py,seek_global",
            "pdfo-py",
            "scipy-annealing",
            "scipy-direct",
            "scipy-shgo",
            "scipy-basinhopping",
            "scipy-evolution",
            "cma-es",
        ],
        "problems": ["many-minima"],
        "budget": 300,
    },
    "noise": {
        **_PAPER,
        "solver": [
            "pdfo-py",
            f"{_NEWUOA},barrier=fixed",
            "scipy-cg",
            "scipy-bfgs",
            "scipy-cg-adaptive",
            "scipy-bfgs-adaptive",
        ],
        "condition": ["exact", "noise=1e-10", "noise=1e-8"],
    },
    "failures": {
        **_PAPER,
        "solver": [
            "pdfo-py",
            f"{_NEWUOA},barrier=fixed",
            f"{_NEWUOA},barrier=none",
            "scipy-cg",
            "scipy-bfgs",
        ],
        "condition": ["failures=0.01", "failures=0.05"],
    },
}
