"""The `scaling` role and its strategies."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from pivotlab.compose import Strategy, Vector, kernel, option
from pivotlab.kernels.vectors import fill, floats
from pivotlab.pipeline.model import Model
from pivotlab.registry import register

_LARGEST_FACTOR = 2.0**40
_WELL_SCALED = 16.0  # entries within this factor of 1 are left alone


class Scaling(Strategy, role="scaling"):
    """Choose diagonal R and C so that the driver works on R A C."""

    #: Whether a problem in very odd units may first be restated in natural ones.
    rescales: ClassVar[bool] = True

    @abstractmethod
    def compute(self, model: Model, row_scale: Vector, column_scale: Vector) -> None:
        """Overwrite the ones with positive factors. The driver rounds them to powers of two."""


@kernel(inline=True)
def power_of_two(value: float) -> float:
    """Return the power of two that is nearest to a positive number, by ratio."""
    bits = np.float64(value * math.sqrt(2.0)).view(np.int64)
    return np.int64(bits & (0x7FF << 52)).view(np.float64)  # type: ignore[return-value]


@kernel(inline=True)
def _factor(smallest: float, largest: float, geometric: bool) -> float:
    if largest == 0.0:
        return 1.0
    size = math.sqrt(smallest * largest) if geometric else largest
    return min(max(1.0 / size, 1.0 / _LARGEST_FACTOR), _LARGEST_FACTOR)


@kernel
def _rescale(
    model: Model, row_scale: Vector, column_scale: Vector, passes: int, geometric: bool
) -> None:
    """Scale rows and then columns, by their largest entry or its mean with their smallest."""
    starts, indices, values = model.starts, model.indices, model.values
    smallest, largest = floats(model.rows), floats(model.rows)
    for _ in range(passes):
        fill(smallest, math.inf)
        fill(largest, 0.0)
        for j in range(model.columns):
            for k in range(starts[j], starts[j + 1]):
                i, size = indices[k], abs(values[k]) * column_scale[j]
                smallest[i], largest[i] = min(smallest[i], size), max(largest[i], size)
        for i in range(model.rows):
            row_scale[i] = _factor(smallest[i], largest[i], geometric)
        for j in range(model.columns):
            low, high = math.inf, 0.0
            for k in range(starts[j], starts[j + 1]):
                size = abs(values[k]) * row_scale[indices[k]]
                low, high = min(low, size), max(high, size)
            column_scale[j] = _factor(low, high, geometric)


@kernel
def _is_well_scaled(model: Model) -> bool:
    for k in range(model.starts[model.columns]):
        if not 1.0 / _WELL_SCALED <= abs(model.values[k]) <= _WELL_SCALED:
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
        _rescale(model, row_scale, column_scale, 1, False)


@register("geometric")
class Geometric(Scaling):
    """Balance each line's largest and smallest entries. Leave a well-scaled matrix alone."""

    passes: int = option(3, minimum=1, maximum=100)
    equilibrate: bool = option(False, doc="Finish by equilibrating.")

    def compute(self, model: Model, row_scale: Vector, column_scale: Vector) -> None:
        if not _is_well_scaled(model):
            _rescale(model, row_scale, column_scale, self.passes, True)
            _rescale(model, row_scale, column_scale, int(self.equilibrate), False)
