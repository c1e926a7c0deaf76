"""All that differs between Linux, macOS and Windows. No other code asks which system it runs on.

The solvers import nothing from the rest of the package, and have `solvers/runtime/host.py` instead.
"""
