import numpy as np
import pytest
import scipy.sparse

import pivotlab as pl

FORMS = [
    "forrest-tomlin",
    "bartels-golub",
    "saunders",
    "reid",
    "product-form",
    "product-form[delayed_division=true]",
    "product-form[elimination=true]",
    "explicit-inverse",
    "qr",
    "cholesky",
]


def random_matrix(rng, size, density):
    matrix = rng.normal(size=(size, size)) * (rng.random((size, size)) < density)
    matrix[rng.permutation(size), np.arange(size)] = rng.uniform(1, 3, size)
    return matrix


def backward_error(matrix, x, b):
    return np.abs(matrix @ x - b).max() / (np.abs(matrix).sum(1).max() * np.abs(x).max())


def assert_solves(factors, matrix, rng, tolerance):
    for b in (rng.normal(size=len(matrix)), np.eye(len(matrix))[rng.integers(len(matrix))]):
        assert backward_error(matrix, factors.solve(b), b) < tolerance
        assert backward_error(matrix.T, factors.solve_transposed(b), b) < tolerance


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("size", "density"), [(1, 1), (7, 0.3), (30, 1), (70, 0.03), (150, 0.01)])
def test_hundreds_of_replacements_match_dense_solves(form, size, density):
    rng = np.random.default_rng(size)
    matrix = random_matrix(rng, size, density)
    factors = pl.Factorisation(scipy.sparse.csr_array(matrix), form)
    # Forrest-Tomlin makes no interchanges, so its multipliers and its error are not bounded.
    tolerance = 1e-8 if form == "forrest-tomlin" else 1e-10
    for _ in range(300):
        column = rng.normal(size=size) * (rng.random(size) < density)
        column[rng.integers(size)] = rng.uniform(1, 2)
        solved = np.abs(np.linalg.solve(matrix, column))
        position = rng.choice(np.flatnonzero(solved >= 0.2 * solved.max()))
        matrix[:, position] = column
        factors.replace(position, column)
        assert_solves(factors, matrix, rng, tolerance)
    assert factors.reinversions == 0


@pytest.mark.parametrize("form", FORMS)
def test_passing_through_nearly_singular_bases(form):
    rng = np.random.default_rng(0)
    matrix = random_matrix(rng, 25, 0.3)
    factors = pl.Factorisation(matrix, form)
    for _ in range(20):
        position, other = rng.choice(25, 2, replace=False)
        original = matrix[:, position].copy()
        for column in (matrix[:, other] + 1e-5 * original, original):
            matrix[:, position] = column
            factors.replace(position, column)
            assert_solves(factors, matrix, rng, 1e-7)


@pytest.mark.parametrize("form", FORMS)
def test_singular_matrices_are_refused_and_nothing_is_lost(form):
    rng = np.random.default_rng(1)
    matrix = random_matrix(rng, 20, 0.6)
    factors = pl.Factorisation(matrix, form)
    with pytest.raises(pl.InputError, match="singular"):
        factors.replace(0, matrix[:, 1] - matrix[:, 2])
    assert_solves(factors, matrix, rng, 1e-12)
    matrix[:, 3], matrix[:, 4] = matrix[:, 5] + matrix[:, 6], 0
    with pytest.raises(pl.InputError, match="rank is 18"):
        pl.Factorisation(matrix, form)


@pytest.mark.parametrize("form", ["bartels-golub", "saunders", "reid"])
def test_columns_are_recovered_from_the_factors(form):
    rng = np.random.default_rng(2)
    matrix = random_matrix(rng, 20, 0.2)
    factors = pl.Factorisation(matrix, form)
    for position in range(10):
        matrix[:, position] += rng.normal(size=20) * (rng.random(20) < 0.2)
        factors.replace(position, matrix[:, position])
    recovered = np.column_stack([factors.recover(k) for k in range(20)])
    np.testing.assert_allclose(recovered, matrix, atol=1e-11)


def test_many_and_tiny_right_hand_sides():
    rng = np.random.default_rng(3)
    matrix, sides = random_matrix(rng, 9, 0.5), rng.normal(size=(9, 3)) * [1, 1e-30, 1e30]
    np.testing.assert_allclose(
        pl.Factorisation(matrix).solve(sides), np.linalg.solve(matrix, sides)
    )


def test_bad_input_is_named():
    factors = pl.Factorisation(np.eye(3))
    for call, cause in [
        (lambda: pl.Factorisation(np.ones((2, 3))), "square"),
        (lambda: factors.solve([1, 2]), "3 rows"),
        (lambda: factors.solve([1, 2, np.nan]), "finite"),
        (lambda: factors.replace(3, [1, 1, 1]), "from 0 to 2"),
        (lambda: factors.recover(0), "bartels-golub"),
        (lambda: pl.Factorisation(scipy.sparse.eye_array(10**6), "qr"), "GiB"),
    ]:
        with pytest.raises(pl.InputError, match=cause):
            call()


def test_hypersparse_forrest_tomlin_through_many_updates():
    rng, size = np.random.default_rng(4), 1200
    matrix = scipy.sparse.lil_array(random_matrix(rng, size, 0.0004))
    factors = pl.Factorisation(matrix)
    for _ in range(400):
        column = np.zeros(size)
        column[rng.integers(40, size=3)] = rng.uniform(1, 2, 3)
        position = np.abs(factors.solve(column)).argmax()
        matrix[:, position] = column
        factors.replace(position, column)
    assert_solves(factors, matrix.toarray(), rng, 1e-10)
    assert factors.reinversions == 0
