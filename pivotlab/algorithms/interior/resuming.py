"""What the primal-dual method keeps between the solves of an edited problem."""

from __future__ import annotations

import math

from pivotlab.algorithms.interior.path import Path, bounds_of
from pivotlab.algorithms.interior.program import Program, scale_vectors
from pivotlab.algorithms.roles.system.ordering import Ordering
from pivotlab.compose import IndexVector, kernel
from pivotlab.kernels.vectors import enlarged


class Remembered(Ordering):
    """Another ordering, which is not asked twice in a row about the same pattern."""

    inner: Ordering
    starts: IndexVector
    neighbours: IndexVector
    found: IndexVector

    def order(self, starts: IndexVector, neighbours: IndexVector) -> IndexVector:
        if not (_are_equal(starts, self.starts) and _are_equal(neighbours, self.neighbours)):
            self.found = self.inner.order(starts, neighbours)
            self.starts, self.neighbours = starts, neighbours
        return enlarged(self.found, len(self.found))


@kernel
def _are_equal(first: IndexVector, second: IndexVector) -> bool:
    is_equal = len(first) == len(second)
    for k in range(len(first) if is_equal else 0):
        is_equal &= first[k] == second[k]
    return is_equal


@kernel
def take_vectors(path: Path, program: Program) -> bool:
    """Scale new costs and bounds as the old ones were. Fail if other bounds are now finite."""
    scaled = path.program
    n, pair = len(scaled.cost), 0
    for j in range(n):
        if (program.lower[j] == program.upper[j]) != (scaled.column_scale[j] == 0.0):
            return False
    for i in range(len(scaled.row_scale)):
        is_free = program.row_lower[i] == -math.inf and program.row_upper[i] == math.inf
        if is_free != (scaled.row_scale[i] == 0.0):
            return False
    if not scale_vectors(program, scaled):
        return False
    for k in range(len(path.point.v)):
        low, high = bounds_of(scaled, k)
        if k >= n and path.is_equation[k - n] != (low == high):
            return False
        for side, value in ((1.0, low), (-1.0, high)):
            if abs(value) < math.inf and not (k >= n and low == high):
                if pair == len(path.sign) or path.variable[pair] != k or path.sign[pair] != side:
                    return False
                path.bound[pair], pair = value, pair + 1
    system = path.newton
    system.factorisations = system.solves = system.refinements = system.matrix.dropped_pivots = 0
    system.primal_floor = system.dual_floor = system.unsolved = 0.0
    path.iteration = path.correctors = 0
    return pair == len(path.sign)
