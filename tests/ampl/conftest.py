from pathlib import Path

import pytest

from pdfo_py.ampl import main


@pytest.fixture
def pyo():
    return pytest.importorskip("pyomo.environ")


@pytest.fixture
def solver(pyo, ampl_on_path):
    return pyo.SolverFactory("asl:pdfo_ampl")


@pytest.fixture
def answer(pyo, in_scratch_folder):
    """Like the solver, with Pyomo's writer, but in this process. Returns the .sol file's items."""

    def solve(model, *words):
        model.write("m.nl", io_options={"symbolic_solver_labels": True})
        assert main(["m", "-AMPL", *words]) == 0
        message, _, rest = Path("m.sol").read_text().partition("\n\nOptions\n3\n1\n1\n0\n")
        _, duals, _, values, *numbers, _, _, code = rest.split()
        assert len(numbers) == int(duals) + int(values)
        rows, columns = (Path(f"m.{suffix}").read_text().split() for suffix in ("row", "col"))
        names = rows[: int(duals)] + columns[: int(values)]
        found = dict(zip(names, map(float, numbers), strict=True))
        return found | {"message": message, "code": int(code)}

    return solve
