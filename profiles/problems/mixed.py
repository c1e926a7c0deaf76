"""Problems with whole numbers and with unordered choices, which stand for their positions.

The first five are from the literature, and have their published least values. The others are our
own, and their least values come from a local solve for every set of discrete values.
"""

from functools import partial

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from .problem import Array, Problem


def mixed() -> list[Problem]:
    """Return ten problems with discrete variables. The last five have unordered choices."""
    return [
        Problem(
            "pressure-vessel",
            _vessel_cost,
            [32, 32, 60, 100],
            [(1, 99), (1, 99), (10, 200), (10, 200)],
            NonlinearConstraint(_vessel_margins, 0, np.inf),
            optimum=6059.714335,
            integrality=[1, 1, 0, 0],
        ),
        Problem(
            "gear-train",
            _gear_error,
            [30] * 4,
            [(12, 60)] * 4,
            optimum=2.700857e-12,
            integrality=True,
        ),
        Problem(
            "speed-reducer",
            _reducer_weight,
            [3.1, 0.75, 22, 7.8, 7.8, 3.4, 5.25],
            [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
            NonlinearConstraint(_reducer_loads, -np.inf, 1),
            optimum=2994.471066,
            integrality=[0, 0, 1, 0, 0, 0, 0],
        ),
        Problem(
            "yuan-synthesis",
            _yuan_cost,
            [0] * 7,
            [(0, 1.2), (0, 1.8), (0, 2.5), *[(0, 1)] * 4],
            [
                LinearConstraint(_YUAN_ROWS, -np.inf, [5, 1.2, 1.8, 2.5, 1.2]),
                NonlinearConstraint(_yuan_loads, -np.inf, [5.5, 1.64, 4.25, 4.64]),
            ],
            optimum=4.579582,
            integrality=[0, 0, 0, 1, 1, 1, 1],
        ),
        Problem(
            "kocis-grossmann",
            partial(np.dot, [2, 3, 1.5, 2, -0.5]),
            [0.5, 2, 1, 0, 0],
            [(0, 1.6), (0, 3), *[(0, 1)] * 3],
            [
                LinearConstraint(_KOCIS_ROWS, -np.inf, [1.6, 3, 0]),
                NonlinearConstraint(_kocis_balances, [1.25, 3], [1.25, 3]),
            ],
            optimum=7.667180,
            integrality=[0, 0, 1, 1, 1],
        ),
        *_with_choices(),
    ]


def _with_choices() -> list[Problem]:
    return [
        Problem(
            "tube",
            _tube_mass,
            [0, 0, 6, 100],
            [(0, 3), (0, 2), (2, 16), (30, 120)],
            NonlinearConstraint(_tube_loads, -np.inf, 1),
            optimum=2.107700671,
            integrality=[0, 0, 1, 0],
            unordered=[1, 1, 0, 0],
        ),
        Problem(
            "furnace-wall",
            _wall_cost,
            [0, 0, 0, 0.2, 0.2, 0.2],
            [*[(0, 3)] * 3, *[(0.02, 0.4)] * 3],
            NonlinearConstraint(_wall_heat, -np.inf, 1),
            optimum=1368.645933,
            unordered=[1, 1, 1, 0, 0, 0],
        ),
        Problem(
            "curve-form",
            _curve_misfit,
            [0, 0, 1, 1, 1],
            [(0, 3), (0, 3), (0.2, 3), (-3, 3), (-3, 3)],
            optimum=0.0,
            unordered=[1, 1, 0, 0, 0],
        ),
        Problem(
            "shifted-bowl",
            _shifted_bowl,
            [0, 0, 0, 5, 1, 1, 1],
            [*[(0, 3)] * 3, (-10, 10), *[(-8, 8)] * 3],
            optimum=-1.930573443,
            integrality=[0, 0, 0, 1, 0, 0, 0],
            unordered=[1, 1, 1, 0, 0, 0, 0],
        ),
        Problem("layup", _layup_misfit, [0] * 6, [(0, 3)] * 6, optimum=0.0, unordered=True),
    ]


def _vessel_cost(x: Array) -> float:
    """Sandgren (1990). The plates come in sixteenths of an inch."""
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    welds = shell**2 * (3.1661 * length + 19.84 * radius)
    return 0.6224 * shell * radius * length + 1.7781 * head * radius**2 + welds


def _vessel_margins(x: Array) -> list[float]:
    volume = np.pi * x[2] ** 2 * (x[3] + 4 * x[2] / 3)
    return [x[0] / 16 - 0.0193 * x[2], x[1] / 16 - 0.00954 * x[2], volume / 1296000 - 1]


def _gear_error(teeth: Array) -> float:
    """Sandgren (1990)."""
    return (1 / 6.931 - teeth[0] * teeth[1] / (teeth[2] * teeth[3])) ** 2


def _reducer_weight(x: Array) -> float:
    """Golinski (1970)."""
    (width, module, teeth), lengths, diameters = x[:3], x[3:5], x[5:]
    gears = 0.7854 * width * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    return gears + diameters**2 @ (7.4777 * diameters + 0.7854 * lengths - 1.508 * width)


def _reducer_loads(x: Array) -> Array:
    (width, module, teeth), lengths, diameters = x[:3], x[3:5], x[5:]
    pitch = module * teeth
    gears = [27 / (width * module * pitch), 397.5 / (width * pitch**2), pitch / 40]
    shape = [5 * module / width, width / (12 * module)]
    sags = 1.93 * lengths**3 / (pitch * diameters**4)
    stresses = np.sqrt((745 * lengths / pitch) ** 2 + [16.9e6, 157.5e6]) / diameters**3 / [110, 85]
    return np.concatenate([gears, shape, sags, stresses, (diameters * [1.5, 1.1] + 1.9) / lengths])


_YUAN_ROWS = [
    [1, 1, 1, 1, 1, 1, 0],
    [1, 0, 0, 1, 0, 0, 0],
    [0, 1, 0, 0, 1, 0, 0],
    [0, 0, 1, 0, 0, 1, 0],
    [1, 0, 0, 0, 0, 0, 1],
]


def _yuan_cost(x: Array) -> float:
    """Yuan, Zhang, Pibouleau and Domenech (1988)."""
    return np.sum((x[:6] - [1, 2, 3, 1, 2, 1]) ** 2) - np.log1p(x[6])


def _yuan_loads(x: Array) -> list[float]:
    s = x**2
    return [s[0] + s[1] + s[2] + s[5], s[1] + s[4], s[2] + s[5], s[2] + s[4]]


_KOCIS_ROWS = [[1, 0, 1, 0, 0], [0, 1.333, 0, 1, 0], [0, 0, -1, -1, 1]]


def _kocis_balances(x: Array) -> list[float]:
    """Kocis and Grossmann (1988)."""
    return [x[0] ** 2 + x[2], abs(x[1]) ** 1.5 + 1.5 * x[3]]


# Of steel, aluminium, titanium and glass fibre: g/cm³, the modulus and the allowed stress in MPa.
_MATERIALS = [(7.85, 210e3, 250), (2.7, 70e3, 150), (4.5, 110e3, 500), (1.9, 30e3, 120)]
# Of a round, a square and a hexagonal section of size 1: the area, and its second moment.
_SECTIONS = [(np.pi / 4, np.pi / 64), (1.0, 1 / 12), (0.866, 0.0601)]


def _tube_section(x: Array) -> tuple[float, float]:
    """A cantilever of 1 m carries 2 kN. Its wall comes in half millimetres."""
    (area, moment), outer, inner = _SECTIONS[round(x[1])], x[3], x[3] - x[2]
    return area * (outer**2 - inner**2), moment * (outer**4 - inner**4)


def _tube_mass(x: Array) -> float:
    return 1e-3 * _MATERIALS[round(x[0])][0] * _tube_section(x)[0]


def _tube_loads(x: Array) -> list[float]:
    (_, modulus, allowed), moment = _MATERIALS[round(x[0])], _tube_section(x)[1]
    slenderness = x[3] / (0.5 * x[2]) * np.sqrt(allowed / modulus)
    return [1e6 * x[3] / moment / allowed, 2e12 / (3 * modulus * moment) / 12, slenderness / 1.5]


# Of four linings: the conductivity in W/(m K), the price of a cubic metre, and the highest °C.
_LININGS = np.array([(1.2, 900, 1500), (0.3, 1400, 1050), (0.08, 2600, 650), (0.05, 700, 250)])


def _wall_cost(x: Array) -> float:
    conductivity, price, _ = _LININGS[np.rint(x[:3]).astype(int)].T
    return price @ x[3:] + 1200 / (0.1 + np.sum(x[3:] / conductivity))


def _wall_heat(x: Array) -> Array:
    """The temperature at each layer's hot face, as a share of the highest that it bears."""
    conductivity, _, highest = _LININGS[np.rint(x[:3]).astype(int)].T
    resistances = x[3:] / conductivity
    return (
        1220 - 1200 * (resistances.cumsum() - resistances) / (0.1 + resistances.sum())
    ) / highest


_TIMES = np.linspace(0.1, 3, 20)


def _curve_misfit(x: Array) -> float:
    def curve(first: float, second: float, rate: float, a: float, b: float) -> Array:
        t = rate * _TIMES
        shapes = np.sin(t), np.exp(-t), np.tanh(t), 1 / (1 + t**2)
        trends = _TIMES, np.log(_TIMES), _TIMES**2 / 3, np.sqrt(_TIMES)
        return a * shapes[round(first)] + b * trends[round(second)]

    return np.sum((curve(*x) - curve(3, 2, 1.7, 2.0, -0.6)) ** 2)


def _shifted_bowl(x: Array) -> float:
    """Each of three choices moves the bottom of a bowl in four variables, and has a price."""
    phases = 7.0 * x[:3, None] ** 2 + 3.0 * np.arange(3)[:, None] + [1, 2.3, 4.1, 5.9]
    offset = x[3:] - 1.5 * np.sin(phases).sum(axis=0)
    return np.sum(offset**2) + 2 * np.sum(np.diff(offset) ** 2) + np.cos(3 * phases[:, 0]).sum()


def _layup_misfit(x: Array) -> float:
    """Six plies, each at one of four angles, should have the bending stiffness of a given stack."""

    def lamination_parameters(plies: Array) -> Array:
        angles, weights = np.radians(45 * plies), np.diff(np.linspace(0, 1, 7) ** 3)
        return np.array([f(k * angles) @ weights for f in (np.cos, np.sin) for k in (2, 4)])

    wanted = lamination_parameters(np.array([2, 0, 3, 1, 2, 3]))
    return np.sum((lamination_parameters(x) - wanted) ** 2)
