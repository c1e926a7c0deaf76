"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import pdfo_py
from pdfo_py.options import OPTIONS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^(<!-- not run -->\n)?```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
CONSOLE = re.compile(r"^```console\n(.*?)^```", re.MULTILINE | re.DOTALL)
FENCED = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
def test_examples_run(page, tmp_path, monkeypatch, ampl_on_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for example in EXAMPLE.finditer(text):
        if not example[1]:
            same_line_numbers = "\n" * text.count("\n", 0, example.start(2))
            exec(compile(same_line_numbers + example[2], str(page), "exec"), namespace)


@pytest.mark.parametrize("name", ["README.md", "docs/command-line.md"])
def test_commands_on_the_examples_run(name, cli, python):
    page = ROOT / name
    shutil.copytree(ROOT / "examples", "examples")
    for session in CONSOLE.findall(page.read_text(encoding="utf-8")):
        if re.search(r"-- python examples/", session):
            for line in session.replace("\\\n", "").splitlines():
                words = shlex.split(line.replace("-- python", f"-- {shlex.join(python)}"))
                assert words[:2] == ["$", "pdfo-py"]
                assert cli(*words[2:])[::2] == (0, "")


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_reference_names_everything_public():
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    names = [
        *pdfo_py.__all__,
        *OPTIONS,
        *pdfo_py.solve(lambda x: x[0] ** 2, 1.0),
        *pdfo_py.Status.__members__,
    ]
    assert [name for name in names if not re.search(rf"`{name}[`(]", text)] == []
