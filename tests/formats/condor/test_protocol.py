"""What simulators write, and the numbers that are read from it."""

import math
import struct
from random import Random

import pytest

from pdfo_py import EvaluationFailed
from pdfo_py.formats.condor.protocol import read_output, write_input

NAMES = ("lift", "drag")
INTEGER_ONE = struct.pack("<i", 1)


def doubles(*values):
    return struct.pack(f"<{len(values)}d", *values)


def test_the_input_is_one_exact_line():
    assert write_input([0.1, -2.0]) == b"1.0000000000000001e-01\t-2.0000000000000000e+00\n"


@pytest.mark.parametrize(
    "output",
    [
        b"A\n1\n2 -0.1\n",
        b"A\r\n 1\r\n2.000000e+000\r\n\t-1.0D-01 99 and a remark",
        b"A\n1 converged\n2 -0.1\n",
        b"A\n1 25\n2 -0.1\n",
        b"A\n1 25 iterations, 3 restarts\n2\n-0.1\n",
        b"A\n1,\n2, -0.1,\n",
        b"A\n1\n2 , -0.1",
        b"A\n1\n2.0,-0.1\n",
        b"ASCII\n1\n2 -0.1\n",
        b"A 1 2 -0.1",
        b"A 1 2 -0.1\nall went well\n",
        b"A\n1 2\n-0.1\n",
        b" A\n 1.0\n 0.2+001 -.1",
        "A\r\n1\r\n2 -0.1\r\n".encode("utf-16"),
    ],
)
def test_ascii_outputs(output):
    assert read_output(output, NAMES) == [2, -0.1]


@pytest.mark.parametrize("values", [(2.0, -0.1), (0.1, 0.3), (0.0, 4.0), (1e-300, 1e300)])
@pytest.mark.parametrize(
    ("flag", "extra"),
    [(flag, extra) for flag in (b"\1", b"1", INTEGER_ONE) for extra in (b"", doubles(7))]
    + [(INTEGER_ONE, b"\n"), (b"1", b"end")],
)
def test_both_binary_layouts(flag, values, extra):
    assert read_output(b"B" + flag + doubles(*values) + extra, NAMES) == list(values)


@pytest.mark.parametrize(
    ("output", "reason"),
    [
        (b"", "empty"),
        (b"A\n0\n1 2\n", "reported a failure"),
        (b"B\0", "reported a failure"),
        (b"B" + bytes(4) + doubles(1, 2), "reported a failure"),
        (b"A\n2\n1 2\n", "flag is '2'"),
        (b"B\7" + doubles(1, 2), "flag is 7"),
        (b"1 2\n", "not with A or B"),
        (b"A\n", "ends before its success flag"),
        (b"A\n1\n5\n", "1 number, not 2"),
        (b"B" + INTEGER_ONE + doubles(1, 2)[:-1], "too few"),
        (b"A\n1\n1,5 2\n", "'1,5', with a comma.*decimal points"),
        (b"A\n1\n1,234.5 2\n", "'1,234.5', with a comma"),
        (b"A\n1 25\n***** 3\n", "where a number should be"),
        (b"A\n1 converged\n5\n", "1 number, not 2"),
        (b"A\n0 diverged\n1 2\n", "reported a failure"),
        (b"A\n1\n1 *****\n", "where a number should be"),
        (b"A\n1\n1 NaN\n", "drag = nan"),
        (b"B\1" + doubles(-math.inf, 1), "lift = -inf"),
    ],
)
def test_failures_have_a_reason(output, reason):
    with pytest.raises(EvaluationFailed, match=reason):
        read_output(output, NAMES)


@pytest.mark.parametrize("clean", [b"A\n1\n2.5 -0.1\n", b"B" + INTEGER_ONE + doubles(2.5, -0.1)])
def test_mutated_outputs_give_finite_numbers_or_a_failure(clean, mutate):
    random, failures = Random(5), 0
    for _ in range(2000):
        try:
            assert list(map(math.isfinite, read_output(mutate(clean, random), NAMES))) == [True] * 2
        except EvaluationFailed:
            failures += 1
    assert 0 < failures < 2000
