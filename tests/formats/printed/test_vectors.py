"""A vector is read whole, however the program wraps it, or it is refused."""

import json
import pprint
import textwrap

import numpy as np
import pytest
from pytest import approx

from pdfo_py import EvaluationFailed
from pdfo_py.formats.faults import Misread, SureFault

SQUARES = ("--aggregate", "squares")


def rows(values, width):
    return [values[start : start + width] for start in range(0, len(values), width)]


def fields(values):
    return "".join(f"{value:16.8e}" for value in values)


def as_r(values):
    return "\n".join(f"{f'[{4 * i + 1}]':>4}{fields(row)}" for i, row in enumerate(rows(values, 4)))


def as_octave(values):
    blocks = (
        f" Columns {4 * i + 1} through {4 * i + len(row)}:\n\n{fields(row)}\n"
        for i, row in enumerate(rows(values, 4))
    )
    return "r =\n\n" + "\n".join(blocks)


LAYOUTS = {
    "numpy": lambda v: str(np.array(v)),
    "numpy with a label": lambda v: f"residuals: {np.array(v)}",
    "numpy's repr": lambda v: repr(np.array(v)),
    "numpy's column": lambda v: str(np.array(v)[:, None]),
    "numpy's scalars": lambda v: str(list(np.array(v))),
    "a tuple": lambda v: pprint.pformat(tuple(v)),
    "pprint": pprint.pformat,
    "json": lambda v: json.dumps({"residuals": v}, indent=2),
    "R": as_r,
    "R with names": lambda v: "\n".join(
        "".join(f"{4 * i + j:16}" for j in range(1, len(row) + 1)) + f" \n{fields(row)} "
        for i, row in enumerate(rows(v, 4))
    ),
    "Octave": as_octave,
    "Octave's column": lambda v: "r =\n\n" + "\n".join(f"{each:16.8e}" for each in v),
    "Octave's factor": lambda v: f"r =\n\n   1.0e+03 *\n\n{fields(np.array(v) / 1000)}",
    "one a line": lambda v: "\n".join(map(str, v)),
    "numbered": lambda v: "\n".join(f"{i} {each}" for i, each in enumerate(v, 1)),
    "pandas": lambda v: (
        "".join(f"{i:<2}{fields([e])}\n" for i, e in enumerate(v)) + "dtype: float64"
    ),
    "Fortran": lambda v: "\n".join(map(fields, rows(v, 5))),
    "Fortran with a label": lambda v: "\n".join(
        [f" r ={fields(v[:4])}", *map(fields, rows(v[4:], 5))]
    ),
    "filled": lambda v: textwrap.fill(" ".join(map(str, v))),
    "filled with commas": lambda v: textwrap.fill(", ".join(map(str, v))),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("length", [3, 7, 22, 43])
def test_a_wrapped_vector_is_read_whole(reader, layout, length):
    random, misfits = np.random.default_rng(length), reader(*SQUARES)
    for size in (1, 1e-3, 100):
        values = (size * random.normal(size=length)).tolist()
        text = f"solved in 7 steps\n{LAYOUTS[layout](values)}\ndone\n"
        assert misfits.vector(text) == approx(values, abs=1e-7 * max(size, 1))


@pytest.mark.parametrize(
    "text",
    [
        "[9 9 9]\n[1.5 2.5 3.5]",
        "1.0\n1.5 2.5 3.5",
        "x = 1\nr = 1.5 2.5 3.5",
        "r: 9 9 9\nr: 1.5 2.5 3.5",
        "r1 = 1.5, r2 = 2.5, r3 = 3.5",
        "1 0.5 0.25 0.75 0.5\n2 0.5 0.25 0.75 0.5\n1.5 2.5 3.5",
        "[1.5 2.5\n 3.5]\nElapsed time is 0.25 seconds.\n17 iterations",
        "misfits ... 1.5 2.5 3.5",
    ],
)
def test_other_lines_are_not_joined_to_it(reader, text):
    assert reader(*SQUARES).vector(text) == [1.5, 2.5, 3.5]


@pytest.mark.parametrize(
    "text",
    [
        "t,r\n0,1.5\n1,2.5\n2,3.5",
        '{"r": [1.5, 2.5, 3.5], "steps": 7}',
        "r = [1.5 2.5\n 3.5]\nsteps = 7",
        "r =\n\n 1.0e+01 *\n\n 0.15 0.25 0.35\n\nsteps = 7",
        "$r\n[1] 1.5 2.5\n[3] 3.5\n\n$steps\n[1] 7",
        "r =\n\n 1.5 2.5 3.5\n\n 9 9",
        "r = 1.5 2.5\n 3.5\nsteps = 7",
        "r =\n\n  1.5\n  2.5\n  3.5\n\nsteps = 7",
        "r =\n\n Columns 1 and 2:\n\n  1.5 2.5\n\n Column 3:\n\n  3.5\n\nsteps = 7",
    ],
)
def test_a_name_chooses_the_vector(reader, text):
    assert reader(*SQUARES, "--read", "r").vector(text) == [1.5, 2.5, 3.5]


@pytest.mark.parametrize(
    ("expression", "text"),
    [(r"r = (.*)", "r = 1.5 2.5\nr = 3.5"), (r"\[([^]]*)\]", "[1.5, 2.5,\n 3.5]\nsteps = 7")],
)
def test_a_capture_may_hold_several_numbers(reader, expression, text):
    assert reader(*SQUARES, "--pattern", expression).vector(text) == [1.5, 2.5, 3.5]


@pytest.mark.parametrize(
    "text",
    [
        "1.5 2.5\n3.5 4.5",
        "r = 1.5\nr = 2.5\nr = 3.5\nr = 4.5",
        "r[0] = 1.5\nr[1] = 2.5\nr[2] = 3.5\nr[3] = 4.5",
        "r1 = 1.5\nr2 = 2.5\nr3 = 3.5\nr4 = 4.5",
        "point 1: 1.5\npoint 2: 2.5\npoint 3: 3.5\npoint 4: 4.5",
        "r: 1.5 2.5 3.5\nr: 4.5",
        "a 1.5\nb 2.5\nc 3.5\nd 4.5",
        "lift = 1.5\ndrag = 2.5\nmoment = 3.5\nmass = 4.5",
    ],
)
def test_lines_that_may_belong_together_are_refused_with_a_pattern(reader, proposals, text):
    with pytest.raises(SureFault) as refusal:
        reader(*SQUARES).vector(text)
    assert reader(*SQUARES, *proposals(refusal.value)[0]).vector(text) == [1.5, 2.5, 3.5, 4.5]


@pytest.mark.parametrize(
    "text",
    [
        str(np.arange(2000.0)),
        repr(np.arange(2000.0)),
        "0     1.5\n     ... \n99    2.5\nLength: 100, dtype: float64",
        '[1] 1.5 2.5\n [ reached getOption("max.print") -- omitted 3 entries ]',
        " 1.5, 3*0.0",
    ],
)
def test_a_shortened_vector_is_refused(reader, text):
    with pytest.raises(SureFault, match="shortened"):
        reader(*SQUARES).vector(text)


@pytest.mark.parametrize("text", ["[1.5 nan\n 3.5]", "1.5 *****\n3.5", "ERROR 2: mesh failed"])
def test_a_bad_item_or_an_error_message_fails_the_point(reader, text):
    misfits = reader(*SQUARES)
    misfits.vector("[1.5 2.5\n 3.5]")
    with pytest.raises(EvaluationFailed):
        misfits.vector(text)


def test_one_page_of_a_table_is_not_the_vector(reader, proposals):
    text = "Index time r\n0\t0.0\t1.5\t\n1\t0.1\t2.5\t\n\f\nIndex time r\n2\t0.2\t3.5\t\n"
    with pytest.raises(SureFault, match="pages of one table") as refusal:
        reader(*SQUARES, "--read", "r").vector(text)
    assert reader(*SQUARES, *proposals(refusal.value)[0]).vector(text) == [1.5, 2.5, 3.5]


@pytest.mark.parametrize("form", ["[1.5 {}]", "r = 1.5 {}", "1.5 {}"])
def test_a_closing_line_is_not_the_vector(reader, proposals, form):
    misfits, text = reader(*SQUARES), f"{form}\nmesh: 4 blocks of level 2"
    assert [misfits.vector(text.format(value)) for value in (2.5, 3.5)] == [[4, 2], [4, 2]]
    with pytest.raises(Misread, match="stays the same") as stop:
        misfits.outputs.conclude()
    assert reader(*SQUARES, *proposals(stop.value)[0]).vector(text.format(7)) == [1.5, 7]
