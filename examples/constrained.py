"""Problem 71 of Hock and Schittkowski. Its least value is 17.0140173."""

from scipy.optimize import NonlinearConstraint

from pdfo_py import solve

result = solve(
    lambda x: x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2],
    x0=[1, 5, 5, 1],
    bounds=[(1, 5)] * 4,
    constraints=[
        NonlinearConstraint(lambda x: x.prod(), 25, None),
        NonlinearConstraint(lambda x: x @ x, 40, 40),
    ],
)
print(result)
