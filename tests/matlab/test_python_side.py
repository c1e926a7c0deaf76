"""Python's side of the bridge, with this process in MATLAB's place. It needs no Octave."""

import contextlib
import itertools
import re
import struct
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from pdfo_py.matlab import FUNCTIONS
from pdfo_py.matlab.codec import Kind, _Reader, pack

ENVIRONMENT = {"PYTHONPATH": str(FUNCTIONS.parents[2])}
COMMAND = [sys.executable, "-P", "-m", "pdfo_py.matlab"]


class MatlabReader(_Reader):
    """It also reads the logical values, which Python only sends."""

    def value(self):
        return bool(self._take(2)[1]) if self._rest[0] == Kind.LOGICAL else super().value()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def folder_in(printed):
    return Path(bytes.fromhex(re.search(r"pdfo-py folder <(\w+)>", printed)[1]).decode())


def pythons(folder):
    """The processes that serve this folder, by their commands."""
    found = {"watch": [], "serve": []}
    for process in psutil.process_iter(["cmdline"]):
        if str(folder) in (words := process.info["cmdline"] or []):
            found.get(words[words.index(str(folder)) - 1], []).append(process)
    return found


def is_gone(folder):
    return not folder.exists() and not any(pythons(folder).values())


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """Its name is in no one code page."""
    (path := tmp_path / "Zoë 温度").mkdir()
    for name, value in {**ENVIRONMENT, "TMPDIR": str(path)}.items():
        monkeypatch.setenv(name, value)
    return path


@pytest.fixture
def folder(temporary):
    # Through a shell, as MATLAB's `system` does it.
    line = " ".join(f'"{word}"' for word in [*COMMAND, "start", FUNCTIONS])
    folder = folder_in(subprocess.check_output(line, shell=True, text=True))
    assert folder.parent == temporary
    yield folder
    subprocess.run([*COMMAND, "stop", folder], check=True)
    wait_until(lambda: is_gone(folder))


def call(folder, message, fun=None):
    """Make the first call as pdfo_py_call.m does, and return its outputs."""
    for turn in itertools.count():
        data, reply = pack(message), folder / f"1.{turn}.out"
        (folder / f"1.{turn}.in").write_bytes(struct.pack("<d", len(data) // 8) + data)
        wait_until(reply.exists)
        kind, *content = MatlabReader(reply.read_bytes()).value()
        if kind == "return":
            return content[0]
        assert kind != "error", content
        message = [fun(content[0].ravel()), None, None] if kind == "evaluate" else None


def test_the_first_solve_returns(folder):
    problem = {"objective": "a handle", "x0": np.zeros(2), "options": {"journal": "run.jsonl"}}
    request = ["newuoa", problem, str(folder.parent)]
    x, *_ = call(folder, request, lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2)
    assert x.ravel() == pytest.approx([1, 2], abs=1e-5)
    assert (folder.parent / "run.jsonl").exists()


def test_stop_returns_when_the_server_and_the_folder_have_gone(folder):
    call(folder, ["fact", "version"])
    subprocess.run([*COMMAND, "stop", folder], check=True)
    assert not folder.exists() and pythons(folder)["serve"] == []


@pytest.mark.parametrize("victim", ["watch", "serve"])
def test_killing_either_process_leaves_nothing(folder, victim):
    call(folder, ["fact", "version"])
    for process in pythons(folder)[victim]:
        with contextlib.suppress(psutil.NoSuchProcess):  # on Windows, it ends with its launcher
            process.kill()
    wait_until(lambda: is_gone(folder))


def test_nothing_is_left_when_matlab_is_killed(temporary, python):
    start = [*COMMAND, "start", str(FUNCTIONS)]
    command = [*python, "-c", f"import subprocess; subprocess.run({start!r}); input()"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as matlab:
        folder = folder_in(matlab.stdout.readline())
        call(folder, ["fact", "version"])
        matlab.kill()
    wait_until(lambda: is_gone(folder))
