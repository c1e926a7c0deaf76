"""Run a case as a suspicious user would, and check every guarantee."""

import copy
import pickle
import warnings

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from pdfo_py import LinkedConstraint, Optimizer, Status, solve


class Witness:
    """The case's functions. They note each point that they see, and then write over it."""

    def __init__(self, case):
        self.case = case
        self.points, self.values, self.constraint_points = [], [], []

    def objective(self, x):
        with np.errstate(all="ignore"):
            value = self.case.objective(x)
            linked = self.case.constraints(x) if self.case.linked else None
        self.points.append(x.copy())
        self.values.append(value)
        x[:] = np.nan
        return value if linked is None else (value, linked)

    def constraints(self, x):
        with np.errstate(all="ignore"):
            values = self.case.constraints(x)
        self.constraint_points.append(x.copy())
        x[:] = np.nan
        return values

    def run(self):
        case, constraints = self.case, []
        if case.linear:
            constraints.append(LinearConstraint(*case.linear))
        if case.linked:
            constraints.append(LinkedConstraint(*case.nonlinear[3:]))
        elif case.nonlinear:
            constraints.append(NonlinearConstraint(self.constraints, *case.nonlinear[3:]))
        problem = case.method, Bounds(case.lower, case.upper), constraints
        if case.in_flight == 1:
            return solve(self.objective, case.x0, (), *problem, options=case.options)
        return self._out_of_order(Optimizer(case.x0, *problem, case.options))

    def _out_of_order(self, optimizer):
        rng, flying = np.random.default_rng(self.case.seed), []
        while not optimizer.done or flying:
            while len(flying) < self.case.in_flight and (x := optimizer.ask()) is not None:
                flying.append((x, self.objective(x)))
            if flying:
                x, returned = flying.pop(rng.integers(len(flying)))
                optimizer.tell(x, *(returned if self.case.linked else [returned]))
        return optimizer.result()


def check(case, repeat=True):
    before = copy.deepcopy(case)
    witness = Witness(case)
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="warn"):
        warnings.simplefilter("always")
        result = witness.run()
    assert [str(warning.message) for warning in caught] == result.warnings, "a warning escaped"
    np.testing.assert_equal(vars(case), vars(before), "the caller's arrays were changed")
    with np.errstate(all="ignore"):
        _check_points(case, witness, result)
        _check_answer(case, witness, result)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    if repeat:
        again = Witness(case)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            again.run()
        assert np.array_equal(again.points, witness.points), "a second run took other points"
    return result


def violation(case, x, rounding=0.0):
    """The largest violation, less this fraction of the size of the terms in a linear row."""
    gaps = [case.lower - x, x - case.upper, _linear_gaps(case, x, rounding)]
    if case.nonlinear:
        values, (lower, upper) = case.constraints(x), case.nonlinear[3:]
        gaps += [(lower - values)[~(values >= lower)], (values - upper)[~(values <= upper)]]
    return np.concatenate(gaps).max(initial=0.0)


def _linear_gaps(case, x, rounding):
    if not case.linear:
        return np.empty(0)
    matrix, lower, upper, _ = case.linear
    gaps = np.maximum(lower - matrix @ x, matrix @ x - upper)
    return gaps - np.abs(matrix) @ (rounding * np.abs(x))


def _check_points(case, witness, result):
    points = witness.points
    for x in points + witness.constraint_points:
        assert np.isfinite(x).all(), "a point is not finite"
        assert np.all((case.lower <= x) & (x <= case.upper)), "a point is outside the bounds"
    assert result.nfev == len(points) <= case.options["maxfev"], "maxfev"
    assert points or case.contradictory, "a feasible problem was called infeasible"
    assert len({x.tobytes() for x in points}) == len(points), "a point was evaluated twice"
    told = sorted(map(tuple, result.x_history))
    assert told == sorted(map(tuple, points)), "x_history is not what was evaluated"
    cheap = case.options.get("cheap_constraints")
    if case.nonlinear and not case.linked and not cheap:
        assert sorted(map(tuple, witness.constraint_points)) == told, "constraints once a point"
    if points and violation(case, case.x0) == 0:
        assert np.array_equal(points[0], case.x0), "a feasible x0 was not the first point"


def _check_answer(case, witness, result):
    if not witness.points:
        assert (result.status, result.success) == (Status.INFEASIBLE, False)
        return
    index = [x.tobytes() for x in witness.points].index(result.x.tobytes())
    np.testing.assert_equal(result.fun, witness.values[index], "fun is not the value seen at x")
    seen = violation(case, result.x)
    if np.isfinite(seen):
        assert np.isclose(result.maxcv, seen, rtol=1e-9, atol=0), "maxcv"

    tolerance = result.feasibility_tol
    assert tolerance <= 1e-6
    noisy = result.noise > 0 or any(part.any() for part in result.constraint_noise)
    if result.success:
        assert result.status in (Status.CONVERGED, Status.NOISE, Status.TARGET, Status.NO_FREEDOM)
        assert np.isfinite(result.fun), "success without a value"
        assert noisy or violation(case, result.x, 1e-13) <= tolerance, "success, but infeasible"
    if result.status == Status.BUDGET:
        assert result.nfev == case.options["maxfev"], "the budget was not spent"
    if noisy:
        return
    feasible = violation(case, result.x, 1e-13) <= tolerance
    # The default tolerance is lower for a constraint in small units, by a factor that it measures.
    is_tightened = "feasibility_tol" not in case.options and not case.options.get("classical")
    for x, value in zip(witness.points, witness.values, strict=True):
        if value < np.inf and not np.isnan(other := violation(case, x)):
            if 0.0 < other <= tolerance and is_tightened:
                continue
            if other <= tolerance:
                assert feasible and result.fun <= value, "a better feasible point was evaluated"
            else:
                assert feasible or seen <= other, "a less infeasible point was evaluated"
