import subprocess
import sys
from pathlib import Path

import pytest

from pdfo_py import Result, Status, __version__
from pdfo_py.ampl import main
from pdfo_py.ampl.codes import solve_result_num
from pdfo_py.ampl.keywords import KEYWORDS, read_settings
from pdfo_py.status import SUCCESSES

# Minimise x^2, or maximise -x, subject to x >= 2.
HEADER = "g3 1 3 0 1e-07\n1 1 2 0 0\n0 1\n0 0\n0 1 0\n0 0 0 1\n0 0 0 0 0\n1 2\n0 0\n0 0 0 0 0\n"
BODY = "C0|n0|O0 0|o5|v0|n2|O1 1|n0|r|2 2|b|3|k0|J0 1|0 1|G0 1|0 0|G1 1|0 -1|".replace("|", "\n")


@pytest.fixture
def ampl(capsys, in_scratch_folder):
    Path("a.b.nl").write_text(HEADER + BODY)
    return lambda *words: (main(words), *capsys.readouterr())


def test_the_solution_file(ampl):
    assert ampl("a.b", "-AMPL") == (0, "", "")
    message, rest = Path("a.b.sol").read_text().split("\n\n")
    assert message.startswith(f"pdfo_ampl {__version__}: ") and "objective 4;" in message
    *layout, dual, x, last = rest.splitlines()
    assert layout == ["Options", "5", "1", "3", "0", "1", "1", "1", "1", "1e-07"]
    assert [float(dual), float(x)] == pytest.approx([4, 2]) and last == "objno 0 0"


def test_options_come_from_the_variable_and_then_the_arguments(ampl, monkeypatch):
    monkeypatch.setenv("pdfo_ampl_options", "OBJNO 2 maxfev=1")
    assert ampl("a.b.nl", "-AMPL", "maxfev=99")[:2] == (0, "objno=2\nmaxfev=99\n")
    *_, dual, _, last = Path("a.b.sol").read_text().splitlines()
    assert float(dual) == pytest.approx(-1) and last == "objno 1 0"


@pytest.mark.parametrize(
    ("variable", "arguments", "expected"),
    [
        ("maxit = 5 Tol 1d-3 rhoend=0.5", [], {"maxiter": 5, "radius_final": 0.5}),
        ("journal='a = b' classical scale 0", [], {"journal": "a = b", "classical": 1, "scale": 0}),
        ("", ['method="COBYLA"', "maxfev", "=", "1e2"], {"method": "cobyla", "maxfev": 100}),
        (
            'journal="c"',
            ["journal=a b", "npt=5 version"],
            {"journal": "a b", "npt": 5, "version": 1},
        ),
    ],
)
def test_ways_to_write_a_keyword(variable, arguments, expected):
    assert read_settings(variable, arguments) == expected


def test_a_person_gets_the_result_printed_and_the_file_on_request(ampl):
    code, out, _ = ampl("-e", "--", "a.b", "wantsol=6")
    assert code == 0 and "objective 4;" in out and "wantsol" not in out
    assert "_svar[1]  2" in out and "_scon[1]    4" in out
    assert ampl("a.b", "maxfev=1")[0] == 1 and not Path("a.b.sol").exists()
    assert ampl("-s", "a.b", "maxfev=1")[0] == 0
    assert Path("a.b.sol").read_text().endswith("objno 0 400\n")


def test_a_refusal_is_in_the_solution_file(ampl):
    Path("a.b.nl").write_text(HEADER + BODY.replace("r\n2 2", "r\n5 1 1"))
    assert ampl("a.b", "-AMPL")[0] == 0
    text = Path("a.b.sol").read_text()
    assert "complementarity" in text and text.endswith("\n1\n0\n1\n0\n1e-07\nobjno 0 510\n")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "the stub is missing"),
        (["-x", "a.b"], "no flag '-x'"),
        (["lost", "-AMPL"], "lost.nl: No such file"),
        (["a.b", "-AMPL", "maxfe=3"], "no keyword 'maxfe'; did you mean maxfev"),
        (["a.b", "-AMPL", "maxfev=many"], "maxfev takes a whole number, not 'many'"),
        (["a.b", "-AMPL", "maxfev"], "maxfev needs a value"),
        (["a.b", "-AMPL", "method=simplex"], "unknown method"),
        (["a.b", "-AMPL", "radius_init=-1"], "radius_init must be"),
        (["a.b", "-AMPL", "objno=3"], "has 2 objectives"),
    ],
)
def test_bad_input_exits_with_1_and_writes_nothing(ampl, words, message):
    code, _, err = ampl(*words)
    assert code == 1 and message in err and not Path("a.b.sol").exists()


def test_the_listed_keywords_work(ampl):
    code, out, _ = ampl("-=")
    assert code == 0 and set(KEYWORDS) <= {line.split()[0] for line in out.splitlines()}
    values = {"method": "sqp", "npt": 3, "journal": "j.jsonl"}
    assert ampl("a.b", "-AMPL", *(f"{name}={values.get(name, 1)}" for name in KEYWORDS))[0] == 0


def test_the_version_needs_no_numerical_library():
    script = "import sys, pdfo_py.ampl as a; a.main(['-v']); assert 'numpy' not in sys.modules"
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ran.stdout == f"pdfo_ampl {__version__}\n"


@pytest.mark.parametrize("status", [*Status, 99])
@pytest.mark.parametrize("maxcv", [0.0, 1.0])
def test_only_a_success_is_called_solved(status, maxcv):
    result = Result(status=status, success=status in SUCCESSES, maxcv=maxcv, feasibility_tol=1e-6)
    assert (0 if result.success else 200) <= solve_result_num(result) < 600
