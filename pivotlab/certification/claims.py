"""Tell a claim that misses by round-off from one that is wrong.

These tests prove nothing. They only keep a wrong ray or point from being replaced by a right one
and then called proved. Each allows the result's tolerance, beside the vector's largest entry.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.certification.program import Program, Rational, Sparse, cleared, rationals
from pivotlab.problems.result import Result, Status


def exact_vector(values: Any, size: int) -> Sparse | None:
    """Return a result's vector, unless it is absent, of the wrong size or not finite."""
    vector = np.asarray(np.nan if values is None else values, float)
    if vector.shape != (size,) or not np.isfinite(vector).all():
        return None
    return {k: value for k, value in enumerate(rationals(vector)) if value}


def flaw(program: Program, result: Result, optimum: Rational, of_basis: Rational) -> str:
    """Describe what is wrong with a result whose status is right, or return ''.

    `optimum` and `of_basis` are minimised objectives: the true one, and that of the result's basis.
    """
    (tolerance,) = rationals([result.tolerance])
    if result.status == Status.INFEASIBLE:
        y = exact_vector(result.ray, program.m)
        is_near = result.ray is None or (y is not None and _separates(program, y, tolerance))
        return "" if is_near else "its ray misses by more than round-off"
    x = exact_vector(result.x, program.n)
    if x is None or not _is_within(program, x, program.lower, program.upper, tolerance):
        return "its point is not feasible"
    if result.status == Status.UNBOUNDED:
        d = exact_vector(result.ray, program.n)
        is_near = result.ray is None or (d is not None and _descends(program, d, tolerance))
        return "" if is_near else "its ray misses by more than round-off"
    (claimed,) = rationals([result.objective])
    whole = program.sense * optimum + program.offset
    least_cost = min(map(abs, program.cost.values()), default=0)
    terms = sum(abs(cost * x.get(j, 0)) for j, cost in program.cost.items()) + abs(program.offset)
    allowed = tolerance * (max(abs(optimum), abs(whole)) or least_cost * max(_largest(x), 1))
    allowed += terms / 2**50  # rounding x to floats costs so much
    if claimed is None or abs(claimed - whole) > allowed:
        return "its objective is not the optimum"
    if abs(program.objective(cleared(x)) - optimum) > allowed:
        return "its point is not optimal"
    if of_basis is not None and abs(of_basis - optimum) > allowed:
        return "its basis misses by more than round-off"
    return ""


def _largest(vector: Sparse) -> Rational:
    return max(map(abs, vector.values()), default=0)


def _is_within(program: Program, x: Sparse, lower: list, upper: list, tolerance: Rational) -> bool:
    values = x | {program.n + i: value for i, value in program.times(x).items()}
    allowed = tolerance * _largest(x)
    for k, (low, high) in enumerate(zip(lower, upper)):
        value = values.get(k, 0)
        side = low if low is not None and value < low else high
        if side is not None and (value < side if side is low else value > side):
            norm = 1 if k < program.n else sum(map(abs, program.rows[k - program.n].values())) - 1
            if abs(value - side) > allowed * norm + tolerance * abs(side):
                return False
    return True


def _descends(program: Program, d: Sparse, tolerance: Rational) -> bool:
    cone = ([None if b is None else 0 for b in side] for side in (program.lower, program.upper))
    is_downhill = program.objective(cleared(d)) < 0
    return is_downhill and _is_within(program, d, next(cone), next(cone), tolerance)


def _separates(program: Program, y: Sparse, tolerance: Rational) -> bool:
    weights, scale = program.priced({}, cleared(y))
    margin, allowed = 0, tolerance * scale * _largest(y)
    for k, weight in weights.items():
        bound = program.bound(k, -weight)
        is_small = abs(weight) <= allowed * sum(map(abs, program.columns[k].values()))
        if bound is None and not is_small:
            return False
        if bound is not None:
            margin += max(weight * bound, 0) if is_small else weight * bound
    return margin > 0
