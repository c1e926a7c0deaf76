"""How a run ended, as AMPL's `solve_result_num`."""

from pdfo_py.result import Result
from pdfo_py.status import Status

DOUBTFUL, FAILURE, REFUSED, NO_MEMORY = 100, 500, 510, 520

# Pyomo and JuMP call everything below 200 optimal, and Pyomo drops the point from 500 on. So a
# run that stopped at a useful point which is not known to be a minimum counts as a limit.
_LIMITS = range(400, 450)
_WITHOUT_A_FEASIBLE_POINT = 70  # is added to a limit
_CODES = {
    "CONVERGED": 0,
    "NO_FREEDOM": 1,
    "FEASIBLE": 2,
    "NOISE": DOUBTFUL,
    "INFEASIBLE": 200,
    "NOT_FEASIBLE": 200,
    "UNBOUNDED": 300,
    "BUDGET": 400,
    "INTERRUPTED": 401,
    "CALLBACK": 401,
    "RUNNING": 401,
    "TIME": 402,
    "ITERATIONS": 403,
    "TARGET": 408,
    "UNCONFIRMED": 410,
    "ROUNDING": 411,
    "NOTHING_WORKS": 501,
    "FAILURE": 502,
    "JOURNAL": 503,
}


def solve_result_num(result: Result) -> int:
    name = next((status.name for status in Status if status == result.status), "")
    code = _CODES.get(name, DOUBTFUL if result.success else FAILURE)
    if code in _LIMITS and not result.maxcv <= result.feasibility_tol:
        return code + _WITHOUT_A_FEASIBLE_POINT
    return code
