"""The cache of machine code, tried on a copy of the solvers with one small function."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pdfo_py import solvers

CALLEE = "from .compiling import compiled\n@compiled\ndef answer() -> int:\n    return {}\n"
CALLER = "from .callee import answer\ndef entry() -> int:\n    return answer()\n"
SCRIPT = """
from copied import caller, compiling
dispatcher, code = compiling.machine_code(caller.entry, True)
print(code.entry_point(), "hit" if dispatcher.stats.cache_hits else "miss")
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "copied"
    folder.mkdir()
    for name in ("compiling.py", "memory.py"):
        shutil.copy(Path(solvers.__file__).with_name(name), folder)
    (folder / "callee.py").write_text(CALLEE.format(1))
    (folder / "caller.py").write_text(CALLER)
    return folder


def start(package, **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA")}
    command = [sys.executable, "-B", "-c", SCRIPT]
    return subprocess.Popen(
        command, cwd=package.parent, env=inherited | variables, stdout=subprocess.PIPE, text=True
    )


def run(package, **variables):
    return start(package, **variables).communicate()[0].strip()


def test_an_edit_to_a_callee_in_another_file_is_seen(package):
    together = [start(package) for _ in range(3)]
    assert [process.communicate()[0].split()[0] for process in together] == ["1"] * 3
    assert run(package) == "1 hit"
    (package / "callee.py").write_text(CALLEE.format(2))
    assert run(package) == "2 miss"


def test_the_chosen_directory_is_used_and_damage_to_it_is_survived(package, tmp_path):
    chosen = tmp_path / "chosen"
    assert run(package, NUMBA_CACHE_DIR=str(chosen)) == "1 miss"
    files = list(chosen.rglob("*.nb?"))
    assert files and not (package / "__pycache__").exists()
    for file in files:
        file.write_bytes(file.read_bytes()[:40])
    assert run(package, NUMBA_CACHE_DIR=str(chosen)) == "1 miss"
    assert run(package, NUMBA_CACHE_DIR=str(chosen)) == "1 hit"


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is found through XDG")
def test_an_install_that_cannot_be_written_uses_the_users_cache(package, tmp_path):
    (package / "__pycache__").touch()  # permissions would not stop root
    home = {"XDG_CACHE_HOME": str(tmp_path / "home")}
    assert [run(package, **home), run(package, **home)] == ["1 miss", "1 hit"]
