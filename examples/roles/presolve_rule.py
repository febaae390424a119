"""A presolve rule with its own undo step.

pivotlab compare 'dual-simplex[presolve=standard[extra=free-singletons|none]]' \\
    --plugin examples/roles/presolve_rule.py
"""

import numpy as np

import pivotlab as pl
from pivotlab import presolve
from pivotlab.simplex import AT_LOWER, AT_UPPER


@pl.register("free-singletons")
class FreeSingletons(pl.PresolveRule):
    """A free variable with no cost and one entry can meet its row alone, so both can go."""

    def apply(self, w):
        j = presolve.next_changed(w, w.columns, 0)
        while j >= 0:
            is_free = w.columns.lower[j] == -np.inf and w.columns.upper[j] == np.inf
            if is_free and w.columns.count[j] == 1 and w.cost[j] == 0:
                self._remove(w, j, w.columns.first[j])
            j = presolve.next_changed(w, w.columns, j + 1)

    def _remove(self, w, j, entry):
        i = w.rows.line[entry]
        at_lower = w.rows.lower[i] > -np.inf
        side = w.rows.lower[i] if at_lower else w.rows.upper[i]
        if side < np.inf and presolve.has_room(w, w.rows.count[i]):
            presolve.push_line(w, w.rows, w.columns, i, entry)
            for number in (w.value[entry], side, 1.0 * at_lower, float(i), float(j)):
                presolve.push(w, number)
            presolve.end_step(w)
            presolve.delete_line(w, w.columns, j)
            presolve.delete_line(w, w.rows, i)

    def undo(self, history, solution):
        j, i = int(presolve.recall(history)), int(presolve.recall(history))
        solution.row_status[i] = AT_LOWER if presolve.recall(history) else AT_UPPER
        side, value = presolve.recall(history), presolve.recall(history)
        solution.x[j] = (side - presolve.recall_dot(history, solution.x)) / value
