"""What a simplex driver knows, which is also what its strategies see."""

from __future__ import annotations

from pivotlab.algorithms.roles.basis.role import Basis
from pivotlab.compose import BoolVector, ByteVector, IndexVector, IntVector, Record, Vector
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.sparse import SparseVector

#: The names of `Simplex.counts`. A reinversion is counted once in all and once by its reason.
COUNTS = (
    "ftran",
    "btran",
    "pricing_operations",
    "bound_flips",
    "degenerate_pivots",
    "phase_one_iterations",
    "cleanup_iterations",
    "perturbations",
    "rejected_pivots",
    "basis_repairs",
    "stabilisations",
    "largest_basis_nonzeros",
    "reinversions",
    "reinversions_requested",
    "reinversions_interval",
    "reinversions_residual",
    "reinversions_storage",
    "reinversions_timing",
    "reinversions_operations",
    "reinversions_work",
    "reinversions_start",
    "reinversions_small_pivot",
    "reinversions_inaccuracy",
    "reinversion_operations",
)
(
    FTRANS,
    BTRANS,
    PRICING_OPERATIONS,
    BOUND_FLIPS,
    DEGENERATE_PIVOTS,
    PHASE_ONE_ITERATIONS,
    CLEANUP_ITERATIONS,
    PERTURBATIONS,
    REJECTED_PIVOTS,
    BASIS_REPAIRS,
    STABILISATIONS,
    LARGEST_BASIS,
    REINVERSIONS,
) = range(13)
REINVERSION_OPERATIONS = len(COUNTS) - 1
#: Reasons to reinvert. Their counts follow that of REINVERSIONS.
(
    REQUESTED,
    INTERVAL,
    RESIDUAL,
    STORAGE,
    TIMING,
    OPERATIONS,
    WORK,
    START,
    SMALL_PIVOT,
    INACCURACY,
) = range(10)


def add_counts(total: IntVector, more: IntVector) -> None:
    peak = max(total[LARGEST_BASIS], more[LARGEST_BASIS])
    total += more
    total[LARGEST_BASIS] = peak


class Simplex(Record):
    """The scaled problem min cost'v subject to [A I] v = 0, lower <= v <= upper, at one basis.

    Variable j < columns is a column of A. Variable columns + i is the logical of row i, and
    equals minus that row's activity. Strategies read this record and may solve with `basis`.
    They change nothing else in it unless their role says so.
    """

    rows: int  # after presolve
    columns: int  # of A, after presolve
    variables: int  # columns + rows
    matrix: Packed  # [A I]
    cost: Vector  # as perturbed, or those of phase one
    lower: Vector  # by variable, as perturbed
    upper: Vector  # by variable, as perturbed

    basis: Basis  # the strategy that solves with B
    status: ByteVector  # by variable: BASIC, AT_LOWER, AT_UPPER, FIXED or FREE
    value: Vector  # by variable; zero where basic
    direction: Vector  # by variable: 1 at its lower bound, -1 at its upper, else 0
    reduced_cost: Vector  # by variable; not kept up for fixed ones
    duals: Vector  # by row, as of the last refresh
    basic: IndexVector  # by position: the variable
    basic_value: Vector  # by position
    basic_lower: Vector  # by position: the bound in force in this phase
    basic_upper: Vector  # by position

    gain: Vector  # primal, by variable: the size of the reduced cost if it may enter, else 0
    violation: Vector  # dual, by position: how far out of bounds, if it may leave, else 0

    iteration: int  # how many this pass has finished
    updates: int  # since the last reinversion
    phase: int  # 1 while it seeks feasibility, and then 2
    optimality_tolerance: float  # TOLDJ
    feasibility_tolerance: float  # on scaled bounds
    pivot_tolerance: float  # TOLPIV
    counts: IntVector  # the running totals of `result.counts`

    # The rest is the drivers' own.
    true_cost: Vector  # scaled, but never perturbed
    true_lower: Vector  # likewise
    true_upper: Vector  # likewise
    row_scale: Vector  # by row
    column_scale: Vector  # by column
    cost_scale: float  # the objective's
    offset: float  # the objective's constant
    maximize: bool  # only the trace needs to know
    by_rows: Packed  # A', with the columns that can move first in each row
    movable_end: IndexVector  # by row: where those columns end
    free_count: int  # of free variables
    widened: bool  # a strategy has moved a bound since the driver last looked
    rejected: BoolVector  # candidates set aside for a bad pivot
    rejected_count: int  # how many are
    rejected_at: int  # the iteration of the last
    scratch: SparseVector  # workspace
    ray: Vector  # the proof of an infeasible or unbounded end
    random_state: int  # for perturbations
    checked_at: int  # the iteration, phase and best merit of the last check on progress
    checked_phase: int  # see checked_at
    best_merit: float  # see checked_at
    idle_checks: int  # checks in a row that found no progress
    early_failures: int  # reinversions that inaccuracy forced soon after the one before
    row_work: int  # entries of pivot rows that were listed, scanned or sorted
    shaky: int  # reinversions in a row that inaccuracy forced almost at once


class Pivot(Record):
    """One exchange: `entering` takes the place of `leaving`, at `position` in the basis."""

    entering: int  # a variable
    leaving: int  # a variable, or -1 in a primal bound flip
    position: int  # or -1 in a primal bound flip
    element: float  # column.values[position]
    sign: float  # primal: 1 if entering rises, else -1. dual: 1 if leaving is too high, else -1
    tolerance: float  # the ratio test takes no smaller element
    step: float  # primal: NaN, unless the ratio test sets how far the entering variable moves
    returns: bool  # primal: set by the ratio test to have nonbasic variables put on their bounds
    column: SparseVector  # B^-1 a_entering, by position
    inverse_row: SparseVector  # row `position` of the inverse
    row: SparseVector  # that times [A I], by variable, over those that can move
    flips: IndexVector  # dual: the variables that go to their other bound
    flip_count: int  # how many of those there are
    shift: SparseVector  # dual: what the flips took from the basic values
