import shlex
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from pdfo_py.cli import main
from pdfo_py.solvers import compile_all
from pdfo_py.solvers.runtime import compiling

# Starting Python is most of the cost of a test's evaluation.
PYTHON = [sys.executable, "-I", "-S"]

SIMULATOR = """\
import os, struct, sys, time
xml, source, target = sys.argv[-3:]
x = [float(word) for word in open(source).read().split("\\t")]
with open("calls.log", "a") as log:
    print(*x, file=log)
call = len(open("calls.log").readlines())

def answer(*values):
    with open(target, "w") as output:
        print("A", 1, " ".join(map(repr, values)), sep="\\n", file=output)

def await_calls(count):
    for _ in range(1000):
        if len(open("calls.log").readlines()) >= count:
            return
        time.sleep(0.01)
    sys.exit("no other simulator was started")

"""


STAND_IN = """\
#!{python} -IS
import os, sys, time
arguments = sys.argv[1:]
with open({log!r}, "a") as log:
    print(*arguments, file=log)
call = len(open({log!r}).readlines())
x = [float(word) for word in arguments if word.lstrip("-")[:1].isdigit()]
"""


class Ran(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(scope="session", autouse=True)
def machine_code():
    """The tests and their subprocesses run compiled. tests/solvers/runtime tries the rest."""
    if not compiling.IS_DISABLED:
        compile_all()


@pytest.fixture
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def no_progress_lines(monkeypatch):
    """What a command writes must not depend on how slow the machine is, or on a compile."""
    monkeypatch.setattr("pdfo_py.cli.output.progress.FIRST_PAUSE", 3600)


@pytest.fixture
def cli(capsys, in_scratch_folder):
    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return Ran(code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def ampl_folder(tmp_path_factory):
    """Holds a `pdfo_ampl` that runs the package under test, installed or not."""
    program = tmp_path_factory.mktemp("bin") / "pdfo_ampl"
    root, python = map(shlex.quote, (str(Path(__file__).parents[1]), sys.executable))
    program.write_text(f'#!/bin/sh\nPYTHONPATH={root} exec {python} -m pdfo_py.ampl "$@"\n')
    program.chmod(0o755)
    return program.parent


@pytest.fixture
def ampl_on_path(ampl_folder, monkeypatch):
    monkeypatch.setenv("PATH", str(ampl_folder), prepend=":")


@pytest.fixture
def script(in_scratch_folder):
    """Writes a shell script that notes its arguments, and in which `calc` prints a formula."""

    def write(body, name="f.sh"):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        log = shlex.quote(str(Path("calls.log").absolute()))
        calc = """calc() { awk "BEGIN { printf \\"%.17g\\n\\", $1 }"; }"""
        path.write_text(f'#!/bin/sh\necho "$@" >> {log}\n{calc}\n{body}\n')
        path.chmod(0o755)
        return f"./{name}"

    return write


@pytest.fixture
def stand_in(in_scratch_folder):
    """Writes a Python program that notes its arguments in calls.log, and returns its path.

    `body` sees `arguments`, the numbers among them as `x`, and `call`, which counts from 1.
    """

    def write(body, name="f.py"):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        head = STAND_IN.format(python=sys.executable, log=str(Path("calls.log").absolute()))
        path.write_text(f"{head}{body}\n", encoding="utf-8")
        path.chmod(0o755)
        return f"./{name}"

    return write


@pytest.fixture
def python():
    return PYTHON


@pytest.fixture
def configure(in_scratch_folder):
    """Writes problem.xml. `simulator` is Python that sees `x`, `call` and `answer`."""

    def write(formula, more="", names="a b", start="0 0", simulator=None, indexes="f", inside=""):
        if simulator is not None:
            Path("simulator.py").write_text(SIMULATOR + simulator)
            inside += f"""<indexNames> {indexes} </indexNames>
                <executableFile> {shlex.join(PYTHON)} simulator.py </executableFile>
                <inputObjectiveFile> point.txt </inputObjectiveFile>
                <outputObjectiveFile> answer.txt </outputObjectiveFile>"""
        Path("problem.xml").write_text(
            f"""<configCONDOR>
            <varNames> {names} </varNames>
            <startingPoint> {start} </startingPoint>
            <objectiveFunction> <aggregationFunction> {formula} </aggregationFunction>
              {inside} </objectiveFunction>
            {more}
            <resultFile> result.txt </resultFile>
            </configCONDOR>""",
            encoding="utf-8",
        )
        return "problem.xml"

    return write


@pytest.fixture
def calls():
    """The points that the simulator has been started with."""

    def read():
        lines = Path("calls.log").read_text().splitlines() if Path("calls.log").exists() else []
        return [tuple(map(float, line.split())) for line in lines]

    return read


@pytest.fixture
def result_file():
    """The blocks of result.txt by their titles' first words, each a list of rows."""

    def read(path="result.txt"):
        blocks = {}
        for block in Path(path).read_text().split(";")[1:]:
            title, *lines = block.splitlines()
            rows = [[float(cell.strip("()")) for cell in line.split("\t")] for line in lines]
            blocks[title.split()[0].strip(",:")] = rows
        return blocks

    return read


@pytest.fixture
def mutate():
    """Spoils bytes in a few places: flips, cuts, repeats and scraps of syntax."""
    scraps = [*b'< > / " & ; , ( ) = - ^ <!-- --> <![CDATA[ &#0; 1e999 nan 99999999999'.split()]
    scraps += [b"\0", b"\n", b"\t", b"\xff", b"\xff\xfe"]

    def spoil(data, random):
        for _ in range(random.randint(1, 3)):
            start = random.randrange(len(data) + 1)
            end = start + random.choice([0, 1, 1, 4, 30, len(data)])
            middle = random.choice(
                [b"", random.randbytes(1), random.choice(scraps), data[start:end] * 2]
            )
            data = data[:start] + middle + data[end:]
        return data

    return spoil


class Counted:
    """A function that keeps the points at which it was called."""

    def __init__(self, fun):
        self.fun, self.points = fun, []

    def __call__(self, x, *args):
        self.points.append(np.array(x))
        return self.fun(x, *args)


@pytest.fixture
def counted():
    return Counted
