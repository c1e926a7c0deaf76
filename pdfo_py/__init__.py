"""Derivative-free optimisation: Powell's methods and CONDOR, compiled with numba."""

__version__ = "0.1.0"
