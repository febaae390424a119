"""What the reduced-gradient and projected Lagrangian methods know."""

from __future__ import annotations

from pivotlab.algorithms.minos.direction import Direction
from pivotlab.algorithms.roles.basis.role import Basis
from pivotlab.algorithms.roles.minimisation.line_search import LineSearch
from pivotlab.compose import ByteVector, IndexVector, Record, Vector
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.sparse import SparseVector
from pivotlab.pipeline.nonlinear.scaled import Scaled
from pivotlab.pipeline.run import Control

#: Fields of `Subproblem` that a result reports.
COUNTS = (
    "major_iterations",
    "phase_one_iterations",
    "simplex_steps",
    "degenerate_steps",
    "basis_changes",
    "basis_swaps",
    "reinversions",
    "basis_repairs",
    "stabilisations",
    "direction_resets",
    "elastic_subproblems",
    "damped_steps",
)


class Subproblem(Record):
    """Minimise F(v) subject to [J E r -I] v = rhs, lower <= v <= upper.

    J is the rows' Jacobian at the base point. E has two elastic columns for each nonlinear row.
    The artificial column r holds the rows' residual there, so that the base point is feasible
    until its variable is driven to zero. The last variables, the logicals, are the activities.
    A status of FREE means nonbasic between its bounds.
    """

    program: Scaled
    control: Control
    basis: Basis
    direction: Direction
    search: LineSearch

    feasibility_tolerance: float
    optimality_tolerance: float
    row_tolerance: float
    subspace_tolerance: float
    release_share: float
    release_threshold: float
    superbasics_limit: int
    reinversion_interval: int
    major_limit: int
    minor_limit: int
    damping: float
    uses_lagrangian: bool
    penalty_growth: float
    penalty_decay: float
    largest_value: float  # beyond which the iterates diverge
    margin: float  # by which phase one keeps nonlinear variables off their bounds

    rows: int
    columns: int
    curved: int  # the leading columns, which enter some function
    nonlinear_rows: IndexVector
    artificial: int  # the logicals follow it
    matrix: Packed
    rhs: Vector
    lower: Vector
    upper: Vector

    phase: int  # 0 before the start
    value: Vector
    status: ByteVector
    basic: IndexVector
    superbasic: IndexVector
    count: int  # of superbasics
    updates: int

    objective: float  # F
    magnitude: float  # of its terms
    gradient: Vector
    duals: SparseVector
    reduced: Vector  # by variable
    gain: Vector  # by variable: the size of its reduced cost if it may enter, else 0
    is_priced: bool
    tolerance: float  # on reduced costs, for this subproblem
    best_gain: float
    subspace_gain: float  # the largest superbasic reduced cost
    subspace_error: float  # and the largest relative one
    dual_error: float  # the same, over the nonbasics too

    origin: Vector  # of the line search
    move: Vector  # by variable
    column: SparseVector
    inverse_row: SparseVector
    slopes: Vector  # these three are by superbasic
    heading: Vector
    weights: Vector
    blocker: int
    blocked_at: float
    stalled: int  # degenerate steps in a row
    idle: int  # steps in a row that gained nothing
    best_error: float
    is_reset: bool
    random_state: int

    base: Vector  # by variable
    base_x: Vector
    base_f: Vector
    base_entries: Vector
    base_objective: float
    base_violation: float
    residual: Vector
    residual_size: float  # the artificial column's 1-norm
    departure: Vector  # of f from its linearisation
    closeness: Vector  # the diagonal of W
    pull: Vector
    spare_slopes: Vector  # by row: what its slopes have above the least that a step may leave
    multipliers: Vector
    penalty: float  # relative to the multipliers
    rho: float
    elastic_weight: float
    elastic_streak: int
    funnel: float  # the departure that a major iteration may add to the violation
    radius: float
    minors: int  # of this subproblem
    idle_majors: int

    major_iterations: int
    phase_one_iterations: int
    simplex_steps: int
    degenerate_steps: int
    basis_changes: int
    basis_swaps: int
    reinversions: int
    basis_repairs: int
    stabilisations: int
    direction_resets: int
    elastic_subproblems: int
    damped_steps: int
