"""The compiled cores: arrays in, arrays out. They never call the user's functions."""

from .aggregates.surrogate import Surrogate
from .checks.checked_core import CheckedCore
from .convergence.claim import Answer, Doubt, Verdict
from .core import Core, compile_all
from .interface import Domain, Ending, Request, Settings
from .methods import METHODS
from .runtime.compiling import set_trial
from .runtime.running import run_clock
from .trial_run import TRIAL

__all__ = [
    "METHODS",
    "Answer",
    "CheckedCore",
    "Core",
    "Domain",
    "Doubt",
    "Ending",
    "Request",
    "Settings",
    "Surrogate",
    "Verdict",
    "compile_all",
    "run_clock",
]

set_trial(TRIAL)
