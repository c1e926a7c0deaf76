"""The ways in which a problem is spoiled before a solver sees it."""

import math
import zlib
from dataclasses import dataclass, fields
from numbers import Real

import numpy as np

from ..names import parse_settings, unknown
from ..problems.problem import Array, Problem

FEASIBILITY_TOL = 1e-6


@dataclass(frozen=True)
class Condition:
    """What is wrong with a problem. The parts combine, and with none the values are exact.

    docs/profiles.md defines each part. Below, N is a standard normal number, drawn anew at each
    evaluation.

    Examples
    --------
    >>> Condition(noise=1e-3, failures=0.1).name
    'noise=0.001,failures=0.1'
    """

    noise: float = 0.0  # f (1 + noise N)
    additive_noise: float = 0.0  # f + additive_noise N
    ripple: float = 0.0  # f (1 + ripple phi(x)), where phi oscillates fast within [-1, 1]
    digits: int = 0  # f is rounded to so many significant digits
    constraint_noise: float = 0.0  # c + constraint_noise N, for each nonlinear constraint
    failures: float = 0.0  # the share of points at which the evaluation gives NaN
    wall: bool = False  # NaN beyond a hidden plane that cuts off the minimiser
    scaled: bool = False  # each variable's unit changes by a power of ten from 1e-2 to 1e2
    perturbed: float = 0.0  # each variable starts up to this share of its size away
    jitter: float = 0.0  # on the simulated clock, evaluations last from 1 - jitter to 1 + jitter
    units: bool = False  # each variable is multiplied by a power of ten from 1e-12 to 1e9
    far: bool = False  # each variable's origin moves away by 1e2 to 1e4 times its size
    zero: bool = False  # the origin moves to the start

    def __post_init__(self) -> None:
        for field in fields(self):
            value, name = getattr(self, field.name), field.name.replace("_", "-")
            if field.type is bool:
                if not isinstance(value, bool):
                    raise ValueError(f"the condition {name} takes no value")
            elif isinstance(value, bool) or not isinstance(value, Real):
                raise ValueError(f"the condition {name} needs a number, as in {name}=NUMBER")
            elif not 0 <= float(value) < (1 if name in ("failures", "jitter") else math.inf):
                below = " and below 1" if name in ("failures", "jitter") else " and finite"
                raise ValueError(f"the condition {name} must be at least 0{below}, not {value}")
        if not isinstance(self.digits, int) or self.digits > 17:
            raise ValueError("the condition digits must be a whole number up to 17")
        if self.far and self.zero:
            raise ValueError("the conditions far and zero both move the origin: choose one")

    @classmethod
    def parse(cls, text: "str | Condition") -> "Condition":
        """Read a name such as "exact", "wall" or "noise=1e-3,failures=0.05"."""
        if isinstance(text, Condition):
            return text
        if not isinstance(text, str):
            raise TypeError(f"conditions must be names or Condition objects, not {text!r}")
        if text == "exact":
            return cls()
        known = {field.name.replace("_", "-"): field.name for field in fields(cls)}
        settings = parse_settings(text.replace("_", "-").split(","))
        for key in settings:
            if key not in known:
                raise unknown("condition", key, ["exact", *known])
        return cls(**{known[key]: value for key, value in settings.items()})

    @property
    def name(self) -> str:
        """The text that ``parse`` reads."""
        parts = [
            field.name.replace("_", "-") + ("" if value is True else f"={value:.15g}")
            for field in fields(self)
            if (value := getattr(self, field.name))
        ]
        return ",".join(parts) or "exact"

    @property
    def is_random(self) -> bool:
        """Whether a repeat with another seed differs."""
        return self != Condition(digits=self.digits, zero=self.zero)

    @property
    def noise_level(self) -> float:
        """The rough size of the objective's error, for solvers that must be told."""
        rounding = 10.0**-self.digits if self.digits else 0.0
        return max(self.noise, self.additive_noise, self.ripple, rounding)

    @property
    def feasibility_tol(self) -> float:
        """The true violation up to which a point counts as feasible."""
        return max(FEASIBILITY_TOL, 3 * self.constraint_noise)

    def spoil(self, value: float, x: Array, rng: np.random.Generator, phase: float) -> float:
        """Return the value that a solver sees in place of the true one.

        The relative noise is that of equation (5.1) of the PDFO paper.
        """
        if self.ripple:
            value *= 1 + self.ripple * oscillation(x, phase)
        if self.noise:
            value *= 1 + self.noise * rng.standard_normal()
        if self.additive_noise:
            value += self.additive_noise * rng.standard_normal()
        return float(f"{value:.{self.digits}g}") if self.digits else value


def oscillation(x: Array, phase: float) -> float:
    """Return Moré and Wild's deterministic noise, with a phase that tells repeats apart."""
    size = np.abs(x)
    wave = 0.9 * np.sin(100 * size.sum() + phase) * np.cos(100 * size.max())
    wave += 0.1 * np.cos(np.linalg.norm(x))
    return float(wave * (4 * wave**2 - 3))


def sizes_of(start: Array) -> Array:
    """Return how large each variable is, as far as a start can tell."""
    return np.where(start == 0, 1.0, np.abs(start))


@dataclass(frozen=True)
class Instance:
    """One repeat of a problem under a condition. Every solver meets the same random numbers."""

    problem: Problem
    condition: Condition
    repeat: int
    seed: int

    def random(self, purpose: str) -> np.random.Generator:
        """Return a stream for each purpose, so that the parts of a condition are independent."""
        words = [zlib.crc32(text.encode()) for text in (self.problem.name, purpose)]
        return np.random.default_rng([self.seed, self.repeat, *words])

    def start(self) -> Array:
        """Return the start in the problem's own variables."""
        problem = self.problem
        if not self.condition.perturbed:
            return problem.x0.copy()
        sizes = sizes_of(problem.x0)
        shift = self.condition.perturbed * sizes * self.random("start").uniform(-1, 1, problem.n)
        start = np.clip(problem.x0 + shift, problem.lower, problem.upper)
        return np.where(problem.integrality, np.rint(start), start)

    def units(self) -> Array:
        """Return the factors in: the problem's variables = `origin` + factors × the solver's."""
        n = self.problem.n
        units = np.ones(n)
        if self.condition.scaled:
            units *= self.random("units").choice([0.01, 0.1, 1.0, 10.0, 100.0], n)
        if self.condition.units:
            units /= 10.0 ** self.random("wide units").integers(-12, 9, n, endpoint=True)
        return np.where(self.problem.integrality, 1.0, units)

    def origin(self) -> Array:
        """Return where the solver's variables are 0, in the problem's own."""
        problem, n = self.problem, self.problem.n
        origin = self.start() if self.condition.zero else np.zeros(n)
        if self.condition.far:
            rng = self.random("origin")
            origin = rng.choice([-1, 1], n) * 10 ** rng.uniform(2, 4, n) * sizes_of(problem.x0)
        return np.where(
            problem.unordered, 0.0, np.where(problem.integrality, np.rint(origin), origin)
        )
