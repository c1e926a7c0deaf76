"""Prints the table of simulations in docs/xml-files.md: `python -m tests.cli.guide_counts`."""

import contextlib
import io
import sys
import tempfile
from pathlib import Path

from pdfo_py.cli import main
from tests.cli.test_guide_examples import settings

LINEAR = "<linearInequalities> -1 -1 -4 </linearInequalities>"
BOX = "-10 -10", "10 10"
# The simulator's p and q, the formula, the start and the settings.
EXAMPLES = {
    "Rosenbrock": ("b - a*a, 1 - a", "100*p^2 + q^2", "-1.2 -1", settings(1, 1e-2, *BOX)),
    "the same, badly scaled": (
        "b/1000 - a*a, 1 - a",
        "100*p^2 + q^2",
        "-1.2 -1000",
        settings(0.1, 1e-5, "-10 -10000", "10 10000", scaled=True),
    ),
    "the quadratic": ("a - 2, b - 2", "p^2 + q^2", "0 0", settings(1, 0.9, *BOX, scaled=True)),
    "with linear constraints": (
        "a - 2, b - 5",
        "p^2 + q^2",
        "0 0",
        settings(1, 1e-2, "-2 -3", "3 3", scaled=True, constraints=LINEAR),
    ),
    "the nonlinear constraints, as penalties": (
        "a*a + b*b - 1, a*a - b",
        "-a + 100*max(p,0) + 100*max(q,0)",
        "0 0",
        settings(0.1, 1e-6),
    ),
}
SIMULATOR = """\
import sys
a, b = map(float, open(sys.argv[2]).read().split())
p, q = {terms}
print("A\\n1\\n", p, q, {value}, file=open(sys.argv[3], "w"))
"""
CONFIG = """\
<configCONDOR> <varNames> a b </varNames> <startingPoint> {start} </startingPoint> {more}
  <objectiveFunction>
    <indexNames> p q f </indexNames> <aggregationFunction> {formula} </aggregationFunction>
    <executableFile> "{python}" -S simulator.py </executableFile>
    <inputObjectiveFile> in </inputObjectiveFile> <outputObjectiveFile> out </outputObjectiveFile>
  </objectiveFunction>
</configCONDOR>"""


def simulations(simulator, formula, start, more):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("simulator.py").write_text(simulator)
        config = CONFIG.format(formula=formula, start=start, more=more, python=sys.executable)
        Path("p.xml").write_text(config)
        with contextlib.redirect_stdout(io.StringIO()) as summary:
            code = main(["run", "p.xml"])
    return summary.getvalue().splitlines()[1].split()[0] + ", not converged" * bool(code)


if __name__ == "__main__":
    for name, (terms, formula, *rest) in EXAMPLES.items():
        simulator = SIMULATOR.format(terms=terms, value=formula.replace("^", "**"))
        one, each = (simulations(simulator, asked, *rest) for asked in ("f", formula))
        print(f"| {name} | `{formula}` | {one} | {each} |")
