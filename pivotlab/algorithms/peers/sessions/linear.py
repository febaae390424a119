"""The simplex peers, each from its last basis and factors."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from pivotlab.algorithms.peers import highs
from pivotlab.algorithms.peers.sessions.session import Calls, Change, Session
from pivotlab.problems.result import Result

_KEEP_EVERYTHING = 7  # Clp's startFinishOptions: the work areas, the factors and the set-up


class HighsSession(Session):
    def set_up(self, problem: Any) -> Calls:
        self.highs = self.peer._configured(self.run)
        self.is_altered = highs.pass_model(self.highs, problem)
        return []

    def update(self, change: Change) -> Calls | None:
        h, p, (m, n) = self.highs, change.after, change.before.shape
        if change.kind == "add_columns":
            vectors = p.c[n:], p.lower[n:], p.upper[n:]
            return [partial(h.addCols, p.shape[1] - n, *vectors, *_packed(p.A[:, n:]))]
        if change.kind == "add_rows":
            sides = p.row_lower[m:], p.row_upper[m:]
            return [partial(h.addRows, p.shape[0] - m, *sides, *_packed(p.A[m:].tocsr()))]
        if change.removed is not None:
            gone = np.unique(change.removed).astype(np.int32)
            remove = h.deleteRows if change.kind == "remove_rows" else h.deleteCols
            return [partial(remove, len(gone), gone)]
        calls: Calls = []
        if change.kind == "matrices":
            rows, columns = (change.before.A != p.A).nonzero()
            calls += [partial(h.changeCoeff, i, j, p.A[i, j]) for i, j in zip(rows, columns)]
        if p.offset != change.before.offset:
            calls.append(partial(h.changeObjectiveOffset, p.offset))
        for call, keys in (
            (h.changeColsCost, ("c",)),
            (h.changeColsBounds, ("lower", "upper")),
            (h.changeRowsBounds, ("row_lower", "row_upper")),
        ):
            if len(places := change.differing(*keys).astype(np.int32)):
                values = (getattr(p, key)[places] for key in keys)
                calls.append(partial(call, len(places), places, *values))
        return calls

    def solve(self) -> Any:
        return highs.run_to_end(self.highs)

    def result(self, problem: Any, found: Any) -> Result:
        return highs.result_of(self.highs, problem, found, self.is_altered)


def _packed(matrix: Any) -> tuple[Any, ...]:
    return matrix.nnz, matrix.indptr[:-1].copy(), matrix.indices, matrix.data


class ClpSession(Session):
    """Left to choose, it follows a change of costs alone by the primal method."""

    def set_up(self, problem: Any) -> Calls:
        self.model, self.is_first = self.peer._configured(problem, self.run), True
        self.is_feasible = True
        return []

    def update(self, change: Change) -> Calls | None:
        if change.kind != "vectors":
            return None
        model, p, largest = self.model, change.after, self.model.getCoinInfinity()
        calls: Calls = []
        for key, call in (
            ("c", model.setObjectiveCoefficient),
            ("lower", model.setColumnLower),
            ("upper", model.setColumnUpper),
            ("row_lower", model.setRowLower),
            ("row_upper", model.setRowUpper),
        ):
            places, sign = change.differing(key), p._sense if key == "c" else 1.0
            values = (sign * getattr(p, key)[places]).clip(-largest, largest)
            calls += [partial(call, *pair) for pair in zip(places.tolist(), values.tolist())]
            self.is_feasible &= key == "c" or not len(places)
        return calls

    def solve(self) -> Any:
        method = self.peer.method
        if self.is_first:
            self.peer._solve_first(self.model)
        elif method == "primal" or (method == "automatic" and self.is_feasible):
            self.model.primal(0, _KEEP_EVERYTHING)
        else:
            self.model.dual(0, _KEEP_EVERYTHING)

    def result(self, problem: Any, found: Any) -> Result:
        result = self.peer._result(self.model, problem)
        self.is_first, self.is_feasible = False, result.status == "optimal"
        return result
