"""A starting point for the primal-dual method.

pivotlab compare 'mehrotra[starting_point=balanced|mehrotra]' \\
    --plugin examples/roles/starting_point.py
"""

import pivotlab as pl
from pivotlab import interior


@pl.register("balanced")
class Balanced(pl.StartingPoint):
    """Mehrotra's point, with the multipliers changed so that every product s z is the same."""

    def choose(self, path):
        interior.mehrotra_start(path)
        s, z = path.point.s, path.point.z
        mean = (s * z).sum() / max(len(s), 1)
        for k in range(len(s)):
            z[k] = mean / s[k]
