"""What the dual driver knows beyond the `Simplex` that its strategies see."""

from __future__ import annotations

from pivotlab.algorithms.roles.simplex_state import Pivot, Simplex
from pivotlab.algorithms.simplex.degeneracy import Degeneracy
from pivotlab.algorithms.simplex.pricing.roles import DualPricing
from pivotlab.algorithms.simplex.ratio.dual import DualRatio
from pivotlab.algorithms.simplex.reinversion import Reinversion
from pivotlab.compose import Record
from pivotlab.pipeline.run import Control


class Dual(Record):
    simplex: Simplex
    pivot: Pivot
    control: Control
    pricing: DualPricing
    ratio: DualRatio
    reinversion: Reinversion
    degeneracy: Degeneracy
    recomputes: bool
    perturbation: float
    boxes: bool  # phase one solves the boxed problem; otherwise costs are shifted
    stall_limit: int

    resumes: bool  # the pricing rule has followed every pivot that led to this basis
    started: bool
    exact: bool  # no step has been taken since the values and duals were computed
    needs_cleanup: bool  # on OPTIMAL: the basis is feasible, but not optimal for the true costs
    stalled: int
    rounds: int
