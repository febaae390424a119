"""A pricing rule of your own. Compare it with the built-in ones:

pivotlab compare 'primal-simplex[pricing=least-recent|dantzig]' --plugin examples/least_recent.py
"""

import numpy as np

import pivotlab as pl


@pl.register("least-recent")
class LeastRecent(pl.PrimalPricing):
    """Enter the attractive column that has waited longest, or the best of a near tie."""

    patience: int = pl.option(3, minimum=1)  # with a default: an option
    entered: pl.IntVector  # without: private state

    def start(self, simplex):
        self.entered = np.zeros(simplex.variables, np.int64)

    def choose(self, simplex):
        best, best_key = -1, (0, 0.0)
        for j, gain in enumerate(simplex.gain):
            key = (self.entered[j] // self.patience, -gain)
            if gain > 0 and (best < 0 or key < best_key):
                best, best_key = j, key
        return best

    def update(self, simplex, pivot):
        self.entered[pivot.entering] = simplex.iteration
