"""Applied problems: calibrations and designs, stated as a practitioner would state them."""

import numpy as np

from .applied_designs import applied_designs
from .applied_fits import applied_fits
from .problem import Problem

# The least known value of each problem, and its place. The tests confirm each with SciPy, and
# compare it with the literature where that has one. `influenza` has none: its least value depends
# on the integrator's errors.
_MINIMA = {
    "pinene": (19.8721669, [5.925849e-5, 2.963402e-5, 2.047284e-5, 2.744679e-4, 3.99795e-5]),
    "theophylline": (4.28600902, [1.777414, 0.05395455, 0.3692642]),
    "muskingum": (36.7678885, [0.5174946, 0.2869166, 1.868087]),
    "robertson": (2.93316831e-3, [0.03982754, 2.959485e7, 9783.68]),
    "solar-cell": (2.31161523e-5, [0.7598129, 2.661936e-7, 1.461583, 0.03665126, 51.28159]),
    "impedance": (4.2640387e-3, [21.94771, 1788.133, 2.496997e-5, 0.8803157, 355.3268]),
    "soil-water": (17.4644375, [0.07802485, 0.430877, 0.03788153, 1.566475, 23.90611]),
    "relaxation": (0.280605389, [1e-12, 721.7008, 500.0059, 64.27194, 1e-12, 36.97465]),
    "creep": (0.041635551, [2.311284e8, 0.03014861, 4.175263, 151971.5]),
    "kriging": (-0.445211568, [330.6781, 0.5208841, 68.29478, 1.008566, 0.03174515]),
    "spring": (0.0126652328, [0.05168907, 0.3567179, 11.28896]),
    "pressure-vessel": (5885.33277, [0.7781686, 0.3846492, 40.31962, 200.0]),
    "welded-beam": (1.72485231, [0.2057296, 3.470489, 9.036624, 0.2057296]),
    "absorber": (6.4075026, [4535.374, 127.1314]),
    "suspension": (0.966487887, [11772.0, 560.4814, 1.5e5]),
    "gate-sizes": (28.1631304, [2.019854, 5.463761, 8.94684, 25.00614, 54.4888, 175.7838, 703.49]),
}


def applied() -> list[Problem]:
    """Return the 18 applied problems: 11 calibrations of models, and 7 designs."""
    problems = [*applied_fits(), *applied_designs()]
    for problem in problems:
        if problem.name in _MINIMA:
            problem.optimum, solution = _MINIMA[problem.name]
            problem.solution = np.array(solution)
    return problems
