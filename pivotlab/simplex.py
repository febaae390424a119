"""Constants and kernels for the strategies of the simplex family. See `docs/simplex.md`."""

from pivotlab.algorithms.auto.choice import DUAL_SIMPLEX, INTERIOR, PRIMAL_SIMPLEX, SIFTING
from pivotlab.algorithms.simplex.degeneracy import shift_cost, widen
from pivotlab.algorithms.simplex.pricing.gains import price
from pivotlab.algorithms.simplex.ratio.primal import room
from pivotlab.algorithms.simplex.tableau import btran, ftran
from pivotlab.kernels.packed import dot_column
from pivotlab.kernels.sparse import clear, list_nonzeros, load_column, sparse_vector
from pivotlab.pipeline.model import Model, Solution
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE, SUPERBASIC

__all__ = [
    "AT_LOWER",
    "AT_UPPER",
    "BASIC",
    "DUAL_SIMPLEX",
    "FIXED",
    "FREE",
    "INTERIOR",
    "PRIMAL_SIMPLEX",
    "SIFTING",
    "SUPERBASIC",
    "Model",
    "Solution",
    "btran",
    "clear",
    "dot_column",
    "ftran",
    "list_nonzeros",
    "load_column",
    "price",
    "room",
    "shift_cost",
    "sparse_vector",
    "widen",
]
