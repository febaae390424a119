"""A CasADi function of x and p, as an objective and rows with their derivatives."""

from __future__ import annotations

import math
from typing import Any

import casadi
import numpy as np

from pivotlab.compose import Vector
from pivotlab.errors import InputError
from pivotlab.problems.callables.blocks import SparseJacobian
from pivotlab.problems.callables.hessians import SparseHessian
from pivotlab.problems.expressions.formulas import Formulas
from pivotlab.problems.expressions.graph import ZERO

_ALIKE = "neg exp log sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh atan2"
#: By CasADi's name, each operation as `Formulas.formula` takes it.
_FORMULAS = {name.upper(): name for name in f"{_ALIKE} floor sign erf log1p expm1".split()}
_FORMULAS |= {"ADD": "+", "SUB": "-", "MUL": "*", "DIV": "/", "POW": "^", "CONSTPOW": "^"}
_FORMULAS |= {"SQ": "a a *", "TWICE": "2 a *", "INV": "1 a /", "ASSIGN": "a", "FABS": "abs"}
_FORMULAS |= {"FMIN": "min", "FMAX": "max", "IF_ELSE_ZERO": "when", "CEIL": "a neg floor neg"}
_FORMULAS |= {"LT": "<", "LE": "1 b a < -", "EQ": "=", "NE": "1 a b = -", "NOT": "a 0 ="}
_FORMULAS |= {"AND": "1 a 0 = - 1 b 0 = - *", "OR": "1 a 0 = b 0 = * -"}
_FORMULAS |= {"HYPOT": "a a * b b * + sqrt", "COPYSIGN": "a abs 1 2 b 0 < * - *"}
_BY_CODE = {getattr(casadi, f"OP_{name}"): formula for name, formula in _FORMULAS.items()}


def functions_of(model: Any, parameters: Vector) -> tuple[Any, Any]:
    """Return the objective and the rows, each with its derivatives. With no rows, that is None.

    They are tapes if the model is made of plain operations. Otherwise Python calls CasADi.
    """
    formulas, width, count = Formulas(), model.nnz_in(0), model.nnz_out(1)
    if (nodes := _taken_down(model, formulas)) is None:
        return _called(model, parameters)
    objective = formulas.objective(nodes[0][0], width, parameters)
    return objective, formulas.rows(nodes[1], width, parameters) if count else None


def _taken_down(model: Any, formulas: Formulas) -> list[list[int]] | None:
    try:
        f = model if model.is_a("SXFunction") else model.expand()
    except RuntimeError:  # such as an integrator, or a callback
        return None
    cells, outputs = dict[int, int](), [[ZERO] * f.nnz_out(k) for k in range(2)]
    for k in range(f.n_instructions()):
        code, given, made = f.instruction_id(k), f.instruction_input(k), f.instruction_output(k)
        if code in _BY_CODE:
            cells[made[0]] = formulas.formula(_BY_CODE[code], *(cells[each] for each in given))
        elif code == casadi.OP_INPUT:
            cells[made[0]] = (formulas.parameter if given[0] else formulas.variable)(given[1])
        elif code == casadi.OP_OUTPUT:
            outputs[made[0]][made[1]] = cells[given[0]]
        elif code == casadi.OP_CONST and not math.isnan(value := f.instruction_constant(k)):
            cells[made[0]] = formulas.constant(value)
        else:
            return None
    return outputs


class _Entries:
    """The stored entries of an expression in x, p and any weights."""

    def __init__(self, symbols: list[Any], expression: Any, parameters: Vector) -> None:
        self.function = casadi.Function("entries", symbols, [expression])
        self.parameters = parameters

    def __call__(self, x: Vector, *weights: Vector) -> Vector:
        try:
            return np.array(self.function(x, self.parameters, *weights).nonzeros())
        except RuntimeError:  # as when an integrator fails
            return np.full(self.function.nnz_out(0), np.nan)


def _called(model: Any, parameters: Vector) -> tuple[Any, Any]:
    sizes = model.nnz_in(0), model.nnz_in(1), model.nnz_out(1)
    x, p, weights = (casadi.MX.sym(name, size) for name, size in zip("xpv", sizes))
    f, g = model(x, p)

    def entries(expression: Any, *others: Any) -> _Entries:
        return _Entries([x, p, *others], expression, parameters)

    def hessian(function: Any, *others: Any) -> SparseHessian | None:
        try:
            triangle = casadi.tril(casadi.hessian(function, x)[0])
        except RuntimeError:
            return None
        rows, columns = triangle.sparsity().get_triplet()
        return SparseHessian(rows, columns, entries(triangle, *others))

    try:
        gradient, slopes = casadi.densify(casadi.gradient(f, x)), casadi.jacobian(g, x)
    except RuntimeError as error:
        cause = str(error).strip().splitlines()[-1]
        raise InputError(f"CasADi has no derivatives of the model: {cause}") from None
    objective = entries(f), entries(gradient), hessian(f)
    if not sizes[2]:
        return objective, None
    rows, columns = slopes.sparsity().get_triplet()
    jacobian = SparseJacobian(rows, columns, entries(slopes))
    return objective, (entries(g), jacobian, hessian(casadi.dot(weights, g), weights))
