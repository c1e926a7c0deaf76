import os
import shlex
import signal
import sys
import sysconfig
import threading
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from pdfo_py.cli import main
from pdfo_py.solvers import compile_all
from pdfo_py.solvers.runtime import compiling

os.environ["MPLBACKEND"] = "Agg"  # or, on Windows and macOS, a plot would open a window

# A shell's background job ignores Ctrl-C, and the tests that send one would wait for ever.
if threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGINT, signal.default_int_handler)

# Starting Python is most of the cost of a test's evaluation. On Windows, the python.exe of a
# virtual environment would start a second process.
PYTHON = [sys._base_executable, "-I", "-S"]

# On Windows, `open(path, "a")` seeks and then writes, so that one process may overwrite another.
APPEND = """\
def append(path, *words):
    line = " ".join(map(str, words)) + "\\n"
    if sys.platform == "win32":
        import _winapi
        FILE_APPEND_DATA, SHARE_ALL, OPEN_ALWAYS = 4, 7, 4
        handle = _winapi.CreateFile(path, FILE_APPEND_DATA, SHARE_ALL, 0, OPEN_ALWAYS, 0, 0)
        _winapi.WriteFile(handle, line.encode())
        _winapi.CloseHandle(handle)
    else:
        with open(path, "a") as file:
            file.write(line)
"""

SIMULATOR = f"""\
import os, struct, sys, time
{APPEND}
xml, source, target = sys.argv[-3:]
x = [float(word) for word in open(source).read().split("\\t")]
if "AS_JOB" not in os.environ:  # else the simulator has started itself again, as a batch job
    append("calls.log", *x)
call = int(os.environ.get("AS_JOB") or len(open("calls.log").readlines()))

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
{append}
arguments = sys.argv[1:]
append({log!r}, *arguments)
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
    program, root = tmp_path_factory.mktemp("bin") / "pdfo_ampl", str(Path(__file__).parents[1])
    if sys.platform == "win32":  # Pyomo looks only for an .exe, so this is the one that pip made
        return Path(sysconfig.get_path("scripts"))
    root, python = map(shlex.quote, (root, sys.executable))
    program.write_text(f'#!/bin/sh\nPYTHONPATH={root} exec {python} -m pdfo_py.ampl "$@"\n')
    program.chmod(0o755)
    return program.parent


@pytest.fixture
def ampl_on_path(ampl_folder, monkeypatch):
    monkeypatch.setenv("PATH", str(ampl_folder), prepend=os.pathsep)


@pytest.fixture
def stand_in(in_scratch_folder, monkeypatch):
    """Writes a Python program that notes its arguments in calls.log, and returns its path.

    `body` sees `arguments`, the numbers among them as `x`, and `call`, which counts from 1.
    """
    monkeypatch.setattr("pdfo_py.system.commands.PYTHON", PYTHON)  # as its #! line says elsewhere

    def write(body, name="f.py"):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        log = str(Path("calls.log").absolute())
        head = STAND_IN.format(python=sys.executable, append=APPEND, log=log)
        path.write_text(f"{head}{body}\n", encoding="utf-8")
        path.chmod(0o755)
        return f"./{name}"

    return write


@pytest.fixture
def signal_on_request(in_scratch_folder):
    """Has this process get a signal once the file `signal-now` exists, which any child can make.

    On Windows, a signal from another process would kill it.
    """
    finished, request = threading.Event(), Path("signal-now").absolute()

    def watch(number):
        while not finished.wait(0.01):
            if request.exists() and sys.platform == "win32":
                return signal.raise_signal(number)
            if request.exists():
                return signal.pthread_kill(threading.main_thread().ident, number)

    yield lambda number: threading.Thread(target=watch, args=[number]).start()
    finished.set()


@pytest.fixture
def symlink():
    """Makes a symbolic link, or skips the test."""

    def make(link, target):
        try:
            Path(link).symlink_to(target, (Path(link).parent / target).is_dir())
        except OSError:
            pytest.skip("Windows makes symbolic links only in Developer Mode")

    return make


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
