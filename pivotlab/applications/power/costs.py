"""A generator's cost per hour over its range of output."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from pivotlab.compose import Vector

_ROUND_OFF = 1e-4  # of a slope, since a curve's points are printed to a few digits


@dataclass(frozen=True, eq=False)
class Cost:
    """A polynomial, lowest power first, or else the points of a piecewise-linear curve."""

    least: float
    most: float
    coefficients: Vector | None = None
    points: Vector | None = None  # rows of output and cost; the end pieces extend for ever

    @property
    def degree(self) -> int:
        """The polynomial's, or 1 for a piecewise-linear curve."""
        if self.coefficients is None:
            return 1
        return int(np.flatnonzero(self.coefficients).max(initial=0))

    @property
    def is_convex(self) -> bool:
        if self.points is not None:
            slopes = self._slopes()
            return bool(np.all(np.diff(slopes) >= -_ROUND_OFF * np.abs(slopes).max()))
        if self.degree < 2 or self.least == self.most:
            return True
        assert self.coefficients is not None
        curvature = polynomial.polyder(self.coefficients[: self.degree + 1], 2)
        turns: Any = (
            polynomial.polyroots(polynomial.polyder(curvature)).real if self.degree > 3 else []
        )
        outputs = np.clip([self.least, self.most, *turns], self.least, self.most)
        return bool(polynomial.polyval(np.clip(outputs, -1e20, 1e20), curvature).min() >= 0)

    def _slopes(self) -> Vector:
        assert self.points is not None
        return np.diff(self.points[:, 1]) / np.diff(self.points[:, 0])

    def __call__(self, outputs: Vector) -> Vector:
        if self.points is None:
            assert self.coefficients is not None
            return np.asarray(polynomial.polyval(outputs, self.coefficients), float)
        lines = self.points[:-1, 1] + self._slopes() * (outputs[:, None] - self.points[:-1, 0])
        return lines.max(axis=1)

    def breakpoints(self, segments: int) -> Vector:
        """Return the outputs that divide the range into pieces: its own, or equal ones."""
        if self.points is None:
            return np.linspace(self.least, self.most, segments + 1)
        return np.unique(
            np.clip(np.r_[self.least, self.points[1:-1, 0], self.most], self.least, self.most)
        )
