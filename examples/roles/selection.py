"""A choice of constraint for Goldfarb and Idnani's method.

pivotlab compare 'goldfarb-idnani[selection=round-robin|normalised]' \\
    --plugin examples/roles/selection.py
"""

import pivotlab as pl


@pl.register("round-robin")
class RoundRobin(pl.Selection):
    """Take the next violated constraint after the last one taken."""

    last: int

    def start(self, constraints):
        self.last = -1

    def choose(self, constraints):
        while True:
            self.last = (self.last + 1) % len(constraints.violation)
            if constraints.violation[self.last] > 0:
                return self.last
