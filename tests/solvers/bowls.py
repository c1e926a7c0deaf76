"""A bowl, under constraints that suit each method."""

import zlib

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

TARGET = np.array([1.0, 2.0, 3.0])
UNIT_BALL = NonlinearConstraint(lambda x: x @ x, -np.inf, 1)
# For each method: what it is given, and the answer.
SETTINGS = {
    "uobyqa": ({}, TARGET),
    "newuoa": ({}, TARGET),
    "bobyqa": ({"bounds": [(-1, 2.5)] * 3}, [1, 2, 2.5]),
    "lincoa": ({"constraints": LinearConstraint([1, 1, 1], ub=3)}, [0, 1, 2]),
    **dict.fromkeys(
        ["cobyla", "condor", "sqp"], ({"constraints": UNIT_BALL}, TARGET / np.linalg.norm(TARGET))
    ),
}


def bowl(x):
    return float(np.sum((x - TARGET) ** 2))


def chance(x):
    return zlib.crc32(x.tobytes() + b"salt") / 2**32
