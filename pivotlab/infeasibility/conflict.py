"""Find a small set of limits that cannot all hold, and that needs each of its members.

The proofs of infeasibility form a polyhedron, and the limits that one of its vertices uses are such
a set (Gleeson and Ryan, 1990). Reweighting its costs leads to a vertex with few of them (Candes,
Wakin and Boyd, 2008). Leaving out each member in turn then checks the set (Chinneck and Dravnieks,
1991). Both loops are kept solves.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse

from pivotlab.compose import IntVector, Vector
from pivotlab.infeasibility.limits import Limits
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import Result, Status
from pivotlab.sequences.editable import EditableProgram

Solve = Callable[[EditableProgram], Result]

_FEW = 10  # a set of so few limits is read at a glance, so no smaller one is sought
_REWEIGHTINGS = 4
_FLOOR = 0.1  # of a typical multiplier: without it, a limit that is unused could never return
_ROUND_OFF = 1e-13  # of the largest multiplier


def lone_row(limits: Limits, tolerance: float) -> list[IntVector]:
    """List the shortest row that its variables' bounds keep from its side, with those bounds."""
    normals, m = limits.normals, limits.A.shape[0]
    lower, upper = limits.sides(np.arange(len(limits)), limits.values)[2:]
    counts, columns, rises = np.diff(normals.indptr), normals.indices, normals.data > 0
    owners, sides = limits.owners, limits.signs * limits.values
    with np.errstate(all="ignore"):
        terms = normals.data * np.where(rises, upper[columns], lower[columns])
        most, sizes = (np.bincount(owners, each, len(limits)) for each in (terms, abs(terms)))
        short = np.flatnonzero(sides - most > tolerance * (abs(sides) + sizes))
    if not len(short):
        return []
    is_own = owners == (k := short[np.argmin(counts[short])])
    keys = 2 * limits.lines + (limits.signs < 0)  # these ascend
    return [np.append(k, np.searchsorted(keys, 2 * (m + columns[is_own]) + rises[is_own]))]


def candidates(limits: Limits, ray: Vector | None, solve: Solve) -> Iterator[IntVector]:
    """Yield sets that should be infeasible: a short ray's at once, then the smallest first."""
    sizes, proofs = _sizes(limits), []
    if ray is not None:
        by_line = np.concatenate([ray, -(limits.A.T @ ray)])
        proofs.append(sizes * np.maximum(0.0, limits.signs * by_line[limits.lines]))
    short = [each for each in _supports(proofs) if len(each) <= _FEW]
    yield from short
    for each in _supports([*_sparse_proofs(limits, sizes, solve), *proofs]):
        if not any(np.array_equal(each, tried) for tried in short):
            yield each


def _sizes(limits: Limits) -> Vector:
    """Return each limit's largest coefficient, or 1 if it has none."""
    sizes = np.zeros(len(limits))
    np.maximum.at(sizes, limits.owners, abs(limits.normals.data))
    return np.where(sizes > 0, sizes, 1.0)


def _supports(proofs: list[Vector]) -> list[IntVector]:
    """List the sets of limits that the proofs use, the smallest first."""
    sets = {
        tuple(np.flatnonzero(proof > noise * proof.max()).tolist()): None
        for noise in (_ROUND_OFF, 0.0)
        for proof in proofs
    }
    return [np.array(each, int) for each in sorted(sets, key=len) if each]


def _sparse_proofs(limits: Limits, sizes: Vector, solve: Solve) -> Iterator[Vector]:
    """Yield multipliers u of the limits Gx >= h, with G'u = 0 and h'u = 1."""
    gains = limits.signs * limits.values / sizes
    unit = np.median(abs(gains[gains != 0])) if gains.any() else 1.0
    G, (count, n) = limits.normals, limits.normals.shape
    data = np.insert(G.data / sizes[limits.owners], G.indptr[1:], gains / unit)
    rows, starts = np.insert(G.indices, G.indptr[1:], n), G.indptr + np.arange(count + 1)
    A = scipy.sparse.csc_array((data, rows, starts), (n + 1, count))
    sides = np.append(np.zeros(n), 1.0)
    proofs = EditableProgram(LinearProgram(np.ones(len(limits)), A, sides, sides))
    used = np.zeros(len(limits), bool)
    for _ in range(1 + _REWEIGHTINGS):
        found = solve(proofs)
        if found.status != Status.OPTIMAL or np.array_equal(used, used := found.x > 0):
            return
        yield found.x
        floor = _FLOOR * np.median(found.x[used])
        proofs.update(c=floor / (floor + np.maximum(found.x, 0.0)))


def filtered(limits: Limits, chosen: IntVector, solve: Solve) -> tuple[IntVector, bool] | None:
    """Drop each member that is not needed, and say whether all the rest are proved to be.

    Return None unless the set is proved infeasible.
    """
    part, lines = limits.part(chosen)
    model, rows = EditableProgram(part), part.shape[0]

    def put(k: int, is_present: bool) -> None:
        line, sign = int(lines[k]), limits.signs[chosen[k]]
        value = limits.values[chosen[k]] if is_present else -sign * math.inf
        change = model.set_row_bounds if line < rows else model.set_bounds
        change(line if line < rows else line - rows, **{"lower" if sign > 0 else "upper": value})

    if solve(model).status != Status.INFEASIBLE:
        return None
    is_kept, is_proved = np.ones(len(chosen), bool), True
    for k in range(len(chosen)):
        put(k, False)
        status = solve(model).status
        is_kept[k] = status != Status.INFEASIBLE
        is_proved &= status.is_conclusive
        if status == Status.TIME_LIMIT:
            break
        if is_kept[k]:
            put(k, True)
    return chosen[is_kept], is_proved
