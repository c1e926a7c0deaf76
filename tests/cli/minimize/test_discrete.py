"""Steps, logarithms and choices on the command line."""

import json
from pathlib import Path

import pytest

PART = """
price = {"steel": 3, "aluminium": 1, "cast iron": 2}[arguments[0]]
print((int(arguments[1]) + 2.2) ** 2 + abs(float(arguments[2]) - 7) + price)
"""
FLAGS = ["--choose", "material=steel, aluminium,cast iron", "--var", "plies=-1:-4:3:step=1"]
FLAGS += ["--choose", "bar=10,6.50,8"]
PLACES = ["{material}", "{plies}", "{bar}"]


def test_the_program_gets_words_and_whole_numbers_as_they_are_written(cli, stand_in):
    command = ["--", stand_in(PART), *PLACES]
    first = cli("minimize", *FLAGS, "--journal", "j.jsonl", "--maxfev", 4, *command)
    assert first.code == 1
    ran = cli("minimize", *FLAGS, "--journal", "j.jsonl", "--json", *command)
    result, calls = json.loads(ran.out), Path("calls.log").read_text("utf-8").splitlines()
    assert (
        ran.code == 0 and repr(result["x"]) == "{'material': 'aluminium', 'plies': -2, 'bar': 6.5}"
    )
    assert len(set(calls)) == len(calls) == result["nfev"] and "6.50" in "".join(calls)
    table = cli("minimize", *FLAGS, "--journal", "j.jsonl", *command).out
    assert "material   aluminium" in table and "bar        6.50" in table
    assert "material   aluminium" in cli("show", "j.jsonl").out
    assert cli("convert", "j.jsonl", "j.csv").code == 0
    assert Path("j.csv").read_text("utf-8").splitlines()[1].startswith("steel,-1")

    reordered = ["--choose", "material=aluminium,steel", *FLAGS[2:]]
    assert "choices" in cli("minimize", *reordered, "--journal", "j.jsonl", *command).err
    warm = cli("minimize", *reordered, "--warm-start", "j.jsonl", "--maxfev", 1, "--json", *command)
    assert json.loads(warm.out)["x"] == result["x"]


def test_a_step_and_a_logarithm(cli, stand_in):
    program = stand_in("import math\nprint(math.log(x[0] / 2e-10) ** 2 + (x[1] - 0.31) ** 2)")
    flags = ["--var", "c=1e-9:1e-12:1e-6:log", "--var", "gap=0.1:step=0.1", "--ftol", 1e-6]
    result = json.loads(cli("minimize", *flags, "--json", "--", program, "{c}", "{gap}").out)
    assert result["success"] and result["x"] == {"c": pytest.approx(2e-10, rel=0.01), "gap": 0.3}


@pytest.mark.parametrize(
    ("flags", "place", "message"),
    [
        (["--var", "a=1:0:5:step=0"], "{a}", "the step of a must be positive"),
        (["--var", "a=1:0:5:log"], "{a}", "the bounds of a must be positive"),
        (["--var", "a=1:1:5:log:nolog"], "{a}", "log is given twice"),
        (["--var", "a=1:0:5:stride=1"], "{a}", ":step=STEP"),
        (["--var", "a=1:0:5:step=0.25"], "{a:.1f}", "cannot hold 0.25"),
        (["--choose", "a=x,,y"], "{a}", "no empty word"),
        (["--choose", "a=1,1.0"], "{a}", "a choice twice"),
        (["--choose", "a=x,y"], "{a:d}", "a word has no format"),
        (["--choose", "a=x,y", "--constraint", "a <= 1"], "{a}", "a is a word"),
        (["--choose", "a=x,y", "--var", "a=1"], "{a}", "a was given already"),
    ],
)
def test_bad_flags(cli, stand_in, flags, place, message):
    ran = cli("minimize", *flags, "--", stand_in("print(1)"), place)
    assert ran.code == 2 and message in ran.err and not Path("calls.log").exists()
