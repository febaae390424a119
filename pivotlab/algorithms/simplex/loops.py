"""The two iterations behind one face, so that each is compiled once, and only if it is used."""

from __future__ import annotations

from abc import abstractmethod

from pivotlab.algorithms.roles.simplex_state import Pivot, Simplex
from pivotlab.algorithms.simplex.degeneracy import Degeneracy
from pivotlab.algorithms.simplex.dual import driver as dual
from pivotlab.algorithms.simplex.dual.state import Dual
from pivotlab.algorithms.simplex.pricing.roles import DualPricing, PrimalPricing
from pivotlab.algorithms.simplex.primal import driver as primal
from pivotlab.algorithms.simplex.primal.state import Primal
from pivotlab.algorithms.simplex.ratio.dual import DualRatio
from pivotlab.algorithms.simplex.ratio.primal import PrimalRatio
from pivotlab.algorithms.simplex.reinversion import Reinversion
from pivotlab.compose import Record, Strategy
from pivotlab.pipeline.run import HANDED_OVER, OPTIMAL, Control

#: Where a loop begins: anywhere, at a basis that it was given, next to an optimum, or where
#: it stopped before an edit.
FAR, RESUMED, NEAR, EDITED = range(4)


class Shared(Record):
    """What both loops work on."""

    simplex: Simplex
    pivot: Pivot
    control: Control
    reinversion: Reinversion
    degeneracy: Degeneracy
    recomputes: bool
    stall_limit: int


class Loop(Strategy, role="loop"):
    @abstractmethod
    def begin(self, shared: Shared, place: int) -> None:
        """Get ready to iterate from the basis as it stands."""

    @abstractmethod
    def advance(self) -> int:
        """Iterate. `HANDED_OVER` asks for the primal loop to clean up."""


class PrimalLoop(Loop):
    pricing: PrimalPricing
    ratio: PrimalRatio
    objective_weight: float
    is_first: bool
    state: Primal

    def begin(self, shared: Shared, place: int) -> None:
        p = self.state = Primal()
        p.simplex, p.pivot, p.control = shared.simplex, shared.pivot, shared.control
        p.reinversion, p.degeneracy = shared.reinversion, shared.degeneracy
        p.recomputes, p.stall_limit = shared.recomputes, shared.stall_limit
        p.pricing, p.ratio, p.resumes = self.pricing, self.ratio, place == EDITED
        p.objective_weight, p.is_first = self.objective_weight, self.is_first

    def advance(self) -> int:
        return primal.iterate(self.state)


class DualLoop(Loop):
    pricing: DualPricing
    ratio: DualRatio
    perturbation: float
    boxes: bool
    state: Dual

    def begin(self, shared: Shared, place: int) -> None:
        d = self.state = Dual()
        d.simplex, d.pivot, d.control = shared.simplex, shared.pivot, shared.control
        d.reinversion, d.degeneracy = shared.reinversion, shared.degeneracy
        d.recomputes, d.stall_limit = shared.recomputes, shared.stall_limit
        d.pricing, d.ratio, d.resumes = self.pricing, self.ratio, place == EDITED
        d.perturbation = self.perturbation if place == FAR else 0.0  # it would only lead away
        d.boxes = self.boxes and place != NEAR

    def advance(self) -> int:
        outcome = dual.iterate(self.state)
        return HANDED_OVER if outcome == OPTIMAL and self.state.needs_cleanup else outcome
