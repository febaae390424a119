"""The `hessian` role: a convex model of the Lagrangian's curvature, for constrained methods."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from pivotlab.compose import Matrix, Record, Strategy, Vector, kernel, option
from pivotlab.kernels.dense import definite, secant
from pivotlab.kernels.dense.definite import Spectrum, copy_matrix
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.vectors import (
    add_multiple,
    assign,
    dot,
    fill,
    floats,
    largest,
    multiply,
    set_diagonal,
    times,
)
from pivotlab.registry import register

_LEAST_SHARE = 1e-9  # of the largest entry: a smaller eigenvalue is lost to round-off in a QP


class SparseModel(Record):
    """B for a sparse driver: `triangle + scale I + sum(signs[k] vectors[k] vectors[k]')`."""

    triangle: Packed  # the lower one. Each column begins with its diagonal entry
    scale: float
    rank: int  # how many of the vectors count
    vectors: Matrix  # at least two rows, which are free for work while `rank` is 0
    signs: Vector  # by vector: 1 or -1


class Hessian(Strategy, role="hessian"):
    """Keep a symmetric, positive definite B, near the Hessian of `L = f - duals'c`.

    After each step s the driver calls `update` with `y = grad L(x + s) - grad L(x)`, both at the
    new duals. A secant method makes `B s = y`, but `s'y` may be negative, and B must stay positive
    definite even so. Only a dense driver calls `write`, so B itself need not be a matrix.

    `barrier` calls `start_sparse` and `write_sparse` instead. Their defaults suit small problems.
    """

    #: Set it to True to have `observe` called. A problem with no Hessians is then unsupported.
    reads_second_derivatives: ClassVar[bool] = False
    #: Where they come from: "given", "differences" of gradients, or "either", the first that can.
    second_derivatives_from: ClassVar[str] = "given"

    damped_updates: int  # these two are reported in `counts`
    convexifications: int

    @abstractmethod
    def start(self, size: int) -> None:
        """Allocate. `reset` is the next call. It may be called again, with another size."""

    @abstractmethod
    def reset(self, scale: float) -> None:
        """Forget everything, and set `B = scale I`."""

    @abstractmethod
    def update(self, step: Vector, change: Vector) -> bool:
        """Learn from s and y, which may be overwritten. Return False if nothing was learnt."""

    @abstractmethod
    def times(self, vector: Vector, result: Vector) -> None:
        """Set `result` to `B vector`."""

    def observe(self, second: Packed, normals: Packed) -> None:
        """Take the true Hessian of L at a new point, with both triangles.

        The columns of `normals` are the gradients of the constraints and bounds that are active.
        """

    def write(self, matrix: Matrix, work: Vector) -> None:
        """Set `matrix` to B. Override it if that can be done faster than by products."""
        for j in range(len(work)):
            fill(work, 0.0)
            work[j] = 1.0
            self.times(work, matrix[j])

    def start_sparse(self, size: int) -> int:
        """Do as `start` does. Return the most vectors that `write_sparse` will give."""
        self.start(size)
        return 0

    def write_sparse(self, model: SparseModel) -> None:
        """Set the model to B. The default fills a whole triangle, by products.

        If this is overridden, the triangle is sparse. It then holds zeros or, for a strategy that
        reads second derivatives, the true Hessian of L. That one alone may be left indefinite.
        """
        triangle, unit, image = model.triangle, model.vectors[0], model.vectors[1]
        for j in range(len(unit)):
            fill(unit, 0.0)
            unit[j] = 1.0
            self.times(unit, image)
            for k in range(triangle.starts[j], triangle.starts[j + 1]):
                triangle.values[k] = image[triangle.indices[k]]


@kernel
def _is_usable(expected: float, change: Vector) -> bool:
    return 1e-200 < expected < math.inf and largest(change) < 1e100


@kernel
def _damp(step: Vector, change: Vector, image: Vector, least: float) -> bool:
    """Move y towards the image B s until `s'y >= least s'Bs`. Say whether it had to move."""
    curvature, expected = dot(step, change), dot(step, image)
    if curvature >= least * expected:
        return False
    share = (1.0 - least) * expected / (expected - curvature)
    for j in range(len(step)):
        change[j] = share * change[j] + (1.0 - share) * image[j]
    return True


@kernel
def _seen_scale(step: Vector, change: Vector) -> float:
    return math.sqrt(dot(change, change) / dot(step, step))


class _Dense(Hessian):
    matrix: Matrix
    image: Vector
    fresh: bool

    def start(self, size: int) -> None:
        self._allocate(size)

    def _allocate(self, size: int) -> None:
        self.matrix, self.image = np.zeros((size, size)), floats(size)

    def reset(self, scale: float) -> None:
        set_diagonal(self.matrix, scale)
        self.fresh = True

    def times(self, vector: Vector, result: Vector) -> None:
        times(self.matrix, vector, result)

    def write(self, matrix: Matrix, work: Vector) -> None:
        copy_matrix(matrix, self.matrix)


@register("damped-bfgs")
class DampedBfgs(_Dense):
    """BFGS with Powell's (1978) damping, from an identity that the first step sizes."""

    least_curvature: float = option(0.2, above=0, below=1, doc="Damp y until s'y is this of s'Bs.")

    def update(self, step: Vector, change: Vector) -> bool:
        return self._update(step, change)

    def _update(self, step: Vector, change: Vector) -> bool:
        image = self.image
        if self.fresh and dot(step, change) > 0.0:
            set_diagonal(self.matrix, _seen_scale(step, change))
        times(self.matrix, step, image)
        expected = dot(step, image)
        if not _is_usable(expected, change):
            return False
        self.damped_updates += _damp(step, change, image, self.least_curvature)
        weight = 1.0 / dot(step, change)
        secant.add_rank_two(self.matrix, change, image, weight, 0.0, -1.0 / expected)
        self.fresh = False
        return True


@register("self-scaled")
class SelfScaled(DampedBfgs):
    """Damped BFGS after multiplying B by `s'y / s'Bs` (Oren and Luenberger, 1974).

    As in Al-Baali (1998), B only ever shrinks: BFGS itself soon mends one that is too small.
    """

    least_factor: float = option(0.5, above=0, maximum=1, doc="The most that one step shrinks B.")

    def update(self, step: Vector, change: Vector) -> bool:
        times(self.matrix, step, self.image)
        factor = dot(step, change) / dot(step, self.image)
        for i in range(len(step) if 0.0 < factor < 1.0 and not self.fresh else 0):
            multiply(self.matrix[i], max(factor, self.least_factor))
        return self._update(step, change)


@register("limited-memory")
class LimitedMemory(Hessian):
    """Damped BFGS from the last few steps alone (Nocedal, 1980). It stores no matrix.

    `B = scale I + sum(g g' - l l')`, with `g = y / sqrt(s'y)` and `l = Bs / sqrt(s'Bs)`.
    """

    memory: int = option(10, minimum=1, maximum=1000)
    least_curvature: float = option(0.2, above=0, below=1, doc="Damp y until s'y is this of s'Bs.")

    steps: Matrix  # the oldest first
    gains: Matrix
    losses: Matrix
    image: Vector
    count: int
    scale: float

    def start(self, size: int) -> None:
        shape = self.memory, size
        self.steps, self.gains, self.losses = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        self.image = floats(size)

    def reset(self, scale: float) -> None:
        self.count, self.scale = 0, scale

    def times(self, vector: Vector, result: Vector) -> None:
        self._times(self.count, vector, result)

    def start_sparse(self, size: int) -> int:
        self.start(size)
        return 2 * self.memory

    def write_sparse(self, model: SparseModel) -> None:
        model.scale, model.rank = self.scale, 2 * self.count
        for k in range(self.count):
            assign(model.vectors[2 * k], self.gains[k])
            assign(model.vectors[2 * k + 1], self.losses[k])
            model.signs[2 * k], model.signs[2 * k + 1] = 1.0, -1.0

    def _times(self, count: int, vector: Vector, result: Vector) -> None:
        assign(result, vector)
        multiply(result, self.scale)
        for k in range(count):
            add_multiple(result, dot(self.gains[k], vector), self.gains[k])
            add_multiple(result, -dot(self.losses[k], vector), self.losses[k])

    def update(self, step: Vector, change: Vector) -> bool:
        self._times(self.count, step, self.image)
        if not _is_usable(dot(step, self.image), change):
            return False
        if dot(step, change) > 0.0:
            self.scale = _seen_scale(step, change)
        self.damped_updates += _damp(step, change, self.image, self.least_curvature)
        multiply(change, 1.0 / math.sqrt(dot(step, change)))
        self._remember(step, change)
        for k in range(self.count):  # each loss depends on the scale and on all earlier pairs
            self._times(k, self.steps[k], self.losses[k])
            expected = dot(self.steps[k], self.losses[k])
            multiply(self.losses[k], 1.0 / math.sqrt(expected) if expected > 0.0 else 0.0)
        return True

    def _remember(self, step: Vector, gain: Vector) -> None:
        if self.count == self.memory:
            self.count -= 1
            for k in range(self.count):
                assign(self.steps[k], self.steps[k + 1])
                assign(self.gains[k], self.gains[k + 1])
        assign(self.steps[self.count], step)
        assign(self.gains[self.count], gain)
        self.count += 1


class _Convexified(_Dense):
    """B is made from a matrix that may be indefinite."""

    least_eigenvalue: float = option(
        1e-3, above=0, doc="In a matrix that had to be made convex, over the scale of `reset`."
    )

    raw: Matrix
    spectrum: Spectrum
    scale: float

    def start(self, size: int) -> None:
        self._allocate(size)
        self.raw, self.spectrum = np.zeros((size, size)), definite.new_spectrum(size)

    def reset(self, scale: float) -> None:
        set_diagonal(self.matrix, scale)
        set_diagonal(self.raw, scale)
        self.scale, self.fresh = scale, True

    def _is_convex(self) -> bool:
        least = _LEAST_SHARE * definite.largest_entry(self.matrix)
        return definite.is_above(self.matrix, least, self.spectrum)

    def _reflect(self, reach: float) -> None:
        """Make B from `raw` by Greenstadt's (1967) rule. The floor sinks as the steps shorten."""
        least = self.least_eigenvalue * self.scale * min(max(reach, 1e-6), 1.0)
        least = max(least, _LEAST_SHARE * definite.largest_entry(self.raw))
        copy_matrix(self.matrix, self.raw)
        definite.reflect_eigenvalues(self.matrix, least, self.spectrum)


@register("sr1")
class SymmetricRankOne(_Convexified):
    """The symmetric rank-one update (Conn, Gould and Toint, 1991), made convex.

    `M += r r' / r's`, with `r = y - M s`. B is M with each negative eigenvalue's sign changed.
    """

    skip: float = option(1e-8, above=0, below=1, doc="Skip if |r's| is below this of |r| |s|.")

    def update(self, step: Vector, change: Vector) -> bool:
        if not _is_usable(dot(step, step), change):
            return False
        if self.fresh and dot(step, change) > 0.0:
            set_diagonal(self.raw, _seen_scale(step, change))
        times(self.raw, step, self.image)
        add_multiple(change, -1.0, self.image)
        pivot, length = dot(step, change), math.sqrt(dot(change, change) * dot(step, step))
        if abs(pivot) > self.skip * length + 1e-14 * abs(dot(step, self.image)):
            secant.add_rank_two(self.raw, change, change, 1.0 / pivot, 0.0, 0.0)
        copy_matrix(self.matrix, self.raw)
        if not self._is_convex():
            self.convexifications += 1
            self._reflect(largest(step))
        self.fresh = False
        return True


@register("exact")
class Exact(_Convexified):
    """The problem's own second derivatives H, as in Wilson's (1963) method, made convex.

    If H is indefinite, `B = H + rho N N'` is tried for the active normals N, which leaves Newton's
    step along them as it was. Failing that, each negative eigenvalue's sign is changed.
    `barrier` takes H as it is, sparse, and leaves it to its `regularisation`.
    """

    reads_second_derivatives: ClassVar[bool] = True

    reach: float  # of the last step

    def update(self, step: Vector, change: Vector) -> bool:
        self.reach, self.fresh = largest(step), False
        return False

    def start_sparse(self, size: int) -> int:
        self.start(0)
        return 0

    def write_sparse(self, model: SparseModel) -> None:
        pass

    def observe(self, second: Packed, normals: Packed) -> None:
        raw = self.raw
        for j in range(len(raw)):
            fill(raw[j], 0.0)
            for k in range(second.starts[j], second.starts[j + 1]):
                raw[j, second.indices[k]] += second.values[k]
        size = definite.largest_entry(raw)
        if size == 0.0 and self.fresh:  # as with a linear objective before there are duals
            return
        copy_matrix(self.matrix, raw)
        if self._is_convex():
            return
        self.convexifications += 1
        for power in range(-1, 3 if normals.columns else -1):
            _add_normals(self.matrix, normals, size * 10.0**power)
            if self._is_convex():
                return
        self._reflect(1.0 if self.fresh else self.reach)


@register("differences")
class Differences(Exact):
    """As `exact`, but H comes from differences of gradients, with its columns grouped by colour."""

    second_derivatives_from: ClassVar[str] = "differences"


@register("automatic")
class Automatic(Exact):
    """`exact` if the problem has second derivatives, and otherwise `differences`."""

    second_derivatives_from: ClassVar[str] = "either"


@kernel
def _add_normals(matrix: Matrix, normals: Packed, weight: float) -> None:
    """Add `weight n n' / n'n` for each normal n."""
    starts, indices, values = normals.starts, normals.indices, normals.values
    for j in range(normals.columns):
        own = values[starts[j] : starts[j + 1]]
        factor = weight / max(dot(own, own), 1e-200)
        for k in range(starts[j], starts[j + 1]):
            for other in range(starts[j], starts[j + 1]):
                matrix[indices[k], indices[other]] += factor * values[k] * values[other]
