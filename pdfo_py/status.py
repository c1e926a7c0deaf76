"""The ways in which a run ends."""

from enum import IntEnum


class Status(IntEnum):
    """The values of `result.status`. Those below 20 are PDFO's.

    docs/reference.md says what each means.

    Examples
    --------
    >>> result = solve(lambda x: (x[0] - 1) ** 2, [5.0], maxfev=2)
    >>> Status(result.status).name
    'BUDGET'
    """

    INFEASIBLE = -4
    FAILURE = -2
    CONVERGED = 0
    TARGET = 1
    BUDGET = 3
    ROUNDING = 7
    NO_FREEDOM = 13
    FEASIBLE = 14
    NOT_FEASIBLE = 15
    NOISE = 20
    CALLBACK = 21
    TIME = 22
    NOTHING_WORKS = 23
    UNBOUNDED = 24
    INTERRUPTED = 25
    JOURNAL = 26
    RUNNING = 27
    UNCONFIRMED = 28
    ITERATIONS = 29


# These claim that the point is the answer, so they stand only at a feasible point with a value.
SUCCESSES = frozenset(
    {Status.CONVERGED, Status.NOISE, Status.TARGET, Status.NO_FREEDOM, Status.FEASIBLE}
)

MESSAGES = {
    Status.INFEASIBLE: "The problem is infeasible.",
    Status.FAILURE: "An evaluation failed, and with barrier=None that ends the run.",
    Status.CONVERGED: "Converged.",
    Status.TARGET: "The target value ftarget was reached.",
    Status.BUDGET: "The budget of function evaluations, maxfev, was spent before convergence.",
    Status.ROUNDING: "Rounding errors prevent further progress.",
    Status.NO_FREEDOM: "The bounds and linear equalities fix every variable.",
    Status.FEASIBLE: "A feasible point was found.",
    Status.NOT_FEASIBLE: "No feasible point was found.",
    Status.NOISE: "Converged at the noise level.",
    Status.CALLBACK: "The callback stopped the run.",
    Status.TIME: "The time limit, maxtime, was reached before convergence.",
    Status.NOTHING_WORKS: "Every evaluation failed (NaN, an infinity or an exception).",
    Status.UNBOUNDED: "The objective appears to be unbounded.",
    Status.INTERRUPTED: "An exception interrupted the run.",
    Status.JOURNAL: "The run was stopped because the journal cannot be written.",
    Status.RUNNING: "The run has not ended.",
    Status.UNCONFIRMED: "The run stopped at a point that could not be confirmed as a minimum.",
    Status.ITERATIONS: "The limit on iterations, maxiter, was reached before convergence.",
}
