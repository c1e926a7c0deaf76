"""When a process compiles, and what can go wrong meanwhile. It runs on a copy of the runtime."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pdfo_py import solvers

COUNTER = """
from ..runtime import Record, compiled
class Counter(Record):
    count: int
@compiled
def count(counter: Counter) -> int:
    counter.count += 1
    return counter.count
"""
PRELUDE = """
import signal, sys, time
from copied.small.counter import Counter, count
from copied.runtime import compiling, records, running
def bind(is_large):
    return running.bind(count, records.allocate(Counter), is_large=is_large)
def is_compiled():
    return compiling.are_loaded([count])
"""


@pytest.fixture
def script(tmp_path):
    shutil.copytree(Path(solvers.__file__).with_name("runtime"), tmp_path / "copied/runtime")
    (tmp_path / "copied/small").mkdir()
    (tmp_path / "copied/small/counter.py").write_text(COUNTER)
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA")}

    def run(text):
        command = [sys.executable, "-B", "-c", PRELUDE + text]
        ran = subprocess.run(command, cwd=tmp_path, env=inherited, capture_output=True, text=True)
        assert ran.returncode == 0, ran.stderr
        return ran.stdout.split(), ran.stderr

    return run


def test_a_run_starts_interpreted_and_goes_on_compiled_without_a_charge(script):
    out, err = script("""
call = bind(is_large=False)
print(call(), call(), is_compiled())
running.PATIENCE = running.LEAST_SHARE = 0
real, charged = time.monotonic(), running.run_clock()
print(call(), call(), is_compiled())
print(running.run_clock() - charged < 0.5 * (time.monotonic() - real))
""")
    assert out == ["1", "2", "False", "3", "4", "True", "True"]
    assert err.count("\n") == 1 and "compiling" in err
    assert script("print(bind(is_large=False)(), is_compiled())") == (["1", "True"], "")


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_ctrl_c_while_compiling_leaves_the_run_usable(script):
    out, _ = script("""
import os
from copied.runtime import lowering
lower = lowering._lower
def interrupted(function):
    lowering._lower = lower
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(0.3)
    return lower(function)
lowering._lower = interrupted
call = bind(is_large=True)
try:
    call()
except KeyboardInterrupt:
    print("interrupted")
print(call(), is_compiled())
""")
    assert out == ["interrupted", "1", "True"]


def test_without_numbas_private_parts_it_warns_once_and_interprets(script):
    out, err = script("""
import numba.core.codegen
del numba.core.codegen.JITCodeLibrary
print(bind(is_large=True)(), bind(is_large=False)(), is_compiled())
""")
    assert out == ["1", "1", "False"]
    assert err.count("cannot compile") == 1 and "0.68" in err
