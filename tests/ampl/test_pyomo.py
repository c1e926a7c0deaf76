"""Models that Pyomo writes, with answers and duals that are known in closed form."""

import pytest
from pytest import approx

from pdfo_py.ampl import main


def plane(pyo, start=1.0, **more):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=start, **more), pyo.Var(initialize=start)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def rosenbrock(pyo):
    m = plane(pyo, -1.0)
    m.f = pyo.Objective(expr=100 * (m.y - m.x**2) ** 2 + (1 - m.x) ** 2)
    return m


def test_pyomo_gets_values_and_duals(pyo, solver):
    """Hock and Schittkowski's problem 71, with its published multipliers."""
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.f = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    m.product = pyo.Constraint(expr=pyo.prod(x.values()) >= 25)
    m.sphere = pyo.Constraint(expr=sum(v**2 for v in x.values()) == 40)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert solver.available()
    pyo.assert_optimal_termination(solver.solve(m))
    assert pyo.value(m.f) == approx(17.0140173)
    assert [m.dual[m.product], m.dual[m.sphere]] == approx([0.5522937, -0.1614686], rel=1e-4)


def test_pyomo_passes_options_and_hears_of_a_limit(pyo, solver, tmp_path):
    journal = tmp_path / "a b.jsonl"
    options = {"maxfev": 8, "method": "cobyla", "classical": True, "journal": str(journal)}
    results = solver.solve(rosenbrock(pyo), options=options)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert "8 evaluations by cobyla" in results.solver.message and journal.exists()


def test_the_user_of_pyomo_is_told_why_a_model_is_refused(pyo, solver, caplog):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(0, 1))
    m.f = pyo.Objective(expr=m.x[0] ** 2 + m.x[1] ** 2)
    m.one_of_them = pyo.SOSConstraint(var=m.x, sos=1)
    with pytest.raises(Exception, match="did not exit normally"):
        solver.solve(m)
    assert "cannot solve a problem with special ordered sets" in caplog.text


@pytest.mark.parametrize("changed", ["f", "disc"])
def test_a_journal_serves_only_its_own_model(pyo, answer, capsys, changed):
    m = plane(pyo)
    m.f, m.disc = pyo.Objective(expr=m.x + m.y), pyo.Constraint(expr=m.x**2 + m.y**2 <= 2)
    assert answer(m, "journal=j.jsonl")["x"] == approx(-1)
    m.x.value = 0.5
    m.disc.set_value(m.x**2 + m.y**2 <= 8)  # a new start and a new limit leave the values alone
    again = answer(m, "journal=j.jsonl")
    assert again["x"] == approx(-2) and "came from the journal" in again["message"]
    m.component(changed).set_value({"f": m.x - m.y, "disc": m.x**2 + m.y**4 <= 8}[changed])
    m.write("m.nl")
    assert main(["m", "-AMPL", "journal=j.jsonl"]) == 1
    assert "belongs to another model" in capsys.readouterr().err


@pytest.mark.parametrize("sign", [1, -1], ids=["minimise", "maximise"])
@pytest.mark.parametrize("method", ["sqp", "cobyla"])
def test_duals_are_rates_of_the_optimum_in_its_own_sense(pyo, answer, sign, method):
    m = plane(pyo)
    m.z, m.u, m.v = pyo.Var(initialize=1), pyo.Var(), pyo.Var(bounds=(2, 9))
    m.square = pyo.Expression(expr=m.x**2)  # a defined variable
    cost = m.square + (m.y - 5) ** 2 + 3 * m.z + m.u**2 + m.v
    m.f = pyo.Objective(expr=sign * cost, sense=pyo.minimize if sign > 0 else pyo.maximize)
    m.lower = pyo.Constraint(expr=m.x >= 2)
    m.band = pyo.Constraint(expr=(1, m.y**2, 9))
    m.curve = pyo.Constraint(expr=pyo.exp(m.z) >= 2)
    m.tie = pyo.Constraint(expr=m.u + m.v + 1 == 0)
    m.slack = pyo.Constraint(expr=m.square + m.y <= 100)
    found = answer(m, f"method={method}")
    assert found["code"] == 0
    assert [found[name] for name in "xyzuv"] == approx([2, 3, 0.693147, -3, 2], abs=1e-4)
    duals = [sign * found[name] for name in ("lower", "band", "curve", "tie", "slack")]
    assert duals == approx([4, -2 / 3, 1.5, -6, 0], abs=1e-3)


def test_duals_of_a_linear_programme_in_awkward_units(pyo, answer):
    m = plane(pyo, 1e-6)
    m.f = pyo.Objective(expr=3e9 * m.x + 2e9 * m.y, sense=pyo.maximize)
    m.a = pyo.Constraint(expr=1e6 * (m.x + m.y) <= 4)
    m.b = pyo.Constraint(expr=1e9 * (2 * m.x + m.y) <= 6e3)
    found = answer(m)
    assert [found[name] for name in "xyab"] == approx([2e-6, 2e-6, 1e3, 1], rel=1e-5)


def test_a_constraint_that_only_touches_the_minimum_has_the_dual_zero(pyo, answer):
    m = plane(pyo)
    m.f, m.c = pyo.Objective(expr=m.x**2 + m.y**2), pyo.Constraint(expr=m.x + m.y >= 0)
    assert answer(m)["c"] == approx(0, abs=1e-4)


def test_there_are_no_duals_at_a_kink(pyo, answer):
    m = plane(pyo)
    m.f, m.c = pyo.Objective(expr=abs(m.x) + m.y**2), pyo.Constraint(expr=m.x == 0)
    found = answer(m)
    assert "c" not in found and "no duals" in found["message"]


def test_a_domain_error_is_a_failed_evaluation(pyo, answer):
    m = plane(pyo, -0.5)
    m.f = pyo.Objective(expr=m.x - pyo.log(m.x) + m.y**2)
    found = answer(m)
    assert found["x"] == approx(1, abs=1e-4) and " 0 failed" not in found["message"]


def test_without_an_objective_a_feasible_point_is_the_answer(pyo, answer):
    m = plane(pyo)
    m.a, m.b = pyo.Constraint(expr=m.x * m.y == 6), pyo.Constraint(expr=m.x - m.y == 1)
    found = answer(m)
    assert found["code"] < 100 and found["x"] * found["y"] == approx(6)


@pytest.mark.parametrize(
    ("objective", "constraint", "words", "codes"),
    [
        (lambda m: m.y**2, lambda m: m.x >= 3, [], range(200, 300)),
        (lambda m: m.y**2, lambda m: m.x**2 + m.y**2 <= -1, [], [*range(200, 300), 470]),
        (lambda m: m.y, lambda m: m.x + m.y <= 1, [], range(300, 500)),
        (lambda m: m.y**4, lambda m: m.x <= 1, ["maxit=1"], [403]),
        (lambda m: m.y**2, lambda m: m.x**2 + m.y**2 <= -1, ["maxfev=2"], [470]),
        (lambda m: m.y**2, lambda m: m.x <= 1, ["ftarget=0.5"], [408]),
        (lambda m: (-1 - m.y**2) ** 0.5, lambda m: m.x <= 1, [], [501]),
    ],
)
def test_no_other_end_passes_for_solved(pyo, answer, objective, constraint, words, codes):
    m = plane(pyo, bounds=(0, 2))
    m.f, m.c = pyo.Objective(rule=objective), pyo.Constraint(rule=constraint)
    found = answer(m, *words)
    assert found["code"] in codes and "c" not in found


def test_an_unbounded_problem(pyo, answer):
    m = plane(pyo)
    m.f = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert answer(m)["code"] == 300


def test_the_message_names_what_is_contradictory(pyo, answer):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var()
    m.cost = pyo.Objective(expr=m.x + m.y**2)
    m.curve = pyo.Constraint(expr=m.y**2 <= 9)
    m.loose = pyo.Constraint(expr=m.x + m.y <= 9)
    m.demand = pyo.Constraint(expr=2 * m.x >= 4)
    found = answer(m)
    assert found["code"] == 200 and "lies in demand, the bounds of x." in found["message"]


def test_integer_and_binary_variables(pyo, answer):
    """For each n and switch, y sits on its limit, so the answer follows by enumeration."""
    m = plane(pyo, domain=pyo.Integers, bounds=(-5, 5))
    m.on = pyo.Var(domain=pyo.Binary)
    m.f = pyo.Objective(expr=(m.x - 2.6) ** 2 + (m.y - 6) ** 2 + 3 * m.on)
    m.room = pyo.Constraint(expr=m.x + m.y <= 5 + 2 * m.on)
    found = answer(m)
    assert (found["x"], found["on"], found["y"]) == (2, 1, approx(5))
    assert found["room"] == approx(-2, rel=1e-4) and "local optimum" in found["message"]
