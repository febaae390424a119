"""Keep the variables split into basic, superbasic and nonbasic, with the basis factorised."""

from __future__ import annotations

from pivotlab.algorithms.minos.state import Subproblem
from pivotlab.compose import blame, kernel
from pivotlab.kernels.packed import dot_column
from pivotlab.kernels.sparse import list_nonzeros, load_column
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE, SUPERBASIC

_LARGEST_ENTRY = 4.0  # of the inverse times a superbasic column, before the two are swapped
_PASSES = 3


@kernel
def resting_status(s: Subproblem, j: int) -> int:
    """Return the status that a variable would have as a nonbasic, where it is."""
    slack = 1e-3 * s.feasibility_tolerance
    if s.lower[j] == s.upper[j]:
        return FIXED
    if s.value[j] <= s.lower[j] + slack:
        return AT_LOWER
    return AT_UPPER if s.value[j] >= s.upper[j] - slack else FREE


@kernel
def release(s: Subproblem, j: int) -> None:
    """Make a nonbasic variable superbasic."""
    s.status[j], s.superbasic[s.count] = SUPERBASIC, j
    s.count += 1
    s.direction.add()


@kernel
def position_of(s: Subproblem, j: int) -> int:
    position = s.count - 1
    while s.superbasic[position] != j:
        position -= 1
    return position


@kernel
def park(s: Subproblem, j: int) -> None:
    """Make a variable nonbasic where it is."""
    if s.status[j] == SUPERBASIC:
        position = position_of(s, j)
        s.count -= 1
        for k in range(position, s.count):
            s.superbasic[k] = s.superbasic[k + 1]
        s.direction.remove(position)
    s.status[j] = resting_status(s, j)


@kernel
def factorise(s: Subproblem) -> None:
    """Reinvert. A dependent column leaves the basis, for a logical."""
    replaced = s.basis.factorise(s.matrix, s.basic)
    s.updates, s.is_priced = 0, False
    s.reinversions += 1
    for j in s.basic:
        if not 0 <= j < len(s.value) or (replaced == 0 and s.status[j] != BASIC):
            blame(s.basis)
            raise ValueError("factorise left a variable in the basis that does not belong there")
    if replaced:
        s.basis_repairs += 1
        for j in range(len(s.value)):
            if s.status[j] == BASIC:
                park(s, j)
        for j in s.basic:
            park(s, j)
            s.status[j] = BASIC
    if s.phase == 1:
        solve_for_basics(s)


@kernel
def solve_for_basics(s: Subproblem) -> None:
    """Put the other variables within their bounds, and move the basics to satisfy the rows."""
    matrix, residual = s.matrix, s.column.values
    for i in range(s.rows):
        residual[i] = s.rhs[i]
    for j in range(len(s.value)):
        if s.status[j] != BASIC:
            s.value[j] = min(max(s.value[j], s.lower[j]), s.upper[j])
        for k in range(matrix.starts[j], matrix.starts[j + 1]):
            residual[matrix.indices[k]] -= matrix.values[k] * s.value[j]
    list_nonzeros(s.column, 0.0)
    s.basis.solve(s.column)
    for i in range(s.rows):
        s.value[s.basic[i]] += residual[i]


@kernel
def solve_column(s: Subproblem, j: int) -> None:
    load_column(s.column, s.matrix, j)
    s.basis.solve_entering(s.column)


@kernel
def compute_weights(s: Subproblem, position: int) -> None:
    """Find how the basic variable at `position` moves with each superbasic."""
    s.basis.solve_row(position, s.inverse_row)
    for k in range(s.count):
        s.weights[k] = -dot_column(s.matrix, s.superbasic[k], s.inverse_row.values)


@kernel
def exchange(s: Subproblem, position: int, entering: int) -> None:
    """Swap a basic variable for one whose column, and `weights` if it is superbasic, are ready."""
    leaving = s.basic[position]
    s.status[leaving] = FREE
    if s.status[entering] == SUPERBASIC:
        place, weights = position_of(s, entering), s.weights[: s.count]
        pivot, weights[place] = -s.column.values[position], -1.0
        for k in range(s.count):
            weights[k] /= -pivot
        s.direction.substitute(place, weights)
        s.status[leaving], s.superbasic[place] = SUPERBASIC, leaving
    if resting_status(s, leaving) != FREE:
        park(s, leaving)
    accurate = s.basis.replace(position, entering, s.column)
    s.status[entering], s.basic[position], s.is_priced = BASIC, entering, False
    s.updates += 1
    if not accurate:
        s.stabilisations += s.basis.stabilise()
    if not accurate or s.updates >= s.reinversion_interval:
        factorise(s)


@kernel
def improve_basis(s: Subproblem) -> None:
    """Swap in variables that are off their bounds, for fixed ones and for a better condition.

    A swap on a large entry multiplies the basis's determinant by it, so swaps cannot cycle.
    """
    for _ in range(_PASSES if s.rows else 0):
        before = s.basis_swaps
        for j in range(len(s.value)):
            if s.status[j] == SUPERBASIC or s.status[j] == FREE:
                solve_column(s, j)
                position = _worst_basic(s, j)
                if position >= 0:
                    compute_weights(s, position)
                    exchange(s, position, j)
                    s.basis_swaps += 1
        if s.basis_swaps == before:
            break


@kernel
def _worst_basic(s: Subproblem, j: int) -> int:
    """Return the position that variable j should take, or -1. Slack rows keep their logicals."""
    column, listed = s.column.values, s.column.indices[: s.column.count]
    best, best_score = -1, 0.25 if j > s.artificial else _LARGEST_ENTRY
    for i in listed:
        basic, score = s.basic[i], abs(column[i])
        if s.lower[basic] == s.upper[basic]:
            score *= 10.0 * _LARGEST_ENTRY
        elif basic >= s.columns:
            score = 0.0
        if score > best_score:
            best, best_score = i, score
    return best


@kernel
def expel_elastics(s: Subproblem) -> None:
    """Make the elastic and artificial variables nonbasic at zero. The factors become stale."""
    for position in range(s.rows):
        if s.basic[position] == s.artificial:
            s.basis.solve_row(position, s.inverse_row)
            row, entries = 0, s.inverse_row.values
            for i in range(s.rows):
                row = i if abs(entries[i]) > abs(entries[row]) else row
            _seat_logical(s, position, row)
    for position in range(s.rows):
        if s.columns <= s.basic[position] < s.artificial:
            _seat_logical(s, position, s.nonlinear_rows[(s.basic[position] - s.columns) // 2])
    s.upper[s.artificial] = 0.0
    for j in range(s.columns, s.artificial + 1):
        s.value[j] = 0.0
        park(s, j)


@kernel
def _seat_logical(s: Subproblem, position: int, row: int) -> None:
    if s.status[s.artificial + 1 + row] == BASIC:  # only from a singular basis, which gets mended
        row = 0
        while s.status[s.artificial + 1 + row] == BASIC:
            row += 1
    logical = s.artificial + 1 + row
    park(s, logical)
    s.status[s.basic[position]] = AT_LOWER
    s.status[logical], s.basic[position] = BASIC, logical
