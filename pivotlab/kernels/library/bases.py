"""Two ways to solve with a basis B as its columns change: an eta file, and an updated LU."""

from __future__ import annotations

import math

from pivotlab.compose import IndexVector, Record, kernel
from pivotlab.compose.record_type import is_set
from pivotlab.errors import InputError
from pivotlab.kernels.basis import etas, hessenberg
from pivotlab.kernels.basis.etas import Etas
from pivotlab.kernels.basis.hessenberg import TO_THE_END, HessenbergFactors
from pivotlab.kernels.library.checked import (
    Checker,
    admit_vector,
    checked,
    new_checker,
    require_column,
    require_distinct,
    require_vector,
)
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.sparse import SparseVector
from pivotlab.kernels.vectors import copy_into, integers

_DROP = 1e-14
_UNFACTORISED, _READY, _SPIKED = range(3)


class EtaFile(Record):
    """The inverse of B as a product of eta matrices. Make it with `eta_file`."""

    rows: int  # of B
    etas: Etas  # private
    _checker: Checker


class LuFactors(Record):
    """Sparse LU factors of B, with Bartels and Golub's updates. Make it with `lu_factors`."""

    rows: int  # of B
    nonzeros: int  # stored now
    factor_work: int  # multiply-adds of the last `lu_factorise`
    is_ready: bool  # whether it may solve
    has_spike: bool  # whether `lu_replace` may be called
    inner: HessenbergFactors  # private
    _checker: Checker
    _stage: int
    _basic: IndexVector  # a copy, since the caller's may overlap the matrix


@checked
def eta_file(rows: int) -> EtaFile:
    """Return an empty file, which stands for the identity."""
    file = EtaFile()
    file.rows, file._checker, file.etas = rows, new_checker(rows), etas.new_etas()
    return file


@kernel
def _require_file(file: EtaFile) -> None:
    if not is_set(file._checker) or file.rows != file._checker.rows:
        raise InputError("The file must come from eta_file, and its fields must not be set.")


@checked
def eta_clear(file: EtaFile) -> None:
    """Empty the file, and keep its memory."""
    _require_file(file)
    file.etas.count = 0


@kernel
def _require_pivot(checker: Checker, column: SparseVector, position: int) -> None:
    require_vector(checker, column)
    if not 0 <= position < checker.rows:
        raise InputError("position is out of range.")
    if not 0.0 < 1.0 / abs(column.values[position]) < math.inf:
        raise InputError("The pivot, column.values[position], must be finite and not zero.")


@checked
def eta_append(file: EtaFile, column: SparseVector, position: int) -> None:
    """Replace column `position` of B by the column whose FTRAN is `column`."""
    _require_file(file)
    _require_pivot(file._checker, column, position)
    etas.append_eta(file.etas, column, position, False)


@checked
def eta_ftran(file: EtaFile, vector: SparseVector) -> int:
    """Solve `B x = vector` in place. Return the multiply-adds."""
    _require_file(file)
    admit_vector(file._checker, vector)
    return etas.ftran(file.etas, vector, False, _DROP)


@checked
def eta_btran(file: EtaFile, vector: SparseVector) -> int:
    """Solve `B'y = vector` in place. Return the multiply-adds."""
    _require_file(file)
    admit_vector(file._checker, vector)
    return etas.btran(file.etas, vector, False, _DROP)


@checked
def lu_factors(rows: int, threshold: float = 0.1) -> LuFactors:
    """Prepare for a basis. `threshold`, above 0 and at most 1, is Markowitz's."""
    if not 0.0 < threshold <= 1.0:
        raise InputError("threshold is out of range.")
    f = LuFactors()
    f.rows, f._checker, f._basic = rows, new_checker(rows), integers(0)
    f.inner = hessenberg.new_hessenberg_factors(0, threshold, _DROP)
    return f


@kernel
def _require_factors(factors: LuFactors) -> None:
    if not is_set(factors._checker) or factors.rows != factors._checker.rows:
        raise InputError("The factors must come from lu_factors, and their fields must not be set.")


@kernel
def _enter(factors: LuFactors, stage: int) -> None:
    factors._stage, factors.is_ready, factors.has_spike = stage, stage >= _READY, stage == _SPIKED


@kernel
def _require_basis(checker: Checker, matrix: Packed, basic: IndexVector) -> None:
    rows, starts = checker.rows, matrix.starts
    if len(basic) != rows or matrix.rows != rows or matrix.columns < rows:
        raise InputError("The matrix and basic must have as many rows as the factors.")
    for i in range(rows):
        unit = matrix.columns - rows + i
        require_column(matrix, basic[i])
        require_distinct(checker, matrix.indices[starts[basic[i]] : starts[basic[i] + 1]])
        require_column(matrix, unit)
        first = starts[unit]
        is_single = starts[unit + 1] == first + 1 and matrix.indices[first] == i
        if not (is_single and abs(matrix.values[first]) == 1.0):
            raise InputError("The matrix must end in the identity, as pack(A, identity=True) does.")


@checked
def lu_factorise(factors: LuFactors, matrix: Packed, basic: IndexVector) -> int:
    """Factorise the columns `basic` of a matrix that ends in the identity, reordering `basic`.

    Each dependent column is replaced by one of the identity. Return how many were.
    """
    _require_factors(factors)
    _require_basis(factors._checker, matrix, basic)
    _enter(factors, _UNFACTORISED)
    if len(factors._basic) < len(basic):
        threshold = factors.inner.lu.threshold
        factors.inner = hessenberg.new_hessenberg_factors(len(basic), threshold, _DROP)
        factors._basic = integers(len(basic))
    copy_into(factors._basic, basic, len(basic))
    replaced = hessenberg.factorise(factors.inner, matrix, factors._basic)
    copy_into(basic, factors._basic, len(basic))
    _enter(factors, _READY)
    factors.factor_work, factors.nonzeros = factors.inner.lu.factor_work, factors.inner.lu.nonzeros
    return replaced


@kernel
def _begin_solve(factors: LuFactors, vector: SparseVector) -> None:
    _require_factors(factors)
    if factors._stage < _READY:
        raise InputError("Call lu_factorise first, and again after lu_replace returns False.")
    admit_vector(factors._checker, vector)
    factors.inner.work = 0


@checked
def lu_ftran(factors: LuFactors, vector: SparseVector, entering: bool = False) -> int:
    """Solve `B x = vector` in place. `entering` readies `lu_replace`. Return the multiply-adds."""
    _begin_solve(factors, vector)
    hessenberg.ftran(factors.inner, vector, entering)
    if entering:
        _enter(factors, _SPIKED)
    return factors.inner.work


@checked
def lu_btran(factors: LuFactors, vector: SparseVector) -> int:
    """Solve `B'y = vector` in place. Return the multiply-adds."""
    _begin_solve(factors, vector)
    hessenberg.btran(factors.inner, vector)
    return factors.inner.work


@checked
def lu_replace(factors: LuFactors, column: SparseVector, position: int) -> bool:
    """Put the entering column at `position`, by Hessenberg elimination. `column` is its FTRAN.

    Return False if that was not accurate. `lu_factorise` must then be the next call.
    """
    _require_factors(factors)
    if factors._stage != _SPIKED:
        raise InputError("Call lu_ftran with entering=True before each lu_replace.")
    _require_pivot(factors._checker, column, position)
    f = factors.inner
    is_accurate = hessenberg.replace(f, position, column.values[position], TO_THE_END, 1.0)
    _enter(factors, _READY if is_accurate else _UNFACTORISED)
    factors.nonzeros = f.lu.nonzeros + f.entries + f.etas.starts[f.etas.count]
    return is_accurate
