"""Problems of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

Formulas take the variables one by one, as a, b, c and so on for x1, x2, x3. Each problem gives its
number, objective, start, and published optimum and solution, then its constraints.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy import exp, inf, log, pi, sin, sqrt
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from .problem import Array, Problem


def _spread(formula: Callable[..., Any], x: Array) -> Any:
    with np.errstate(all="ignore"):  # Outside the bounds some are undefined, which is a failure.
        return formula(*np.asarray(x, dtype=float))


def _hs(
    number: int,
    formula: Callable[..., Any],
    x0: Sequence[float],
    optimum: float,
    solution: Sequence[float],
    *constraints: Any,
    lower: Any = -inf,
    upper: Any = inf,
) -> Problem:
    fun = partial(_spread, formula)
    return Problem(f"hs{number}", fun, x0, Bounds(lower, upper), constraints, optimum, solution)


def _zero(formula: Callable[..., Any]) -> NonlinearConstraint:
    return NonlinearConstraint(partial(_spread, formula), 0.0, 0.0)


def _nonnegative(formula: Callable[..., Any]) -> NonlinearConstraint:
    return NonlinearConstraint(partial(_spread, formula), 0.0, inf)


def _equal(rows: Any, values: Any) -> LinearConstraint:
    return LinearConstraint(rows, values, values)


def _banana(a: float, b: float) -> float:
    return 100 * (b - a**2) ** 2 + (1 - a) ** 2


def _hs25(a: float, b: float, c: float) -> Any:
    level = np.arange(1, 100) / 100
    u = 25 + (-50 * log(level)) ** (2 / 3)
    return ((exp(-((u - b) ** c) / a) - level) ** 2).sum()


def _hs38(a: float, b: float, c: float, d: float) -> float:
    coupling = 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1)
    return _banana(a, b) + 90 * (d - c**2) ** 2 + (1 - c) ** 2 + coupling


def _hs46(a: float, b: float, c: float, d: float, e: float) -> float:
    return (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6


def _hs51(a: float, b: float, c: float, d: float, e: float) -> float:
    return (a - b) ** 2 + (b + c - 2) ** 2 + (d - 1) ** 2 + (e - 1) ** 2


def _hs62(a: float, b: float, c: float) -> Any:
    first = 255 * log((a + b + c + 0.03) / (0.09 * a + b + c + 0.03))
    second = 280 * log((b + c + 0.03) / (0.07 * b + c + 0.03))
    return -32.174 * (first + second + 290 * log((c + 0.03) / (0.13 * c + 0.03)))


def _hs78_constraints(a: float, b: float, c: float, d: float, e: float) -> list[float]:
    return [a**2 + b**2 + c**2 + d**2 + e**2 - 10, b * c - 5 * d * e, a**3 + b**3 + 1]


def _hs110(*variables: float) -> Any:
    x = np.array(variables)
    return (log(x - 2) ** 2 + log(10 - x) ** 2).sum() - x.prod() ** 0.2


# The tables keep one problem to a paragraph, which the formatter would spread over pages.
# fmt: off
def _with_bounds() -> list[Problem]:
    return [
        _hs(1, _banana, [-2, 1], 0, [1, 1], lower=[-inf, -1.5]),
        _hs(2, _banana, [-2, 1], 0.0504261879, [1.224370749, 1.5], lower=[-inf, 1.5]),
        _hs(3, lambda a, b: b + 1e-5 * (b - a)**2, [10, 1], 0, [0, 0], lower=[-inf, 0]),
        _hs(4, lambda a, b: (a + 1)**3 / 3 + b, [1.125, 0.125], 8 / 3, [1, 0], lower=[1, 0]),
        _hs(5, lambda a, b: sin(a + b) + (a - b)**2 - 1.5 * a + 2.5 * b + 1, [0, 0],
            -sqrt(3) / 2 - pi / 3, [0.5 - pi / 3, -0.5 - pi / 3], lower=[-1.5, -3], upper=[4, 3]),
        _hs(25, _hs25, [100, 12.5, 3], 0, [50, 25, 1.5], lower=[0.1, 0, 0], upper=[100, 25.6, 5]),
        _hs(38, _hs38, [-3, -1, -3, -1], 0, [1] * 4, lower=-10, upper=10),
        _hs(45, lambda a, b, c, d, e: 2 - a * b * c * d * e / 120, [2] * 5, 1, [1, 2, 3, 4, 5],
            lower=0, upper=[1, 2, 3, 4, 5]),
        _hs(110, _hs110, [9] * 10, -45.77846971, [9.35025655] * 10, lower=2.001, upper=9.999),
    ]


def _with_linear_constraints() -> list[Problem]:
    rows51 = [[1, 3, 0, 0, 0], [0, 0, 1, 1, -2], [0, 1, 0, 0, -1]]
    return [
        _hs(21, lambda a, b: 0.01 * a**2 + b**2 - 100, [-1, -1], -99.96, [2, 0],
            LinearConstraint([[10, -1]], 10), lower=[2, -50], upper=50),
        _hs(24, lambda a, b: ((a - 3)**2 - 9) * b**3 / (27 * sqrt(3)), [1, 0.5], -1, [3, sqrt(3)],
            LinearConstraint([[1 / sqrt(3), -1], [1, sqrt(3)]], 0, [inf, 6]), lower=0),
        _hs(28, lambda a, b, c: (a + b)**2 + (b + c)**2, [-4, 1, 1], 0, [0.5, -0.5, 0.5],
            _equal([[1, 2, 3]], 1)),
        _hs(35, lambda a, b, c: 9 - 8 * a - 6 * b - 4 * c + 2 * a * (a + b + c) + 2 * b**2 + c**2,
            [0.5] * 3, 1 / 9, [4 / 3, 7 / 9, 4 / 9], LinearConstraint([[1, 1, 2]], ub=3), lower=0),
        _hs(36, lambda a, b, c: -a * b * c, [10] * 3, -3300, [20, 11, 15],
            LinearConstraint([[1, 2, 2]], ub=72), lower=0, upper=[20, 11, 42]),
        _hs(37, lambda a, b, c: -a * b * c, [10] * 3, -3456, [24, 12, 12],
            LinearConstraint([[1, 2, 2]], 0, 72), lower=0, upper=42),
        _hs(41, lambda a, b, c, d: 2 - a * b * c, [2] * 4, 52 / 27, [2 / 3, 1 / 3, 1 / 3, 2],
            _equal([[1, 2, 2, -1]], 0), lower=0, upper=[1, 1, 1, 2]),
        _hs(44, lambda a, b, c, d: a - b - c + (b - a) * (c - d), [0] * 4, -15, [0, 3, 0, 4],
            LinearConstraint([[1, 2, 0, 0], [4, 1, 0, 0], [3, 4, 0, 0], [0, 0, 2, 1], [0, 0, 1, 2],
                              [0, 0, 1, 1]], ub=[8, 12, 12, 8, 8, 5]), lower=0),
        _hs(48, lambda a, b, c, d, e: (a - 1)**2 + (b - c)**2 + (d - e)**2, [3, 5, -3, 2, -2],
            0, [1] * 5, _equal([[1, 1, 1, 1, 1], [0, 0, 1, -2, -2]], [5, -3])),
        _hs(49, _hs46, [10, 7, 2, -3, 0.8], 0, [1] * 5,
            _equal([[1, 1, 1, 4, 0], [0, 0, 1, 0, 5]], [7, 6])),
        _hs(50, lambda a, b, c, d, e: (a - b)**2 + (b - c)**2 + (c - d)**4 + (d - e)**2,
            [35, -31, 11, 5, -5], 0, [1] * 5,
            _equal([[1, 2, 3, 0, 0], [0, 1, 2, 3, 0], [0, 0, 1, 2, 3]], 6)),
        _hs(51, _hs51, [2.5, 0.5, 2, -1, 0.5], 0, [1] * 5, _equal(rows51, [4, 0, 0])),
        _hs(53, _hs51, [2] * 5, 176 / 43, [-33 / 43, 11 / 43, 27 / 43, -5 / 43, 11 / 43],
            _equal(rows51, 0), lower=-10, upper=10),
        _hs(62, _hs62, [0.7, 0.2, 0.1], -26272.51448, [0.6178126908, 0.3282022232, 0.0539850860],
            _equal([[1, 1, 1]], 1), lower=0, upper=1),
        _hs(76, lambda a, b, c, d: a**2 + b**2 / 2 + c**2 + d**2 / 2 - a * c + c * d
            - a - 3 * b + c - d, [0.5] * 4, -103 / 22, [3 / 11, 23 / 11, 0, 6 / 11],
            LinearConstraint([[1, 2, 1, 1], [3, 1, 2, -1], [0, -1, -4, 0]], ub=[5, 4, -1.5]),
            lower=0),
    ]


def _with_nonlinear_constraints() -> list[Problem]:
    return [
        _hs(6, lambda a, b: (1 - a)**2, [-1.2, 1], 0, [1, 1], _zero(lambda a, b: 10 * (b - a**2))),
        _hs(7, lambda a, b: log(1 + a**2) - b, [2, 2], -sqrt(3), [0, sqrt(3)],
            _zero(lambda a, b: (1 + a**2)**2 + b**2 - 4)),
        _hs(10, lambda a, b: a - b, [-10, 10], -1, [0, 1],
            _nonnegative(lambda a, b: 1 - 3 * a**2 + 2 * a * b - b**2)),
        _hs(12, lambda a, b: a**2 / 2 + b**2 - a * b - 7 * a - 7 * b, [0, 0], -30, [2, 3],
            _nonnegative(lambda a, b: 25 - 4 * a**2 - b**2)),
        _hs(14, lambda a, b: (a - 2)**2 + (b - 1)**2, [2, 2],
            9 - 2.875 * sqrt(7), [(sqrt(7) - 1) / 2, (sqrt(7) + 1) / 4],
            _nonnegative(lambda a, b: 1 - a**2 / 4 - b**2), _equal([[1, -2]], -1)),
        _hs(18, lambda a, b: 0.01 * a**2 + b**2, [2, 2], 5, [sqrt(250), sqrt(2.5)],
            _nonnegative(lambda a, b: [a * b - 25, a**2 + b**2 - 25]), lower=[2, 0], upper=50),
        _hs(26, lambda a, b, c: (a - b)**2 + (b - c)**4, [-2.6, 2, 2], 0, [1] * 3,
            _zero(lambda a, b, c: (1 + b**2) * a + c**4 - 3)),
        _hs(29, lambda a, b, c: -a * b * c, [1] * 3, -16 * sqrt(2), [4, 2 * sqrt(2), 2],
            _nonnegative(lambda a, b, c: 48 - a**2 - 2 * b**2 - 4 * c**2)),
        _hs(32, lambda a, b, c: (a + 3 * b + c)**2 + 4 * (a - b)**2, [0.1, 0.7, 0.2], 1, [0, 0, 1],
            _nonnegative(lambda a, b, c: 6 * b + 4 * c - a**3 - 3), _equal([[1, 1, 1]], 1),
            lower=0),
        _hs(34, lambda a, b, c: -a, [0, 1.05, 2.9], -log(log(10)), [log(log(10)), log(10), 10],
            _nonnegative(lambda a, b, c: [b - exp(a), c - exp(b)]), lower=0, upper=[100, 100, 10]),
        _hs(39, lambda a, b, c, d: -a, [2] * 4, -1, [1, 1, 0, 0],
            _zero(lambda a, b, c, d: [b - a**3 - c**2, a**2 - b - d**2])),
        _hs(43, lambda a, b, c, d: a**2 + b**2 + 2 * c**2 + d**2 - 5 * (a + b) - 21 * c + 7 * d,
            [0] * 4, -44, [0, 1, 2, -1],
            _nonnegative(lambda a, b, c, d: [8 - a**2 - b**2 - c**2 - d**2 - a + b - c + d,
                                             10 - a**2 - 2 * b**2 - c**2 - 2 * d**2 + a + d,
                                             5 - 2 * a**2 - b**2 - c**2 - 2 * a + b + d])),
        _hs(46, _hs46, [sqrt(2) / 2, 1.75, 0.5, 2, 2], 0, [1] * 5,
            _zero(lambda a, b, c, d, e: [a**2 * d + sin(d - e) - 1, b + c**4 * d**2 - 2])),
        _hs(60, lambda a, b, c: (a - 1)**2 + (a - b)**2 + (b - c)**4, [2] * 3,
            0.03256820025, [1.104859024, 1.196674194, 1.535262257],
            _zero(lambda a, b, c: a * (1 + b**2) + c**4 - 4 - 3 * sqrt(2)), lower=-10, upper=10),
        _hs(64, lambda a, b, c: 5 * a + 50000 / a + 20 * b + 72000 / b + 10 * c + 144000 / c,
            [1] * 3, 6299.842428, [108.7347175, 85.12613942, 204.3247078],
            _nonnegative(lambda a, b, c: 1 - 4 / a - 32 / b - 120 / c), lower=1e-5),
        _hs(65, lambda a, b, c: (a - b)**2 + (a + b - 10)**2 / 9 + (c - 5)**2, [-5, 5, 0],
            0.9535288567, [3.650461821, 3.65046168, 4.6204170507],
            _nonnegative(lambda a, b, c: 48 - a**2 - b**2 - c**2),
            lower=[-4.5, -4.5, -5], upper=[4.5, 4.5, 5]),
        _hs(71, lambda a, b, c, d: a * d * (a + b + c) + c, [1, 5, 5, 1],
            17.0140173, [1, 4.7429994, 3.8211503, 1.3794082],
            _nonnegative(lambda a, b, c, d: a * b * c * d - 25),
            _zero(lambda a, b, c, d: a**2 + b**2 + c**2 + d**2 - 40), lower=1, upper=5),
        _hs(72, lambda a, b, c, d: 1 + a + b + c + d, [1] * 4,
            727.67937, [193.4071, 179.5475, 185.0186, 168.7062],
            _nonnegative(lambda a, b, c, d: [0.0401 - 4 / a - 2.25 / b - 1 / c - 0.25 / d,
                                             0.010085 - 0.16 / a - 0.36 / b - 0.64 / c - 0.64 / d]),
            lower=0.001, upper=[4e5, 3e5, 2e5, 1e5]),
        _hs(77, lambda a, *rest: (a - 1)**2 + _hs46(a, *rest), [2] * 5,
            0.24150513, [1.166172, 1.182111, 1.380257, 1.506036, 0.6109203],
            _zero(lambda a, b, c, d, e: [a**2 * d + sin(d - e) - 2 * sqrt(2),
                                         b + c**4 * d**2 - 8 - sqrt(2)])),
        _hs(78, lambda a, b, c, d, e: a * b * c * d * e, [-2, 1.5, 2, -1, -1],
            -2.91970041, [-1.717143, 1.595709, 1.827247, -0.7636413, -0.7636450],
            _zero(_hs78_constraints)),
        _hs(80, lambda a, b, c, d, e: exp(a * b * c * d * e), [-2, 2, 2, -1, -1],
            0.0539498478, [-1.717143, 1.595709, 1.827247, -0.7636413, -0.7636450],
            _zero(_hs78_constraints),
            lower=[-2.3, -2.3, -3.2, -3.2, -3.2], upper=[2.3, 2.3, 3.2, 3.2, 3.2]),
        _hs(100, lambda a, b, c, d, e, f, g: (a - 10)**2 + 5 * (b - 12)**2 + c**4 + 3 * (d - 11)**2
            + 10 * e**6 + 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g, [1, 2, 0, 4, 0, 1, 1],
            680.6300573, [2.330499, 1.951372, -0.4775414, 4.365726, -0.6244870, 1.038131, 1.594227],
            _nonnegative(lambda a, b, c, d, e, f, g: [
                127 - 2 * a**2 - 3 * b**4 - c - 4 * d**2 - 5 * e,
                282 - 7 * a - 3 * b - 10 * c**2 - d + e,
                196 - 23 * a - b**2 - 6 * f**2 + 8 * g,
                3 * a * b - 4 * a**2 - b**2 - 2 * c**2 - 5 * f + 11 * g])),
        # The book's 7049.330923 is not quite the minimum. This is the value known since.
        _hs(106, lambda a, b, c, *rest: a + b + c, [5000, 5000, 5000, 200, 350, 150, 225, 425],
            7049.248021, [579.306685, 1359.970678, 5109.970657, 182.017700, 295.601174,
                          217.982300, 286.416526, 395.601174],
            LinearConstraint([[0, 0, 0, 0.0025, 0, 0.0025, 0, 0],
                              [0, 0, 0, -0.0025, 0.0025, 0, 0.0025, 0],
                              [0, 0, 0, 0, -0.01, 0, 0, 0.01]], ub=1),
            _nonnegative(lambda a, b, c, d, e, f, g, h: [
                a * f - 833.33252 * d - 100 * a + 83333.333,
                b * g - 1250 * e - b * d + 1250 * d,
                c * h - 1250000 - c * e + 2500 * e]),
            lower=[100, 1000, 1000] + [10] * 5, upper=[10000] * 3 + [1000] * 5),
        _hs(113, lambda a, b, c, d, e, f, g, h, i, j: a**2 + b**2 + a * b - 14 * a - 16 * b
            + (c - 10)**2 + 4 * (d - 5)**2 + (e - 3)**2 + 2 * (f - 1)**2 + 5 * g**2
            + 7 * (h - 11)**2 + 2 * (i - 10)**2 + (j - 7)**2 + 45, [2, 3, 5, 5, 1, 2, 7, 3, 6, 10],
            24.3062091, [2.171996, 2.363683, 8.773926, 5.095984, 0.9906548, 1.430574, 1.321644,
                         9.828726, 8.280092, 8.375927],
            LinearConstraint([[4, 5, 0, 0, 0, 0, -3, 9, 0, 0], [10, -8, 0, 0, 0, 0, -17, 2, 0, 0],
                              [-8, 2, 0, 0, 0, 0, 0, 0, 5, -2]], ub=[105, 0, 12]),
            _nonnegative(lambda a, b, c, d, e, f, g, h, i, j: [
                120 - 3 * (a - 2)**2 - 4 * (b - 3)**2 - 2 * c**2 + 7 * d,
                40 - 5 * a**2 - 8 * b - (c - 6)**2 + 2 * d,
                30 - (a - 8)**2 / 2 - 2 * (b - 4)**2 - 3 * e**2 + f,
                2 * a * b - a**2 - 2 * (b - 2)**2 - 14 * e + 6 * f,
                3 * a - 6 * b - 12 * (i - 8)**2 + 7 * j])),
    ]
# fmt: on


def hock_schittkowski() -> list[Problem]:
    """Return 48 problems of Hock and Schittkowski.

    Returns
    -------
    list of Problem
        Nine have bounds, 15 linear constraints and 24 nonlinear ones.

    Examples
    --------
    >>> hock_schittkowski()[0]
    <Problem hs1: n = 2, bounds>
    """
    return _with_bounds() + _with_linear_constraints() + _with_nonlinear_constraints()
