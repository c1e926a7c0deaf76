"""What simulators and programs write, and the numbers that are read from it."""

import math
import re
import struct
from random import Random

import pytest

from pdfo_py import EvaluationFailed
from pdfo_py.formats.condor.protocol import read_output, write_input
from pdfo_py.programs.program import fill, objective_in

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
        (b"A\n1\n1,5 2\n", "'1,5' where a number should be"),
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


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("step 1\ndrag = -2.5e-3\n\ndone.\n", -0.0025),
        (" F=  1.0D+03", 1000),
        ("0.15-102", 0.15e-102),
        (" 1.50E+00-2.50E+00", -2.5),
        ("area 12.5 m^2 at x2", 12.5),
        ("rate 7 s^-1", 7),
        ("mass: 12.5kg.", 12.5),
        ("it is 3.", 3),
        ("10,0.5", 0.5),
        ("1,2,3", 3),
        ('{"loss": 0.25}', 0.25),
        ("\x1b[32m4.5\x1b[0m", 4.5),
        ("8 information, nanometres", 8),
    ],
)
def test_the_last_number(output, expected):
    assert objective_in(output, None) == expected


@pytest.mark.parametrize(
    "output",
    ["", "done", "1 NaN", "2 -nan", "3 Infinity", "1.#INF", "f 3,14", "f 1,234.5", "1e999"],
)
def test_no_usable_last_number(output):
    with pytest.raises(EvaluationFailed):
        objective_in(output, None)


def test_a_pattern_takes_its_last_match():
    output = "drag: 9\ndrag: 1.5D0\ntook 3 s"
    assert objective_in(output, re.compile(r"drag:(.*)")) == 1.5
    with pytest.raises(EvaluationFailed, match="matches nothing"):
        objective_in(output, re.compile(r"lift:(.*)"))


def test_placeholders_leave_other_braces_alone():
    template = '{"w": {w}, "fixed": {w:8.3f}, {other} {w.real} {0} {{w}} 100%}'
    expected = '{"w": 0.1, "fixed":    0.100, {other} {w.real} {0} {0.1} 100%}'
    assert fill(template, {"w": 0.1}) == expected
