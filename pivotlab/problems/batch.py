"""`BatchResult`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pivotlab.compose import IntVector, Matrix, Vector
from pivotlab.problems.result import Result, Status


@dataclass(frozen=True, eq=False, repr=False)
class BatchResult:
    """The fields of `Result`, with one entry or row for each problem. `batch[k]` is a `Result`."""

    status: Any  # an array of `Status`
    x: Matrix
    objective: Vector
    row_duals: Matrix
    reduced_costs: Matrix
    ray: Matrix  # NaN unless the problem is infeasible
    iterations: IntVector
    seconds: float  # for the whole batch
    algorithm: str

    def __len__(self) -> int:
        return len(self.status)

    def __getitem__(self, k: int) -> Result:
        return Result(
            self.status[k],
            self.x[k],
            float(self.objective[k]),
            self.row_duals[k],
            self.reduced_costs[k],
            int(self.iterations[k]),
            algorithm=self.algorithm,
            ray=self.ray[k] if self.status[k] == Status.INFEASIBLE else None,
        )

    def __repr__(self) -> str:
        optimal = (self.status == Status.OPTIMAL).sum()
        return (
            f"<BatchResult: {optimal} of {len(self)} optimal by {self.algorithm}, "
            f"{self.seconds:.3g} s>"
        )
