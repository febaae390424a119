"""The public kernels, against NumPy."""

import numpy as np
import pytest

import pivotlab as pl
from pivotlab import linalg

random = np.random.default_rng(0)


@pytest.mark.parametrize("shape", [(0, 3), (4, 9), (70, 110)])
@pytest.mark.parametrize("name", ["cholesky", "qr"])
def test_a_projection_matches_least_squares(name, shape):
    B, vector, multipliers = (
        random.normal(size=shape),
        random.normal(size=shape[1]),
        np.zeros(shape[0]),
    )
    expected = np.linalg.lstsq(B.T, vector)[0]
    residual = vector - B.T @ expected
    getattr(linalg, f"{name}_project")(getattr(linalg, name)(B), vector, multipliers)
    assert np.allclose(multipliers, expected) and np.allclose(vector, residual)


def test_both_forms_follow_a_changing_basis():
    A, basic = random.normal(size=(6, 12)), np.arange(12, 18, dtype=np.int32)
    file, factors, matrix = linalg.eta_file(6), linalg.lu_factors(6), linalg.pack(A, identity=True)
    assert linalg.lu_factorise(factors, matrix, basic) == 0
    bases = {"eta": np.eye(6), "lu": linalg.unpack(matrix)[:, basic]}
    for column in A.T.copy():
        for name, form in (("eta", file), ("lu", factors)):
            B, vector = bases[name], linalg.to_sparse(column)
            linalg.eta_ftran(form, vector) if name == "eta" else linalg.lu_ftran(form, vector, True)
            assert np.allclose(B @ vector.values, column)
            B[:, position := abs(vector.values).argmax()] = column
            (linalg.eta_append if name == "eta" else linalg.lu_replace)(form, vector, position)
            getattr(linalg, f"{name}_btran")(form, vector := linalg.to_sparse(np.ones(6)))
            assert np.allclose(B.T @ vector.values, 1)


def test_both_bfgs_updates_are_the_textbook_one():
    H, R, s = np.eye(4), np.eye(4), random.normal(size=4)
    y = s * [1, 2, 3, 4]
    assert linalg.bfgs_update(H, s, y) and linalg.bfgs_update_factor(R, s, y)
    assert not linalg.bfgs_update(H, s, -y)
    hessian = np.eye(4) - np.outer(s, s) / (s @ s) + np.outer(y, y) / (s @ y)
    assert np.allclose(H @ hessian, np.eye(4)) and np.allclose(R.T @ R, hessian)
    linalg.factored_solve(R, y)
    assert np.allclose(y, s)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: linalg.cholesky([[1.0]]), "B of cholesky must be"),
        (lambda: linalg.qr(np.eye(2, dtype=int)), "array of float64"),
        (lambda: linalg.qr_project(linalg.qr(np.eye(2)), np.ones(3), np.ones(2)), "each column"),
        (lambda: linalg.bfgs_update(np.eye(2), np.ones(3), np.ones(3)), "as wide as"),
        (lambda: linalg.eta_ftran(linalg.eta_file(2), linalg.to_sparse(np.ones(3))), "each row"),
        (lambda: linalg.eta_append(linalg.eta_file(1), linalg.to_sparse(np.ones(1)), 1), "range"),
        (lambda: linalg.lu_btran(linalg.lu_factors(1), linalg.to_sparse(np.ones(1))), "first"),
        (
            lambda: linalg.lu_factorise(linalg.lu_factors(1), linalg.pack([[2]]), np.int32([0])),
            "end",
        ),
        (
            lambda: linalg.lu_factorise(linalg.lu_factors(1), linalg.pack([[1]]), np.int32([5])),
            "range",
        ),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(pl.InputError, match=message):
        call()
