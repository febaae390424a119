"""A program of tapes as CasADi's own expressions, so that Ipopt runs with no Python."""

from __future__ import annotations

import weakref
from operator import add, eq, lt, mul, neg, sub, truediv
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.problems.expressions.operations import OPERATIONS, SIGN, WHEN
from pivotlab.problems.expressions.tape import Tape

_OPERATORS: dict[str, Any] = {"+": add, "-": sub, "*": mul, "/": truediv, "^": pow, "neg": neg}
_OPERATORS |= {"<": lt, "=": eq}
_RENAMED = {"min": "fmin", "max": "fmax", "abs": "fabs"}
_DERIVATIVES = {"grad_f": "nlp_grad_f", "jac_g": "nlp_jac_g", "hess_lag": "nlp_hess_l"}
_known: weakref.WeakKeyDictionary[Any, Any] = weakref.WeakKeyDictionary()


def is_taped(problem: Any) -> bool:
    return all(isinstance(block.function, Tape) for _, block in problem._blocks())


def solver(casadi: Any, problem: Any, settings: dict[str, Any]) -> Any:
    """Return Ipopt for the minimised problem. Its derivatives are found once for each problem."""
    numbers = [problem.c, problem.A.data, [problem.offset]]
    numbers += [block.function.parameters for _, block in problem._blocks()]
    key = np.concatenate(numbers).tobytes()
    if (known := _known.get(problem)) is None or known[0] != key:
        known = _known[problem] = key, _model(casadi, problem), dict[str, Any]()
    found = casadi.nlpsol("ipopt", "ipopt", known[1], settings | known[2])
    for option, name in _DERIVATIVES.items():
        if found.has_function(name):
            known[2][option] = found.get_function(name)
    return found


def _model(casadi: Any, problem: Any) -> dict[str, Any]:
    x = casadi.SX.sym("x", problem.shape[1])
    values = casadi.SX.zeros(1 + problem.shape[0])
    for first, block in problem._blocks():
        values[first : first + block.size] = _expression(casadi, block.function, x)
    linear = scipy.sparse.vstack([scipy.sparse.csc_array(problem.c[None]), problem.A])
    values += casadi.mtimes(casadi.DM(scipy.sparse.csc_matrix(linear)), x)
    rows = values[1:] if problem.shape[0] else casadi.SX(0, 1)
    return {"x": x, "f": problem._sense * (values[0] + problem.offset), "g": rows}


def _expression(casadi: Any, tape: Tape, x: Any) -> Any:
    functions = {WHEN: lambda a, b: casadi.if_else(a, b, 0)}
    for word, code in OPERATIONS.items():
        if code != WHEN:
            functions[code] = _OPERATORS.get(word) or getattr(casadi, _RENAMED.get(word, word))
    cells = x[: tape.sizes[0]].elements()
    cells += map(casadi.SX, np.append(tape.parameters, tape.constants).tolist())
    for code, a, b in zip(tape.codes.tolist(), tape.left.tolist(), tape.right.tolist()):
        cells.append(functions[code](*(cells[a], cells[b])[: 2 if code < SIGN else 1]))
    return casadi.vcat([cells[k] for k in tape.outputs.tolist()])
