import json
import shutil
from pathlib import Path

import pytest
from pytest import approx
from scipy.optimize import LinearConstraint

from pdfo_py import EvaluationFailed, Optimizer

TESTS = Path(__file__).parents[1]


def words(ran):
    assert ran.code == 0, ran
    return [" ".join(line.split()) for line in ran.out.splitlines()]


@pytest.fixture
def running(in_scratch_folder):
    """A run that holds its journal. The largest value is infeasible."""
    limit = LinearConstraint([1, 1], ub=4)
    with Optimizer([0.0, 0.0], constraints=limit, journal="j", maximize=True) as optimizer:
        optimizer.tell([1, 1], 5.0)
        optimizer.tell([1, 2], 7.0)
        optimizer.tell([3, 3], 9.0)
        optimizer.tell([0, 1], EvaluationFailed("no licence \x1b[2J"))
        for cell in (17, 250):
            optimizer.tell([0, -cell], EvaluationFailed(f"cell {cell} is inverted"))
        yield


def test_a_run_in_progress(cli, running):
    with open("j", "a") as journal:
        journal.write('{"format": 2, "x": [0.5')
    before = Path("j").read_bytes()
    counts, *lines = words(cli("show", "j"))
    assert counts.startswith("6 evaluations, 3 failed.")
    assert list(filter(None, lines)) == [
        "Evaluation 2 is the best so far.",
        *("objective 7", "x0 1", "x1 2"),
        *("The commonest failures:", "2 cell 250 is inverted", r"1 no licence \x1b[2J"),
    ]
    report = json.loads(cli("show", "j", "--json").out)
    assert (report["x"], report["fun"], report["nfail"]) == ({"x0": 1, "x1": 2}, 7, 3)
    assert Path("j").read_bytes() == before


def test_the_picture(cli, running):
    pytest.importorskip("matplotlib")
    assert cli("show", "j", "--plot", "j.svg").code == 0
    assert "j: f = 7 after 6 evaluations" in Path("j.svg").read_text()


def test_journals_of_0_1_0(cli):
    lines = (TESTS / "cli/data/minimize-0.1.0.jsonl").read_text().splitlines(keepends=True)
    Path("j").write_text("".join(lines[:5]))
    report = json.loads(cli("show", "j", "--json").out)
    assert report["x"] == approx({"x": 1, "y": 0})
    Path("j").write_text("".join(lines[:4]))  # the second has a larger value, but is infeasible
    assert "objective -2.72" in words(cli("show", "j"))
    shutil.copy(TESTS / "journal/data/journal-1.jsonl", "j")
    assert "its best point may violate them" in cli("show", "j").err


@pytest.mark.parametrize(
    ("content", "code", "message"),
    [("", 0, "No evaluation has finished"), ("notes", 2, "line 1"), (None, 2, "No such file")],
)
def test_nothing_to_show(cli, content, code, message):
    if content is not None:
        Path("j").write_text(content)
    ran = cli("show", "j")
    assert ran.code == code
    assert message in ran.out + ran.err
