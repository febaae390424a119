"""What the primal driver knows beyond the `Simplex` that its strategies see."""

from __future__ import annotations

from pivotlab.algorithms.roles.simplex_state import Pivot, Simplex
from pivotlab.algorithms.simplex.degeneracy import Degeneracy
from pivotlab.algorithms.simplex.pricing.roles import PrimalPricing
from pivotlab.algorithms.simplex.ratio.primal import PrimalRatio
from pivotlab.algorithms.simplex.reinversion import Reinversion
from pivotlab.compose import Record
from pivotlab.pipeline.run import Control


class Primal(Record):
    simplex: Simplex
    pivot: Pivot
    control: Control
    pricing: PrimalPricing
    ratio: PrimalRatio
    reinversion: Reinversion
    degeneracy: Degeneracy
    is_first: bool  # it is not cleaning up after the dual method
    recomputes: bool
    objective_weight: float  # of the true costs in phase one
    stall_limit: int

    resumes: bool  # the pricing rule has followed every pivot that led to this basis
    started: bool
    exact: bool  # no step has been taken since the values and duals were computed
    perturbed: bool  # some bound is moved, or some nonbasic value is off its bound
    loose_tolerance: float  # on reduced costs, while the final one is in force; else zero
    finished: bool  # the final tolerance has had its turn
    infeasible: int  # basic variables, in phase one
    stalled: int
    rounds: int
