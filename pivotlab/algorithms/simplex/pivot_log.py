"""The record of each pivot, and the first at which two configurations differ."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from pivotlab.algorithms.simplex.method import SimplexMethod
from pivotlab.errors import UnsupportedError
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.api import algorithm as assembled
from pivotlab.problems.result import Result

# In the order in which `tableau.trace` gives them, after the driver's usual columns.
_COLUMNS = "phase", "entering", "leaving", "step", "pivot", "degenerate"
_WHOLE = "iteration", "phase", "entering", "leaving"


@dataclass(frozen=True, eq=False)
class PivotLog:
    """`columns` has an entry for each iteration. `note` says how the variables are numbered."""

    result: Result
    columns: dict[str, Any]
    note: str

    def __len__(self) -> int:
        return len(self.columns["iteration"])

    def __repr__(self) -> str:
        return f"<PivotLog of {len(self)} iterations by {self.result.algorithm}>"

    def to_frame(self) -> Any:
        """Return a pandas data frame with a row for each iteration."""
        try:
            import pandas
        except ImportError:
            raise UnsupportedError("A data frame needs pandas: pip install pandas") from None
        return pandas.DataFrame(self.columns).set_index("iteration")

    def row(self, position: int) -> dict[str, Any]:
        return {name: values[position].item() for name, values in self.columns.items()}

    def first_difference(self, other: PivotLog) -> int | None:
        """Return the position of the first row with another pivot, or None if there is none."""
        shared = min(len(self), len(other))
        differs = np.zeros(shared, bool)
        for name in ("entering", "leaving"):
            differs |= self.columns[name][:shared] != other.columns[name][:shared]
        if differs.any():
            return int(differs.argmax())
        return None if len(self) == len(other) else shared


def pivot_log(
    problem: Any, algorithm: str | Algorithm = "dual-simplex", **settings: Any
) -> PivotLog:
    """Solve with a simplex method, and record each iteration. The settings are those of `solve`."""
    solver: Any = copy.copy(assembled(algorithm) if isinstance(algorithm, str) else algorithm)
    if not (isinstance(solver, SimplexMethod) and solver.logs_pivots):
        name = getattr(solver, "name", repr(solver))
        raise UnsupportedError(f"Only the simplex methods have a pivot log, and {name} is none.")
    vars(solver)["trace_columns"] = (*solver.trace_columns, *_COLUMNS)
    settings["trace"] = True
    result = solver.solve(problem, **settings)
    trace = result.trace or {}
    columns: dict[str, Any] = {name: trace[name] for name in ("iteration", *_COLUMNS)} | trace
    columns |= {name: trace[name].astype(int) for name in _WHOLE}
    columns["degenerate"] = trace["degenerate"].astype(bool)
    if "presolve_rows_removed" in result.counts:
        note = "Variables are numbered as in the presolved problem. For names, use presolve=none."
        return PivotLog(result, columns, note)
    names = _names(problem)
    columns |= {f"{side}_name": names[columns[side]] for side in ("entering", "leaving")}
    note = f"Variable {problem.shape[1]} + i is the logical of row i."
    return PivotLog(result, columns, note)


def _names(problem: Any) -> Any:
    """Name each variable, and last of all the -1 that leaves in a bound flip."""
    rows, columns = problem.shape
    column_names = problem.column_names or [f"C{j}" for j in range(columns)]
    row_names = problem.row_names or [f"R{i}" for i in range(rows)]
    return np.array([*column_names, *row_names, ""])
