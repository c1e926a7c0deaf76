import numpy as np
import pytest


class Counted:
    """A function that keeps the points at which it was called."""

    def __init__(self, fun):
        self.fun, self.points = fun, []

    def __call__(self, x, *args):
        self.points.append(np.array(x))
        return self.fun(x, *args)


@pytest.fixture
def counted():
    return Counted
