"""Problems with many local minima, each in a box.

The first nine are the classic small set, most of them from Dixon and Szegő's *Towards Global
Optimisation 2* (1978). The bowls under ripples are moved off the centre of their boxes, which some
solvers try first.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .problem import Array, Problem

_HARTMANN_DEPTHS = np.array([1.0, 1.2, 3.0, 3.2])
_HARTMANN_3 = (
    np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]]),
    1e-4
    * np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]),
)
# fmt: off
_HARTMANN_6 = (
    np.array([[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14],
              [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]]),
    1e-4 * np.array([[1312, 1696, 5569, 124, 8283, 5886], [2329, 4135, 8307, 3736, 1004, 9991],
                     [2348, 1451, 3522, 2883, 3047, 6650], [4047, 8828, 8732, 5743, 1091, 381]]),
)
_SHEKEL_CENTRES = np.array([
    [4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7],
    [2, 9, 2, 9], [5, 5, 3, 3], [8, 1, 8, 1], [6, 2, 6, 2], [7, 3.6, 7, 3.6],
])
# fmt: on
_SHEKEL_WIDTHS = np.array([0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5])
_SHIFT = np.array([0.31, -0.17, 0.23, -0.37, 0.11])  # of a bowl, in half-widths of its box
_TIMES = 10.0 * np.linspace(0.0, 1.0, 50) ** 1.3  # uneven, so that no frequency has an alias
_TONES = [1.0, 2.3, 0.6, 4.1]


def _camel(x: Array) -> Any:
    a, b = x
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2


def _goldstein_price(x: Array) -> Any:
    a, b = x
    first = (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    second = (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2)
    return (1 + first) * (30 + second)


def _shubert(x: Array) -> Any:
    k = np.arange(1.0, 6.0)
    return np.prod(np.cos(np.outer(x, k + 1) + k) @ k)


def _hartmann(steepness: Array, centres: Array, x: Array) -> Any:
    return -_HARTMANN_DEPTHS @ np.exp(-np.sum(steepness * (x - centres) ** 2, axis=1))


def _shekel(wells: int, x: Array) -> Any:
    squares = np.sum((x - _SHEKEL_CENTRES[:wells]) ** 2, axis=1)
    return -np.sum(1 / (squares + _SHEKEL_WIDTHS[:wells]))


def _michalewicz(x: Array) -> Any:
    return -np.sin(x) @ np.sin(np.arange(1, x.size + 1) * x**2 / np.pi) ** 20


def _schwefel(x: Array) -> Any:
    return -x @ np.sin(np.sqrt(np.abs(x)))


def _rastrigin(x: Array) -> Any:
    y = x - 5.12 * _SHIFT[: x.size]
    return np.sum(y**2 + 10 - 10 * np.cos(2 * np.pi * y))


def _ackley(x: Array) -> Any:
    y = x - 30.0 * _SHIFT[: x.size]
    funnel = 20 - 20 * np.exp(-0.2 * np.sqrt(np.mean(y**2)))
    return funnel + np.e - np.exp(np.mean(np.cos(2 * np.pi * y)))


def _griewank(x: Array) -> Any:
    y = x - 100.0 * _SHIFT[: x.size]
    return 1 + y @ y / 4000 - np.prod(np.cos(y / np.sqrt(np.arange(1, x.size + 1))))


def _two_tones(x: Array) -> Any:
    """Return the squared misfit of two sines, each with an amplitude and a frequency."""

    def signal(p: Any) -> Any:
        return p[0] * np.sin(p[1] * _TIMES) + p[2] * np.sin(p[3] * _TIMES)

    return np.sum((signal(x) - signal(_TONES)) ** 2)


def many_minima() -> list[Problem]:
    """Return the 14 problems with many minima, in 2 to 6 variables."""
    hartmann_6 = [0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573]
    michalewicz = [2.202906, 1.570796, 1.284992, 1.923058, 1.72047]
    return [
        _boxed("camel", _camel, -3, 3, -1.03162845, [0.089842, -0.712656]),
        _boxed("goldstein-price", _goldstein_price, -2, 2, 3.0, [0, -1]),
        _boxed("shubert", _shubert, -10, 10, -186.730909, [-7.083506, 4.858057]),
        _boxed(
            "hartmann-3",
            partial(_hartmann, *_HARTMANN_3),
            0,
            1,
            -3.86277979,
            [0.114589, 0.555649, 0.852547],
        ),
        _boxed("hartmann-6", partial(_hartmann, *_HARTMANN_6), 0, 1, -3.32236801, hartmann_6),
        _boxed("shekel-5", partial(_shekel, 5), 0, 10, -10.1531997, [4.00004, 4.00013] * 2),
        _boxed(
            "shekel-7",
            partial(_shekel, 7),
            0,
            10,
            -10.4029406,
            [4.00057, 4.00069, 3.99949, 3.99961],
        ),
        _boxed(
            "shekel-10",
            partial(_shekel, 10),
            0,
            10,
            -10.5364098,
            [4.00075, 4.00059, 3.99966, 3.9995],
        ),
        _boxed("michalewicz", _michalewicz, 0, np.pi, -4.68765818, michalewicz),
        _boxed("schwefel", _schwefel, -500, 500, -4 * 418.982887, [420.968746] * 4),
        _boxed("rastrigin", _rastrigin, -5.12, 5.12, 0.0, 5.12 * _SHIFT),
        _boxed("ackley", _ackley, -30, 30, 0.0, 30.0 * _SHIFT),
        _boxed("griewank", _griewank, -100, 100, 0.0, 100.0 * _SHIFT[:2]),
        _boxed("two-tones", _two_tones, 0, 5, 0.0, _TONES),
    ]


def _boxed(
    name: str, fun: Callable[[Array], Any], lower: float, upper: float, least: float, where: Any
) -> Problem:
    """Return the problem with a start at multiples of the golden ratio, modulo its box."""
    shares = (0.2 + np.arange(1, len(where) + 1) * (np.sqrt(5.0) - 1.0) / 2.0) % 1.0
    bounds = [(lower, upper)] * len(where)
    return Problem(name, fun, lower + (upper - lower) * shares, bounds, (), least, where)
