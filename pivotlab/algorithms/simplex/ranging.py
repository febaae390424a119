"""Sensitivity: how far one cost or one bound can move before the optimal basis changes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from pivotlab.algorithms.roles.simplex_state import Pivot, Simplex
from pivotlab.algorithms.simplex import tableau
from pivotlab.algorithms.simplex.method import PrimalSimplex
from pivotlab.compose import Matrix, Vector, kernel
from pivotlab.errors import InputError
from pivotlab.pipeline.run import Run
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE, Result, Status
from pivotlab.problems.verification import verify
from pivotlab.registry import configure

_NEGLIGIBLE = 1e-10


@dataclass(frozen=True, eq=False)
class Ranging:
    """Intervals over which the basis stays optimal, with one number changed at a time.

    A row's right-hand side is the bound that it rests on, both for an equation. For a row that
    rests on neither, it is the upper bound if that is finite, and else the lower.

    `lower_bounds` and `upper_bounds` have a row for each variable: the least and the most that
    its bound may be. The two bounds of a fixed variable that is not basic move together.
    """

    cost_lower: Vector
    cost_upper: Vector
    rhs_lower: Vector
    rhs_upper: Vector
    lower_bounds: Matrix = field(default_factory=lambda: np.zeros((0, 2)))
    upper_bounds: Matrix = field(default_factory=lambda: np.zeros((0, 2)))


def ranging(problem: LinearProgram, result: Result) -> Ranging:
    """Return the ranges of the costs, right-hand sides and bounds at an optimal basis of an LP."""
    if not isinstance(problem, LinearProgram):
        raise InputError(f"Ranging needs a LinearProgram, not a {type(problem).__name__}.")
    if result.status != Status.OPTIMAL or not verify(problem, result).passed:
        raise InputError("Ranging needs an optimal result of this problem.")
    solver = PrimalSimplex(configure("primal-simplex[presolve=none]"))._with_strategies([])
    shared = solver.at_basis(problem, result, Run()).shared
    simplex = shared.simplex
    costs, sides = np.zeros((problem.shape[1], 2)), np.zeros((problem.shape[0], 2))
    _range_all(simplex, shared.pivot, costs, sides)
    costs = costs / (simplex.column_scale * simplex.cost_scale)[:, None]
    costs = problem.c[:, None] + (-costs[:, ::-1] if problem.maximize else costs)
    sides = -sides[:, ::-1] / simplex.row_scale[:, None]
    bounds = np.zeros((2, problem.shape[1], 2))
    _range_variables(simplex, shared.pivot, bounds[0], bounds[1])
    bounds *= simplex.column_scale[:, None]
    return Ranging(*(column.copy() for column in (*costs.T, *sides.T, *bounds)))


@kernel
def _range_all(s: Simplex, pivot: Pivot, costs: Matrix, sides: Matrix) -> None:
    """Fill in the changes allowed to each cost, and the values allowed to each logical's bound."""
    tableau.compute_values(s)
    tableau.compute_duals(s)
    tableau.compute_reduced_costs(s, True)
    for j in range(s.columns):
        costs[j, 0], costs[j, 1] = -math.inf, math.inf
        if s.status[j] != BASIC:
            _keep_sign(s, j, -1.0, costs[j])
    for position in range(s.rows):
        j, value = s.basic[position], s.basic_value[position]
        if j < s.columns:
            pivot.position = position
            tableau.compute_inverse_row(s, pivot)
            tableau.compute_row(s, pivot)
            for k in pivot.row.indices[: pivot.row.count]:
                _keep_sign(s, k, pivot.row.values[k], costs[j])
        else:
            side, fixed = sides[j - s.columns], s.lower[j] == s.upper[j]
            side[0] = -math.inf if s.lower[j] > -math.inf and not fixed else value
            side[1] = value if s.lower[j] > -math.inf else math.inf
    for i in range(s.rows):
        if s.status[s.columns + i] != BASIC:
            _range_bound(s, pivot, s.columns + i, sides[i])


@kernel
def _range_variables(s: Simplex, pivot: Pivot, lowers: Matrix, uppers: Matrix) -> None:
    """A bound that a variable does not rest on may move until it meets the variable."""
    for j in range(s.columns):
        lowers[j, 0], lowers[j, 1] = -math.inf, s.value[j]
        uppers[j, 0], uppers[j, 1] = s.value[j], math.inf
        if s.status[j] in (AT_LOWER, FIXED):
            _range_bound(s, pivot, j, lowers[j])
        if s.status[j] in (AT_UPPER, FIXED):
            _range_bound(s, pivot, j, uppers[j])
    for position in range(s.rows):
        k = s.basic[position]
        if k < s.columns:
            lowers[k, 1] = uppers[k, 0] = s.basic_value[position]


@kernel
def _keep_sign(s: Simplex, j: int, rate: float, interval: Vector) -> None:
    """Narrow an interval of t so that reduced cost j, less t times the rate, keeps its sign."""
    if abs(rate) > _NEGLIGIBLE and s.status[j] != FIXED:
        limit, free = s.reduced_cost[j] / rate, s.status[j] == FREE
        if free or s.direction[j] * rate > 0.0:
            interval[1] = min(interval[1], max(limit, 0.0))
        if free or s.direction[j] * rate < 0.0:
            interval[0] = max(interval[0], min(limit, 0.0))


@kernel
def _range_bound(s: Simplex, pivot: Pivot, j: int, interval: Vector) -> None:
    pivot.entering = j
    tableau.compute_column(s, pivot)
    down = up = math.inf
    for i in pivot.column.indices[: pivot.column.count]:
        rate = pivot.column.values[i]
        if abs(rate) > _NEGLIGIBLE:
            below = max(0.0, s.basic_value[i] - s.basic_lower[i]) / abs(rate)
            above = max(0.0, s.basic_upper[i] - s.basic_value[i]) / abs(rate)
            up, down = (
                min(up, below if rate > 0.0 else above),
                min(down, above if rate > 0.0 else below),
            )
    interval[0], interval[1] = s.value[j] - down, s.value[j] + up
    if s.status[j] == AT_LOWER:  # one bound cannot pass the other
        interval[1] = min(interval[1], s.upper[j])
    elif s.status[j] != FIXED:
        interval[0] = max(interval[0], s.lower[j])
