"""The dual `ratio` role and its strategies.

A candidate j has size = sign * direction_j * row_j above the tolerance, and
slack = direction_j * reduced_cost_j. Its reduced cost changes sign at the step slack / size.
"""

from __future__ import annotations

import math
from abc import abstractmethod

from pivotlab.algorithms.roles.simplex_state import Pivot, Simplex
from pivotlab.compose import IndexVector, Record, Strategy, Vector, kernel
from pivotlab.kernels.vectors import floats, integers
from pivotlab.registry import register

_ROUNDING = 1.0 + 1e-15
_MANY_GROUPS = 24
_WINDOW = 48


class DualRatio(Strategy, role="ratio"):
    """Choose the entering variable so that the reduced costs keep their signs.

    As the dual step t grows, reduced cost j falls by t * pivot.sign * row[j]. For the length
    of this call, each free variable in the row has the `direction` that makes it a candidate.
    """

    def start(self, simplex: Simplex) -> None:
        """Prepare for a problem."""

    @abstractmethod
    def choose(self, simplex: Simplex, pivot: Pivot) -> int:
        """Return a variable that blocks, with an entry above `pivot.tolerance`, or else -1.

        To step past boxed variables, list them in `pivot.flips` and set `pivot.flip_count`.
        """


class Candidates(Record):
    variables: IndexVector
    sizes: Vector
    slacks: Vector
    count: int
    group_ends: IndexVector
    window_ends: IndexVector  # a stack. No ratio before one of them is above a ratio after it


class _Listing(DualRatio):
    candidates: Candidates

    def start(self, simplex: Simplex) -> None:
        c, size = Candidates(), simplex.variables + 1
        c.variables, c.group_ends = integers(size), integers(size)
        c.sizes, c.slacks, c.window_ends = floats(size), floats(size), integers(100)
        self.candidates = c


@kernel
def _collect(c: Candidates, s: Simplex, pivot: Pivot) -> None:
    variables, sizes, slacks, count = c.variables, c.sizes, c.slacks, 0
    row, direction, reduced = pivot.row.values, s.direction, s.reduced_cost
    sign, tolerance = pivot.sign, pivot.tolerance
    for j in pivot.row.indices[: pivot.row.count]:
        size = sign * direction[j] * row[j]
        variables[count], sizes[count], slacks[count] = j, size, direction[j] * reduced[j]
        count += size > tolerance
    c.count = count


@kernel
def _longest_step(c: Candidates, first: int, last: int, tolerance: float) -> float:
    """Return the step at which one of these candidates is wrong by the tolerance."""
    sizes, slacks, longest = c.sizes, c.slacks, math.inf
    for k in range(first, last):
        relaxed = max(0.0, slacks[k] + tolerance)
        if relaxed < longest * sizes[k]:
            longest = relaxed / sizes[k]
    return longest * _ROUNDING


@kernel
def _pass_over(c: Candidates, s: Simplex, first: int, last: int, step: float) -> tuple[int, float]:
    """Move to the front the candidates that this step passes. Return their end and total swing."""
    variables, sizes, slacks, swing = c.variables, c.sizes, c.slacks, 0.0
    for k in range(first, last):
        if slacks[k] <= step * sizes[k]:
            j = variables[k]
            swing += sizes[k] * (s.upper[j] - s.lower[j])
            variables[k], variables[first] = variables[first], j
            sizes[k], sizes[first] = sizes[first], sizes[k]
            slacks[k], slacks[first] = slacks[first], slacks[k]
            first += 1
    return first, swing


@kernel
def _largest(c: Candidates, first: int, last: int) -> int:
    best = first
    for k in range(first + 1, last):
        if c.sizes[k] > c.sizes[best]:
            best = k
    return best


@register("textbook")
class DualTextbook(_Listing):
    """The smallest ratio, with ties going to the largest entry."""

    def choose(self, simplex: Simplex, pivot: Pivot) -> int:
        return _first_group(self.candidates, simplex, pivot, 0.0)


@register("harris")
class DualHarris(_Listing):
    """Harris's two passes: the largest entry among the ratios within tolerance."""

    def choose(self, simplex: Simplex, pivot: Pivot) -> int:
        return _first_group(self.candidates, simplex, pivot, simplex.optimality_tolerance)


@kernel
def _first_group(c: Candidates, s: Simplex, pivot: Pivot, tolerance: float) -> int:
    _collect(c, s, pivot)
    end, _ = _pass_over(c, s, 0, c.count, _longest_step(c, 0, c.count, tolerance))
    return c.variables[_largest(c, 0, end)] if end else -1


@register("bound-flipping")
class BoundFlipping(_Listing):
    """The long step: pass boxed variables, flipping them, while the dual objective still rises.

    Breakpoints are taken in Harris groups, and a group with only small entries is not entered.
    """

    def choose(self, simplex: Simplex, pivot: Pivot) -> int:
        return _long_step(self.candidates, simplex, pivot)


@kernel
def _long_step(c: Candidates, s: Simplex, pivot: Pivot) -> int:
    _collect(c, s, pivot)
    slope, tolerance = s.violation[pivot.position], s.optimality_tolerance
    passed, last, groups, depth = 0, c.count, 0, 0
    while passed < last and slope > 0.0:
        stop = c.window_ends[0] = last
        if groups >= _MANY_GROUPS:
            depth = _next_window(c, s, passed, depth)
            stop = c.window_ends[depth]
        step = _longest_step(c, passed, stop, tolerance)
        if groups == 2 and last - passed > 32:
            stop = last = _narrow(c, s, passed, step, slope)
        end, swing = _pass_over(c, s, passed, stop, step)
        if end == passed:  # only NaN can cause this
            break
        passed, slope, groups = end, slope - swing, groups + 1
        c.group_ends[groups] = end
    if groups == 0:
        return -1
    wanted = min(1.0, 0.1 * c.sizes[_largest(c, 0, passed)])
    best = _largest(c, c.group_ends[groups - 1], c.group_ends[groups])
    while c.sizes[best] < wanted:
        groups -= 1
        best = _largest(c, c.group_ends[groups - 1], c.group_ends[groups])
    pivot.flip_count = c.group_ends[groups - 1]
    for k in range(pivot.flip_count):
        pivot.flips[k] = c.variables[k]
    return c.variables[best]


@kernel
def _next_window(c: Candidates, s: Simplex, first: int, depth: int) -> int:
    """Bring forward the next few breakpoints, as quicksort would. Return the stack's new depth.

    Without this, a step that passes thousands would look at all the others for each of them.
    """
    ends = c.window_ends
    while ends[depth] <= first:
        depth -= 1
    while ends[depth] - first > _WINDOW and depth + 1 < len(ends):
        middle = (first + ends[depth]) // 2
        ratio = max(0.0, c.slacks[middle] / c.sizes[middle]) * _ROUNDING
        end, _ = _pass_over(c, s, first, ends[depth], ratio)
        if not first < end < ends[depth]:
            break
        depth += 1
        ends[depth] = end
    return depth


@kernel
def _narrow(c: Candidates, s: Simplex, first: int, step: float, slope: float) -> int:
    """Bring forward enough candidates to use up the slope, and return where they end."""
    step = max(step, 1e-12)
    while first < c.count and slope > 0.0 and step < math.inf:
        step *= 4.0
        first, swing = _pass_over(c, s, first, c.count, step)
        slope -= swing
    return first
