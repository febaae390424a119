"""Fit the last result to a problem that has since gained or lost rows and columns."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.compose import IntVector
from pivotlab.pipeline.kept import FITTED
from pivotlab.pipeline.trip import cold_work_of
from pivotlab.problems.result import AT_LOWER, BASIC, BasisStatus, Result


class Origins:
    """For the leading rows and columns, their places in the last result. The others are new."""

    has_moved = False
    _places: dict[str, IntVector]

    def note(self, sizes: dict[str, int], noun: str = "", kept: Any = None) -> None:
        """Note an edit of a problem of these sizes. If it removes some, `kept` lists the rest."""
        if not self.has_moved:
            self._places = {key: np.arange(size) for key, size in sizes.items()}
            self.has_moved = True
        if kept is not None:
            self._places[noun] = self._places[noun][kept[kept < len(self._places[noun])]]

    def restate(self, last: Result, problem: Any) -> Result:
        """Return a start. The solver mends a basis with too few or too many basic variables."""
        (m, n), rows, columns = problem.shape, self._places["row"], self._places["column"]
        start, self.has_moved = Result(last.status, ray=last.ray), False
        start._memory = {FITTED: True, "cold_work": cold_work_of(last)}
        if len(last.x) and (last.basis is None or problem.kind != "linear"):
            start.x = _fitted(last.x, columns, n, 0.0)
            start.row_duals = _fitted(last.row_duals, rows, m, 0.0)
            start.reduced_costs = _fitted(last.reduced_costs, columns, n, 0.0)
        if last.basis is not None:
            new = slice(len(columns), n)  # each rests on the bound that is nearer to zero
            is_upper = n > len(columns) and abs(problem.upper[new]) < abs(problem.lower[new])
            statuses = _fitted(last.basis.columns, columns, n, AT_LOWER + is_upper, np.int8)
            start.basis = BasisStatus(statuses, _fitted(last.basis.rows, rows, m, BASIC, np.int8))
        return start


def _fitted(old: Any, places: IntVector, size: int, new: Any, kind: Any = float) -> Any:
    fitted = np.empty(size, kind)
    fitted[: len(places)], fitted[len(places) :] = old[places], new
    return fitted
