"""A core that is copied half-way."""

import copy
import pickle

import numpy as np
import pytest

from pdfo_py.solvers import Core, Domain, Request, Settings

from .bowls import bowl, chance


def go_on(core, flying, evaluations):
    """With two points in flight, one in five failing, and noise."""
    points = []
    for _ in range(evaluations):
        while len(flying) < 2 and core.ask() == Request.EVALUATE:
            flying.append((core.ticket, core.point.copy()))
        if flying:
            ticket, x = flying.pop(0)
            core.tell(ticket, np.nan if chance(x) < 0.2 else bowl(x) + 1e-2 * chance(2 * x))
            points.append(x)
    return points


@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda core: pickle.loads(pickle.dumps(core))]
)
@pytest.mark.parametrize("before", [0, 3, 30, 90])
def test_a_copy_goes_the_way_of_its_original(before, duplicate):
    box = Domain(np.full(3, -1.0), np.full(3, 2.5), np.empty((0, 3)), np.empty(0))
    core, flying = Core(np.zeros(3), box, Settings("bobyqa", noise_abs=3e-3)), []
    go_on(core, flying, before)
    twin, also_flying = duplicate(core), list(flying)
    points = go_on(core, flying, 150)
    assert len(points) > 10 and core.noise > 0
    np.testing.assert_array_equal(go_on(twin, also_flying, 150), points)
