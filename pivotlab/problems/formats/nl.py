"""AMPL's `.nl` files, as Pyomo, JuMP and AMPL write them. CasADi gives their derivatives."""

from __future__ import annotations

import functools
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from pivotlab.compose import Vector
from pivotlab.errors import InputError, PivotlabWarning
from pivotlab.problems.callables.blocks import SparseJacobian
from pivotlab.problems.callables.hessians import SparseHessian
from pivotlab.problems.formats import text
from pivotlab.problems.formats.nl_segments import Segments
from pivotlab.problems.formats.nl_tokens import Tokens
from pivotlab.problems.formats.text import FilePath, FormatError
from pivotlab.problems.nonlinear import NonlinearProgram


class _Entries:
    """The stored entries of a CasADi expression, as a function of arrays."""

    def __init__(self, inputs: list[Any], expression: Any) -> None:
        self.function = _casadi().Function("entries", inputs, [expression])
        self.sizes, self.count = [each.numel() for each in inputs], expression.nnz()

    def __call__(self, *arguments: Any) -> Vector:
        given = [np.array(each, np.float64) for each in arguments]
        if (shapes := [each.shape for each in given]) != [(size,) for size in self.sizes]:
            raise InputError(f"This function takes vectors of {self.sizes} entries, not {shapes}.")
        entries, (buffer, call) = np.zeros(self.count), self.function.buffer()
        for k, each in enumerate(given):
            buffer.set_arg(k, each.data)
        buffer.set_res(0, entries.data)
        call()
        return entries


class _Slopes(_Entries):
    """Entries of a derivative that mends those which a fixed variable has spoilt.

    With x fixed at 0, the chain rule makes the slope of sqrt(x y) in y infinity times zero. Such
    an entry is taken from the derivative of the expression with the fixed values put in.
    """

    def __init__(
        self, inputs: list[Any], function: Any, fixed: Vector, order: int, places: Any, entries: Any
    ) -> None:
        super().__init__(inputs, entries)
        self.fixed, self.order, self.places = fixed, order, places  # `fixed` is NaN where free
        self.source = _casadi().Function("source", inputs, [function])

    def __call__(self, *arguments: Any) -> Vector:
        entries, is_fixed = super().__call__(*arguments), ~np.isnan(self.fixed)
        spoilt = np.flatnonzero(~np.isfinite(entries))
        if len(spoilt) and is_fixed.any() and (arguments[0] == self.fixed)[is_fixed].all():
            mended = self._with_fixed_values(*arguments).sparse().tocsr()
            entries[spoilt] = np.ravel(mended[self.places[0][spoilt], self.places[1][spoilt]])
        return entries

    @functools.cached_property
    def _with_fixed_values(self) -> Any:
        casadi, inputs = _casadi(), self.source.sx_in()
        point, held = casadi.SX(x := inputs[0]), np.flatnonzero(~np.isnan(self.fixed))
        point[held.tolist()] = self.fixed[held]
        function = self.source(point, *inputs[1:])
        function = casadi.gradient(function, x) if self.order == 2 else function
        return casadi.Function("mended", inputs, [casadi.jacobian(function, x)])


def _casadi() -> Any:
    try:
        import casadi
    except ImportError as error:
        raise InputError(
            f"An .nl file needs casadi ({error}). Install it with: pip install 'pivotlab[casadi]'"
        ) from None
    return casadi


def parse_problem(content: bytes, path: FilePath, relax: bool = False) -> NonlinearProgram:
    file = Segments(Tokens(content, path), len(content), relax)
    if file.objectives > 1:
        message = f"{path}: Only the first of its {file.objectives} objectives is used."
        warnings.warn(message, PivotlabWarning, stacklevel=3)
    m, n, curved = file.rows, file.columns, file.nonlinear_rows
    entries, sides = np.array(file.linear).reshape(-1, 3).T, file.sides()
    A = scipy.sparse.csr_array((entries[2], tuple(entries[:2].astype(int))), (m, n))
    A.eliminate_zeros()
    objective, constraints, width = [None] * 3, [], max(file.width, 1)
    if curved or file.has_objective:
        x, f, rows = _expressions(file, width, path)
        lower, upper = (np.asarray(side, float)[:width] for side in file.bounds["b"])
        fixed = np.where(lower == upper, lower, np.nan)
        if file.has_objective:
            objective = _objective(x, f, fixed)
        if curved:
            constraints.append(_nonlinear_rows(x, rows, fixed, sides[:, :curved]))
    if m > curved:
        constraints.append(LinearConstraint(A[curved:], *sides[:, curved:]))
    try:
        return NonlinearProgram(
            objective[0],
            file.x0,
            objective[1],
            *file.bounds["b"],
            constraints=constraints,  # type: ignore[misc]
            hessian=objective[2],
            c=file.c,
            offset=file.offset,
            linear_terms=scipy.sparse.vstack([A[:curved], scipy.sparse.csr_array((m - curved, n))]),
            objective_variables=width,
            constraint_variables=width,
            maximize=file.maximize,
            name=text.split_name(path)[0],
            row_names=_names(path, ".row", m, file.objectives),
            column_names=_names(path, ".col", n),
        )
    except InputError as error:
        raise FormatError(path, 0, str(error)) from None


def _expressions(file: Segments, width: int, path: FilePath) -> tuple[Any, Any, Any]:
    """Return the leading variables, and the nonlinear terms of the objective and of the rows."""
    casadi = _casadi()
    builder, x = casadi.NlpBuilder(), casadi.SX.sym("x", width)
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder) / "model.nl").write_text(file.restatement())
        try:
            builder.import_nl(str(copy))
        except RuntimeError as error:
            cause = str(error).strip().splitlines()[-1]
            raise FormatError(path, 0, f"CasADi cannot read it: {cause}") from None
    inputs, outputs = casadi.vcat(builder.x[:width]), [builder.f, casadi.vcat(builder.g)]
    f, rows = casadi.Function("model", [inputs], outputs)(x)
    return x, casadi.densify(f), casadi.densify(rows)


def _objective(x: Any, f: Any, fixed: Vector) -> list[Any]:
    gradient, columns = _casadi().densify(_casadi().gradient(f, x)), np.arange(x.numel())
    slopes = _Slopes([x], f, fixed, 1, (0 * columns, columns), gradient)
    return [_Entries([x], f), slopes, _hessian([x], f, fixed)]


def _nonlinear_rows(x: Any, rows: Any, fixed: Vector, sides: Vector) -> NonlinearConstraint:
    weights = _casadi().SX.sym("v", rows.numel())
    at, columns, slopes = _derivative(rows, x, False)
    jacobian = SparseJacobian(at, columns, _Slopes([x], rows, fixed, 1, (at, columns), slopes))
    hessian = _hessian([x, weights], _casadi().dot(weights, rows), fixed)
    return NonlinearConstraint(_Entries([x], rows), *sides, jacobian, hessian)


def _hessian(inputs: list[Any], function: Any, fixed: Vector) -> SparseHessian:
    gradient = _casadi().densify(_casadi().gradient(function, inputs[0]))
    rows, columns, entries = _derivative(gradient, inputs[0], True)
    places = np.maximum(rows, columns), np.minimum(rows, columns)
    return SparseHessian(*places, _Slopes(inputs, function, fixed, 2, places, entries))


def _derivative(function: Any, x: Any, is_symmetric: bool) -> tuple[Any, Any, Any]:
    """Return the rows, columns and entries of a Jacobian, or of one triangle if it is symmetric.

    Long columns are taken apart, since CasADi's colouring would take quadratic time over them.
    """
    casadi, every = _casadi(), np.arange(function.numel())
    lengths = np.diff(casadi.jacobian_sparsity(function, x).colind())
    is_long = lengths > 50 + np.sqrt(len(every))
    long, short = np.flatnonzero(is_long), np.flatnonzero(~is_long)
    rows, columns, entries = [np.zeros(0, int)], [np.zeros(0, int)], [casadi.SX(0, 1)]
    for down, across in ((short if is_symmetric else every, short), (every, long)):
        if len(down) and len(across):
            block = casadi.jacobian(function[down.tolist()], x[across.tolist()])
            at = [np.array(each, int) for each in block.sparsity().get_triplet()]
            i, j = down[at[0]], across[at[1]]
            kept = np.flatnonzero((i >= j) | (is_long[i] < is_long[j]) if is_symmetric else i >= 0)
            rows.append(i[kept])
            columns.append(j[kept])
            entries.append(casadi.vec(block.nz[kept.tolist()]))
    return np.concatenate(rows), np.concatenate(columns), casadi.vcat(entries)


def _names(path: FilePath, extension: str, count: int, spare: int = 0) -> list[str] | None:
    """Take the names from the file that the writer may have put beside the model, if they fit."""
    file = text.as_path(path).with_name(text.split_name(path)[0] + extension)
    try:
        names = text.read_text(file).rstrip("\n").split("\n")
    except InputError:
        return None
    fits = len(names) in (count, count + spare) and len(set(names[:count])) == count
    return names[:count] if fits else None
