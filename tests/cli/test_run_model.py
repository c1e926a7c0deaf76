"""SIF and .nl files in `pdfo-py run`, in `pdfo-py profile`, and from Python."""

import re
from pathlib import Path

import pytest

from pdfo_py import Status, read_problem
from pdfo_py.profiles import select_problems

pytestmark = pytest.mark.usefixtures("files")

# Minimise the sum of N squares, subject to a sum of the variables of at least 6.
SIF = """NAME          SQUARES
FREE FORMAT
IE N_2 $-PARAMETER
IE 1_1; COLUMNS; DO I 1_N; X X(I); ND
ROWS; DO I 1_N; XG SUM X(I) 1.0; ND; RHS; _R SUM 6.0
QUADRATIC; DO I 1_N; X X(I) X(I) 2.0; ND; ENDATA
"""
# Maximise x + y on the disc x^2 + y^2 <= 2.
NL = (
    "g3 1 1 0|2 1 1 0 0|1 0|0 0|2 0 0|0 0 0 1|0 0 0 0 0|2 2|0 0|0 0 0 0 0|C0|o0|o5|v0|n2|o5|v1|n2"
    "|O0 1|n0|r|1 2|b|3|3|k1|1|J0 2|0 0|1 0|G0 2|0 1|1 1|"
).replace("|", "\n")


@pytest.fixture
def files(in_scratch_folder):
    Path("S.SIF").write_text(SIF)
    Path("disc.nl").write_text(NL)
    Path("whole.nl").write_text(NL.replace("0 0 0 0 0", "0 0 0 1 0", 1))


def objective(out):
    return float(re.search(r"^objective +(\S+)", out, re.MULTILINE)[1])


def test_run_solves_either_kind_in_its_own_sign(cli):
    for words, best in (["S.SIF"], 18), (["S.SIF", "--param", "N=3"], 12), (["disc.nl"], 2):
        ran = cli("run", *words)
        assert ran.code == 0 and objective(ran.out) == pytest.approx(best, rel=1e-5)
    ran = cli("run", "S.SIF", "--method", "cobyla", "--maxfev", 3)
    assert ran.code == 1 and "3 evaluations by cobyla" in ran.out
    assert not list(Path().glob("*.sol"))


def test_maxfev_limits_an_xml_file_too(cli, configure):
    assert "3 evaluations by condor" in cli("run", configure("a^4 + b^4"), "--maxfev", 3).out


def test_check_describes_the_problem(cli):
    ran = cli("run", "S.SIF", "--check", "--param", "N=300")
    assert ran.code == 0
    for row in [
        "N +300",
        "X1 +0 +0 +inf",
        "and 100 more",
        "SUM +linear +0 +6 +inf",
        "method +lincoa",
    ]:
        assert re.search(f"^  {row}$", ran.out, re.MULTILINE), row


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["S.SIF", "--param", "N"], "should be NAME=NUMBER"),
        (["S.SIF", "--param", "M=2"], "those that can are N"),
        (["S.SIF", "--param", "N=101", "--method", "condor"], "at most 100"),
        (["disc.nl", "--param", "N=2"], "no parameter 'N'"),
        (["problem.xml", "--param", "N=2"], "an XML file has no parameters"),
        (["lost.sif"], "No such file"),
    ],
)
def test_bad_input(cli, words, message):
    ran = cli("run", *words)
    assert ran.code == 2 and message in ran.err


def test_solve_takes_options_in_either_place():
    problem = read_problem("disc.nl")
    result = problem.solve()
    assert result.success and [result.fun, *result.x] == pytest.approx([2, 1, 1], rel=1e-4)
    result = problem.solve(method="cobyla", options={"maxfev": 4}, x0=[0.5, 0.25])
    assert result.nfev == 4 and result.x_history[0].tolist() == [0.5, 0.25]
    assert read_problem("disc.nl", objno=0).solve().status == Status.FEASIBLE


def test_files_are_problems_of_a_profile(cli):
    squares, disc, again = select_problems(["S.SIF:N=3", Path("disc.nl"), read_problem("S.SIF")])
    assert (squares.n, squares.type, disc.type, again.name) == (3, "linear", "nonlinear", "SQUARES")
    assert disc.fun([1, 2]) == -3
    common = ["profile", "--workers", 1, "--budget", 20, "--solver"]
    assert cli(*common, "scipy-cobyla", "--problems", "S.SIF:N=3", "disc.nl").code == 0
    assert "S.SIF:N=3" in Path("profile/runs.csv").read_text()
    assert cli(*common, "pdfo-py", "--problems", "whole.nl").code == 0


def test_integer_variables_are_solved(cli):
    assert "integers     _svar[2]" in cli("run", "whole.nl", "--check").out
    Path("W.SIF").write_text(SIF.replace("X X(I); ND", "X X(I); ND; _X1 'ZERO-ONE'; _X2 'INTEGER'"))
    ran = cli("run", "W.SIF", "--param", "N=4")
    assert ran.code == 0 and "local optimum" in ran.out
    assert objective(ran.out) == pytest.approx(1 + 4 + 2 * 1.5**2)
