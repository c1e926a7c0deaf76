"""The manual's examples print what it shows, its links work, and its reference is complete."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import pdfo_py
from pdfo_py.options import OPTIONS
from tests.shown_output import agrees

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(
    r"^(?P<not_run><!-- not run -->\n)?```(?P<language>python|console)\n(?P<code>.*?)^```\n"
    r"(?:\n?```text\n(?P<shown>.*?)^```)?",
    re.MULTILINE | re.DOTALL,
)
FENCED = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def run_commands(cli, python):
    """Runs the `$ pdfo-py` lines of a console block, and returns their standard output."""

    def run(block):
        printed = ""
        for line in block.replace("\\\n", "").splitlines():
            line = line.replace("-- python ", f"-- {shlex.join(python)} ")
            words = shlex.split(line, comments=True)
            assert words[:2] == ["$", "pdfo-py"]
            if "ngspice" in words and not shutil.which("ngspice"):
                pytest.skip("ngspice is not installed")
            code, out, err = cli(*words[2:])
            assert (code, err) == (0, ""), line
            printed += out
        return printed

    return run


@each_page
def test_examples_print_what_is_shown(page, run_commands, capsys, monkeypatch, ampl_on_path):
    """A `text` block directly below an example is its output: see shown_output.py."""
    monkeypatch.setenv("MPLBACKEND", "Agg")
    shutil.copytree(ROOT / "examples", "examples")
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    mismatches = []
    for example in EXAMPLE.finditer(text):
        if example["not_run"]:
            continue
        line = text.count("\n", 0, example.start("code"))
        if example["language"] == "python":
            exec(compile("\n" * line + example["code"], str(page), "exec"), namespace)
            printed = capsys.readouterr().out
        else:
            printed = run_commands(example["code"])
        if example["shown"] is not None and not agrees(example["shown"], printed):
            mismatches.append(f"The example at {page.name}:{line} prints:\n{printed}")
    if mismatches:
        pytest.fail("\n".join(mismatches), pytrace=False)


@pytest.mark.parametrize(
    ("shown", "printed", "is_true"),
    [
        ("width 3.000", "width   2.99999998\n", True),
        ("width 3.000", "width 3.002", False),
        ("width 3.000", "height 3", False),
        ("[0.00 3.18e-08]", "[-1.2e-09  3.183e-08]", True),
        ("3.18e-08", "3.2e-08", False),
        ("[1. 0.5]", "[1.    0.499]", True),
        ("[1. 0.5]", "[1.2 0.5]", False),
        ("[1. 0.5]", "[1.  0.6]", False),
        ("-0.50", "0.5", False),
        ("0 failed.", "1 failed.", False),
        ("... evaluations, 0 failed.", "63 evaluations, 0 failed.", True),
        ("... x 2.0 ...", "x 1.0\nx 2.0\nx 3.0", True),
        ("True", "True False", False),
        ("True False", "True", False),
    ],
)
def test_shown_output_is_compared_to_its_own_digits(shown, printed, is_true):
    assert agrees(shown, printed) == is_true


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
