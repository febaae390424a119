"""The `starting_point` role and its strategies."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import ClassVar

from pivotlab.algorithms.interior import newton
from pivotlab.algorithms.interior.path import Path, bounds_of, measure, rest_at_zero
from pivotlab.algorithms.interior.path_roles import active_set
from pivotlab.compose import Strategy, kernel, option
from pivotlab.kernels.packed import add_product
from pivotlab.kernels.vectors import add_multiple, assign, fill, largest, multiply
from pivotlab.registry import register

_REMOTE = 1e4  # a gap this many times the iterate's size has no say in the starting point


class StartingPoint(Strategy, role="starting_point"):
    """Choose the first iterate of the primal-dual method.

    Every gap s and multiplier z must be positive. No equation need hold, not even
    `s = sign * (v - bound)`. The program is scaled so that its numbers are near 1.
    """

    #: Whether it reads `path.earlier`. A solve that has a start then skips presolve.
    reads_start: ClassVar[bool] = False

    @abstractmethod
    def choose(self, path: Path) -> None:
        """Write `path.point`. It comes with v at the point within its bounds nearest to zero."""


@register("mehrotra")
class MehrotraStart(StartingPoint):
    """Mehrotra's (1992) start: least-squares points, moved inside their bounds."""

    _is_stateless: ClassVar[bool] = True

    def choose(self, path: Path) -> None:
        mehrotra_start(path)


@register("plain")
class PlainStart(StartingPoint):
    """Every gap and multiplier the same, as analysed by Kojima, Megiddo and Mizuno (1993)."""

    size: float = option(10.0, above=0, maximum=1e12)

    def choose(self, path: Path) -> None:
        _plain_start(path, self.size)


@register("warm")
class WarmStart(StartingPoint):
    """A mix of an earlier solution and the plain point (Skajaa, Andersen and Ye, 2013).

    With no `start` it is Mehrotra's. `counts` has `warm_starts` when it was warm.
    """

    reads_start: ClassVar[bool] = True

    weight: float = option(0.99, minimum=0, below=1, doc="Of the earlier solution.")

    def choose(self, path: Path) -> None:
        if path.has_earlier:
            _mix(path, self.weight)
        else:
            mehrotra_start(path)


@register("active-set")
class ActiveSetStart(StartingPoint):
    """Correct an earlier solution's active set by a few Newton steps. Failing that, Mehrotra's.

    If they end at the optimum no iteration is needed. `counts` has their factorisations.
    """

    reads_start: ClassVar[bool] = True

    sets: int = option(6, minimum=1, doc="How many to try. Each new one costs a factorisation.")

    def choose(self, path: Path) -> None:
        if not (path.has_earlier and active_set.settle(path, self.sets)):
            rest_at_zero(path)
            mehrotra_start(path)


@kernel
def _mix(path: Path, weight: float) -> None:
    point, earlier = path.point, path.earlier
    _plain_start(path, 1.0)
    for cold, warm in ((point.s, earlier.s), (point.z, earlier.z), (point.y, earlier.y)):
        multiply(cold, 1.0 - weight)
        add_multiple(cold, weight, warm)
    assign(point.v, earlier.v)
    for k in range(len(point.s)):  # a far bound's gap stays as it is
        point.z[k] /= max(1.0, earlier.s[k]) if earlier.z[k] == 0.0 else 1.0


@kernel
def _plain_start(path: Path, size: float) -> None:
    """Give each pair the product `size ** 2`. A gap that is larger already is kept."""
    point = path.point
    for k in range(len(point.s)):
        point.s[k] = max(size, path.sign[k] * (point.v[path.variable[k]] - path.bound[k]))
        point.z[k] = size * size / point.s[k]


@kernel
def mehrotra_start(path: Path) -> None:
    """Set `path.point` to Mehrotra's start, which costs one factorisation."""
    program, system, point = path.program, path.newton, path.point
    n, v, right, found = program.A.columns, point.v, system.right, system.solution
    for k in range(len(v)):
        system.diagonal[k] = 0.0 if k >= n and path.is_equation[k - n] else 1.0
    newton.factorise(system, 0.0, 1e-8)
    fill(right[:n], 0.0)
    add_product(right, -1.0, program.Q, v)
    assign(right[n:], v[n:])
    add_product(right[n:], -1.0, program.A, v[:n])
    newton.solve(system)
    for k in range(len(v)):
        v[k] += found[k] if k < n else system.diagonal[k] * found[k]
    fill(right, 0.0)
    assign(right[:n], program.cost)
    add_product(right, 1.0, program.Q, v)
    newton.solve(system)  # minus the gradient would give minus the duals
    assign(point.y, found[n:])
    measure(path)
    _move_inside(path)


@kernel
def _move_inside(path: Path) -> None:
    s, z, variable = path.point.s, path.point.z, path.variable
    lift = raise_ = 0.0
    for k in range(len(s)):
        low, high = bounds_of(path.program, variable[k])
        s[k] = path.bound_residual[k]
        z[k] = path.sign[k] * path.dual_residual[variable[k]]
        if high - low < math.inf:
            z[k] = max(z[k], 0.0)
        lift, raise_ = max(lift, -1.5 * s[k]), max(raise_, -1.5 * z[k])
    lift, raise_ = max(lift, 1e-2), max(raise_, 1e-2)
    remote = _REMOTE * (1.0 + largest(path.point.v))
    products = gaps = multipliers = 0.0
    for k in range(len(s)):
        s[k], z[k] = s[k] + lift, z[k] + raise_
        if s[k] < remote:
            products, gaps, multipliers = products + s[k] * z[k], gaps + s[k], multipliers + z[k]
    for k in range(len(s)):
        if s[k] < remote:
            s[k], z[k] = s[k] + 0.5 * products / multipliers, z[k] + 0.5 * products / gaps
        else:
            z[k] = raise_ * (1.0 + lift) / s[k]
