"""What each idea of the default is worth: `python -m tests.solvers.ablation` prints the table.

Each is switched off in turn on the problems of Moré and Wild, which were not used to choose them,
from their own starts and from two perturbed ones.
"""

from dataclasses import replace
from unittest import mock

import numpy as np

from pdfo_py import solve
from pdfo_py.profiles import more_wild
from pdfo_py.solvers import methods
from pdfo_py.solvers.steps.radii import RadiusRules
from pdfo_py.solvers.steps.review import ReviewRules

TOLERANCES = np.array([1e-2, 1e-4, 1e-6])


def newuoas(rules, *names):
    return {name: getattr(rules(), name) for name in names}


def variants():
    """For each idea, the method and the options without it."""
    default = methods.DEFAULT
    timid = default.but(
        radii=newuoas(RadiusRules, "shrink", "growth", "short_shrink"),
        review=newuoas(ReviewRules, "far_radii", "distance_share"),
    )
    fixed_axes = replace(default, parts=methods.REFITTED_MODELS)
    return {
        "nothing": (default, {}),
        "the [scales](#scales)": (default, {"radius_init": 1.0}),
        "the start from n + 1 points": (default.but(starts_linear=False), {}),
        "the growing set": (default, {"npt": lambda n: 2 * n + 1}),
        "the learned metric": (fixed_axes.but(sampling={"shapes_axes": False}), {}),
        "the radial term": (default.but(kernel={"radial": 0.0}), {}),
        "the cubic and quartic terms": (default.but(kernel={"cubic": 0.0, "quartic": 0.0}), {}),
        "the bolder radius rules": (timid, {}),
        "everything (`classical=True`)": (default, {"classical": True}),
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
    for name, (method, options) in variants().items():
        methods.choose_method.cache_clear()
        with mock.patch.object(methods, "DEFAULT", method):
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
