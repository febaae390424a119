import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse

import pivotlab as pl
from tests.algorithms.quadratic_cases import KINDS, planted_qp


@pytest.fixture(scope="module")
def solver():
    return pl.algorithm("goldfarb-idnani")


def stacked(count, shape=(6, 12)):
    problems = [pl.generators.dense_qp(*shape, seed=seed) for seed in range(count)]
    return [np.array([getattr(p, k) for p in problems]) for k in ("Q", "c", "A", "row_upper")]


@pytest.mark.parametrize("shape", [(30, 60), (20, 500), (200, 50), (130, 260)])
def test_larger_problems_agree_with_quadprog(solver, shape):
    problem = pl.generators.dense_qp(*shape)
    ours, theirs = solver.solve(problem), pl.solve(problem, "quadprog")
    np.testing.assert_allclose(ours.x, theirs.x, atol=1e-9)
    np.testing.assert_allclose(ours.row_duals, theirs.row_duals, atol=1e-8)


def test_the_quick_path_and_the_usual_one_give_the_same(solver):
    for seed in range(4):
        problem, _ = planted_qp("boxed", seed)
        quick, usual = solver.solve(problem), solver.solve(problem, trace=True)
        for field in ("x", "row_duals", "reduced_costs", "objective", "iterations"):
            np.testing.assert_array_equal(getattr(quick, field), getattr(usual, field))
        assert (quick.counts, quick.verification) == (usual.counts, usual.verification)


@pytest.mark.parametrize("trace", [False, True])
def test_a_warm_start_saves_iterations_and_the_next_solve_is_cold_again(solver, trace):
    problem = pl.generators.dense_qp(30, 60)
    problem = problem.replace(Q=-problem.Q, c=-problem.c, maximize=True)
    first, moved = solver.solve(problem), problem.replace(c=problem.c + 0.02)
    assert solver.solve(problem, start=first, trace=trace).iterations == 0
    warm, cold = solver.solve(moved, start=first, trace=trace), solver.solve(moved)
    np.testing.assert_allclose(warm.x, cold.x, atol=1e-10)
    assert 5 * warm.iterations < cold.iterations


def test_any_start_of_the_right_shape_is_safe(solver):
    rng = np.random.default_rng(0)
    for kind in KINDS:
        for seed in range(10):
            problem, x = planted_qp(kind, seed)
            y, z = (rng.choice([-1, 0, 1, np.nan], size) for size in problem.shape)
            result = solver.solve(problem, start=pl.Result("optimal", x, 0, y, z))
            np.testing.assert_allclose(result.x, x, rtol=1e-7, atol=1e-7)
    with pytest.raises(pl.InputError, match="2 rows and 2 columns"):
        solver.solve(pl.generators.seo_ryu(3), start=solver.solve(pl.generators.seo_ryu(1)))


def test_one_solver_serves_many_threads_and_can_be_pickled(solver):
    problems = [pl.generators.dense_qp(5 + k % 7, 20, seed=k) for k in range(200)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(solver.solve, problems))
    copy = pickle.loads(pickle.dumps(solver))
    assert [r.objective for r in together] == [copy.solve(p).objective for p in problems]


@pytest.mark.parametrize("name", ["goldfarb-idnani", "combined-qp"])
def test_a_batch_matches_single_solves(name):
    solver, (Q, c, A, b) = pl.algorithm(name), stacked(300)
    batch = solver.solve_batch(Q, c, A[0], row_upper=b, lower=-0.3, upper=1e20, threads=3)
    assert len(batch) == 300 and (batch.status == "optimal").all()
    for k in range(0, 300, 13):
        problem = pl.QuadraticProgram(Q[k], c[k], A[0], None, b[k], -0.3)
        np.testing.assert_array_equal(batch.x[k], solver.solve(problem).x)
        assert pl.verify(problem, batch[k]).passed


def test_a_batch_tells_each_problems_own_end(solver):
    Q, c, A, b = stacked(4)
    lower, upper = np.full((4, 6), -1.0), np.ones((4, 6))
    b[1, 0], lower[2, 0] = -100, 2
    batch = solver.solve_batch(Q, c, A, None, b, lower, upper)
    assert list(batch.status) == ["optimal", "infeasible", "infeasible", "optimal"]
    assert pl.verify(pl.QuadraticProgram(Q[1], c[1], A[1], None, b[1], -1, 1), batch[1]).passed
    assert len(solver.solve_batch(Q[:0], c[:0])) == 0
    np.testing.assert_allclose(
        solver.solve_batch(np.eye(2), [[1, 2], [3, 4]]).x, [[-1, -2], [-3, -4]]
    )


def test_a_bad_batch_is_refused_by_name(solver):
    Q, c, A, _ = stacked(4)
    for arguments, words in (
        ((Q, c[:3]), "Q has 4, c has 3"),
        ((Q, c, A[..., :5]), "A has shape"),
        ((Q, np.where(np.arange(4)[:, None] == 2, np.nan, c)), r"Problem 2.*c\[0\] is nan"),
        ((Q * np.array([1, -1, 1, 1])[:, None, None], c), "Problem 1.*not convex"),
        ((np.triu(Q), c), "Problem 0.*symmetric"),
    ):
        with pytest.raises(pl.InputError, match=words):
            solver.solve_batch(*arguments)
    with pytest.raises(pl.UnsupportedError, match="goldfarb-idnani"):
        pl.algorithm("mehrotra").solve_batch(Q, c)


def test_with_no_name_the_choice_follows_size_sparsity_and_definiteness():
    singular = pl.QuadraticProgram(np.ones((2, 2)), [1, -1], lower=0, upper=1)
    for problem, name in (
        (pl.generators.dense_qp(10, 20), "goldfarb-idnani"),
        (pl.generators.dense_qp(150, 20), "goldfarb-idnani"),
        (pl.generators.portfolio(20), "goldfarb-idnani"),
        (pl.generators.predictive_control(50), "mehrotra"),
        (singular, "mehrotra"),
    ):
        result = pl.solve(problem)
        assert (result.algorithm, result.status) == (name, "optimal")


@pytest.mark.parametrize("system", ["normal-equations", "augmented"])
def test_mehrotra_on_awkward_and_semidefinite_problems(system):
    for kind in KINDS:
        for seed in range(10):
            problem, x = planted_qp(kind, seed)
            root = np.linalg.cholesky((-1) ** seed * problem.Q)[:, : len(x) // 2]
            Q = (-1) ** seed * root @ root.T
            flat = problem.replace(Q=scipy.sparse.csr_array(Q), c=problem.c + (problem.Q - Q) @ x)
            for each in (problem, flat):
                result = pl.solve(each, f"mehrotra[system={system}]")
                assert result.status == "optimal", each
                best = x @ (each.c + each.Q @ x / 2) + each.offset
                assert result.objective == pytest.approx(best, rel=1e-6, abs=1e-6)


def test_an_unbounded_qp_comes_with_a_ray():
    problem = pl.QuadraticProgram([[1, -1], [-1, 1]], [-1, 0], [[1, -2]], None, 4, lower=0)
    result = pl.solve(problem)
    assert (result.status, result.verification.passed) == ("unbounded", True)
    np.testing.assert_allclose(result.ray, [1, 1], atol=1e-8)
