"""`Result`, and the statuses that it holds."""

from __future__ import annotations

import enum
import math
import numbers
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from pivotlab.compose import ByteVector, Vector
from pivotlab.errors import InputError
from pivotlab.problems.data import labels
from pivotlab.problems.decisions import Decisions

TOLERANCE = 1e-6  # of a solve that names none


def checked_tolerance(value: Any) -> float:
    """Return a caller's tolerance, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise InputError(f"tolerance must be a number above 0 and below 1, not {value!r}.")
    return float(value)


class Status(enum.StrEnum):
    """How a solve ended."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration-limit"
    TIME_LIMIT = "time-limit"
    NUMERICAL_FAILURE = "numerical-failure"

    @property
    def is_conclusive(self) -> bool:
        """Whether this answers the problem, as a limit or a failure does not."""
        return self in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)


# Where a variable, or a row's activity, stands. Plain ints, since kernels use them.
BASIC, AT_LOWER, AT_UPPER, FIXED, FREE, SUPERBASIC = range(6)


@dataclass(frozen=True, eq=False)
class BasisStatus:
    """A basis: for each column and row, BASIC, AT_LOWER, AT_UPPER, FIXED, FREE or SUPERBASIC.

    A row's status refers to its activity, so AT_UPPER means `Ax = row_upper`. FREE is nonbasic
    at zero with no bounds. `values` holds the columns' values, where some are superbasic.
    """

    columns: ByteVector
    rows: ByteVector
    values: Vector | None = None


@dataclass(frozen=True)
class Verification:
    """The verdict on a result.

    `passed` is None where there is nothing to check: a limit, a failure, or a claim of
    infeasibility or unboundedness that comes without a ray. The first three residuals are
    relative, and decide. The last three are the plain ones, in the problem's own units.
    """

    passed: bool | None
    primal_residual: float = math.nan
    dual_residual: float = math.nan
    gap: float = math.nan
    reason: str = ""
    primal_infeasibility: float = math.nan  # the largest violation of a row or a bound
    dual_infeasibility: float = math.nan  # in `gradient = A'y + z`, or in a multiplier's sign
    complementarity: float = math.nan  # the largest multiplier times the distance to its bound
    borderline: bool = False  # a change in the data within the tolerance may change the answer


def _empty() -> Vector:
    return np.zeros(0)


@dataclass(eq=False, repr=False)
class Result:
    """The outcome of a solve. Duals satisfy `gradient = A' row_duals + reduced_costs`.

    Unless the status is optimal, `x` and the duals are the last iterate, or NaN without one.
    `ray` proves the other two answers: multipliers of the rows if infeasible, and if unbounded
    a direction in which the objective improves for ever from the feasible `x`. A borderline
    optimum keeps a ray that gains too little to count. A claim that fails verification becomes a
    numerical failure, and is kept in `rejected_status`.
    """

    status: Status
    x: Vector = field(default_factory=_empty)
    objective: float = math.nan
    row_duals: Vector = field(default_factory=_empty)
    reduced_costs: Vector = field(default_factory=_empty)
    iterations: int = 0
    seconds: float = 0.0  # leaves out compiling, and loading compiled code
    counts: dict[str, int] = field(default_factory=dict)
    algorithm: str = ""
    message: str = ""
    ray: Vector | None = None
    basis: BasisStatus | None = None
    verification: Verification | None = None
    rejected_status: Status | None = None
    trace: dict[str, Vector] | None = None  # by column, one entry an iteration
    profile: dict[str, tuple[int, float]] | None = None  # "role.method": calls, seconds
    tolerance: float = TOLERANCE  # at which it was verified
    _memory: dict[str, Any] = field(default_factory=dict)  # an algorithm's own, for warm starts
    rescues: tuple[str, ...] = ()  # the recovery steps that ran, in order
    finished_by: str = ""  # the other method that found the answer, if one had to
    decisions: dict[str, Decisions] | None = None  # by role: what its strategy recorded
    _names: tuple[Any, Any] = None, None  # of the problem's rows and columns

    def value(self, column: str | int) -> float:
        """Return a variable's value, by its name or its index."""
        return float(self.x[labels.place(self._names[1], column, len(self.x), "column")])

    def reduced_cost(self, column: str | int) -> float:
        """Return a variable's reduced cost, by its name or its index."""
        size = len(self.reduced_costs)
        return float(self.reduced_costs[labels.place(self._names[1], column, size, "column")])

    def dual(self, row: str | int) -> float:
        """Return a row's dual value, by its name or its index."""
        return float(self.row_duals[labels.place(self._names[0], row, len(self.row_duals), "row")])

    def to_frame(self, part: Literal["columns", "rows"] = "columns", problem: Any = None) -> Any:
        """Return the columns or the rows as a pandas data frame, indexed by name.

        Given the problem, it also has their limits, and the rows' activities.
        """
        from pivotlab.problems.frames import frame_of

        return frame_of(self, part, problem)

    def __repr__(self) -> str:
        by = f" by {self.algorithm}" if self.algorithm else ""
        note = f". {self.message}" if self.message else ""
        return (
            f"<Result: {self.status}{by}, objective {self.objective:.10g}, "
            f"{self.iterations} iterations, {self.seconds:.3g} s{note}>"
        )
