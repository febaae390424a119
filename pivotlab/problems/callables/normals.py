"""The shortest move that changes some linearised rows by given amounts. They may be dependent."""

from __future__ import annotations

import math

import numpy as np

from pivotlab.compose import BoolVector, Record, Vector, kernel
from pivotlab.kernels.packed import Packed, blank, entries
from pivotlab.kernels.symmetric import indefinite, symbolic
from pivotlab.kernels.symmetric.indefinite import Indefinite
from pivotlab.kernels.symmetric.ordering import minimum_degree_order
from pivotlab.kernels.vectors import assign, fill, floats
from pivotlab.problems.callables.evaluation import Evaluator

_LEAST_SOFTNESS = 1e-13
_THRESHOLD = 1e-3


class Normals(Record):
    """A factor of `[[I, B'], [B, -softness I]]`, where B is the rows' gradients, of length 1."""

    pattern: Packed  # of the whole Jacobian
    is_listed: BoolVector  # by row: the triangle has room for its entries
    is_analysed: bool
    triangle: Packed
    factor: Indefinite
    B: Vector  # by entry of the pattern
    lengths: Vector  # by row. It is infinite for one that is left out
    work: Vector


def new_normals(e: Evaluator) -> Normals:
    A = e.constant
    sizes = {"B": len(A.indices), "lengths": A.rows, "work": A.columns + A.rows}
    room = {name: np.zeros(size) for name, size in sizes.items()}
    return Normals(pattern=A, is_listed=np.zeros(A.rows, bool), **room)


@kernel
def factorise(
    s: Normals, jacobian: Vector, rows: BoolVector, units: Vector, free: Vector, cutoff: float
) -> bool:
    """Take some rows in these units. Only a variable with a positive `free` may move.

    A singular value below `cutoff` counts as zero. Say whether the rows are finite.
    """
    A, B, lengths = s.pattern, s.B, s.lengths
    fill(lengths, 0.0)
    for j in range(A.columns):
        for k in range(A.starts[j], A.starts[j + 1]):
            B[k] = jacobian[k] * units[j] if rows[A.indices[k]] else 0.0
            lengths[A.indices[k]] += B[k] * B[k]
    for i in range(A.rows):
        if not lengths[i] < math.inf:
            return False
        lengths[i] = math.sqrt(lengths[i]) if lengths[i] > 0.0 else math.inf
        s.is_analysed &= s.is_listed[i] or not rows[i]
        s.is_listed[i] |= rows[i]
    if not s.is_analysed:
        s.triangle = blank(len(s.work), len(s.work), len(s.work) + entries(A))
    _write_triangle(s, free, max(cutoff * cutoff, _LEAST_SOFTNESS))
    if not s.is_analysed:
        starts, neighbours = symbolic.adjacency(s.triangle)
        structure = symbolic.count_factor(
            starts, neighbours, minimum_degree_order(starts, neighbours), 0
        )
        symbolic.find_pattern(structure, s.triangle)
        s.factor, s.is_analysed = indefinite.new_indefinite(s.triangle, structure), True
    indefinite.factorise(s.factor, s.triangle, _THRESHOLD)
    return s.factor.pivots.count == len(s.work)


@kernel
def _write_triangle(s: Normals, free: Vector, softness: float) -> None:
    A, B, K, n, at = s.pattern, s.B, s.triangle, s.pattern.columns, 0
    for j in range(len(s.work)):
        K.indices[at] = j
        K.values[at] = 1.0 if j < n else -softness if s.lengths[j - n] < math.inf else -1.0
        at += 1
        if j < n:
            for k in range(A.starts[j], A.starts[j + 1]):
                B[k] = B[k] / s.lengths[A.indices[k]] if free[j] > 0.0 else 0.0
                if s.is_listed[A.indices[k]]:
                    K.indices[at], K.values[at] = n + A.indices[k], B[k]
                    at += 1
        K.starts[j + 1] = at


@kernel
def least_move(s: Normals, changes: Vector) -> Vector:
    """Return the move, in the units, for these changes in the rows. It lasts until the next."""
    n = s.pattern.columns
    fill(s.work[:n], 0.0)
    for i in range(len(changes)):
        s.work[n + i] = changes[i] / s.lengths[i] if s.lengths[i] < math.inf else 0.0
    indefinite.solve(s.factor, s.work)
    return s.work[:n]


@kernel
def along_rows(s: Normals, v: Vector) -> Vector:
    """Return the part of a move that changes none of the rows."""
    part = floats(len(v))
    fill(s.work, 0.0)
    assign(s.work[: len(v)], v)
    indefinite.solve(s.factor, s.work)
    assign(part, s.work)
    return part
