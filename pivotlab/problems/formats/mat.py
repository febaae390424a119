"""The MAT files of the Maros-Meszaros collection: min x'Px/2 + q'x + r, l <= Ax <= u."""

from __future__ import annotations

import io
import math
from typing import Any

import scipy.io
import scipy.sparse

from pivotlab.errors import InputError
from pivotlab.problems.data import arrays
from pivotlab.problems.formats import text
from pivotlab.problems.formats.text import FilePath, FormatError
from pivotlab.problems.quadratic import QuadraticProgram

_KEYS = "P", "q", "A", "l", "u"
_NEARLY_INFINITE = 0.999999 * arrays.INFINITE_BOUND  # the files hold 1e20 less its round-off


def parse_problem(content: bytes, path: FilePath) -> QuadraticProgram:
    """Read a QP. If the last rows of A are the identity, they become the bounds."""
    try:
        found = scipy.io.loadmat(io.BytesIO(content), variable_names=(*_KEYS, "r"), spmatrix=False)
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise FormatError(path, 0, f"This is not a readable MAT file: {error}.") from None
    if missing := [key for key in _KEYS if key not in found]:
        raise FormatError(path, 0, f"A QP needs {', '.join(_KEYS)}, but {missing[0]} is missing.")
    try:
        return _problem(found, text.split_name(path)[0])
    except InputError as error:
        raise FormatError(path, 0, str(error)) from None


def _problem(found: dict[str, Any], name: str) -> QuadraticProgram:
    c = arrays.finite_vector(found["q"], "q")
    n = len(c)
    Q, A = arrays.sparse_matrix(found["P"], n, "P"), arrays.sparse_matrix(found["A"], n, "A")
    low = arrays.bound_vector(found["l"], A.shape[0], "l", -math.inf)
    high = arrays.bound_vector(found["u"], A.shape[0], "u", math.inf)
    low[low < -_NEARLY_INFINITE], high[high > _NEARLY_INFINITE] = -math.inf, math.inf
    offset, m = found.get("r", 0.0), A.shape[0] - n
    if m < 0 or (A[m:] != scipy.sparse.eye_array(n)).nnz:
        return QuadraticProgram(Q, c, A, low, high, offset=offset, name=name)
    return QuadraticProgram(Q, c, A[:m], low[:m], high[:m], low[m:], high[m:], offset, name=name)
