"""AMPL's `.nl` files, as Pyomo, JuMP and AMPL write them."""

from __future__ import annotations

import warnings
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from pivotlab.errors import InputError, PivotlabWarning
from pivotlab.problems.expressions.graph import ZERO
from pivotlab.problems.formats import text
from pivotlab.problems.formats.nl_segments import Segments
from pivotlab.problems.formats.nl_tokens import Tokens
from pivotlab.problems.formats.text import FilePath, FormatError
from pivotlab.problems.nonlinear import NonlinearProgram


def parse_problem(content: bytes, path: FilePath, relax: bool = False) -> NonlinearProgram:
    return parse(content, path, relax, partial(_names, path))


def parse(content: bytes, path: FilePath, relax: bool, names: Any) -> NonlinearProgram:
    """`names(extension, count, spare)` gives those of the rows or the columns, or None."""
    file = Segments(Tokens(content, path), len(content), relax)
    if file.objectives > 1:
        message = f"{path}: Only the first of its {file.objectives} objectives is used."
        warnings.warn(message, PivotlabWarning, stacklevel=4)
    m, n, curved = file.rows, file.columns, file.nonlinear_rows
    entries, sides = np.array(file.linear).reshape(-1, 3).T, file.sides()
    A = scipy.sparse.csr_array((entries[2], tuple(entries[:2].astype(int))), (m, n))
    A.eliminate_zeros()
    constraints, width = list[Any](), max(file.width, 1)
    objective: Any = [None] * 3
    if file.objective is not None:
        objective = file.formulas.objective(file.objective, width)
    if curved:
        nodes = [file.row_nodes.get(row, ZERO) for row in range(curved)]
        function, jacobian, hessian = file.formulas.rows(nodes, width)
        constraints.append(NonlinearConstraint(function, *sides[:, :curved], jacobian, hessian))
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
            row_names=names(".row", m, file.objectives),
            column_names=names(".col", n, 0),
        )
    except InputError as error:
        raise FormatError(path, 0, str(error)) from None


def _names(path: FilePath, extension: str, count: int, spare: int) -> list[str] | None:
    """Take the names from the file that the writer may have put beside the model, if they fit."""
    file = text.as_path(path).with_name(text.split_name(path)[0] + extension)
    try:
        names = text.read_text(file).rstrip("\n").split("\n")
    except InputError:
        return None
    fits = len(names) in (count, count + spare) and len(set(names[:count])) == count
    return names[:count] if fits else None
