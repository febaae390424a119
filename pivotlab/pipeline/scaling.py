"""The `scaling` role and its strategies."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from pivotlab.compose import Strategy, Vector, blame, kernel, option
from pivotlab.kernels.equilibration import (
    GEOMETRIC,
    LARGEST,
    ROOT,
    balance,
    balance_sums,
    without_negligible,
)
from pivotlab.kernels.packed import Packed, entries
from pivotlab.kernels.vectors import fill, floats, geometric_mean, multiply
from pivotlab.pipeline.model import Model, matrix_of
from pivotlab.registry import register

_WELL_SCALED = 16.0  # entries within this factor of 1 are left alone


class Scaling(Strategy, role="scaling"):
    """Choose diagonal R and C so that the driver works on R A C, and on C Q C for a QP."""

    #: Whether a problem in very odd units may first be restated in natural ones.
    rescales: ClassVar[bool] = True

    @abstractmethod
    def compute(self, model: Model, row_scale: Vector, column_scale: Vector) -> None:
        """Overwrite the ones with positive factors. A simplex driver rounds them to powers of 2."""


@kernel(inline=True)
def power_of_two(value: float) -> float:
    """Return the power of two that is nearest to a positive number, by ratio."""
    bits = np.float64(value * math.sqrt(2.0)).view(np.int64)
    return np.int64(bits & (0x7FF << 52)).view(np.float64)  # type: ignore[return-value]


@kernel
def scales_for(scaling: Scaling, model: Model) -> tuple[Vector, Vector]:
    """Return a strategy's factors for the rows and for the columns, checked."""
    rows, columns = floats(model.rows), floats(model.columns)
    fill(rows, 1.0)
    fill(columns, 1.0)
    scaling.compute(model, rows, columns)
    for factors in (rows, columns):
        for factor in factors:
            if not 0.0 < factor < math.inf:
                blame(scaling)
                raise ValueError("a scale factor is not positive and finite")
    return rows, columns


@kernel
def _curvatures(model: Model) -> Vector:
    """Return the roots of Q's diagonal, relative to their mean. Each counts as an entry of A."""
    roots = floats(model.columns if model.is_quadratic else 0)
    for j in range(len(roots)):
        for k in range(model.Q.starts[j], model.Q.starts[j + 1]):
            if model.Q.indices[k] == j:
                roots[j] = math.sqrt(abs(model.Q.values[k]))
    multiply(roots, 1.0 / max(geometric_mean(roots, 0.0), 1e-100))
    return roots


@kernel
def _is_well_scaled(A: Packed) -> bool:
    for value in A.values[: entries(A)]:
        if not 1.0 / _WELL_SCALED <= abs(value) <= _WELL_SCALED:
            return False
    return True


@register("none")
class NoScaling(Scaling):
    """Leave the matrix as it is."""

    rescales: ClassVar[bool] = False

    def compute(self, model: Model, row_scale: Vector, column_scale: Vector) -> None:
        pass


@register("equilibrate")
class Equilibrate(Scaling):
    """Make the largest entry of each row, and then of each column, about 1."""

    _is_stateless: ClassVar[bool] = True

    def compute(self, model: Model, row_scale: Vector, column_scale: Vector) -> None:
        balance(matrix_of(model), row_scale, column_scale, _curvatures(model), LARGEST, 1)


@register("geometric")
class Geometric(Scaling):
    """Balance each line's largest and smallest entries. Leave a well-scaled matrix alone."""

    passes: int = option(3, minimum=1, maximum=100)
    equilibrate: bool = option(False, doc="Finish by equilibrating.")

    def compute(self, model: Model, row_scale: Vector, column_scale: Vector) -> None:
        A, curvatures = without_negligible(matrix_of(model)), _curvatures(model)
        if not _is_well_scaled(A):
            balance(A, row_scale, column_scale, curvatures, GEOMETRIC, self.passes)
            balance(A, row_scale, column_scale, curvatures, LARGEST, int(self.equilibrate))


@register("ruiz")
class Ruiz(Scaling):
    """Ruiz's (2001) equilibration, which brings each line's largest entry towards 1."""

    _yields_name: ClassVar[bool] = True

    rounds: int = option(10, minimum=0, maximum=1000)

    def compute(self, model: Model, row_scale: Vector, column_scale: Vector) -> None:
        balance(matrix_of(model), row_scale, column_scale, _curvatures(model), ROOT, self.rounds)


@register("geometric-ruiz")
class GeometricThenRuiz(Scaling):
    """Geometric passes, and then Ruiz's."""

    passes: int = option(2, minimum=0, maximum=100)
    rounds: int = option(3, minimum=0, maximum=1000)

    def compute(self, model: Model, row_scale: Vector, column_scale: Vector) -> None:
        A, curvatures = without_negligible(matrix_of(model)), _curvatures(model)
        balance(A, row_scale, column_scale, curvatures, GEOMETRIC, self.passes)
        balance(A, row_scale, column_scale, curvatures, ROOT, self.rounds)


@register("ruiz-pock-chambolle")
class RuizThenPockChambolle(Scaling):
    """Ruiz's, and then Pock and Chambolle's (2011) by the sums of each line, as in PDLP."""

    rounds: int = option(10, minimum=0, maximum=1000)
    alpha: float = option(1.0, minimum=0, maximum=2)

    def compute(self, model: Model, row_scale: Vector, column_scale: Vector) -> None:
        A = matrix_of(model)
        balance(A, row_scale, column_scale, _curvatures(model), ROOT, self.rounds)
        balance_sums(A, row_scale, column_scale, self.alpha)
