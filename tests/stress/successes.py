"""A check of `success` that needs no known answer: a fresh run from `result.x` gains nothing.

The problems are convex bowls with one or two of the features that have hidden a slope.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import NonlinearConstraint

from pdfo_py import solve

FEATURES = ("vast start", "steep constraint", "level constraint", "jump", "outliers", "restarts")
NOISE = 1e-3


@dataclass
class Hazard:
    features: list
    target: np.ndarray
    factor: np.ndarray
    x0: np.ndarray
    constraints: list = field(default_factory=list)

    def true_value(self, x):
        offset = self.factor @ (x - self.target)
        value = 1 + offset @ offset
        if "vast start" in self.features:
            value += np.cosh(np.clip(8 * offset, -600, 600)).sum() / 64
        return value + 5.0 * ("jump" in self.features and x[0] > self.target[0] - 0.3)


def hazard(seed):
    rng = np.random.default_rng([seed, len(FEATURES)])
    n = int(rng.integers(2, 6))
    features = [FEATURES[seed % len(FEATURES)], rng.choice(FEATURES)]
    factor = np.geomspace(0.5, 2, n)[:, None] * np.linalg.qr(rng.normal(size=(n, n)))[0]
    start = rng.uniform(0.5, 1, n) - 6 * ("vast start" in features)
    case = Hazard(features, rng.uniform(2, 3, n), factor, start)
    if "steep constraint" in features:
        case.constraints.append(NonlinearConstraint(lambda x: np.sum((x / 2) ** 12), -np.inf, 1))
    if "level constraint" in features:
        bell = NonlinearConstraint(lambda x: np.exp(-2 * np.mean((x - 1) ** 2)), 0.5, np.inf)
        case.constraints.append(bell)
    return case


def check_success(seed):
    """Solve the seed's problem, and return whether that was a success. If so, check it."""
    case, rng = hazard(seed), np.random.default_rng(seed)
    noise = NOISE * ("outliers" in case.features)

    def seen(x):
        return case.true_value(x) + noise * rng.normal() * (300 if rng.random() < 0.02 else 1)

    given = {"constraints": case.constraints}
    with np.errstate(all="ignore"):
        first = solve(seen, case.x0, restarts=2 * ("restarts" in case.features), **given)
        if first.success:
            fresh = solve(case.true_value, first.x, radius_init=1e-3, maxfev=300, **given)
            reached = case.true_value(first.x)
            allowed = (1e-3 if "jump" in case.features else 1e-4) * reached + 10 * noise
            gain = reached - fresh.fun if fresh.maxcv <= first.feasibility_tol else 0.0
            assert gain <= allowed, f"a fresh run gained {gain:.2g} with {case.features}"
    return first.success
