"""A corrector for the primal-dual method.

pivotlab compare 'mehrotra[correction=repeated|second-order]' \\
    --plugin examples/roles/correction.py
"""

import pivotlab as pl
from pivotlab import interior


@pl.register("repeated")
class Repeated(pl.Correction):
    """Apply the second-order corrector again, to its own direction, while the steps grow."""

    times: int = pl.option(3, minimum=1)

    def direct(self, path, affine, spare, centre):
        s, z, best, trial = path.point.s, path.point.z, affine, spare
        for attempt in range(self.times):
            for k in range(len(s)):
                path.target[k] = centre - s[k] * z[k] - best.s[k] * best.z[k]
            interior.find_direction(path, trial)
            if attempt and trial.primal_step * trial.dual_step <= best.primal_step * best.dual_step:
                break
            best, trial = trial, best
        return best
