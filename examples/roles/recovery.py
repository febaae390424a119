"""What to do when an attempt fails.

pivotlab compare 'mehrotra[recovery=refine-then-pivot|standard]' \\
    --plugin examples/roles/recovery.py
"""

import pivotlab as pl


@pl.register("refine-then-pivot")
class RefineThenPivot(pl.Recovery):
    """Take only the first of the standard steps. If that fails too, let the dual simplex try."""

    def propose(self, attempt):
        if not attempt.rescues:
            return attempt.remedy()
        if isinstance(attempt.problem, pl.LinearProgram) and "pivot" not in attempt.rescues:
            return pl.Rescue("pivot", algorithm="dual-simplex")
        return None
