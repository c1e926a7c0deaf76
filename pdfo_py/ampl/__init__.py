"""The ``pdfo_ampl`` program, which AMPL, Pyomo and JuMP call as their solver."""

from pdfo_py.ampl.command import main

__all__ = ["main"]
