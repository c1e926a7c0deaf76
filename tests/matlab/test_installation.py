"""Finding Python, the manual's example, and files that MATLAB can read too."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest

import pdfo_py
from pdfo_py.matlab import FUNCTIONS
from tests.shown_output import agrees

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "matlab.md").read_text(encoding="utf-8")
M_FILES = sorted(FUNCTIONS.rglob("*.m"))
OCTAVE_ONLY = re.compile(
    r"""[#!"]|\*\*|\+\+|[-+*/]=|\)\(|\b(end(if|for|while|function|switch|_try_catch)|until"""
    r"|unwind_protect|printf|puts|fflush|stdout|print_usage|rows|columns|isargout|isbool"
    r"|is_function_handle|popen2|fork|waitpid|kill|getpid|unlink|rename)\b"
)


def test_the_example_runs(new_octave):
    path = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"
    octave = new_octave(functions=None, PATH=path, PDFO_PY_PYTHON="")
    pattern = r"^```matlab\n(.*?)^```\n```text\n(.*?)^```"
    ((example, shown),) = re.findall(pattern, PAGE, re.MULTILINE | re.DOTALL)
    assert agrees(shown, octave.run(example).removeprefix("octave:1> "))  # its first prompt


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no lib/python3.x/site-packages")
@pytest.mark.parametrize("editable", [False, True], ids=["ordinary", "editable"])
def test_the_functions_find_their_python(tmp_path, new_octave, monkeypatch, editable):
    """The package is laid out as pip does it, in an environment that is not on the PATH."""
    monkeypatch.delenv("PYTHONPATH", raising=False)
    environment = tmp_path / "an environment"
    venv.create(environment, symlinks=True)
    (packages,) = environment.glob("lib/*/site-packages")
    home = tmp_path / "a checkout" if editable else packages
    ignore = shutil.ignore_patterns("python.txt", "__pycache__")
    shutil.copytree(FUNCTIONS.parents[1], home / "pdfo_py", ignore=ignore)
    (packages / "paths.pth").write_text(f"{home}\n{sysconfig.get_path('purelib')}\n")
    command = [environment / "bin" / "python", "-m", "pdfo_py", "matlab-path"]
    folder = subprocess.check_output(command, cwd=tmp_path, text=True).strip()
    assert Path(folder).is_relative_to(home)
    assert Path(folder, "python.txt").exists() == editable

    (tmp_path / "psutil.py").write_text("raise SystemExit('a file of the user was imported')")
    octave = new_octave(functions=folder, PDFO_PY_PYTHON="")
    assert octave.run("disp(pdfo('version'))").strip() == pdfo_py.__version__
    assert Path(octave.pythons()[0].cmdline()[0]).parent == environment / "bin"


def test_a_python_with_another_copy_of_the_package_is_refused(tmp_path, new_octave):
    shutil.copytree(FUNCTIONS, tmp_path / "copy")
    printed = new_octave(functions=tmp_path / "copy").attempt("newuoa(@cos, 1)")
    assert printed.startswith("<newuoa:NoPython>")
    assert f"{sys.executable}: this Python has another pdfo-py" in printed


@pytest.mark.parametrize("shell", ["tcsh", "bash"])
def test_the_login_shell_does_not_matter(tmp_path, new_octave, shell):
    """Octave's `system` always uses /bin/sh, so here another takes its place, as in MATLAB."""
    if shutil.which(shell) is None or sys.platform == "win32":
        pytest.skip(f"{shell} is not installed")
    (tmp_path / "system.m").write_text(
        "function [status, printed] = system(command)\n"
        "setenv('COMMAND', command);\n"
        f"[status, printed] = builtin('system', '{shell} -f -c \"$COMMAND\"');\n"
    )
    python = tmp_path / "it's a \\new !python"
    python.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} "$@"\n')
    python.chmod(0o755)
    octave = new_octave(PDFO_PY_PYTHON=f"{python}-missing")
    assert re.search("not found|No such file", octave.attempt("pdfo('version')"))
    octave.run("setenv('PDFO_PY_PYTHON', strrep(getenv('PDFO_PY_PYTHON'), '-missing', ''));")
    assert octave.run("disp(pdfo('version'))").strip() == pdfo_py.__version__
    assert not (tmp_path / "1").exists()


def test_every_m_file_goes_into_the_wheel():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    patterns = setup["package-data"]["pdfo_py.matlab"]
    assert sorted(file for each in patterns for file in FUNCTIONS.parent.glob(each)) == M_FILES


def test_every_status_has_an_exit_flag():
    rows = re.findall(r"^\| ([−\d, ]+) \| (?:yes|no) \|", PAGE, re.MULTILINE)
    assert {int(flag) for flag in ",".join(rows).replace("−", "-").split(",")} >= {*pdfo_py.Status}


@pytest.mark.parametrize("file", M_FILES, ids=lambda file: file.name)
def test_nothing_is_written_that_only_octave_takes(octave, file):
    texts_and_comments = r"(?<![\w.)\]}'])'(?:[^'\n]|'')*'|%.*"
    code = re.sub(texts_and_comments, "", file.read_text(encoding="ascii"))
    assert OCTAVE_ONLY.search(code) is None
    complaints = octave.run(f"""
        warning('on', 'Octave:language-extension');
        __parse_file__('{file}');
        warning('off', 'Octave:language-extension');
    """)
    assert complaints == ""
