"""A problem from a seed. Tame ones are ordinary; wild ones mix everything that can go wrong."""

import zlib
from dataclasses import dataclass, field

import numpy as np

METHODS = (None, "uobyqa", "newuoa", "bobyqa", "lincoa", "cobyla", "condor", "sqp")
KINDS = ("unconstrained", "bounds", "linear", "nonlinear")
TAKES = {"uobyqa": 1, "newuoa": 1, "bobyqa": 2, "lincoa": 3}  # how many of the kinds

SMOOTH = {
    "bowl": lambda u: u @ u,
    "ellipse": lambda u: np.logspace(0, 4, u.size) @ u**2,
    "valley": lambda u: 100 * np.sum((u[1:] - u[:-1] ** 2) ** 2) + np.sum((u - 1) ** 2),
    "waves": lambda u: u @ u + 3 * np.sum(np.sin(3 * u)),
}
SHAPES = {
    **SMOOTH,
    "constant": lambda u: 1.0,
    "kink": lambda u: np.abs(u).sum(),
    "stairs": lambda u: np.floor(4 * u) @ np.floor(4 * u),
    "slope": lambda u: u.sum(),
    "dome": lambda u: -(u @ u),
    "cliff": lambda u: np.exp(50 * u).sum() - u.sum(),
    "one variable": lambda u: u[0] ** 2,
}
SPOILERS = ("none", "sporadic", "wall", "start", "always", "noise")
BAD_VALUES = (np.nan, np.nan, np.nan, np.inf, -np.inf, 1e20, 1e300)


@dataclass
class Case:
    seed: int
    method: str | None
    shape: str
    spoiler: str
    bad_value: float
    unit: np.ndarray  # of each variable
    value_unit: float
    centre: np.ndarray  # in those units: it meets all constraints, unless they are contradictory
    target: np.ndarray
    x0: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    linear: tuple | None = None  # matrix, lower, upper, keep_feasible
    nonlinear: tuple | None = None  # slopes, curvatures, units, lower, upper
    linked: bool = False
    contradictory: bool = False
    in_flight: int = 1
    options: dict = field(default_factory=dict)

    def objective(self, x):
        u = x / self.unit - self.target
        value = self.value_unit * SHAPES[self.shape](u)
        if self.spoiler == "noise":
            return value * (1 + 1e-3 * (self._draw(x, 0) - 0.5))
        return self.bad_value if self._fails(x, 0) else float(value)

    def constraints(self, x):
        slopes, curvatures, units, _, _ = self.nonlinear
        u = x / self.unit - self.centre
        values = units * (slopes @ u + curvatures @ u**2)
        if self.spoiler == "sporadic" and self._fails(x, 1):
            values[0] = self.bad_value
        return values

    def _draw(self, x, stream):
        return np.random.default_rng([zlib.crc32(x.tobytes()), stream]).random()

    def _fails(self, x, stream):
        if self.spoiler == "sporadic":
            return self._draw(x, stream) < 0.15
        if self.spoiler == "wall":
            return (x / self.unit - self.centre).sum() > 0.3
        if self.spoiler == "start":
            return np.abs((x - self.x0) / self.unit).max() < 0.5
        return self.spoiler == "always"


def pick(rng, choices):
    return list(choices)[rng.integers(len(choices))]


def wild_case(seed):
    rng = np.random.default_rng(seed)
    method = pick(rng, METHODS)
    kinds = KINDS if rng.random() < 0.1 else KINDS[: TAKES.get(method, 4)]
    large = rng.random() < 0.1
    n = int(rng.integers(1, 31 if large else 7))
    case = _plain_case(rng, seed, method, n, _wild_units(rng, n))
    case.shape = pick(rng, SHAPES)
    case.spoiler = pick(rng, SPOILERS) if rng.random() < 0.5 else "none"
    case.bad_value = pick(rng, BAD_VALUES)
    case.value_unit = 10.0 ** rng.uniform(-150, 150) if rng.random() < 0.3 else 1.0
    case.in_flight = pick(rng, [1, 1, 2, 5, 16])
    case.options = _wild_options(rng, case, n)
    _constrain(rng, case, pick(rng, kinds), wild=True)
    return case


def tame_case(seed, method, kind):
    rng = np.random.default_rng([seed, METHODS.index(method), KINDS.index(kind)])
    n = int(rng.integers(1, 6))
    case = _plain_case(rng, seed, method, n, np.ones(n))
    case.spoiler = pick(rng, ["none", "sporadic"])
    case.options = {
        "maxfev": pick(rng, [1, 2, n + 2, 40 * n, 40 * n, 200 * n]),
        "scale": rng.random() < 0.3,
        "classical": rng.random() < 0.3,
    }
    _constrain(rng, case, kind, wild=False)
    return case


def _plain_case(rng, seed, method, n, unit):
    centre = rng.normal(size=n) * (rng.random(n) < 0.8)
    x0 = (centre + rng.normal(size=n) * pick(rng, [0, 0, 0.1, 3])) * unit
    target, free = centre + rng.normal(size=n), np.full(n, np.inf)
    shape = pick(rng, SMOOTH)
    return Case(seed, method, shape, "none", np.nan, unit, 1.0, centre, target, x0, -free, free)


def _wild_units(rng, n):
    common = 10.0 ** rng.uniform(-150, 150) if rng.random() < 0.3 else 1.0
    return common * 10.0 ** (pick(rng, [0, 0, 0, 2, 8]) * rng.uniform(-1, 1, n))


def _wild_options(rng, case, n):
    radius = pick(rng, [1.0, case.unit[0], case.unit[0], 10.0 ** rng.uniform(-150, 150)])
    options = {
        "radius_init": radius,
        "radius_final": radius * pick(rng, [1e-6, 1e-6, 1e-3, 1, 1e-16, 1e-100, 0]),
        "maxfev": pick(rng, [1, 2, n + 1, 2 * n + 2, 30 * n, 30 * n, min(200 * n, 1000)]),
    }
    rare = {
        "scale": pick(rng, [True, case.unit / case.unit[0]]),
        "classical": True,
        "eliminate_lin_eq": False,
        "barrier": pick(rng, ["fixed", None]),
        "npt": int(rng.integers(n + 2, min((n + 1) * (n + 2) // 2, 6 * n) + 1)),
        "restarts": 2,
        "noise_abs": pick(rng, [0, 1e-3 * case.value_unit]),
        "noise_rel": 1e-4,
        "ftarget": case.value_unit,
        "cheap_constraints": True,
    }
    return options | {name: value for name, value in rare.items() if rng.random() < 0.15}


def _sides(rng, values, wild, equalities):
    """Limits round the values: none, wide, touching and, if wild, a rounding error away."""
    choices = [np.inf, np.inf, 1.0, 1.0, 0.0] + ([1e-9, 3e-16] if wild else [])
    gaps = rng.choice(choices, (2, values.size)) * rng.uniform(0.1, 2, (2, values.size))
    gaps[:, rng.random(values.size) < equalities] = 0
    return values - gaps[0], values + gaps[1]


def _constrain(rng, case, kind, wild):
    n = case.x0.size
    if kind == "bounds" or (kind != "unconstrained" and rng.random() < 0.6):
        lower, upper = _sides(rng, case.centre, wild, 0.05)
        case.lower, case.upper = lower * case.unit, upper * case.unit
        if rng.random() < 0.2:  # a hair inside a bound
            near = np.minimum(np.nextafter(case.lower, np.inf), case.upper)
            case.x0 = np.where(np.isfinite(case.lower), near, case.x0)
    if kind == "linear" or (kind == "nonlinear" and rng.random() < 0.4):
        _add_linear(rng, case, wild)
    if kind == "nonlinear":
        m = rng.integers(1, 4)
        units = 10.0 ** (pick(rng, [0, 0, 6, 100] if wild else [0]) * rng.uniform(-1, 1, m))
        lower, upper = _sides(rng, np.zeros(m), wild, 0.15)
        slopes, curvatures = rng.normal(size=(2, m, n))
        if wild and rng.random() < 0.1:
            slopes[0], curvatures[0], lower[0], upper[0] = 0, 1, -np.inf, pick(rng, [-1, 0])
        case.nonlinear = slopes, curvatures, units, lower * units, upper * units
        case.linked = rng.random() < 0.3
    if wild and kind != "unconstrained" and rng.random() < 0.02:
        case.lower[0], case.upper[0], case.contradictory = case.unit[0], -case.unit[0], True


def _add_linear(rng, case, wild):
    n = case.x0.size
    k = rng.integers(1, 2 * n + 2)
    matrix = rng.normal(size=(k, n)) * (rng.random((k, n)) < 0.7)
    if wild and rng.random() < 0.5:
        matrix = np.round(2 * matrix)
        matrix = np.vstack([matrix, -matrix[:1], rng.normal(size=(2, k)) @ matrix])
    lower, upper = _sides(rng, matrix @ case.centre, wild, 0.1)
    if wild and rng.random() < 0.1:
        matrix = np.vstack([matrix, matrix[:1], matrix[:1]])
        lower, upper = np.append(lower, [1, -np.inf]), np.append(upper, [np.inf, -1])
        case.contradictory = True
    units = 10.0 ** (pick(rng, [0, 0, 6] if wild else [0]) * rng.uniform(-1, 1, len(matrix)))
    keep_feasible = rng.random(len(matrix)) < pick(rng, [0, 0, 0.5])
    case.linear = matrix * units[:, None] / case.unit, lower * units, upper * units, keep_feasible
