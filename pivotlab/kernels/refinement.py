"""Iterative refinement by conjugate residuals (Eisenstat, Elman and Schultz, 1983).

It takes the best combination of all corrections so far. So it converges where the factors are
of a nearby matrix, and plain refinement would crawl.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pivotlab.compose import Matrix, Record, Vector, kernel
from pivotlab.kernels.vectors import add_multiple, assign, dot, floats, largest, multiply

_NOVEL = 1e-20  # of a correction's squared image: what is new in it must be more than round-off


class Refinement(Record):
    residual: Vector  # the caller sets it, and each step brings it up to date
    corrections: Matrix  # one row for each step that may be taken
    images: Matrix  # the matrix times each of those, orthonormal
    least_gain: float  # it stops once a later step leaves more of the squared residual than this


@kernel
def new_refinement(size: int, most_steps: int, least_gain: float) -> Refinement:
    r = Refinement()
    r.residual, r.least_gain = floats(size), least_gain
    r.corrections, r.images = np.empty((most_steps, size)), np.empty((most_steps, size))
    return r


@kernel
def refine(r: Refinement, x: Vector, wanted: float, system: Any, invert: Any, times: Any) -> int:
    """Improve x until no residual is above `wanted`, and return the number of steps.

    `invert(system, v)` roughly solves in place, and `times(system, v, image)` multiplies.
    """
    residual = r.residual
    for step in range(len(r.corrections)):
        if not wanted < largest(residual) < math.inf:
            return step
        correction, image, before = r.corrections[step], r.images[step], dot(residual, residual)
        assign(correction, residual)
        invert(system, correction)
        times(system, correction, image)
        if not _orthonormalise(r, step):
            return step + 1
        length = dot(residual, image)
        add_multiple(x, length, correction)
        add_multiple(residual, -length, image)
        if step > 0 and dot(residual, residual) > r.least_gain * before:
            return step + 1
    return len(r.corrections)


@kernel
def _orthonormalise(r: Refinement, step: int) -> bool:
    correction, image = r.corrections[step], r.images[step]
    whole = dot(image, image)
    for earlier in range(step):
        overlap = dot(image, r.images[earlier])
        add_multiple(image, -overlap, r.images[earlier])
        add_multiple(correction, -overlap, r.corrections[earlier])
    novel = dot(image, image)
    if not _NOVEL * whole < novel < math.inf:
        return False
    multiply(image, 1.0 / math.sqrt(novel))
    multiply(correction, 1.0 / math.sqrt(novel))
    return True
