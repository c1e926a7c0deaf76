"""A real Octave at its prompt, with a temporary folder of its own."""

import contextlib
import os
import queue
import shutil
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest

from pdfo_py.matlab import FUNCTIONS

PATIENCE = 600  # the solver may have to compile, on a busy machine


class Octave:
    def __init__(self, folder, functions=FUNCTIONS, **environment):
        if shutil.which("octave-cli") is None:
            pytest.skip("GNU Octave is not installed")
        self.folder, self.temporary = folder, folder / "it's $temporary"
        self.temporary.mkdir()
        environment = {"PDFO_PY_PYTHON": sys.executable, **environment}
        if functions == FUNCTIONS:  # the package under test, even if another copy is installed
            environment.setdefault("PYTHONPATH", str(FUNCTIONS.parents[2]))
        self.process = subprocess.Popen(
            ["octave-cli", "--norc", "--quiet", "--interactive", "--no-line-editing", "-H"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=folder,
            env={**os.environ, "TMPDIR": str(self.temporary), **environment},
            encoding="utf-8",
            start_new_session=True,
        )
        self._lines = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()
        self.type("PS1(''); warning('off', 'backtrace');")
        if functions:
            self.run(f"addpath('{functions}');")

    def _read(self):
        with self.process.stdout:
            for line in self.process.stdout:
                self._lines.put(line)
        self._lines.put(None)

    def type(self, line):
        print(line, file=self.process.stdin, flush=True)

    def read_until(self, word):
        printed = ""
        while word not in printed:
            line = self._lines.get(timeout=PATIENCE)
            assert line is not None, f"Octave ended:\n{printed}"
            printed += line
        return printed.partition(word)[0]

    def begin(self, code):
        (self.folder / "script.txt").write_text(f"1;\n{code}\n", encoding="utf-8")
        self.type(
            "try, source('script.txt'); catch e, disp(['<', e.identifier '> ' e.message]), end"
        )

    def finish(self):
        self.type("disp('<finished>'); fflush(stdout);")
        return self.read_until("<finished>")

    def attempt(self, code):
        """What the code printed. An error is a line with its identifier in angle brackets."""
        self.begin(code)
        return self.finish()

    def run(self, code):
        printed = self.attempt(f"{code}\ndisp('<ok>');")
        assert "<ok>" in printed, printed
        return printed.partition("<ok>")[0]

    def array(self, expression):
        """A matrix, to the last bit."""
        printed = self.run(f"m_ = {expression}; fprintf('%.17g ', size(m_), m_.');")
        rows, columns, *entries = map(float, printed.split())
        return np.reshape(entries, (int(rows), int(columns)))

    def pythons(self):
        """The processes that serve this Octave, the warden first."""
        found = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if any(word.startswith(str(self.temporary)) for word in process.cmdline()):
                    found.append(("watch" not in process.cmdline(), process.pid, process))
        return [process for *_, process in sorted(found)]

    def leftovers(self, patience=30):
        deadline = time.monotonic() + patience
        while (
            left := [*self.pythons(), *self.temporary.iterdir()]
        ) and time.monotonic() < deadline:
            time.sleep(0.05)
        return left

    def close(self):
        self.process.kill()
        self.process.wait()
        self.process.stdin.close()
        assert self.leftovers() == []


@pytest.fixture(scope="session")
def shared_octave(tmp_path_factory):
    with contextlib.closing(Octave(tmp_path_factory.mktemp("octave"))) as octave:
        yield octave


@pytest.fixture
def octave(shared_octave):
    shared_octave.run("clear all; bowl = @(x) sum((x - [1; 2]) .^ 2);")
    return shared_octave


@pytest.fixture
def new_octave(tmp_path):
    with contextlib.ExitStack() as cleanup:
        yield lambda **how: cleanup.enter_context(contextlib.closing(Octave(tmp_path, **how)))
