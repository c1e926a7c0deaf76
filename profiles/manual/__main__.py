"""``python -m pdfo_py.profiles.manual``, in a checkout.

The page itself says what to run: a block between ``<!-- NAME -->`` and ``<!-- end -->`` starts with
its ``pdfo-py profile`` command, and the rest of the block is replaced.
"""

import argparse
import itertools
import os
import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

from .. import machine
from ..command import requested_view
from ..contenders import is_ours, label, split_name, why_missing
from ..output.figures import assign_styles, draw_profiles
from ..output.summary import View
from ..output.table import Table
from ..timing import speed
from . import tables

PAGE = Path("docs", "benchmarks.md")
BLOCK = re.compile(r"^<!-- (?!end )([\w-]+) -->\n(.*?)^<!-- end -->", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"```sh\npdfo-py profile (.*?)\n```", re.DOTALL)
HEADLINE = (
    "exact",
    "applied",
    "success",
    "failures",
    "fits",
    "global",
)  # the blocks behind the README's table
SPEED_PARTS = {
    "speed": ["steps", "growth", "constraints"],
    "corners": ["corners"],
    "first-call": ["first-call"],
}
# By block: each picture's name, its kind of profile, and the comparison that it draws.
PICTURES = {
    "exact": [
        ("exact-unconstrained", "performance", "exact (unconstrained)"),
        ("exact-nonlinear", "performance", "exact (nonlinear)"),
    ],
    "failures": [("failures", "performance", "failures=0.05"), ("wall", "performance", "wall")],
    "noise": [("noise", "data", "noise=0.01, failures=0.1")],
    "constrained": [("constrained", "performance", "noise=0.001, failures=0.1 (nonlinear)")],
    "paper-noise": [("paper-noise", "performance", "noise=1e-08")],
    "paper-failures": [("paper-failures", "performance", "failures=0.05")],
}


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m pdfo_py.profiles.manual", allow_abbrev=False)
    add = parser.add_argument
    add("blocks", nargs="*", metavar="BLOCK", help="only these (default: all)")
    add("--pdfo-python", metavar="PATH", help="the Python of an environment that has PDFO")
    add("--store", type=Path, default="build/benchmarks", help="stored runs are not made again")
    arguments = parser.parse_args(argv)
    blocks = dict(BLOCK.findall(_read(PAGE))) if PAGE.is_file() else {}
    if not blocks or not set(arguments.blocks) <= set(blocks):
        parser.error(
            f"run this at the top of a checkout, with blocks of {PAGE}: {' '.join(blocks)}"
        )
    writer = Writer(arguments.store, arguments.pdfo_python)
    for name in arguments.blocks or blocks:
        print(f"Measuring {name}", file=sys.stderr, flush=True)
        _replace(PAGE, name, writer.block(name, blocks[name]))
    if set(HEADLINE) <= set(writer.views):
        headline = tables.headline(*(writer.views[name] for name in HEADLINE))
        _replace(Path("README.md"), "headline", headline)


class Writer:
    def __init__(self, store: Path, pdfo_python: str | None) -> None:
        self.store, self.pdfo_python = store, pdfo_python
        self.views: dict[str, View] = {}

    def block(self, name: str, old: str) -> str:
        if name == "machine":
            return self._machine()
        if name in SPEED_PARTS:
            return "\n\n".join(tables.markdown(self._speed(part)) for part in SPEED_PARTS[name])
        if not (command := COMMAND.match(old)):
            raise SystemExit(f"the block {name} does not start with a pdfo-py profile command")
        view = self.views[name] = self._run(shlex.split(command[1].replace("\\\n", " ")), name)
        _draw(view, PICTURES.get(name, []))
        return "\n\n".join([command[0], *tables.LAYOUTS.get(name, tables.solved)(view)])

    def _run(self, words: list[str], name: str) -> View:
        words = [*words, "--output", str(self.store / name)]
        start = words.index("--solver") + 1
        solvers = list(itertools.takewhile(lambda word: word[:2] != "--", words[start:]))
        for python, team in self._teams(solvers):
            _profile(python, [*words[:start], *team, *words[start + len(solvers) :]])
        view = requested_view(words)
        if lacking := [each for each in solvers if not is_ours(each) and each not in view.solvers]:
            raise SystemExit(f"{name} is left as it was: {', '.join(lacking)} did not run")
        return view

    def _teams(self, solvers: list[str]) -> list[tuple[str, list[str]]]:
        """Return each Python with the solvers that it runs.

        PDFO needs NumPy 1, and so perhaps another Python.
        """
        apart = [name for name in solvers if split_name(name)[0] == "pdfo" and self.pdfo_python]
        teams = [(sys.executable, [name for name in solvers if name not in apart])]
        return teams + [(self.pdfo_python or "", apart)] * bool(apart)

    def _speed(self, part: str) -> Table:
        """Return one table of speeds, with the rows that the command printed for each Python."""
        solvers, title, header, rows = speed.PARTS[part][1], "", list[str](), list[list[str]]()
        for python, team in self._teams(solvers):
            if python == sys.executable and (reasons := list(filter(None, map(why_missing, team)))):
                raise SystemExit(f"{part} is left as it was: {reasons[0]}")
            text = _profile(python, ["--speed", part, *(["--solver", *team] if team else [])])
            title, body = text.split("\n\n")[-2:]
            header, _, *more = (
                re.findall(r"\| +(.*?) +(?=\|)", line) for line in body.splitlines()
            )
            rows += more
        table = Table(title, header, rows)
        if solvers:
            rows.sort(key=lambda row: list(map(label, solvers)).index(row[0]))
            for column in range(1, len(header)):
                table.mark_best(column, [-_time(row[column]) for row in rows])
        return table

    def _machine(self) -> str:
        versions = ", ".join(f"{name} {version}" for name, version in machine.versions().items())
        text = f"{machine.hardware()}. {versions}."
        if self.pdfo_python:
            script = "from importlib.metadata import version as v; print(v('pdfo'), v('numpy'))"
            pdfo, numpy = subprocess.check_output(
                [self.pdfo_python, "-c", script], text=True
            ).split()
            text += f" PDFO {pdfo} ran under NumPy {numpy}, in an environment of its own."
        return textwrap.fill(text, 115)


def _profile(python: str, words: list[str]) -> str:
    """Run `pdfo-py profile` from this checkout in that Python, and return what it prints."""
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).resolve().parents[2])}
    command = [python, "-m", "pdfo_py", "profile", *words]
    ran = subprocess.run(command, env=environment, stdout=subprocess.PIPE, encoding="utf-8")
    if ran.returncode:
        raise SystemExit(f"{shlex.join(command)} ended with status {ran.returncode}")
    return ran.stdout


def _time(cell: str) -> float:
    """Return the figure in a cell, or infinity for a run that was cut off or has none."""
    figure = re.match(r"[\d,.]+", cell)
    return float(figure[0].replace(",", "")) if figure else float("inf")


def _draw(view: View, pictures: list[tuple[str, str, str]]) -> None:
    by_title = {comparison.title: comparison for comparison in view.comparisons}
    for name, kind, title in pictures:
        figure = draw_profiles(by_title[title], kind, view.taus, assign_styles(view.solvers))
        figure.savefig(PAGE.parent / "images" / f"{name}.png", dpi=110)


def _read(page: Path) -> str:
    return page.read_text(encoding="utf-8")


def _replace(page: Path, name: str, content: str) -> None:
    def block(old: re.Match[str]) -> str:
        return f"<!-- {name} -->\n{content}\n<!-- end -->" if old[1] == name else old[0]

    page.write_text(BLOCK.sub(block, _read(page)), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
