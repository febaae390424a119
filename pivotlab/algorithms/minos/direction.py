"""The `direction` role and its strategies."""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np

from pivotlab.compose import Matrix, Strategy, Vector, kernel, option, use
from pivotlab.kernels.dense import secant
from pivotlab.kernels.dense.givens import add_rank_one, retriangulate
from pivotlab.kernels.vectors import (
    add_multiple,
    assign,
    dot,
    enlarged,
    fill,
    floats,
    multiply,
    set_diagonal,
)
from pivotlab.registry import register


class Direction(Strategy, role="direction"):
    """Choose how the superbasic variables move. Each vector has one entry for each of them.

    The set changes between steps. A strategy that remembers nothing needs only `compute`.
    """

    def start(self, count: int) -> None:
        """Forget everything, and take so many superbasics. It is called again after a failure."""

    def add(self) -> None:
        """Take a new superbasic, in the last position."""

    def remove(self, position: int) -> None:
        """Drop a superbasic. Those after it move up."""

    def substitute(self, position: int, weights: Vector) -> None:
        """Take another variable at `position`. The old one moves by `weights` times the new set."""

    @abstractmethod
    def compute(self, gradient: Vector, result: Vector) -> None:
        """Set `result` to a downhill direction for this gradient. A step of 1 comes first."""

    def update(self, step: Vector, change: Vector) -> None:
        """Learn from a step and the change in the reduced gradient. Their product is positive."""


@register("quasi-newton")
class ReducedHessian(Direction):
    """BFGS on a triangular R, where R'R estimates the reduced Hessian (Murtagh and Saunders)."""

    R: Matrix
    u: Vector
    v: Vector
    count: int
    diagonal: float  # for a variable about which nothing is known
    fresh: bool

    def start(self, count: int) -> None:
        self.count, self.fresh = 0, True
        self.diagonal = self.diagonal if self.diagonal > 0.0 else 1.0
        self.R = np.zeros((0, 0))
        self._reserve(count + 8)
        self.count = count
        set_diagonal(self.R, self.diagonal)

    def _reserve(self, size: int) -> None:
        larger = np.zeros((size, size))
        for i in range(self.count):
            assign(larger[i][: self.count], self.R[i])
        self.R, self.u, self.v = larger, floats(size), floats(size)

    def add(self) -> None:
        last = self.count
        if last == len(self.R):
            self._reserve(last + last // 2)
        for i in range(last):
            self.R[i, last] = self.R[last, i] = 0.0
        self.R[last, last], self.count = self.diagonal, last + 1

    def remove(self, position: int) -> None:
        _delete_column(self.R, self.count, position)
        self.count -= 1

    def substitute(self, position: int, weights: Vector) -> None:
        if not self.fresh:
            u, v = self.u[: position + 1], self.v[: self.count]
            assign(v, weights)
            v[position] -= 1.0
            for i in range(position + 1):
                u[i] = self.R[i, position]
            add_rank_one(self.R, u, v)

    def compute(self, gradient: Vector, result: Vector) -> None:
        assign(result, gradient)
        secant.solve_factored(self.R, result)
        multiply(result, -1.0)

    def update(self, step: Vector, change: Vector) -> None:
        self.diagonal = math.sqrt(math.sqrt(dot(change, change) / dot(step, step)))
        if self.fresh:
            set_diagonal(self.R, self.diagonal)
        self.fresh = False
        secant.update_factor_bfgs(self.R, step, change, self.u[: len(step)], self.v[: len(step)])


@kernel
def _delete_column(R: Matrix, count: int, position: int) -> None:
    for i in range(count):
        row = R[i]
        for j in range(max(position, i - 1), count - 1):
            row[j] = row[j + 1]
    retriangulate(R, position, count - 1, count - 1)


@register("conjugate-gradient")
class ConjugateGradient(Direction):
    """Hestenes and Stiefel's formula, restarted whenever the superbasics change."""

    step: Vector
    change: Vector
    remembers: bool
    curvature: float  # along the last step, which sizes the next

    def start(self, count: int) -> None:
        self.step, self.change = floats(count), floats(count)
        self.remembers, self.curvature = False, 1.0

    def add(self) -> None:
        self.remembers = False

    def remove(self, position: int) -> None:
        self.remembers = False

    def substitute(self, position: int, weights: Vector) -> None:
        self.remembers = False

    def compute(self, gradient: Vector, result: Vector) -> None:
        fill(result, 0.0)
        if self.remembers:
            step = self.step[: len(result)]
            share = dot(gradient, self.change) / dot(step, self.change)
            if share > 0.0 and share * dot(step, gradient) < 0.9 * dot(gradient, gradient):
                add_multiple(result, share, step)
        add_multiple(result, -1.0, gradient)
        multiply(result, -dot(gradient, result) / (self.curvature * dot(result, result)))
        self.remembers = False

    def update(self, step: Vector, change: Vector) -> None:
        if len(step) > len(self.step):
            self.step, self.change = enlarged(step, 2 * len(step)), enlarged(step, 2 * len(step))
        assign(self.step[: len(step)], step)
        assign(self.change[: len(step)], change)
        self.remembers, self.curvature = True, dot(step, change) / dot(step, step)


@register("switch")
class BySize(Direction):
    """One strategy while the superbasics are few, and another while they are many."""

    hessian_dimension: int = option(1500, minimum=0, doc="The most superbasics that are few.")
    few: Direction = use("quasi-newton")
    many: Direction = use("conjugate-gradient")

    count: int
    is_many: bool

    def _current(self) -> Direction:
        return self.many if self.is_many else self.few

    def start(self, count: int) -> None:
        self.count, self.is_many = count, count > self.hessian_dimension
        self._current().start(count)

    def add(self) -> None:
        self.count += 1
        if self.count > self.hessian_dimension and not self.is_many:
            self.start(self.count)
        else:
            self._current().add()

    def remove(self, position: int) -> None:
        self.count -= 1
        if self.is_many and self.count <= 0.9 * self.hessian_dimension:  # so that it cannot dither
            self.start(self.count)
        else:
            self._current().remove(position)

    def substitute(self, position: int, weights: Vector) -> None:
        self._current().substitute(position, weights)

    def compute(self, gradient: Vector, result: Vector) -> None:
        self._current().compute(gradient, result)

    def update(self, step: Vector, change: Vector) -> None:
        self._current().update(step, change)
