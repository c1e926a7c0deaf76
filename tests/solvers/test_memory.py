import numpy as np
import pytest

from pdfo_py import solve
from pdfo_py.solvers import memory


@pytest.mark.parametrize(
    ("n", "given"),
    [
        (20_000, {}),
        (20_000, {"bounds": [(-1, 1)] * 20_000}),
        (400, {"method": "newuoa", "npt": 80_000}),
    ],
)
def test_a_problem_too_large_is_refused_before_any_evaluation(n, given, counted, monkeypatch):
    monkeypatch.setattr(memory, "_memory_of_machine", lambda: 4 * 2**30)
    fun = counted(np.sum)
    with pytest.raises(MemoryError, match=rf"n = {n} variables .* [\d,.]+ GB .* npt"):
        solve(fun, np.zeros(n), **given)
    assert fun.points == []


def test_an_allocation_that_fails_is_explained(monkeypatch):
    def refuse(*arguments, **sizes):
        raise MemoryError

    monkeypatch.setattr(memory, "allocate", refuse)
    with pytest.raises(MemoryError, match="n = 3 variables"):
        solve(np.sum, np.zeros(3))
