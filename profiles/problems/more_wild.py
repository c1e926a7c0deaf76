"""The 53 least-squares problems of Moré and Wild (SIAM J. Optim. 20, 2009).

Functions 1 to 18 are from Moré, Garbow and Hillstrom (ACM TOMS 7, 1981) and 19 to 22 from CUTEr.
Each takes x and the number m of residuals, and returns the residuals.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .problem import Array, Problem


def _table(text: str) -> Array:
    return np.array(text.split(), dtype=float)


BARD = _table(".14 .18 .22 .25 .29 .32 .35 .39 .37 .58 .73 .96 1.34 2.10 4.39")
KOWALIK_U = _table("4 2 1 .5 .25 .167 .125 .1 .0833 .0714 .0625")
KOWALIK_Y = _table(".1957 .1947 .1735 .16 .0844 .0627 .0456 .0342 .0323 .0235 .0246")
MEYER = _table(
    "34780 28610 23650 19630 16370 13720 11540 9744 8261 7030 6005 5147 4427 3820 3307 2872"
)
OSBORNE_1 = _table(
    """.844 .908 .932 .936 .925 .908 .881 .850 .818 .784 .751 .718 .685 .658 .628 .603 .580
    .558 .538 .522 .506 .490 .478 .467 .457 .448 .438 .431 .424 .420 .414 .411 .406"""
)
OSBORNE_2 = _table(
    """1.366 1.191 1.112 1.013 .991 .885 .831 .847 .786 .725 .746 .679 .608 .655 .616 .606 .602
    .626 .651 .724 .649 .649 .694 .644 .624 .661 .612 .558 .533 .495 .500 .423 .395 .375 .372 .391
    .396 .405 .428 .429 .523 .562 .607 .653 .672 .708 .633 .668 .645 .632 .591 .559 .597 .625 .739
    .710 .729 .720 .636 .581 .428 .292 .162 .098 .054"""
)
HEART = _table("-.69 -.044 -1.57 -1.31 -2.65 2 -12.6 9.48")


def _count(m: int) -> Array:
    return np.arange(1.0, m + 1)


def linear_full_rank(x: Array, m: int) -> Array:
    residuals = np.full(m, -2 * x.sum() / m - 1)
    residuals[: x.size] += x
    return residuals


def linear_rank_one(x: Array, m: int) -> Array:
    return _count(m) * (_count(x.size) @ x) - 1


def linear_rank_one_zeros(x: Array, m: int) -> Array:
    return np.append(np.arange(m - 1) * (_count(x.size)[1:-1] @ x[1:-1]) - 1, -1.0)


def rosenbrock(x: Array, m: int) -> Array:
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])


def helical_valley(x: Array, m: int) -> Array:
    turn = np.arctan2(x[1], x[0]) / (2 * np.pi)
    if turn < -0.25:  # The published angle has its cut along the negative x2 axis.
        turn += 1
    return np.array([10 * (x[2] - 10 * turn), 10 * (np.hypot(x[0], x[1]) - 1), x[2]])


def powell_singular(x: Array, m: int) -> Array:
    a, b, c, d = x
    return np.array([a + 10 * b, 5**0.5 * (c - d), (b - 2 * c) ** 2, 10**0.5 * (a - d) ** 2])


def freudenstein_roth(x: Array, m: int) -> Array:
    a, b = x
    return np.array([a - 13 + ((5 - b) * b - 2) * b, a - 29 + ((1 + b) * b - 14) * b])


def bard(x: Array, m: int) -> Array:
    u = _count(m)
    v = 16 - u
    return BARD - x[0] - u / (v * x[1] + np.minimum(u, v) * x[2])


def kowalik_osborne(x: Array, m: int) -> Array:
    u = KOWALIK_U
    return KOWALIK_Y - x[0] * u * (u + x[1]) / (u * (u + x[2]) + x[3])


def meyer(x: Array, m: int) -> Array:
    return x[0] * np.exp(x[1] / (45 + 5 * _count(m) + x[2])) - MEYER


def watson(x: Array, m: int) -> Array:
    powers = np.vander(_count(29) / 29, x.size, increasing=True)
    slope = powers[:, :-1] @ (_count(x.size - 1) * x[1:])
    return np.append(slope - (powers @ x) ** 2 - 1, [x[0], x[1] - x[0] ** 2 - 1])


def box_3d(x: Array, m: int) -> Array:
    t = _count(m) / 10
    return np.exp(-t * x[0]) - np.exp(-t * x[1]) - x[2] * (np.exp(-t) - np.exp(-10 * t))


def jennrich_sampson(x: Array, m: int) -> Array:
    i = _count(m)
    return 2 + 2 * i - np.exp(i * x[0]) - np.exp(i * x[1])


def brown_dennis(x: Array, m: int) -> Array:
    t = _count(m) / 5
    return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2


def chebyquad(x: Array, m: int) -> Array:
    residuals = np.polynomial.chebyshev.chebvander(2 * x - 1, m).sum(axis=0)[1:] / x.size
    residuals[1::2] += 1 / (_count(m)[1::2] ** 2 - 1)
    return np.asarray(residuals, dtype=float)


def brown_almost_linear(x: Array, m: int) -> Array:
    return np.append(x[:-1] + x.sum() - (x.size + 1), x.prod() - 1)


def osborne_1(x: Array, m: int) -> Array:
    t = 10.0 * np.arange(m)
    return OSBORNE_1 - x[0] - x[1] * np.exp(-t * x[3]) - x[2] * np.exp(-t * x[4])


def osborne_2(x: Array, m: int) -> Array:
    t = np.arange(m) / 10
    bells = np.exp(-x[5:8] * (t[:, None] - x[8:]) ** 2)
    return OSBORNE_2 - x[0] * np.exp(-t * x[4]) - bells @ x[1:4]


def bdqrtic(x: Array, m: int) -> Array:
    s = x**2
    return np.append(3 - 4 * x[:-4], s[:-4] + 2 * s[1:-3] + 3 * s[2:-2] + 4 * s[3:-1] + 5 * s[-1])


def cube(x: Array, m: int) -> Array:
    return np.append(x[0] - 1, 10 * (x[1:] - x[:-1] ** 3))


def mancino(x: Array, m: int) -> Array:
    i = _count(m)
    v = np.sqrt(x[:, None] ** 2 + i[:, None] / i)
    angle = np.log(v)
    return 1400 * x + (i - 50) ** 3 + (v * (np.sin(angle) ** 5 + np.cos(angle) ** 5)).sum(axis=1)


def heart8(x: Array, m: int) -> Array:
    """Return the first four complex moments of two dipoles, less the measured ones."""
    moments = (x[0:2] + 1j * x[2:4]) @ np.vander(x[4:6] + 1j * x[6:8], 4, increasing=True)
    return np.column_stack([moments.real, moments.imag]).ravel() - HEART


def _standard_start(function: Callable[[Array, int], Array], n: int) -> Array:
    if function is chebyquad:
        return _count(n) / (n + 1)
    if function is mancino:
        return -8.710996e-4 * mancino(np.zeros(n), n)
    return np.full(n, STARTS[function], dtype=float)


STARTS: dict[Callable[[Array, int], Array], Any] = {
    linear_full_rank: 1,
    linear_rank_one: 1,
    linear_rank_one_zeros: 1,
    rosenbrock: (-1.2, 1),
    helical_valley: (-1, 0, 0),
    powell_singular: (3, -1, 0, 1),
    freudenstein_roth: (0.5, -2),
    bard: 1,
    kowalik_osborne: (0.25, 0.39, 0.415, 0.39),
    meyer: (0.02, 4000, 250),
    watson: 0.5,
    box_3d: (0, 10, 20),
    jennrich_sampson: (0.3, 0.4),
    brown_dennis: (25, 5, -5, -1),
    brown_almost_linear: 0.5,
    osborne_1: (0.5, 1.5, 1, 0.01, 0.02),
    osborne_2: (1.3, 0.65, 0.65, 0.7, 0.6, 3, 5, 7, 2, 4.5, 5.5),
    bdqrtic: 1,
    cube: 0.5,
    heart8: (-0.3, -0.39, 0.3, -0.344, -1.2, 2.69, 1.59, -1.5),
}

NEAR, BOTH = (1,), (1, 10)  # The multiples of the standard start that are used.
INSTANCES = [
    (linear_full_rank, 9, 45, BOTH),
    (linear_rank_one, 7, 35, BOTH),
    (linear_rank_one_zeros, 7, 35, BOTH),
    (rosenbrock, 2, 2, BOTH),
    (helical_valley, 3, 3, BOTH),
    (powell_singular, 4, 4, BOTH),
    (freudenstein_roth, 2, 2, BOTH),
    (bard, 3, 15, BOTH),
    (kowalik_osborne, 4, 11, NEAR),
    (meyer, 3, 16, NEAR),
    *[(watson, n, 31, BOTH) for n in (6, 9, 12)],
    (box_3d, 3, 10, NEAR),
    (jennrich_sampson, 2, 10, NEAR),
    (brown_dennis, 4, 20, BOTH),
    *[(chebyquad, n, n, NEAR) for n in range(6, 12)],
    (brown_almost_linear, 10, 10, NEAR),
    (osborne_1, 5, 33, NEAR),
    (osborne_2, 11, 65, BOTH),
    *[(bdqrtic, n, 2 * n - 8, NEAR) for n in (8, 10, 11, 12)],
    *[(cube, n, n, NEAR) for n in (5, 6, 8)],
    *[(mancino, n, n, BOTH if n in (5, 12) else NEAR) for n in (5, 8, 10, 12)],
    (heart8, 8, 8, BOTH),
]


def _residuals(function: Callable[[Array, int], Array], m: int, x: Array) -> Array:
    with np.errstate(all="ignore"):  # Far from the start some overflow, which is a failure.
        return function(np.asarray(x, dtype=float), m)


def _sum_of_squares(function: Callable[[Array, int], Array], m: int, x: Array) -> float:
    residuals = _residuals(function, m, x)
    with np.errstate(all="ignore"):
        return float(residuals @ residuals)


def more_wild() -> list[Problem]:
    """Return the 53 problems of Moré and Wild, in their published order.

    Returns
    -------
    list of Problem
        They have names like "watson-6" and "watson-6-far".

    Examples
    --------
    >>> more_wild()[6]
    <Problem rosenbrock-2: n = 2, unconstrained>
    """
    return [
        Problem(
            f"{function.__name__.replace('_', '-')}-{n}{'-far' if multiple > 1 else ''}",
            partial(_sum_of_squares, function, m),
            multiple * _standard_start(function, n),
            residuals=partial(_residuals, function, m),
        )
        for function, n, m, multiples in INSTANCES
        for multiple in multiples
    ]
