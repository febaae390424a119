"""A centring rule for the primal-dual method.

pivotlab compare 'mehrotra[centring=by-reach|mehrotra]' \\
    --plugin examples/roles/centring.py
"""

import pivotlab as pl


@pl.register("by-reach")
class ByReach(pl.Centring):
    """Centre the more, the shorter the affine step is."""

    power: float = pl.option(2.0, above=0)

    def factor(self, path, affine):
        return 0.5 * (1.0 - min(1.0, affine.primal_step, affine.dual_step)) ** self.power
