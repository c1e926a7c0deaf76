"""`least_squares`: SciPy's interface, and the errors of the parameters that it fits."""
