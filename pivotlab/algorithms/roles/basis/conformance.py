"""The promises of the `basis` role, which `pivotlab check` tests."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.algorithms.roles.basis.role import Basis
from pivotlab.kernels.packed import Packed, with_identity
from pivotlab.kernels.sparse import SparseVector, sparse_vector
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.pipeline.promises import require
from pivotlab.registry import Configuration

_ROWS = 14


def _vector(values: Any) -> SparseVector:
    vector, listed = sparse_vector(len(values)), np.flatnonzero(values)
    vector.values[:], vector.indices[: len(listed)], vector.count = values, listed, len(listed)
    return vector


def _require_result(vector: SparseVector, expected: Any, method: str) -> None:
    error = np.abs(vector.values - expected).max() / (1 + np.abs(expected).max())
    require(error < 1e-8, f"{method} is wrong by {error:.1e}.")
    listed = vector.indices[: vector.count].tolist()
    complete = set(listed) >= set(np.flatnonzero(vector.values).tolist())
    require(complete and len(set(listed)) == len(listed), f"{method} must list each nonzero once.")


def _matrix(random: Any) -> tuple[Any, Packed]:
    """Return [A I] as an array and packed. Column 1 of A is twice column 0."""
    shape = _ROWS, 4 * _ROWS
    A = random.normal(size=shape) * (random.random(shape) < 0.3) + 2 * np.tile(np.eye(_ROWS), 4)
    A[:, 1] = 2 * A[:, 0]
    packed = scipy.sparse.csc_array(A)
    arrays = packed.indptr.astype(np.int32), packed.indices.astype(np.int32), packed.data
    return np.hstack([A, np.eye(_ROWS)]), with_identity(_ROWS, *arrays)


def _require_solves(basis: Any, B: Any, random: Any) -> None:
    side, position = random.normal(size=_ROWS), int(random.integers(_ROWS))
    basis.solve(vector := _vector(side))
    _require_result(vector, np.linalg.solve(B, side), "solve")
    basis.solve_transposed(vector := _vector(side))
    _require_result(vector, np.linalg.solve(B.T, side), "solve_transposed")
    basis.solve_row(position, vector)
    _require_result(vector, np.linalg.inv(B)[position], "solve_row")


def _solves_through_replacements(configuration: Configuration) -> None:
    """Its solves match dense ones, after `factorise` and after each `replace`."""
    random = np.random.default_rng(0)
    (dense, packed), basis = _matrix(random), instantiate(configuration)
    basic = np.arange(_ROWS, 2 * _ROWS, dtype=np.int32)
    basis.start(_ROWS)
    require(basis.factorise(packed, basic) == 0, "factorise called a nonsingular basis singular.")
    require(
        sorted(basic) == list(range(_ROWS, 2 * _ROWS)), "factorise changed a nonsingular basis."
    )
    for _ in range(60):
        entering = int(random.choice(np.setdiff1d(np.arange(packed.columns), basic)))
        basis.solve_entering(column := _vector(dense[:, entering]))
        expected = np.linalg.solve(dense[:, basic], dense[:, entering])
        _require_result(column, expected, "solve_entering")
        _require_solves(basis, dense[:, basic], random)
        position = int(np.abs(expected).argmax())
        basic[position] = entering
        if not basis.replace(position, entering, column):
            basis.factorise(packed, basic)


def _repairs_a_singular_basis(configuration: Configuration) -> None:
    """`factorise` swaps a dependent column for one of the identity, and counts it."""
    random = np.random.default_rng(0)
    (dense, packed), basis = _matrix(random), instantiate(configuration)
    basic = np.arange(_ROWS, dtype=np.int32)
    basis.start(_ROWS)
    replaced = basis.factorise(packed, basic)
    require(replaced == 1, f"factorise reported {replaced} dependent columns, but there is one.")
    require((basic >= 4 * _ROWS).sum() == 1, "factorise did not bring in one identity column.")
    require(np.linalg.cond(dense[:, basic]) < 1e10, "The basis is still singular.")
    _require_solves(basis, dense[:, basic], random)


def _keeps_its_counters(configuration: Configuration) -> None:
    """It keeps its counters: `nonzeros`, `work`, `factor_work` and `update_work`."""
    random = np.random.default_rng(0)
    (dense, packed), basis = _matrix(random), instantiate(configuration)
    basic = np.arange(_ROWS, 2 * _ROWS, dtype=np.int32)
    basis.start(_ROWS)
    basis.factorise(packed, basic)
    fresh = basis.nonzeros
    require(fresh >= _ROWS, f"After factorise, nonzeros is {fresh} for {_ROWS} rows.")
    require(basis.factor_work > 0, "After factorise, factor_work is not above 0.")
    for _ in range(2 * _ROWS):  # a form may book its solves only at the next update
        before = basis.work
        entering = int(random.choice(np.setdiff1d(np.arange(packed.columns), basic)))
        basis.solve_transposed(_vector(random.normal(size=_ROWS)))
        basis.solve_entering(column := _vector(dense[:, entering]))
        basic[position := int(np.abs(column.values).argmax())] = entering
        if not basis.replace(position, entering, column):
            break
        require(basis.work > before, "work did not grow over two solves and an update.")
    else:
        is_booked = basis.update_work > 0 or basis.nonzeros <= 1.5 * fresh
        require(is_booked, "The updates added many entries, but update_work is not above 0.")
    before = basis.work
    basis.factorise(packed, basic)
    require(basis.update_work == 0, "factorise did not set update_work back to 0.")
    require(basis.work >= before, "factorise reset work.")


CHECKS: dict[type, list[Callable[[Configuration], None]]] = {
    Basis: [_solves_through_replacements, _repairs_a_singular_basis, _keeps_its_counters]
}
