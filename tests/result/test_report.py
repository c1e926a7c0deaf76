"""The web page of `result.report` and of `show --report`. Some tests open it in Chromium."""

import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from pdfo_py import EvaluationFailed, Optimizer, Variable, least_squares, solve
from pdfo_py.result import page as page_module

MARKUP = "</script><img src=x onerror=alert(1)><!--"
# Added to a copy of the page, to click on each of some buttons as a reader would.
CLICKS = """<script>for (const name of %s)
[...document.querySelectorAll("button")].find((b) => b.textContent.startsWith(name)).click()
</script>"""


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def browser(tmp_path):
    """Returns the page as it is after its script has run, and after any clicks."""
    if not (program := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")

    def shown(name, *clicks):
        page = tmp_path / name
        if clicks:
            text = re.sub("<meta http-equiv.*", "", page.read_text(encoding="utf-8"))
            page = tmp_path / "clicked.html"
            page.write_text(text + CLICKS % json.dumps(clicks), encoding="utf-8")
        flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage"]
        flags += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        command = [program, *flags, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
        ran = subprocess.run(
            [*command, page.as_uri()], capture_output=True, timeout=200, check=True
        )
        return ran.stdout.decode()

    return shown


def read(name="run.html"):
    return Path(name).read_text(encoding="utf-8")


def rows(page, heading):
    """The text of each cell in the tables under a heading."""
    section = re.split("<h2>|<script", page.split(f"<h2>{heading}</h2>")[1])[0]
    return [
        [
            html.unescape(re.sub("<.*?>", "", cell))
            for cell in re.findall("<t[dh].*?>(.*?)</t[dh]>", row)
        ]
        for row in re.findall("<tr>(.*?)</tr>", section)
    ]


def test_the_page_has_the_run_and_text_stays_text(browser):
    def fun(p):
        if p[MARKUP] > 1.5:
            raise EvaluationFailed(f"{MARKUP} at {p[MARKUP]}")
        return (p[MARKUP] - 1) ** 2 + (p["kind"] != MARKUP)

    result = solve(fun, {MARKUP: 1.4, "kind": Variable("a", choices=["a", MARKUP])})
    result.report("run.html")
    page = browser("run.html")
    assert "Click a heading to sort" in page  # the page's policy has let its own script run
    assert [MARKUP, "1"] in rows(page, "Result") and ["kind", MARKUP] in rows(page, "Result")
    count, first, _, reason = rows(page, "Failures")[1]
    assert (int(count), int(first)) == (result.nfail, min(result.failures) + 1)
    assert reason.startswith(MARKUP)
    header, *history = rows(page, "History")
    assert header[1:] == ["fun", MARKUP, "kind", "failure"]
    assert history[0] == ["1", "1.16", "1.4", "a", ""]
    assert history[int(first) - 1][-1].startswith(MARKUP)
    assert re.findall(r'<\w+[^>]* (?:src|href)="?(\w+)', page.split("<h2>Plots")[1]) == ["data"]
    assert "<img src" not in page


def test_a_hundred_thousand_evaluations_can_be_sorted_and_paged(browser):
    result, count = solve(lambda x: x @ x, [1.0, 2.0, 3.0], maxfev=1), 100_000
    points = np.random.default_rng(0).normal(size=(count, 3))
    values = np.append((points[:-1] ** 2).sum(axis=1), np.nan)
    result.update(x_history=points, fun_history=values, maxcv_history=np.zeros(count))
    result.update(nfev=count, nfail=1, failures={count - 1: "no licence"})
    result.report("run.html")
    assert Path("run.html").stat().st_size < 8e6
    page = browser("run.html", "fun", "Last")
    assert "Rows 99951 to 100000 of 100000" in page
    *_, worst, failed = rows(page, "History")
    assert int(worst[0]) == np.nanargmax(values) + 1
    assert (failed[0], failed[1], failed[-1]) == ("100000", "", "no licence")


def test_a_history_that_is_too_large_is_cut_and_says_so(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    monkeypatch.setattr(page_module, "MOST_CELLS", 20)
    monkeypatch.setattr(page_module, "MOST_COLUMNS", 3)
    solve(lambda x: x @ x, [1.0, 2.0, 3.0], maxfev=9).report("run.html")
    assert [row[0] for row in rows(read(), "History")] == ["evaluation", "6", "7", "8", "9"]
    for words in ("first 3 of 4 columns", "last 4 of 9 evaluations", "Plots need matplotlib"):
        assert words in read()


def test_any_result_has_a_report():
    Optimizer([1.0]).result().report("run.html")
    assert "The run has not ended." in read()
    failing = NonlinearConstraint(lambda x: np.nan, 0, 1)
    solve(lambda x: 1.0, [1.0], constraints=failing, maxfev=2, x_history=False).report("run.html")
    assert rows(read(), "Failures")[1] == ["2", "1", "2", "a constraint is NaN"]
    least_squares(lambda p: p[0] - np.array([1.0, 2.0, 6.0]), [0.0]).report("run.html")
    assert ["x[0]", "3.0 ± 1.5"] in rows(read(), "Result")
    assert read().count("<img") == 2


def test_a_report_replaces_only_a_web_page(cli):
    result = solve(lambda x: x @ x, [1.0], journal="run.html", maxfev=2)
    with pytest.raises(ValueError, match="must end in .html"):
        result.report("run.jsonl")
    with pytest.raises(FileNotFoundError, match="nowhere"):
        result.report("nowhere/run.html")
    for name, fault in [
        ("run.html", "also the journal"),
        ("a.txt", ".html"),
        ("b/a.html", "exist"),
    ]:
        ran = cli("show", "run.html", "--report", name)
        assert ran.code == 2 and fault in ran.err


def test_the_journal_of_a_run_that_goes_on(cli):
    variables = [Variable(0.0, 0, 2), Variable("oak", choices=["oak", "ash"])]
    limit = NonlinearConstraint(lambda x: [x[0], 2 * x[0]], None, 9)
    with Optimizer(variables, constraints=limit, journal="j", maximize=True) as optimizer:
        assert cli("show", "j", "--report", "run.html").code == 0
        assert "No evaluation has finished yet." in read()
        optimizer.tell([1.0, "oak"], EvaluationFailed("no licence"))
        assert cli("show", "j", "--report", "run.html").code == 0
        assert rows(read(), "Result") == []
        optimizer.tell([2.0, "ash"], 7.0)
        optimizer.tell([0.5, "ash"], 5.0)
        assert cli("show", "j", "--report", "run.html").code == 0
    for row in (["x0", "2", "0", "2", "on its upper bound"], ["x1", "ash", "", "", ""]):
        assert row in rows(read(), "Result")
    assert rows(read(), "History")[2] == ["2", "7", "2", "ash", "2", "4", "0", ""]


def test_the_journal_of_a_program_has_its_outputs_and_constraints(cli, python):
    program = [*python, "-c", "import sys; w = float(sys.argv[1]); print('mass', w, 'gain', 2 * w)"]
    flags = [
        "--var",
        "w=3",
        "--read",
        "mass",
        "--read",
        "gain",
        "--objective",
        "mass",
        "--maxfev",
        "1",
        "--journal",
        "j",
    ]
    cli("minimize", *flags, "--constraint", "gain >= 4", "--", *program, "{w}")
    assert cli("show", "j", "--report", "run.html").code == 0
    assert ["margin of gain>=4", "2", "0"] in rows(read(), "Result")
    assert dict(zip(*rows(read(), "History"), strict=True))["gain"] == "6"
