"""When a process compiles, and what can go wrong meanwhile. It runs on a copy of the runtime."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pdfo_py import solvers
from pdfo_py.solvers.runtime import vetting

COUNTER = """
from ..runtime import Record, compiled, records, running
class Counter(Record):
    count: int
@compiled
def count(counter: Counter) -> int:
    counter.count += 1
    return counter.count
def count_to_three():
    call = running.bind(count, records.allocate(Counter), is_large=False)
    return bytes([call() % 256 for _ in range(3)])
"""
PRELUDE = """
import sys, time
from copied.small.counter import Counter, count, count_to_three
from copied.runtime import compiling, records, running, vetting
compiling.set_trial(vetting.Trial(count_to_three, lambda: [count]))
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

    def run(text, before=""):
        command = [sys.executable, "-B", "-c", before + PRELUDE + text]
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


def test_ctrl_c_while_compiling_leaves_the_run_usable(script):
    out, _ = script("""
import _thread
from copied.runtime import lowering
lower = lowering._lower
def interrupted(function):
    lowering._lower = lower
    _thread.interrupt_main()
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
    assert err.count("cannot compile") == 1 and "versions 0.62 to" in err


RUN_TWICE = "print(bind(is_large=True)(), bind(is_large=False)(), is_compiled())"


@pytest.mark.parametrize("package", ["numba", "llvmlite"])
def test_without_a_compiler_it_warns_once_and_interprets(script, package):
    out, err = script(RUN_TWICE, before=f"import sys; sys.modules['{package}'] = None")
    assert out == ["1", "1", "False"]
    assert err.count("runs interpreted") == 1 and package in err


FORBID_EXECUTABLE_MEMORY = """
import ctypes
PR_SET_MDWE, REFUSE_EXEC_GAIN = 65, 1
if ctypes.CDLL(None).prctl(*map(ctypes.c_ulong, (PR_SET_MDWE, REFUSE_EXEC_GAIN, 0, 0, 0))):
    print("unsupported")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has PR_SET_MDWE")
@pytest.mark.parametrize("is_cached", [False, True])
def test_where_executable_memory_is_forbidden_it_warns_once_and_interprets(script, is_cached):
    if is_cached:
        assert script(RUN_TWICE)[0] == ["1", "1", "True"]
    out, err = script(RUN_TWICE, before=FORBID_EXECUTABLE_MEMORY)
    if "unsupported" in out:
        pytest.skip("Linux has PR_SET_MDWE from version 6.3")
    assert out == ["1", "1", "False"]
    assert err.count("runs interpreted") == 1 and "executable memory" in err


NEXT_NUMBA = """
import numba
numba.__version__ = "0.99.0"
"""
SAY_WHEN_VETTING = """
agrees = vetting.agrees
vetting.agrees = lambda *arguments: print("vetting") or agrees(*arguments)
"""
MISCOMPILERS = {
    "wrong sums": "from llvmlite import ir; ir.IRBuilder.add = ir.IRBuilder.sub",
    "wild addresses": "from copied.runtime import extensions; word = extensions._word\n"
    "extensions._word = lambda builder, start, offset: word(builder, start, 2**55)",
}


def test_a_tested_numba_is_not_vetted(script):
    out, _ = script(SAY_WHEN_VETTING + RUN_TWICE, before=NEXT_NUMBA.replace("0.99.0", "0.65.1"))
    assert out == ["1", "1", "True"]


def test_an_untested_numba_is_vetted_once_for_each_cache(script, tmp_path):
    out, err = script(SAY_WHEN_VETTING + RUN_TWICE, before=NEXT_NUMBA)
    assert out == ["vetting", "1", "1", "True"] and "Warning" not in err
    (object_file,) = tmp_path.rglob("*.o")
    object_file.unlink()
    assert script(SAY_WHEN_VETTING + RUN_TWICE, before=NEXT_NUMBA)[0] == ["1", "1", "True"]


@pytest.mark.parametrize("fault", MISCOMPILERS)
def test_a_numba_that_makes_wrong_code_is_never_used(script, tmp_path, fault):
    for expected in (["vetting", "1", "1", "False"], ["1", "1", "False"]):
        out, err = script(SAY_WHEN_VETTING + RUN_TWICE, before=NEXT_NUMBA + MISCOMPILERS[fault])
        assert out == expected
        assert err.count("With 0.99.0, a compiled run did not match") == 1
    assert not list(tmp_path.rglob("*.o"))
    assert script(RUN_TWICE, before=NEXT_NUMBA.replace("0.99.0", "0.99.1"))[0][-1] == "True"


def test_a_check_that_could_not_be_run_is_not_held_against_numba(script):
    out, err = script(f"sys.executable += '-missing'\n{RUN_TWICE}", before=NEXT_NUMBA)
    assert out == ["1", "1", "False"] and "runs interpreted" in err
    assert script(RUN_TWICE, before=NEXT_NUMBA)[0] == ["1", "1", "True"]


@pytest.mark.parametrize(
    ("version", "is_tested"),
    [("0.61.2", False), ("0.62.0", True), ("0.68.7", True), ("0.99.0rc1", False), ("1.65", False)],
)
def test_which_versions_count_as_tested(version, is_tested):
    assert vetting.is_tested(version) == is_tested
