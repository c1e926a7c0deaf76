"""The cache of machine code, tried on a copy of the solvers with one small function."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from pdfo_py import solvers

CALLEE = "from ..runtime import compiled\n@compiled\ndef answer() -> int:\n    return {}\n"
CALLER = """
from ..runtime import Record, compiled
from .callee import answer
class Empty(Record):
    nothing: int
@compiled
def entry(empty: Empty) -> int:
    return answer()
"""
SCRIPT = """
import sys
from copied.small import caller
from copied.runtime import compiling, records, running, vetting
vetting.is_tested = lambda version: True
compiling.compile_functions([caller.entry])
answer = running.bind(caller.entry, records.allocate(caller.Empty), is_large=True)()
print(answer, "miss" if "numba" in sys.modules else "hit")
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "copied"
    shutil.copytree(Path(solvers.__file__).with_name("runtime"), folder / "runtime")
    (folder / "small").mkdir()
    (folder / "small/callee.py").write_text(CALLEE.format(1))
    (folder / "small/caller.py").write_text(CALLER)
    return folder


def start(package, before="", **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA")}
    command = [sys.executable, "-B", "-c", before + SCRIPT]
    return subprocess.Popen(
        command, cwd=package.parent, env=inherited | variables, stdout=subprocess.PIPE, text=True
    )


def run(package, before="", **variables):
    return start(package, before, **variables).communicate()[0].strip()


def test_an_edit_to_a_callee_in_another_file_is_seen(package):
    together = [start(package) for _ in range(3)]
    assert [process.communicate()[0].split()[0] for process in together] == ["1"] * 3
    assert run(package) == "1 hit"
    (package / "small/callee.py").write_text(CALLEE.format(2))
    assert run(package) == "2 miss"


def test_the_chosen_directory_is_used_and_damage_to_it_is_survived(package, tmp_path):
    chosen = tmp_path / "chosen"
    assert run(package, NUMBA_CACHE_DIR=str(chosen)) == "1 miss"
    files = list(chosen.rglob("*.o"))
    assert files and not (package / "__pycache__").exists()
    for file in files:
        file.write_bytes(file.read_bytes()[:40])
    assert run(package, NUMBA_CACHE_DIR=str(chosen)) == "1 miss"
    assert run(package, NUMBA_CACHE_DIR=str(chosen)) == "1 hit"


# Permissions would not stop root. As on Windows, `os.access` does not know of the refusal.
READ_ONLY = """
import os, sys
def refuse(event, arguments):
    is_write = event == "os.mkdir" or event == "open" and arguments[2] & os.O_CREAT
    if is_write and "copied" in str(arguments[0]).split(os.sep):
        raise PermissionError(13, "Access is denied")
sys.addaudithook(refuse)
"""


def test_an_install_that_cannot_be_written_uses_the_users_cache(package, tmp_path):
    home = dict.fromkeys(["XDG_CACHE_HOME", "LOCALAPPDATA", "HOME"], str(tmp_path / "home"))
    assert [run(package, READ_ONLY, **home) for _ in range(2)] == ["1 miss", "1 hit"]
    assert [file.suffix for file in (tmp_path / "home").rglob("*.*") if file.is_file()] == [".o"]


def test_a_cache_that_was_filled_may_be_made_read_only(package):
    assert [run(package), run(package, READ_ONLY)] == ["1 miss", "1 hit"]
    assert not list(package.rglob("*.tmp"))


def test_the_key_follows_the_processor_that_is_compiled_for(package):
    assert run(package, NUMBA_CPU_NAME="generic") == "1 miss"
    elsewhere = "import llvmlite.binding as b; b.get_host_cpu_name = b.get_host_cpu_features = None"
    assert run(package, elsewhere, NUMBA_CPU_NAME="generic") == "1 hit"
    assert run(package) == "1 miss"


def test_a_new_cache_removes_only_ours_that_have_long_been_unused(package, tmp_path):
    root, long_ago = tmp_path / "root", time.time() - 100 * 24 * 3600
    stale, recent = f"pdfo-py-{'a' * 20}", f"pdfo-py-{'b' * 20}"
    others = {"pdfo-py-extras", f"other-{'a' * 20}"}
    for name in (stale, recent, *others):
        (root / name).mkdir(parents=True)
        (root / name / "part.o").touch()
        if name != recent:
            os.utime(root / name, (long_ago, long_ago))
    run(package, NUMBA_CACHE_DIR=str(root))
    (new,) = {folder.name for folder in root.iterdir()} - {recent, *others}
    assert new != stale and len(list(root.iterdir())) == 4
    os.utime(root / new, (long_ago, long_ago))
    assert run(package, NUMBA_CACHE_DIR=str(root)) == "1 hit"
    assert (root / new).stat().st_mtime > time.time() - 3600
