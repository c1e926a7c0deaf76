"""Functions whose minima are published, or known in closed form."""

import numpy as np

HIMMELBLAU_MINIMA = [(3, 2), (-2.805118, 3.131312), (-3.779310, -3.283186), (3.584428, -1.848126)]
CAMEL_BOX = [(-3, 3), (-2, 2)]
CAMEL_VALUES = (-1.0316285, -0.2154638, 2.1042503)  # each is taken at two minima
LOWER_WELL, UPPER_WELL = np.sort(np.roots([4, 0, -4, 0.3]).real)[[0, 2]]


def box(half_width, n=2):
    return [(-half_width, half_width)] * n


def himmelblau(x):
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


def camel(x):
    a, b = x
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2


def rosenbrock(x):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def rastrigin(x):
    """Its least value is 0, at 0.7 in each variable."""
    return np.sum((x - 0.7) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 0.7)))


def two_wells(x):
    """The lower well is at x[0] < 0. Any other variable is best at 0.5."""
    return (x[0] ** 2 - 1) ** 2 + 0.3 * x[0] + np.sum((x[1:] - 0.5) ** 2)


def are_distinct(points):
    return len(np.unique(points, axis=0)) == len(points)
