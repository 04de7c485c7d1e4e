"""The stand-in for Rmosek, and the check that lets it use our solver."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from ebayesthresh_py.interop import RError, call_r, compare, from_r
from ebayesthresh_py.interop._bridge.session import r_function
from ebayesthresh_py.interop._mosek import shortcut, stand_in
from ebayesthresh_py.interop._mosek.optimality import Point, is_optimal
from ebayesthresh_py.interop._mosek.problem import Problem, solve_by_clarabel
from ebayesthresh_py.interop._mosek.shortcut import propose
from ebayesthresh_py.interop._mosek.stand_in import load_solver


def dual_problem(seed, alpha=0.0, rows=9, columns=6):
    """The dual of a mixture problem: maximise sum(w log nu), or sum(w nu**alpha)."""
    rng = np.random.default_rng(seed)
    matrix, weights = rng.random((rows, columns)) ** 3, rng.random(rows) + 0.1
    places = np.r_[3 * np.arange(rows), 3 * np.arange(rows) + 2], np.arange(2 * rows)
    return Problem(
        cost=np.r_[np.zeros(rows), -weights],
        low=np.repeat([0, -np.inf], rows),
        high=np.full(2 * rows, np.inf),
        rows=sparse.csc_array(np.hstack([matrix.T, np.zeros((columns, rows))])),
        row_low=np.zeros(columns),
        row_high=rng.random(columns) + 0.5,
        cone_rows=sparse.csc_array((np.ones(2 * rows), places)),
        cone_offset=np.tile([0.0, 1, 0], rows),
        cone_type=np.full(rows, "PPOW" if alpha else "PEXP"),
        cone_power=np.full(rows, alpha or 0.5),
    )


@given(st.integers(0, 10_000), st.sampled_from([0, 0.3, 0.5]))
def test_an_accepted_proposal_is_what_clarabel_finds(seed, alpha):
    problem = dual_problem(seed, alpha)
    point, reply = propose(problem), solve_by_clarabel(problem)
    assert is_optimal(problem, point)
    assert problem.cost @ point.x == pytest.approx(problem.cost @ reply["xx"], rel=1e-7, abs=1e-7)
    assert_allclose(point.row_duals, reply["suc"], atol=1e-3 * point.row_duals.max())


@pytest.mark.parametrize("alpha", [0, 0.3])
@pytest.mark.parametrize("part", Point._fields)
@pytest.mark.parametrize("factor", [1 - 1e-6, 1 + 1e-6, -1, np.nan])
def test_no_element_of_a_solution_can_be_changed(alpha, part, factor):
    problem = dual_problem(0, alpha)
    point = propose(problem)
    for place in getattr(point, part).nonzero()[0]:
        spoiled = getattr(point, part).copy()
        spoiled[place] *= factor
        assert not is_optimal(problem, point._replace(**{part: spoiled})), place


def passes(kind, x, cone_duals=(0, 0, 0), row_duals=(0, 0, 0), **changes):
    """Verify a point of a problem whose three variables are also its rows and its one cone.

    There are no bounds, and the cost balances the multipliers, unless ``changes`` says otherwise.
    """
    point = Point(*np.array([x, row_duals, cone_duals], dtype=float))
    identity, unbounded = sparse.eye_array(3, format="csc"), np.full(3, np.inf)
    problem = Problem(
        cost=point.cone_duals - point.row_duals,
        low=-unbounded,
        high=unbounded,
        rows=identity,
        row_low=-unbounded,
        row_high=unbounded,
        cone_rows=identity,
        cone_offset=np.zeros(3),
        cone_type=np.array([kind]),
        cone_power=np.array([0.5]),
    )
    changes = {name: np.array(values, dtype=float) for name, values in changes.items()}
    return is_optimal(problem._replace(**changes), point)


#: For each cone, a point on its boundary, and the multipliers of the tangent plane there.
TANGENTS = {"PEXP": ((1, 1, 0), (1, -1, -1)), "PPOW": ((1, 1, 1), (1, 1, -2))}


@pytest.mark.parametrize(
    ("kind", "outside"),
    [
        ("PEXP", (1, -1, -2)),
        ("PEXP", (1, -1, 1)),
        ("PEXP", (1, -1, 0)),
        ("PEXP", (-1, 1, 0)),
        ("PPOW", (0.5, 1.5, -2)),
        ("PPOW", (1, -1, 0)),
        ("PPOW", (-1, 1, 0)),
    ],
)
def test_multipliers_must_be_in_the_dual_cone(kind, outside):
    x, tangent = TANGENTS[kind]
    assert np.dot(x, outside) == 0  # so there is no duality gap
    assert passes(kind, x, tangent)
    assert not passes(kind, x, outside)


@pytest.mark.parametrize(
    ("kind", "outside"),
    [("PEXP", (1, 1, 1)), ("PEXP", (0, -1, 0)), ("PPOW", (1, 1, 2)), ("PPOW", (1, 1, -2))],
)
def test_the_point_must_be_in_the_cone(kind, outside):
    assert passes(kind, TANGENTS[kind][0])
    assert not passes(kind, outside)


@pytest.mark.parametrize(
    ("bound", "broken"), [("low", 2), ("high", 0), ("row_low", 2), ("row_high", 0)]
)
def test_the_point_must_be_within_each_bound(bound, broken):
    assert passes("PPOW", (1, 1, 1), **{bound: (1, 1, 1)})
    assert not passes("PPOW", (1, 1, 1), **{bound: (broken, 1, 1)})


@pytest.mark.parametrize(
    "binding",
    [
        {"cone_duals": (1, 1, -2)},
        {"row_duals": (-1, 0, 0), "row_low": (1, 0, 0)},
        {"cost": (1, 0, 0), "low": (1, 0, 0)},
    ],
)
def test_a_constraint_with_a_multiplier_must_bind(binding):
    assert passes("PPOW", (1, 1, 1), **binding)
    assert not passes("PPOW", (2, 1, 1), **binding)


def test_a_multiplier_must_be_finite():
    assert not passes("PPOW", (1, 1, 1), row_duals=(np.inf, 0, 0), cost=(1, 0, 0))


def test_the_solution_of_a_similar_problem_is_rejected():
    problem = dual_problem(1)
    others = [
        problem._replace(cone_offset=2 * problem.cone_offset),
        problem._replace(high=np.full(problem.high.size, 0.1)),
        problem._replace(row_low=0.999 * problem.row_high),
        problem._replace(cone_type=np.full(9, "RQUAD")),
    ]
    assert [is_optimal(other, propose(other)) for other in others] == [False] * 4


@pytest.mark.parametrize("spoil", [np.flip, np.ones_like])
def test_clarabel_takes_over_if_our_solver_is_wrong(spoil, monkeypatch):
    problem, honest = dual_problem(2), shortcut._masses
    monkeypatch.setattr(shortcut, "_masses", lambda *given: spoil(honest(*given)))
    assert_allclose(stand_in._solve(problem)["suc"], solve_by_clarabel(problem)["suc"], rtol=0)


def test_clarabel_can_be_asked_for(monkeypatch):
    problem = dual_problem(3)
    assert (stand_in._solve(problem)["suc"] == 0).any()
    monkeypatch.setenv("EBAYESTHRESH_CLARABEL_ONLY", "1")
    assert stand_in._solve(problem)["solver"].endswith("Clarabel")


def test_a_real_size_needs_no_clarabel(need_r, monkeypatch):
    need_r("REBayes")
    monkeypatch.setattr(stand_in, "solve_by_clarabel", None)
    assert compare("GLmix", np.random.default_rng(0).standard_t(3, 2000)).ok


def test_the_stand_in_solves_a_conic_program(need_r):
    need_r("Matrix")
    load_solver()
    # Maximise log(x) + 2 log(y) subject to x + y <= 3: the solution is (1, 2), with dual 1.
    solve = r_function("""function() Rmosek::mosek(list(
        sense = "max", c = c(0, 0, 1, 2), A = Matrix::Matrix(c(1, 1, 0, 0), 1, sparse = TRUE),
        bc = rbind(-Inf, 3), bx = rbind(rep(-Inf, 4), Inf), g = c(0, 1, 0, 0, 1, 0),
        F = Matrix::sparseMatrix(c(1, 3, 4, 6), c(1, 3, 2, 4), x = 1),
        cones = matrix(list("PEXP", 3, NULL), 3, 2)
    ), list(verbose = 0))$sol$itr""")
    solution = from_r(solve())
    assert solution.solsta == "OPTIMAL"
    assert [*solution.xx[:2], abs(solution.suc)] == pytest.approx([1, 2, 1], abs=1e-4)


def mosek(fields):
    """Minimise -2x on [0, 10], with more fields."""
    load_solver()
    problem = f"utils::modifyList(list(sense = 'min', c = -2, bx = rbind(0, 10)), list({fields}))"
    return call_r("Rmosek::mosek", r_function(problem)).sol.itr


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ("qobj = list(i = 1, j = 1, v = 2)", [1, -1]),
        ("qobj = list(i = 1, j = 1, v = -2), sense = 'max', c = 4, c0 = 3", [2, 7]),
        (
            "qobj = list(i = c(1, 2, 2), j = c(1, 1, 2), v = c(2, 1, 2)), c = c(-4, -5), "
            "bx = rbind(c(0, 0), 10)",
            [1, 2, -7],
        ),
    ],
)
def test_a_quadratic_objective_is_solved(fields, expected, need_r):
    need_r("Matrix")
    solution = mosek(fields)
    assert [*np.ravel(solution.xx), solution.pobjval] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ("intsub = 1", "the field intsub"),
        ("bardim = 2", "the field bardim"),
        ("cones = matrix(list('QUAD', 1:3), 2)", "cones without"),
        ("sense = 'least'", "a sense"),
        ("qobj = list(i = 1, j = 1, v = -2)", "not convex"),
        ("qobj = list(i = 1:2, j = 1:2, v = c(1e8, -1e-3)), c = 0:1, bx = rbind(0:1, 9)", "convex"),
        ("qobj = list(i = 1, j = 1, x = 2)", "i, j and v"),
        ("F = matrix(1, 3), g = 1, cones = matrix(list('PEXP', 3, NULL))", "do not match"),
    ],
)
def test_what_is_not_implemented_is_refused(fields, message, need_r):
    need_r("Matrix")
    with pytest.raises(RError, match=message):
        mosek(fields)


def test_the_multiplier_of_a_maximum_is_negative(need_r):
    need_r("Matrix")
    solution = mosek("sense = 'max', c = 2, A = matrix(1), bc = rbind(0, 3)")
    assert [solution.xx, solution.suc] == pytest.approx([3, -2], abs=1e-6)
