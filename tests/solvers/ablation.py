"""What each idea of the default is worth: `python -m tests.solvers.ablation` prints the table.

Each is switched off in turn on the problems of Moré and Wild, which were not used to choose them,
from their own starts and from two perturbed ones.
"""

from unittest import mock

import numpy as np

from pdfo_py import solve
from pdfo_py.profiles import more_wild
from pdfo_py.solvers import methods, setting_up, sockets
from pdfo_py.solvers.loop.state import State
from pdfo_py.solvers.runtime.records import Vector

TOLERANCES = np.array([1e-2, 1e-4, 1e-6])
SET_SIZES, PARTS_OF = setting_up._set_sizes, setting_up.parts_of


def keep_metric(s: State, work: Vector) -> None:
    pass


def with_rules(**changes):
    return mock.patch.object(methods, "ADAPTIVE", methods.ADAPTIVE._replace(**changes))


def with_function(name, function):
    return mock.patch.object(setting_up, name, function)


def variants():
    radius_rules = ("shrink", "growth", "short_shrink", "far_radii", "distance_share")
    newuoa = {name: getattr(methods.Rules(), name) for name in radius_rules}
    fixed_metric = {sockets.learn_metric: keep_metric}
    return {
        "nothing": (with_rules(), {}),
        "first steps sized by the start": (with_rules(), {"radius_init": 1.0}),
        "the start from n + 1 points": (
            with_function("_set_sizes", lambda n, *rest: (2 * n + 1, SET_SIZES(n, *rest)[1])),
            {},
        ),
        "the growing set": (with_rules(), {"npt": lambda n: 2 * n + 1}),
        "the learned metric": (
            with_function("parts_of", lambda *a: PARTS_OF(*a) | fixed_metric),
            {},
        ),
        "the radial term": (with_rules(radial=0.0), {}),
        "the cubic and quartic terms": (with_rules(cubic=0.0, quartic=0.0), {}),
        "the bolder radius rules": (with_rules(**newuoa), {}),
        "everything (`classical=True`)": (with_rules(), {"classical": True}),
    }


def runs():
    rng = np.random.default_rng(0)
    for spread in (0.0, 0.1, 0.1):
        for problem in more_wild():
            yield (
                problem,
                problem.x0 + spread * rng.normal(size=problem.n) * (abs(problem.x0) + 0.1),
            )


def history(problem, x0, options):
    given = {
        name: value(problem.n) if callable(value) else value for name, value in options.items()
    }
    with np.errstate(all="ignore"):
        values = solve(problem.fun, x0, maxfev=200 * problem.n, tol=1e-8, **given).fun_history
    return np.fmin.accumulate(values)


def main():
    histories = {}
    for name, (patch, options) in variants().items():
        with patch:
            histories[name] = [history(problem, x0, options) for problem, x0 in runs()]
    least = np.min([[values[-1] for values in each] for each in histories.values()], axis=0)
    costs = {}
    for name, each in histories.items():
        counts = []
        for (problem, _), values, low in zip(runs(), each, least, strict=True):
            solved = values[:, None] <= low + TOLERANCES * (values[0] - low)
            counts.append(np.where(solved.any(axis=0), solved.argmax(axis=0) + 1, 400 * problem.n))
        costs[name] = np.exp(np.log(counts).mean())
    print("| without | evaluations |\n|---|---|")
    for name, cost in costs.items():
        print(f"| {name} | {cost / costs['nothing']:.2f} |")


if __name__ == "__main__":
    main()
