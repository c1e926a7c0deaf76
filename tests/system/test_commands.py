"""Finding a program and starting it with its arguments unchanged, on whichever system this is."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from pdfo_py.system import commands

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="it is about Windows")
BOWL = "print((x[0] - 3) ** 2)"
ONE_CALL = ["minimize", "--var", "x=1", "--check"]


@pytest.mark.parametrize("name", ["./sim.py", f".{os.sep}sim.py", f"tools{os.sep}..{os.sep}sim.py"])
def test_a_python_file_runs_with_either_separator(cli, stand_in, calls, name):
    Path("tools").mkdir()
    stand_in(BOWL, "sim.py")
    assert (cli(*ONE_CALL, "--", name, "{x}").code, calls()) == (0, [(1,)])


def test_a_bare_name_is_found_where_the_shell_would_find_it(cli, stand_in):
    stand_in(BOWL, "sim.py")
    ran = cli(*ONE_CALL, "--", "sim.py", "{x}")
    if sys.platform == "win32":
        assert ran.code == 0
    else:
        assert "write ./sim.py" in ran.err


def test_a_program_on_the_path_is_found(cli, stand_in, monkeypatch):
    stand_in(BOWL, "tools/sim.py")
    monkeypatch.setenv("PATH", str(Path("tools").absolute()), prepend=os.pathsep)
    assert cli(*ONE_CALL, "--", "sim.py", "{x}").code == 0


def test_a_file_that_is_no_program_gets_advice_that_works(cli):
    Path("sim.rb").write_text("puts 1")
    ran = cli(*ONE_CALL, "--", "./sim.rb", "{x}")
    assert ran.code == 2 and "name its interpreter first" in ran.err
    assert ("chmod" in ran.err) == (sys.platform != "win32")


@on_windows
@pytest.mark.parametrize("name", ["./run.bat", r".\run.bat", "run.bat", "run", "case/RUN.BAT"])
def test_a_batch_file_runs_as_the_copy_in_its_template_directory(cli, name):
    Path("case").mkdir()
    Path("case/run.bat").write_text("@echo {x}\n")
    ran = cli("minimize", "--var", "x=7", "--template", "case", "--maxfev", 1, "--json", "--", name)
    assert json.loads(ran.out)["fun"] == 7


@on_windows
def test_the_arguments_of_a_batch_file_stay_text(tmp_path, python):
    folder, words = tmp_path / "R&D (new)", ["a&b", "two words", "x>made", "1,2", "^"]
    folder.mkdir()
    show = subprocess.list2cmdline([*python, "-c", "import sys; print(sys.argv[1:])"])
    (folder / "show.bat").write_text(f"@{show} %1 %2 %3 %4 %5\n")
    line = commands.with_interpreter([str(folder / "show.bat"), *words])
    assert subprocess.check_output(line, cwd=tmp_path, text=True).strip() == str(words)
    assert os.listdir(tmp_path) == [folder.name]


def test_one_percent_sign_cannot_name_a_variable_and_is_let_through():
    assert commands.batch_command_line(["run.bat", "5%"]).endswith('/c "run.bat "5%""')


@pytest.mark.parametrize("words", [['a"&b'], ["%PATH%"], ["%A", "B%"], ["a\nb"]])
def test_what_cmd_would_obey_is_refused(words):
    with pytest.raises(OSError, match="a batch file cannot be given"):
        commands.batch_command_line(["run.bat", *words])


@on_windows
@pytest.mark.parametrize(
    ("status", "code", "shown"),
    [(0xC0000005, 1, "0xC0000005 (access violation)"), (0xC0000135, 2, "a DLL was not found")],
)
def test_a_crash_is_named_and_a_missing_dll_is_an_error(cli, stand_in, status, code, shown):
    program = stand_in(f"os._exit({status - 2**32})")
    ran = cli("minimize", "--var", "x=1", "--maxfev", 1, "--", program, "{x}")
    assert (ran.code, shown in ran.err) == (code, True)


def test_a_command_that_is_shown_can_be_typed(python):
    words = ["two words", r"drag = (\S+)", "a|b", "(1)\\", ""]
    line = commands.as_typed([*python, "-c", "import sys; print(sys.argv[1:])", *words])
    assert subprocess.check_output(line, shell=True, text=True).strip() == str(words)
