"""The `selection` role of the dual active-set method, and its strategies."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import ClassVar

from pivotlab.compose import BoolVector, Record, Strategy, Vector, kernel
from pivotlab.kernels.vectors import dot
from pivotlab.registry import register

_FIRST = 1e8  # the factor by which an equation goes before an inequality


class Constraints(Record):
    """The constraints of a dense QP at one iterate: the rows, and then the variables' bounds."""

    rows: int  # how many
    columns: int  # how many
    active: int  # how many are
    violation: Vector  # the distance of `normal'x` from its limit; 0 if it holds or is active
    inverse_norm: Vector  # 1 over the length of the normal
    is_equation: BoolVector  # by constraint
    A: Vector  # flat, by rows
    J: Vector  # flat, by columns. Those after the first `active` span the directions left free


class Selection(Strategy, role="selection"):
    """Choose the violated constraint that Goldfarb and Idnani's method takes in next.

    Any violated one keeps the method finite. Taking in constraint k, if no other has to leave,
    raises the objective by half of `(violation[k] / free_length(constraints, k)) ** 2`.
    """

    def start(self, constraints: Constraints) -> None:
        """Prepare for a problem."""

    @abstractmethod
    def choose(self, constraints: Constraints) -> int:
        """Return a constraint whose `violation` is positive. There is at least one."""


@kernel
def free_length(constraints: Constraints, k: int) -> float:
    """Return the length of a normal in the metric of Q's inverse, less its active part."""
    n, J, squares = constraints.columns, constraints.J, 0.0
    for column in range(constraints.active, n):
        if k < constraints.rows:
            part = dot(J[column * n : (column + 1) * n], constraints.A[k * n :])
        else:
            part = J[column * n + k - constraints.rows]
        squares += part * part
    return math.sqrt(squares)


@kernel
def _largest(constraints: Constraints, is_normalised: bool) -> int:
    violation, inverse_norm = constraints.violation, constraints.inverse_norm
    is_equation, best, worst = constraints.is_equation, -1, 0.0
    for k in range(len(violation)):
        weight = (inverse_norm[k] if is_normalised else 1.0) * (_FIRST if is_equation[k] else 1.0)
        if violation[k] * weight > worst:
            best, worst = k, violation[k] * weight
    return best if best >= 0 else _first(constraints)  # a norm has overflowed


@kernel
def _first(constraints: Constraints) -> int:
    for k in range(len(constraints.violation)):
        if constraints.violation[k] > 0.0:
            return k
    return -1


@register("most-violated")
class MostViolated(Selection):
    """The largest violation, as Goldfarb and Idnani (1983) chose. Equations go first."""

    _is_stateless: ClassVar[bool] = True

    def choose(self, constraints: Constraints) -> int:
        return _largest(constraints, False)


@register("normalised")
class Normalised(Selection):
    """The largest violation over the length of its normal (Powell, 1985). Equations go first."""

    _is_stateless: ClassVar[bool] = True

    def choose(self, constraints: Constraints) -> int:
        return _largest(constraints, True)


@register("first-violated")
class FirstViolated(Selection):
    """The violated constraint of lowest index, as in Murty's (1974) least-index rule."""

    _is_stateless: ClassVar[bool] = True

    def choose(self, constraints: Constraints) -> int:
        return _first(constraints)


@register("steepest-edge")
class SteepestConstraint(Selection):
    """The largest violation over its free length, whose step raises the objective most.

    It carries the dual steepest edge of Forrest and Goldfarb (1992) over to Q's metric.
    """

    _is_stateless: ClassVar[bool] = True

    def choose(self, constraints: Constraints) -> int:
        violation, best, steepest = constraints.violation, -1, -1.0
        if constraints.active == constraints.columns:  # every length is zero
            return _largest(constraints, True)
        for k in range(len(violation)):
            if violation[k] > 0.0:
                slope = violation[k] / free_length(constraints, k)
                if not slope <= steepest:
                    best, steepest = k, slope
        return best
