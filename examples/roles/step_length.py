"""A step length for the primal-dual method.

pivotlab compare 'mehrotra[step=closing-in|growing]' \\
    --plugin examples/roles/step_length.py
"""

import pivotlab as pl


@pl.register("closing-in")
class ClosingIn(pl.StepLength):
    """Go nearer to the boundary as mu falls."""

    def shorten(self, path, direction):
        fraction = min(max(0.95, 1.0 - path.mu), 0.99999)
        direction.primal_step *= fraction
        direction.dual_step *= fraction
