import subprocess
import sys

import pytest

import pdfo_py


@pytest.mark.parametrize(
    ("flag", "expected"), [("--help", "minimize"), ("--version", f"pdfo-py {pdfo_py.__version__}")]
)
def test_help_and_version_do_not_import_numba(flag, expected):
    command = [sys.executable, "-X", "importtime", "-m", "pdfo_py", flag]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    assert expected in ran.stdout
    assert "argparse" in ran.stderr
    assert "numba" not in ran.stderr


def test_no_command_is_bad_input(cli):
    ran = cli()
    assert ran.code == 2
    assert "usage: pdfo-py" in ran.err


def test_profile_has_its_own_flags(cli):
    ran = cli("profile", "--help")
    assert ran.code == 0
    assert "--quick" in ran.out


def test_compile_reports_each_method(cli, monkeypatch):
    monkeypatch.setattr("pdfo_py.solvers.compile_all", lambda report: report("newuoa"))
    ran = cli("compile")
    assert ran.code == 0
    assert ran.out.startswith("compiling newuoa\n")


def test_an_unknown_option_of_solve_draws_no_far_fetched_guess():
    with pytest.raises(ValueError, match="unknown option 'names'; the options are"):
        pdfo_py.solve(sum, [1.0], names=["a"])
