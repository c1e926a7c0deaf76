"""The problems of CONDOR's user's guide, 2.7.1 to 2.7.7, each computed by a real simulator."""

import math
import shutil
from pathlib import Path

import pytest
from pytest import approx

ROSENBROCK = "answer(100 * (x[1] / {} - x[0] ** 2) ** 2 + (1 - x[0]) ** 2)"
# Five outputs, whose sum has its least value at (2, 2, 2, 2). The last is noise.
NOISY_BOWL = """
import random
random.seed(repr(x))
if call > 1 and random.random() < {failures}:
    open(target, "w").write("A\\n0\\n")
else:
    answer(*[(each - 2) ** 2 for each in x], 1e-5 * random.random())
"""


def settings(first, last, lower="", upper="", scaled=False, constraints=""):
    return f"""
        <constraints>
          <lowerBounds> {lower} </lowerBounds> <upperBounds> {upper} </upperBounds> {constraints}
        </constraints>
        {"<scalingFactor auto/>" * scaled}
        <optimizationParameters rhoStart="{first}" rhoEnd="{last}" maxIteration="1000"/>"""


@pytest.fixture
def solve(cli, configure, result_file, calls):
    def run(simulator, start, more, formula="f", **others):
        ran = cli("run", configure(formula, more, start=start, simulator=simulator, **others))
        assert ran.code == 0, ran
        blocks = result_file()
        assert blocks["dimension"][0][1] == len(calls())
        return blocks

    return run


def test_rosenbrock(solve):
    blocks = solve(ROSENBROCK.format(1), "-1.2 -1", settings(1, 1e-2, "-10 -10", "10 10"))
    assert blocks["solution"][0] == approx([1, 1], abs=2e-2)


def test_quadratic(solve):
    more = settings(1, 0.9, "-10 -10", "10 10", scaled=True)
    blocks = solve("answer((x[0] - 2) ** 2 + (x[1] - 2) ** 2)", "0 0", more)
    assert blocks["solution"][0] == approx([2, 2], abs=1e-6)


@pytest.mark.parametrize("failures", [0, 0.45])
def test_noisy_quadratic(solve, failures):
    more = settings(0.1, 1e-3, "-10 " * 4, "10 " * 4, scaled=True)
    simulator = NOISY_BOWL.format(failures=failures)
    blocks = solve(simulator, "-1.2 -1 -1 3", more, "", names="a b c d", indexes="p q r s t")
    assert blocks["solution"][0] == approx([2] * 4, abs=1e-2)


def test_badly_scaled(solve):
    more = settings(0.1, 1e-5, "-10 -10000", "10 10000", scaled=True)
    blocks = solve(ROSENBROCK.format(1000), "-1.2 -1000", more)
    assert blocks["solution"][0] == approx([1, 1000], rel=1e-3)


def test_linear_and_box_constraints(solve):
    linear = "<linearInequalities> <eq> -1 -1 -4 </eq> </linearInequalities>"
    more = settings(1, 1e-2, "-2 -3", "3 3", scaled=True, constraints=linear)
    more += "<sigmaVector> 1 0.5 </sigmaVector>"
    blocks = solve("answer((x[0] - 2) ** 2 + (x[1] - 5) ** 2)", "0 0", more)
    assert list(blocks) == [
        *("dimension", "solution", "database", "Hessian", "gradient"),
        *("multipliers", "sensitivities"),
    ]
    assert blocks["database"][0] == approx([1, 3, 5])
    assert blocks["Hessian"] == [approx([2, 0], abs=1e-6), approx([0, 2], abs=1e-6)]
    # (-2, -4) = 2 (0, -1) + 2 (-1, -1): the upper bound on b, and the inequality.
    assert blocks["gradient"][0] == approx([-2, -4])
    assert blocks["multipliers"][0] == approx([0, 0, 0, 2, 2], abs=1e-6)
    assert blocks["sensitivities"][0] == approx([2, 0.5, 2.5])


def test_nonlinear_constraints(solve):
    both = "<nonLinearInequalities><eq>1-a^2-b^2</eq><eq>b-a^2</eq></nonLinearInequalities>"
    blocks = solve("answer(-x[0])", "0 0", settings(0.1, 1e-6, constraints=both))
    golden = (math.sqrt(5) - 1) / 2
    a = math.sqrt(golden)
    assert blocks["solution"][0] == approx([a, golden], abs=1e-6)
    circle = 1 / (2 * a * math.sqrt(5))
    assert blocks["multipliers"][0] == approx([0, 0, 0, 0, circle, 2 * golden * circle], abs=1e-4)


def test_the_beam_example(cli, result_file):
    example = Path(__file__).parents[2] / "examples" / "condor"
    for name in ("beam.xml", "simulator.py"):
        shutil.copy(example / name, name)
    assert cli("run", "beam.xml").code == 0
    # height = 4 width, and the stress, 6 load length / (width height^2), is 120.
    width = (6 * 2000 * 1000 / (16 * 120)) ** (1 / 3)
    assert result_file("beam-result.txt")["solution"][0] == approx([width, 4 * width], rel=1e-5)


def test_the_index_variables_are_modelled_so_a_kink_is_met(solve):
    simulator = "answer(10 * (x[1] - x[0] ** 2), 7, 1 - x[0])"
    more = settings(1, 1e-4, "-10 -10", "10 10")
    blocks = solve(simulator, "-1.2 -1", more, "abs(p) + abs(r) + (a - 1)^2", indexes="p q r")
    assert blocks["solution"][0] == approx([1, 1], abs=1e-5)
