"""A rule by which SQP accepts a step.

pivotlab compare 'sqp[acceptance=one-weight|l1-merit]' \\
    --plugin examples/roles/acceptance.py
"""

import pivotlab as pl


@pl.register("one-weight")
class OneWeight(pl.Acceptance):
    """The merit `f + weight * violation`, with one weight for all rows that never falls."""

    weight: float

    def start(self, rows):
        self.weight = 0.0

    def slope(self, proposal):
        for dual in proposal.duals:
            self.weight = max(self.weight, 1.5 * abs(dual))
        return proposal.slope - self.weight * proposal.excesses.sum()

    def rise(self, proposal):
        added = proposal.trial_excesses.sum() - proposal.excesses.sum()
        return proposal.trial_objective - proposal.objective + self.weight * added
