import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, linprog

from pdfo_py import solve
from pdfo_py.preprocessing import read_problem, standardise

INF = np.inf


def standard(x0, bounds=None, constraints=(), **options):
    return standardise(read_problem(x0, bounds, constraints), **options)


def degenerate_polytope(rng):
    """Redundant rows, equalities and fixed variables, many of them through one feasible point."""
    n, k = rng.integers(1, 12), rng.integers(1, 15)
    inside = rng.normal(size=n) * (rng.random(n) < 0.7)
    matrix = np.round(2 * rng.normal(size=(k, n))) * (rng.random((k, n)) < 0.6)
    matrix = np.vstack([matrix, rng.normal(size=(2, k)) @ matrix, -matrix[:2]])

    def around(values):
        gaps = rng.choice([0, 1, INF], (2, values.size), p=[0.15, 0.35, 0.5])
        gaps *= rng.random((2, values.size)) + 0.01
        return values - gaps[0], values + gaps[1]

    return inside + 3 * rng.normal(size=n), around(inside), matrix, around(matrix @ inside)


@pytest.mark.parametrize("seed", range(60))
def test_the_projection_meets_its_kkt_conditions(seed):
    rng = np.random.default_rng(seed)
    x0, (lb, ub), matrix, (low, high) = degenerate_polytope(rng)
    unit, rows = 10.0 ** rng.uniform(-100, 100), 10.0 ** rng.uniform(-6, 6, len(matrix))
    constraint = LinearConstraint(matrix * rows[:, None] / unit, low * rows, high * rows)
    x = standard(x0 * unit, Bounds(lb * unit, ub * unit), constraint).first_point / unit

    normals = np.vstack([matrix, -matrix, np.eye(x.size), -np.eye(x.size)])
    room = np.concatenate([high, -low, ub, -lb]) - normals @ x
    assert room.min() > -1e-11
    # No feasible direction leads towards x0: by Farkas' lemma, multipliers exist.
    active = normals[room < 1e-9]
    steepest = linprog(x - x0, active, np.zeros(len(active)), bounds=(-1, 1))
    assert steepest.fun > -1e-6


@pytest.mark.parametrize("seed", range(60))
def test_the_reduced_region_has_an_interior_and_maps_into_the_feasible_set(seed):
    rng = np.random.default_rng(seed)
    x0, (lb, ub), matrix, (low, high) = degenerate_polytope(rng)
    constraint = LinearConstraint(matrix, low, high, keep_feasible=True)
    reduced = standard(x0, Bounds(lb, ub), constraint, scale=bool(seed % 2))
    transform, m = reduced.transform, reduced.start.size
    assert np.array_equal(transform.to_user(reduced.start), reduced.first_point)
    assert reduced.hard_rows == len(reduced.rows)
    np.testing.assert_allclose(np.linalg.norm(reduced.rows, axis=1), 1)

    normals = np.vstack([reduced.rows, np.eye(m), -np.eye(m)])
    limits = np.concatenate([reduced.limits, reduced.upper, -reduced.lower]).clip(max=100)
    ball = linprog(
        np.append(np.zeros(m), -1),
        np.column_stack([normals, np.ones(len(limits))]),
        limits,
        bounds=[(None, None)] * m + [(None, 1)],
    )
    assert ball.x[-1] > 1e-6
    x = transform.to_user(ball.x[:-1])
    assert np.all((lb <= x) & (x <= ub))
    assert np.all((low - 1e-9 <= matrix @ x) & (matrix @ x <= high + 1e-9))
    z, admitted = reduced.admits(x[None, :])
    assert admitted.all()
    np.testing.assert_allclose(z[0], ball.x[:-1], atol=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_minimising_the_distance_through_the_reduction_finds_the_projection(seed):
    rng = np.random.default_rng(seed)
    target, box, matrix, sides = degenerate_polytope(rng)
    problem = {"bounds": Bounds(*box), "constraints": LinearConstraint(matrix, *sides)}
    result = solve(
        lambda x: (x - target) @ (x - target),
        3 * rng.normal(size=target.size),
        scale=seed % 3 == 0,
        eliminate_lin_eq=seed % 4 > 0,
        **problem,
    )
    assert result.success
    assert result.x == pytest.approx(standard(target, **problem).first_point, abs=1e-4)


@pytest.mark.parametrize("distance", [1e10, 1e50, 1e300])
def test_a_very_distant_start_is_made_feasible(distance):
    x = standard([distance, distance], [(0, None)] * 2, LinearConstraint([1, 1], ub=1)).first_point
    assert x.min() >= 0
    assert x.sum() <= 1 + 1e-12


def test_rows_that_are_parallel_to_rounding_are_not_called_infeasible():
    x = standard([0, 0], [(None, None), (None, 0)], LinearConstraint([1e-20, 1], lb=1)).first_point
    assert x.tolist() == pytest.approx([1e20, 0])


@pytest.mark.parametrize(
    ("bounds", "constraints", "conflicts"),
    [
        ([(0, 1), (2, 1)], (), {"bounds": [1]}),
        ([(INF, INF), (0, 1)], (), {"bounds": [0]}),
        (None, LinearConstraint(np.eye(2), [0, 2], 1), {"linear_constraints": [1]}),
        (None, LinearConstraint([[1, 0], [0, 0]], 1, 2), {"linear_constraints": [1]}),
        (None, NonlinearConstraint(sum, [0, 2], 1), {"nonlinear_constraints": [1]}),
        (
            None,
            LinearConstraint([[1, 1], [1, -1], [2, 2]], [1, -9, 3], [1, 9, 3]),
            {"linear_constraints": [0, 2]},
        ),
        (
            [(0, 1), (-9, 9)],
            LinearConstraint([[0, 1], [1, 0]], [0, 2], 5),
            {"bounds": [0], "linear_constraints": [1]},
        ),
    ],
)
def test_contradictions_are_reported_with_their_indices(bounds, constraints, conflicts):
    found = standard([0, 0], bounds, constraints).conflicts
    assert {name: at.tolist() for name, at in found.items() if len(at)} == conflicts


def test_rows_that_disagree_within_the_tolerance_are_consistent():
    rows = LinearConstraint([[1, 1], [1, 1]], [1, 1 + 1e-7], [1, 1 + 1e-7])
    assert not standard([0, 0], None, rows).conflicts
    assert standard([0, 0], None, rows, tolerance=1e-9).conflicts


@pytest.mark.parametrize(
    ("bounds", "constraints", "kind", "n"),
    [
        (Bounds(-INF, INF), LinearConstraint([1, 1, 1]), "unconstrained", 3),
        (None, LinearConstraint([0, 0, 0], -1, 1), "unconstrained", 3),
        (None, NonlinearConstraint(sum, -INF, INF), "unconstrained", 3),
        (
            [(1, 1), (None, None), (None, None)],
            LinearConstraint([1, 0, 0], ub=2),
            "unconstrained",
            2,
        ),
        (None, LinearConstraint([[1, 1, 1], [2, 2, 2]], [1, 2], [1, 2]), "unconstrained", 2),
        ([(0, 9), (None, None), (None, None)], LinearConstraint([0, 1, 1], 1, 1), "bounds", 2),
        (Bounds(0, INF), LinearConstraint([1, 1, 1], 1, 1), "linear", 2),
        (Bounds(0, INF), LinearConstraint([1, 1, 0], 0, 0), "bounds", 1),
        (None, LinearConstraint(np.eye(3), 1, 1), "unconstrained", 0),
        (None, {"type": "eq", "fun": sum}, "nonlinear", 3),
    ],
)
def test_the_type_is_decided_after_the_reduction(bounds, constraints, kind, n):
    reduced = standard([0, 0, 0], bounds, constraints)
    assert (reduced.kind, reduced.start.size) == (kind, n)


def test_an_equality_that_is_not_eliminated_is_two_soft_rows():
    reduced = standard([0, 0], None, LinearConstraint([3, 4], 5, 5), eliminate=False)
    np.testing.assert_allclose(reduced.rows, [[0.6, 0.8], [-0.6, -0.8]])
    np.testing.assert_allclose(reduced.limits, [1, -1])
    assert reduced.hard_rows == 0


def test_scale_true_uses_the_bounds_or_the_start():
    reduced = standard([1, -4, 7], [(0, 100), (None, None), (0, None)], scale=True)
    assert reduced.transform.scale.tolist() == [50, 5, 8]


@pytest.mark.parametrize("seed", range(20))
def test_the_faces_of_a_scaled_box_are_exactly_the_bounds(seed):
    rng = np.random.default_rng(seed)
    lower = rng.normal(size=8) * 10.0 ** rng.uniform(-8, 8, 8)
    upper = lower + np.abs(lower) * 10.0 ** rng.uniform(-15, 1, 8)
    reduced = standard(rng.uniform(lower, upper), Bounds(lower, upper), scale=bool(seed % 2))
    assert np.all(reduced.upper - reduced.lower >= 2)
    assert np.array_equal(reduced.transform.to_user(reduced.lower), lower)
    assert np.array_equal(reduced.transform.to_user(reduced.upper), upper)


def test_a_first_step_is_never_lost_in_rounding():
    reduced = standard([1e20, 1.0])
    assert np.all(reduced.transform.to_user(reduced.start + 1) > [1e20, 1.0])
    assert reduced.transform.scale[1] == 1
