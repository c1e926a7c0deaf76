"""Scores, reports and damage, on the sample store."""

import csv
import json
import re

import pytest

from pdfo_py.profiles import load
from pdfo_py.profiles.output.report import _write_csv
from pdfo_py.profiles.store import Store

HARE, TORTOISE = "hare", "=<tortoise>$"


def test_repeats_are_averaged_and_exact_runs_count_towards_the_least_value(sample):
    noisy = load(sample).compare("noise=1e-1")
    assert [row.least for row in noisy.rows] == [0, 0]  # So the threshold at 0.1 is 10.
    assert noisy.solved(0.1) == {HARE: 0.5, TORTOISE: 1}
    assert noisy.returned(0.1) == {HARE: 0, TORTOISE: 0.5}
    assert noisy.cost(TORTOISE, [0.1])[HARE] == pytest.approx((3 / 6 * 20 / 9) ** 0.5)
    ratios, shares = noisy.performance_profile(0.1)[TORTOISE]
    assert (list(ratios), list(shares)) == ([1, 2], [0.5, 1])


def test_the_least_value_does_not_depend_on_who_is_compared(sample):
    assert load(sample).compare(solvers=[HARE]).solved(0.01) == {HARE: 0}


def test_behind_a_wall_only_its_own_least_value_counts(sample):
    assert load(sample).compare("wall").solved(0.1) == {HARE: 0, TORTOISE: 1}


def test_the_summary_ranks_by_cost_and_names_errors(sample):
    summary = load(sample).summary([0.1], reference=TORTOISE)
    assert re.search(r"\| hare +\| 0\.25 .*\n\| =<tortoise>\$ +\| 1\.00 ", summary)
    assert "raised an error in 1 run, first on p (noise=0.1): ValueError: <b>" in summary


def test_the_report_is_self_contained_and_keeps_text_as_text(sample):
    pytest.importorskip("matplotlib")
    html = load(sample).write(sample, [0.1]).read_text(encoding="utf-8")
    assert re.findall("<h2.*?>(.*?)<", html) == [
        "Ranking",
        "Profiles",
        "Problems",
        "Versions and seeds",
    ]
    assert "&lt;tortoise&gt;" in html and "<tortoise>" not in html and "<b>" not in html
    assert all(link.startswith(("#", "data:")) for link in re.findall('(?:src|href)="(.*?)"', html))
    assert (sample / "performance-noise-0.1.png").read_bytes().startswith(b"\x89PNG")
    assert len(list(sample.glob("*.svg"))) == 6
    with open(sample / "runs.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["cost_1e-1"] for row in rows] == ["2", "8", "3", "6", "inf", "9", "inf", "7"]
    assert rows[1]["solver"] == "'" + TORTOISE


@pytest.mark.parametrize("name", ["a;=3+3", "a\t=3+3"])
def test_no_cell_of_the_csv_can_be_split_into_a_formula(sample, name):
    store = sample / "runs.jsonl"
    store.write_text(store.read_text().replace('"hare"', json.dumps(name)))
    _write_csv(load(sample)._view([0.1], None, False), sample / "runs.csv")
    assert (sample / "runs.csv").read_text().splitlines()[1].startswith(f'"{name}",')


def test_a_torn_last_line_is_dropped(sample):
    path = sample / "runs.jsonl"
    path.write_bytes(path.read_bytes()[:-20])
    store = Store(sample)
    store.add("forget", runs=[])
    store.close()
    assert len(load(sample).runs) == 7


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (b'"version":1', b'"version":3', "newer"),
        (b'"kind":"problem"', b'"kind":"pro', "line 3"),
        (b'{"kind":"header"', b'{"x":1', "does not hold"),
    ],
)
def test_a_damaged_store_is_refused(sample, old, new, complaint):
    path = sample / "runs.jsonl"
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(ValueError, match=complaint):
        load(sample)


def test_a_second_writer_is_refused(sample):
    first, second = Store(sample), Store(sample)
    first.add("forget", runs=[])
    with pytest.raises(OSError, match="another benchmark"):
        second.add("forget", runs=[])
    first.close()
