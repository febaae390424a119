"""A primal ratio test that sets its own step and shifts a bound.

pivotlab compare 'primal-simplex[ratio=never-still|harris]' \\
    --plugin examples/roles/ratio.py
"""

import numpy as np

import pivotlab as pl
from pivotlab.simplex import room, widen


@pl.register("never-still")
class NeverStill(pl.PrimalRatio):
    """The smallest ratio, after giving each blocking variable a little room if it has none."""

    least_room: float = pl.option(1e-9, above=0)

    def choose(self, simplex, pivot):
        best, shortest = -1, np.inf
        for i in pivot.column.indices[: pivot.column.count]:
            rate = pivot.sign * pivot.column.values[i]
            if abs(rate) > pivot.tolerance:
                ratio = max(room(simplex, i, rate), self.least_room) / abs(rate)
                if ratio < shortest:
                    best, shortest = i, ratio
        if best >= 0:
            rate = pivot.sign * pivot.column.values[best]
            lacking = self.least_room - room(simplex, best, rate)
            if lacking > 0:
                widen(simplex, best, lacking * (rate > 0), lacking * (rate < 0))
                pivot.step = shortest
        return best
