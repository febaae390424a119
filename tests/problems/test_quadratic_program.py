import pickle

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import pivotlab as pl
from pivotlab.problems.sets import suites

Q, C, A = np.array([[2.0, 1], [1, 3]]), np.array([-4.0, -5]), np.array([[1.0, 1]])
FORMS = np.array, np.asfortranarray, np.ndarray.tolist, scipy.sparse.coo_matrix


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_input_means_the_same_and_is_copied(form):
    bound = np.array([1.0])
    problem = pl.QuadraticProgram(form(Q), C, form(A), row_upper=bound, upper=1e20, offset=1)
    bound[0] = 9
    assert list(problem.lower) == [-np.inf] * 2 and list(problem.upper) == [np.inf] * 2
    for each in (problem, pickle.loads(pickle.dumps(problem)), problem.replace(name="copy")):
        result = pl.solve(each)
        np.testing.assert_allclose([*result.x, result.objective], [1 / 3, 2 / 3, -8 / 3])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"Q": np.array([[1.0, 2], [2, 1]])}, "not convex"),
        ({"Q": np.diag([1.0, -1e-8])}, "not convex"),
        ({"maximize": True}, "negative semidefinite"),
        ({"Q": np.triu(Q)}, r"symmetric, but Q\[0, 1\] is 1.0"),
        ({"Q": Q * np.nan}, r"Q\[0, 0\] is nan"),
        ({"Q": np.eye(3)}, "Q has shape"),
        ({"Q": np.ones((3, 2))}, "Q has shape"),
        ({"c": np.array([1, np.inf])}, r"c\[1\] is inf"),
        ({"A": np.ones((1, 3))}, "A has shape"),
        ({"row_upper": np.zeros(2)}, "row_upper has shape"),
        ({"lower": np.nan}, r"lower\[0\] is nan"),
    ],
)
def test_bad_input_is_named(form, changes, words):
    arguments = {"Q": Q, "c": C, "A": A} | changes
    with pytest.raises(pl.InputError, match=words):
        pl.QuadraticProgram(**arguments | {"Q": form(arguments["Q"])})


def test_round_off_in_q_is_forgiven():
    root = np.random.default_rng(0).normal(size=(30, 4))
    rough = root @ root.T
    rough[0, 1] *= 1 + 1e-14
    problem = pl.QuadraticProgram(rough, np.zeros(30))
    assert np.array_equal(problem.Q, problem.Q.T) and rough[0, 1] != rough[1, 0]
    printed = np.round(root @ root.T, 6)
    with pytest.warns(pl.PivotlabWarning, match="rounding"):
        pl.QuadraticProgram(printed, np.zeros(30), lower=0, upper=1)
    with pytest.raises(pl.InputError, match="not convex"):
        pl.QuadraticProgram(printed, np.zeros(30))


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csc_array])
def test_edits_in_place_are_used_and_checked_again(form):
    problem = pl.QuadraticProgram(form(Q), C, form(A), row_upper=1.0)
    problem.row_upper[0], problem.Q[0, 0] = 1e30, 4
    np.testing.assert_allclose(pl.solve(problem).x, np.linalg.solve([[4, 1], [1, 3]], -C))
    problem.lower[0], problem.upper[0] = 1, 0
    assert pl.solve(problem, "goldfarb-idnani").status == "infeasible"
    problem.lower[0], problem.Q[0, 0] = 0, -1
    for name in ("goldfarb-idnani", "mehrotra", None):
        with pytest.raises(pl.InputError, match="not convex"):
            pl.solve(problem, name)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csc_array])
def test_verification_catches_each_kind_of_wrong_answer(form):
    problem = pl.QuadraticProgram(form(Q), C, form(A), row_upper=1.0)
    for field in ("x", "row_duals", "reduced_costs", "objective"):
        result = pl.solve(problem)
        assert pl.verify(problem, result).passed
        setattr(result, field, getattr(result, field) + 1e-3)
        assert pl.verify(problem, result).passed is False


def test_mat_files(tmp_path):
    rows = scipy.sparse.csc_matrix(np.vstack([A, np.eye(2)]))
    content = {
        "P": scipy.sparse.csc_matrix(Q),
        "q": C.astype(np.int16),
        "r": np.uint8(7),
        "A": rows,
    }
    content |= {"l": [-1e20, 0, -9.99999999999999e19], "u": np.array([1, 2, 3], np.uint8)}
    scipy.io.savemat(file := tmp_path / "small.mat", content)
    problem = pl.read(file)
    assert (problem.shape, problem.offset, problem.name) == ((1, 2), 7, "small")
    assert (list(problem.lower), list(problem.upper)) == ([0, -np.inf], [2, 3])
    file.write_bytes(file.read_bytes()[:200])
    with pytest.raises(pl.InputError, match=r"small\.mat"):
        pl.read(file)
    scipy.io.savemat(file, {"P": Q})
    with pytest.raises(pl.InputError, match="q is missing"):
        pl.read(file)


def test_qps_files_round_trip(tmp_path):
    for problem in (pl.generators.dense_qp(4, 3), pl.generators.predictive_control(3)):
        pl.write(problem, tmp_path / "problem.qps")
        again = pl.read(tmp_path / "problem.qps")
        np.testing.assert_array_equal(again._dense(), problem._dense())


def test_generators():
    assert np.linalg.cond(pl.generators.dense_qp(8, 3, 1e4).Q) == pytest.approx(1e4)
    for each in suites.suite("generated-qp"):
        problem = each.load()
        assert pl.solve(problem).objective == pytest.approx(pl.solve(problem, "mehrotra").objective)
    assert pl.solve(pl.generators.portfolio(40)).x[:40].sum() == pytest.approx(1)
    with pytest.raises(pl.InputError, match="condition"):
        pl.generators.dense_qp(3, 3, 0.5)


@pytest.mark.parametrize("seed", range(10))
def test_a_rounded_covariance_is_taken_where_the_rows_bound_the_weights(seed):
    rng = np.random.default_rng(seed)
    exact = np.cov(rng.normal(0, 0.01, (5, 12)).T)
    printed = np.array([float(f"{v:.6g}") for v in exact.ravel()]).reshape(12, 12)
    c = -1e-4 * rng.random(12)
    for sign, bounds in ((1, (1, 1, 0)), (-1, (-2, -1, 0)), (1, (-1, None, None, 0.5))):
        row = sign * np.ones((1, 12))
        with pytest.warns(pl.PivotlabWarning, match="rounding"):
            problem = pl.QuadraticProgram(printed, c, row, *bounds)
        wanted = pl.solve(pl.QuadraticProgram(exact, c, row, *bounds)).objective
        for name in (None, "goldfarb-idnani"):
            assert pl.solve(problem, name).objective == pytest.approx(wanted, rel=1e-3)
    with pytest.raises(pl.InputError, match="bound the variables"):
        pl.QuadraticProgram(printed, c, np.ones((1, 12)), 1, None, 0)


def test_triangles_may_differ_by_single_precision():
    for seed in range(20):
        returns = np.random.default_rng(seed).normal(0, 0.01, (200, 8))
        spread, links = returns.std(0).astype("f4"), np.corrcoef(returns.T).astype("f4")
        single = spread[:, None] * links * spread
        weights = np.linalg.solve(single.astype(float), np.ones(8))
        result = pl.solve(pl.QuadraticProgram(single, np.zeros(8), np.ones((1, 8)), 1, 1))
        assert result.objective == pytest.approx(0.5 / weights.sum(), rel=1e-5)
