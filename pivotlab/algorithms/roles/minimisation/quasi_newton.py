"""The `quasi-newton` role: an estimate of the Hessian, learnt from changes in the gradient."""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np

from pivotlab.compose import Matrix, Strategy, Vector, kernel, option
from pivotlab.kernels.dense import secant
from pivotlab.kernels.vectors import add_multiple, assign, dot, multiply, set_diagonal, times
from pivotlab.registry import register


class QuasiNewton(Strategy, role="quasi-newton"):
    """Keep a positive definite H, near the inverse Hessian."""

    @abstractmethod
    def start(self, size: int) -> None:
        """Allocate, and set H to the identity. It may be called again, with another size."""

    @abstractmethod
    def reset(self) -> None:
        """Set H to the identity again."""

    @abstractmethod
    def direction(self, gradient: Vector, result: Vector) -> None:
        """Set `result` to `-H gradient`."""

    @abstractmethod
    def update(self, step: Vector, change: Vector) -> bool:
        """Make `H change = step`. Return False, and keep H, if `step'change` is not positive."""


@kernel
def is_curved(step: Vector, change: Vector) -> bool:
    """Say whether the curvature along a step is finite and clearly positive."""
    least = 1e-12 * math.sqrt(dot(step, step)) * math.sqrt(dot(change, change))
    return max(least, 1e-290) < dot(step, change) < math.inf


class _Dense(QuasiNewton):
    rescale: bool = option(False, doc="Size the identity by the first step (Shanno and Phua).")

    matrix: Matrix
    work: Vector
    more_work: Vector
    fresh: bool

    def start(self, size: int) -> None:
        self.matrix = np.zeros((size, size))
        self.work, self.more_work = np.zeros(size), np.zeros(size)
        self.reset()

    def reset(self) -> None:
        set_diagonal(self.matrix, 1.0)
        self.fresh = True

    def direction(self, gradient: Vector, result: Vector) -> None:
        times(self.matrix, gradient, result)
        multiply(result, -1.0)

    def _admits(self, step: Vector, change: Vector, power: float) -> bool:
        """Test the curvature. `matrix` is H to this power, should it need rescaling."""
        if not is_curved(step, change):
            return False
        if self.fresh and self.rescale:
            set_diagonal(self.matrix, (dot(step, change) / dot(change, change)) ** power)
        self.fresh = False
        return True


@register("bfgs")
class InverseBfgs(_Dense):
    """The update of Broyden, Fletcher, Goldfarb and Shanno, applied to the inverse."""

    def update(self, step: Vector, change: Vector) -> bool:
        admitted = self._admits(step, change, 1.0)
        if admitted:
            secant.update_inverse_bfgs(self.matrix, step, change, self.work)
        return admitted


@register("dfp")
class Dfp(_Dense):
    """The update of Davidon, Fletcher and Powell. It wants an accurate line search."""

    def update(self, step: Vector, change: Vector) -> bool:
        admitted = self._admits(step, change, 1.0)
        if admitted:
            secant.update_inverse_dfp(self.matrix, step, change, self.work)
        return admitted


@register("factored-bfgs")
class FactoredBfgs(_Dense):
    """BFGS on a Cholesky factor of the Hessian, which round-off cannot make indefinite."""

    def direction(self, gradient: Vector, result: Vector) -> None:
        assign(result, gradient)
        secant.solve_factored(self.matrix, result)
        multiply(result, -1.0)

    def update(self, step: Vector, change: Vector) -> bool:
        admitted = self._admits(step, change, -0.5)
        if admitted:
            secant.update_factor_bfgs(self.matrix, step, change, self.work, self.more_work)
        return admitted


@register("l-bfgs")
class LimitedMemoryBfgs(QuasiNewton):
    """BFGS from the last few steps alone, by Nocedal's two loops."""

    memory: int = option(10, minimum=1, maximum=10_000)

    steps: Matrix
    changes: Matrix
    curvatures: Vector
    weights: Vector
    updates: int
    scale: float

    def start(self, size: int) -> None:
        self.steps, self.changes = np.zeros((self.memory, size)), np.zeros((self.memory, size))
        self.curvatures, self.weights = np.zeros(self.memory), np.zeros(self.memory)
        self.reset()

    def reset(self) -> None:
        self.updates, self.scale = 0, 1.0

    def direction(self, gradient: Vector, result: Vector) -> None:
        steps, changes, weights = self.steps, self.changes, self.weights
        oldest = max(0, self.updates - self.memory)
        assign(result, gradient)
        for update in range(self.updates - 1, oldest - 1, -1):
            k = update % self.memory
            weights[k] = dot(result, steps[k]) / self.curvatures[k]
            add_multiple(result, -weights[k], changes[k])
        multiply(result, self.scale)
        for update in range(oldest, self.updates):
            k = update % self.memory
            add_multiple(
                result, weights[k] - dot(result, changes[k]) / self.curvatures[k], steps[k]
            )
        multiply(result, -1.0)

    def update(self, step: Vector, change: Vector) -> bool:
        if not is_curved(step, change):
            return False
        k = self.updates % self.memory
        assign(self.steps[k], step)
        assign(self.changes[k], change)
        self.curvatures[k] = dot(step, change)
        self.updates, self.scale = self.updates + 1, self.curvatures[k] / dot(change, change)
        return True
