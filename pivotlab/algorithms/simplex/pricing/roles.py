"""The two `pricing` roles."""

from __future__ import annotations

from abc import abstractmethod

from pivotlab.algorithms.roles.simplex_state import Pivot, Simplex
from pivotlab.compose import Strategy


class PrimalPricing(Strategy, role="pricing"):
    """Choose the variable that enters the basis in the primal simplex method.

    The driver counts its own work, and `price` and the solves of `pivotlab.simplex` count theirs.
    """

    recomputed: bool  # set by the driver: it runs with duals=recomputed
    # Set these in `start` to save the driver work in that case.
    ignores_row: bool  # `update` never reads `pivot.row` or `pivot.inverse_row`
    prices_itself: bool  # `choose` calls `price` on each variable before it reads its gain

    def start(self, simplex: Simplex) -> None:
        """Set the state for the current basis. It is called again if that had to be repaired."""

    def resume(self, simplex: Simplex) -> None:
        """Go on at the same basis after costs or bounds were edited. By default, `start`."""
        self.start(simplex)

    def refresh(self, simplex: Simplex) -> None:
        """Note that any gain may have changed, and that the basis may have been reordered."""

    @abstractmethod
    def choose(self, simplex: Simplex) -> int:
        """Return a variable whose `simplex.gain` is positive, or -1 only if there is none."""

    def update(self, simplex: Simplex, pivot: Pivot) -> None:
        """Follow an iteration. The basis and the gains are already the new ones.

        `pivot.column` is in terms of the old basis. `pivot.row` is in terms of the new one, so
        it is the old row over the pivot element. Gains changed only there and for the entering
        variable. If that only went to its other bound, `pivot.position` is -1 and the row empty.
        """


class DualPricing(Strategy, role="pricing"):
    """Choose the variable that leaves the basis in the dual simplex method."""

    def start(self, simplex: Simplex) -> None:
        """Set the state for the current basis. It is called again if that had to be repaired."""

    def resume(self, simplex: Simplex) -> None:
        """Go on at the same basis after costs or bounds were edited. By default, `start`."""
        self.start(simplex)

    def refresh(self, simplex: Simplex) -> None:
        """Note that any violation may have changed, and that the basis may have been reordered."""

    @abstractmethod
    def choose(self, simplex: Simplex) -> int:
        """Return a position whose `simplex.violation` is positive, or -1 only if there is none."""

    def confirm(self, simplex: Simplex, pivot: Pivot) -> bool:
        """See `pivot.inverse_row` for the chosen position. Return False to choose again."""
        return True

    def update(self, simplex: Simplex, pivot: Pivot) -> None:
        """Follow an iteration. The violations are new, but `simplex.basis` is still the old one.

        Violations changed only where `pivot.column` or `pivot.shift` has an entry.
        """
