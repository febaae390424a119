"""Steps that every simplex driver takes: solves, pricing of a row, and changes of basis."""

from __future__ import annotations

import math

from pivotlab.algorithms.roles.simplex_state import (
    BASIS_REPAIRS,
    BTRANS,
    FTRANS,
    INACCURACY,
    LARGEST_BASIS,
    PRICING_OPERATIONS,
    REINVERSION_OPERATIONS,
    REINVERSIONS,
    REJECTED_PIVOTS,
    STABILISATIONS,
    Pivot,
    Simplex,
)
from pivotlab.compose import blame, kernel
from pivotlab.kernels.noise import next_random
from pivotlab.kernels.packed import dot_column
from pivotlab.kernels.sparse import CANCELLED, SparseVector, clear, list_nonzeros, load_column
from pivotlab.kernels.vectors import copy_into, fill
from pivotlab.pipeline.run import Control, record_trace
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE

_NEGLIGIBLE = 1e-14
_IDLE_CHECKS = 8
_EARLY = 20  # updates; inaccuracy before so many is more likely the factorisation's than theirs
_FAILURES_BORNE = 3
_MOST_SHAKY = 200


@kernel(inline=True)
def random_fraction(s: Simplex) -> float:
    """Return the next number in [0, 1) of a fixed sequence, so that solves repeat exactly."""
    s.random_state, fraction = next_random(s.random_state)
    return fraction


@kernel
def place(s: Simplex, j: int, upper_side: bool) -> None:
    """Make a variable nonbasic on the given side if it has a bound there, else where it can be."""
    low, high = s.lower[j], s.upper[j]
    if low == high:
        s.status[j], s.value[j], s.direction[j] = FIXED, low, 0.0
    elif high < math.inf and (upper_side or low == -math.inf):
        s.status[j], s.value[j], s.direction[j] = AT_UPPER, high, -1.0
    elif low > -math.inf:
        s.status[j], s.value[j], s.direction[j] = AT_LOWER, low, 1.0
    else:
        s.status[j], s.value[j], s.direction[j] = FREE, 0.0, 0.0
        s.free_count += 1


@kernel
def place_all(s: Simplex) -> None:
    """Put each nonbasic variable exactly on its bound, after the bounds have changed."""
    s.free_count = 0
    for j in range(s.variables):
        if s.status[j] != BASIC:
            place(s, j, s.status[j] == AT_UPPER)


@kernel
def restore_problem(s: Simplex) -> None:
    """Take back all that a driver has done to costs and bounds, so that another can begin."""
    copy_into(s.cost, s.true_cost, s.variables)
    copy_into(s.lower, s.true_lower, s.variables)
    copy_into(s.upper, s.true_upper, s.variables)
    fill(s.rejected, False)
    s.phase = s.rejected_count = 0
    place_all(s)


@kernel
def sort_rows(s: Simplex) -> None:
    """Rebuild the copy of A by rows, with the columns that can move first in each."""
    matrix, by_rows, front, back = s.matrix, s.by_rows, s.movable_end, s.scratch.indices
    starts, indices, values = matrix.starts, matrix.indices, matrix.values
    row_indices, row_values = by_rows.indices, by_rows.values
    clear(s.scratch)
    for i in range(s.rows):
        front[i], back[i] = by_rows.starts[i], by_rows.starts[i + 1] - 1
    for j in range(s.columns):
        moves = s.status[j] != BASIC and s.status[j] != FIXED
        cursor, step = (front, 1) if moves else (back, -1)
        for k in range(starts[j], starts[j + 1]):
            at = cursor[indices[k]]
            row_indices[at], row_values[at] = j, values[k]
            cursor[indices[k]] = at + step


@kernel
def _move_in_rows(s: Simplex, j: int, movable: bool) -> None:
    if j >= s.columns:
        return
    indices, values, ends = s.by_rows.indices, s.by_rows.values, s.movable_end
    for k in range(s.matrix.starts[j], s.matrix.starts[j + 1]):
        i = s.matrix.indices[k]
        border = ends[i] if movable else ends[i] - 1
        at, step = border, 1 if movable else -1
        while indices[at] != j:
            at += step
        indices[at], indices[border] = indices[border], j
        values[at], values[border] = values[border], values[at]
        ends[i] += step
        s.row_work += abs(at - border) // 2


@kernel
def factorise(s: Simplex, reason: int) -> bool:
    """Reinvert. Return whether the basis was singular, and so had to be changed."""
    s.counts[REINVERSIONS] += 1
    s.counts[REINVERSIONS + 1 + reason] += 1
    s.counts[LARGEST_BASIS] = max(s.counts[LARGEST_BASIS], s.basis.nonzeros)
    if reason == INACCURACY and s.updates < _EARLY:
        s.early_failures += 1
        if s.early_failures % _FAILURES_BORNE == 0:
            s.counts[STABILISATIONS] += s.basis.stabilise()
    replaced = s.basis.factorise(s.matrix, s.basic)
    s.counts[REINVERSION_OPERATIONS] += s.basis.factor_work
    s.shaky = s.shaky + 1 if reason == INACCURACY and s.updates < 3 else 0
    s.updates = 0
    for j in s.basic:
        if not 0 <= j < s.variables or (replaced == 0 and s.status[j] != BASIC):
            blame(s.basis)
            raise ValueError("factorise left a variable in the basis that does not belong there")
    if replaced:
        s.counts[BASIS_REPAIRS] += 1
        for j in range(s.variables):
            if s.status[j] == BASIC:
                place(s, j, abs(s.upper[j]) < abs(s.lower[j]))
        for j in s.basic:
            s.status[j], s.value[j], s.direction[j] = BASIC, 0.0, 0.0
        sort_rows(s)
    return replaced > 0


@kernel
def ftran(s: Simplex, vector: SparseVector) -> None:
    s.counts[FTRANS] += 1
    s.basis.solve(vector)


@kernel
def btran(s: Simplex, vector: SparseVector) -> None:
    s.counts[BTRANS] += 1
    s.basis.solve_transposed(vector)


@kernel
def _load_residual(s: Simplex, with_basic: bool) -> None:
    """Set the scratch vector to minus [A I] v, over the nonbasic variables or over all."""
    starts, indices, values = s.matrix.starts, s.matrix.indices, s.matrix.values
    residual, value = s.scratch.values, s.value
    clear(s.scratch)
    for j in range(s.variables):
        if value[j] != 0.0:
            for k in range(starts[j], starts[j + 1]):
                residual[indices[k]] -= values[k] * value[j]
    for i in range(s.rows if with_basic else 0):
        for k in range(starts[s.basic[i]], starts[s.basic[i] + 1]):
            residual[indices[k]] -= values[k] * s.basic_value[i]
    list_nonzeros(s.scratch, 0.0)


@kernel
def compute_values(s: Simplex) -> None:
    """Solve for the basic variables, and copy their bounds."""
    _load_residual(s, False)
    ftran(s, s.scratch)
    for i in range(s.rows):
        s.basic_value[i] = s.scratch.values[i]
        s.basic_lower[i], s.basic_upper[i] = s.lower[s.basic[i]], s.upper[s.basic[i]]


@kernel
def primal_residual(s: Simplex) -> float:
    """Return the largest entry of [A I] v, which exact arithmetic would keep at zero."""
    _load_residual(s, True)
    largest = 0.0
    for value in s.scratch.values:
        largest = max(largest, abs(value))
    return largest


@kernel
def refine_values(s: Simplex) -> None:
    """Take one step of iterative refinement on the basic variables."""
    _load_residual(s, True)
    ftran(s, s.scratch)
    for i in range(s.rows):
        s.basic_value[i] += s.scratch.values[i]


@kernel
def refine_duals(s: Simplex) -> None:
    """Take one step of iterative refinement on the duals."""
    scratch = s.scratch
    for i in range(s.rows):
        scratch.values[i] = s.cost[s.basic[i]] - dot_column(s.matrix, s.basic[i], s.duals)
    list_nonzeros(scratch, 0.0)
    btran(s, scratch)
    for i in range(s.rows):
        s.duals[i] += scratch.values[i]


@kernel
def compute_duals(s: Simplex) -> None:
    scratch = s.scratch
    for i in range(s.rows):
        scratch.values[i] = s.cost[s.basic[i]]
    list_nonzeros(scratch, 0.0)
    btran(s, scratch)
    for i in range(s.rows):
        s.duals[i] = scratch.values[i]


@kernel
def compute_reduced_costs(s: Simplex, fixed_too: bool) -> None:
    """Price the nonbasic variables against `duals`."""
    reduced, cost, duals, status = s.reduced_cost, s.cost, s.duals, s.status
    starts, indices, values = s.by_rows.starts, s.by_rows.indices, s.by_rows.values
    columns, work = s.columns, s.variables
    for j in range(columns):
        reduced[j] = cost[j]
    for i in range(s.rows):
        dual = duals[i]
        reduced[columns + i] = cost[columns + i] - dual
        if dual != 0.0:
            end = starts[i + 1] if fixed_too else s.movable_end[i]
            work += end - starts[i]
            for k in range(starts[i], end):
                reduced[indices[k]] -= dual * values[k]
    for j in range(s.variables):
        reduced[j] = 0.0 if status[j] == BASIC else reduced[j]
    s.counts[PRICING_OPERATIONS] += work


@kernel
def dual_residual(s: Simplex) -> float:
    """Return the largest reduced cost of a basic variable, relative to its cost."""
    largest = 0.0
    for j in s.basic:
        error = abs(s.cost[j] - dot_column(s.matrix, j, s.duals))
        largest = max(largest, error / (1.0 + abs(s.cost[j])))
    return largest


@kernel
def is_accurate(s: Simplex) -> bool:
    """Say whether values and duals that were just computed are as good as fresh factors give."""
    if s.updates == 0:
        return True
    if dual_residual(s) > 0.01 * s.optimality_tolerance:
        return False
    return primal_residual(s) <= 0.01 * s.feasibility_tolerance


@kernel
def compute_column(s: Simplex, pivot: Pivot) -> None:
    load_column(pivot.column, s.matrix, pivot.entering)
    s.counts[FTRANS] += 1
    s.basis.solve_entering(pivot.column)


@kernel
def compute_inverse_row(s: Simplex, pivot: Pivot) -> None:
    s.counts[BTRANS] += 1
    s.basis.solve_row(pivot.position, pivot.inverse_row)


@kernel
def compute_row(s: Simplex, pivot: Pivot) -> None:
    """Multiply the row of the inverse by [A I], using A by rows."""
    row, multipliers = pivot.row, pivot.inverse_row.values
    used = pivot.inverse_row.indices[: pivot.inverse_row.count]
    starts, ends = s.by_rows.starts, s.movable_end
    indices, entries, values, listed = s.by_rows.indices, s.by_rows.values, row.values, row.indices
    clear(row)
    work = count = 0
    for i in used:
        work += ends[i] - starts[i]
    s.counts[PRICING_OPERATIONS] += work
    if 2 * work > s.columns:
        for i in used:
            multiplier = multipliers[i]
            for k in range(starts[i], ends[i]):
                values[indices[k]] += multiplier * entries[k]
        for j in range(s.columns):
            keep = abs(values[j]) > _NEGLIGIBLE
            values[j], listed[count] = values[j] if keep else 0.0, j
            count += keep
    else:
        for i in used:
            multiplier = multipliers[i]
            for k in range(starts[i], ends[i]):
                j = indices[k]
                listed[count] = j
                count += values[j] == 0.0
                total = values[j] + multiplier * entries[k]
                values[j] = total if total != 0.0 else CANCELLED
    status = s.status
    for i in used:
        j = s.columns + i
        moves = (status[j] != BASIC) & (status[j] != FIXED)
        values[j], listed[count] = multipliers[i] if moves else 0.0, j
        count += moves
    row.count = count
    s.row_work += 4 * count + (s.columns if 2 * work > s.columns else 0)


@kernel
def exchange(s: Simplex, pivot: Pivot, entering_value: float, to_upper: bool) -> None:
    """Record the change of basis everywhere but in the factors."""
    exchange_unsorted(s, pivot, entering_value, to_upper)
    _move_in_rows(s, pivot.entering, False)
    if s.status[pivot.leaving] != FIXED:
        _move_in_rows(s, pivot.leaving, True)


@kernel(inline=True)
def exchange_unsorted(s: Simplex, pivot: Pivot, entering_value: float, to_upper: bool) -> None:
    """Leave out the copy of A by rows too. That needs `sort_rows` before a row is priced."""
    entering, leaving, position = pivot.entering, pivot.leaving, pivot.position
    s.free_count -= s.status[entering] == FREE
    s.status[entering], s.value[entering], s.direction[entering] = BASIC, 0.0, 0.0
    s.reduced_cost[entering] = 0.0
    s.basic[position], s.basic_value[position] = entering, entering_value
    s.basic_lower[position], s.basic_upper[position] = s.lower[entering], s.upper[entering]
    place(s, leaving, to_upper)
    s.updates += 1


@kernel
def reject(s: Simplex, variable: int) -> None:
    """Bar a variable from being chosen, since it leads to no safe pivot at this basis."""
    if s.rejected_count == 0:
        s.rejected_at = s.iteration
    s.rejected[variable] = True
    s.rejected_count += 1
    s.counts[REJECTED_PIVOTS] += 1


@kernel
def readmit(s: Simplex) -> bool:
    """Lift the bars. Return False if nothing would be different this time."""
    hopeful = s.iteration > s.rejected_at or s.pivot_tolerance > 2e-11
    if s.iteration == s.rejected_at:
        s.pivot_tolerance *= 0.01
    fill(s.rejected, False)
    s.rejected_count = 0
    return hopeful


@kernel
def objective_and_infeasibility(s: Simplex) -> tuple[float, float]:
    """Return the true objective at the current point, and its total scaled bound violation."""
    objective = infeasibility = 0.0
    for j in range(s.variables):
        objective += s.true_cost[j] * s.value[j]
    for i in range(s.rows):
        j, value = s.basic[i], s.basic_value[i]
        objective += s.true_cost[j] * value
        infeasibility += max(0.0, s.true_lower[j] - value, value - s.true_upper[j])
    return objective / s.cost_scale + s.offset, infeasibility


@kernel
def trace(s: Simplex, pivot: Pivot, step: float, degenerate: bool, control: Control) -> None:
    """Give the usual columns, and then those that only a pivot log has room for."""
    if control.tracing:
        objective, infeasibility = objective_and_infeasibility(s)
        usual = -objective if s.maximize else objective, infeasibility, float(s.phase)
        element = pivot.element if pivot.position >= 0 else math.nan
        exchange = float(pivot.entering), float(pivot.leaving), step, element
        record_trace(control, usual + exchange + (1.0 if degenerate else 0.0,))


@kernel
def is_stuck(s: Simplex, is_primal: bool) -> bool:
    """Say whether no update stays accurate, or several long runs have made no progress."""
    if s.shaky > _MOST_SHAKY:
        return True
    if s.iteration - s.checked_at < 2 * s.variables + 1000:
        return False
    objective, infeasibility = objective_and_infeasibility(s)
    merit = (infeasibility if s.phase == 1 else objective) if is_primal else -objective
    if s.phase != s.checked_phase or merit < s.best_merit - 1e-12 * abs(merit):
        s.best_merit, s.idle_checks = merit, 0
    else:
        s.idle_checks += 1
    s.checked_at, s.checked_phase = s.iteration, s.phase
    return s.idle_checks >= _IDLE_CHECKS


@kernel
def final_tolerance(s: Simplex) -> float:
    """Return the tolerance of the last check on reduced costs, as tight as round-off allows.

    One that is wrong within the usual tolerance can still be worth much along a long edge.
    """
    largest = 0.0
    for dual in s.duals:
        largest = max(largest, abs(dual))
    return min(s.optimality_tolerance, max(0.01 * s.optimality_tolerance, 1e-13 * largest))


@kernel
def counted_work(s: Simplex) -> float:
    """Return the work on this record, in the unit in which the basis counts that of its solves."""
    refreshes = s.counts[REINVERSIONS] * (100.0 * s.variables + 4.0 * len(s.matrix.indices))
    pricing = 0.6 * (s.counts[PRICING_OPERATIONS] + s.row_work)
    sweeps = s.iteration * (1000.0 + 0.6 * s.rows)  # even sparse solves scan their marks
    return pricing + 2.0 * s.counts[REINVERSION_OPERATIONS] + refreshes + sweeps
