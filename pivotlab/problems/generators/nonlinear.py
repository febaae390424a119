"""Nonlinear programs of any size, with compiled functions and derivatives."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import Vector, kernel
from pivotlab.problems.callables.blocks import SparseJacobian
from pivotlab.problems.generators.linear import require_whole, seeded
from pivotlab.problems.nonlinear import NonlinearProgram
from pivotlab.problems.sets.suites import Case, case

_YEARS, _DISCOUNT, _PROGRESS, _CAPITAL_SHARE, _WEAR = 40.0, 0.05, 0.03, 0.25, 0.02
_FIRST_CAPITAL, _FIRST_OUTPUT, _FIRST_INVESTMENT, _INVESTMENT_GROWTH = 3.0, 1.0, 0.16, 0.04


def _constraint(function: Any, low: Any, high: Any, jacobian: Any, hessian: Any) -> Any:
    from scipy.optimize import NonlinearConstraint

    return NonlinearConstraint(function, low, high, jacobian, hessian)


def _rows(A: Any, low: Any, high: Any) -> Any:
    from scipy.optimize import LinearConstraint

    return LinearConstraint(A, low, high)


@kernel
def _weight(period: int, periods: int) -> float:
    """Discount a period. The last stands for all that follow it too."""
    length = _YEARS / periods
    tail = 1.0 / (1.0 - math.exp(-_DISCOUNT * length)) if period == periods - 1 else 1.0
    return tail * math.exp(-_DISCOUNT * length * period)


@kernel
def _utility(x: Vector) -> float:
    periods, total = len(x) // 2, 0.0
    for t in range(periods):
        total += _weight(t, periods) * math.log(x[periods + t])
    return total


@kernel
def _marginal_utility(x: Vector) -> Vector:
    periods, gradient = len(x) // 2, np.zeros(len(x))
    for t in range(periods):
        gradient[periods + t] = _weight(t, periods) / x[periods + t]
    return gradient


@kernel
def _output(capital: Vector) -> Vector:
    output, rate = np.empty(len(capital)), (1 - _CAPITAL_SHARE) * _PROGRESS * _YEARS / len(capital)
    for t in range(len(capital)):
        growth = rate * t + _CAPITAL_SHARE * math.log(capital[t] / _FIRST_CAPITAL)
        output[t] = _FIRST_OUTPUT * math.exp(growth)
    return output


@kernel
def _marginal_output(capital: Vector) -> Vector:
    slopes = _output(capital)
    for t in range(len(capital)):
        slopes[t] *= _CAPITAL_SHARE / capital[t]
    return slopes


def _utility_hessian(x: Vector) -> Any:
    return scipy.sparse.diags_array(-_marginal_utility(x) / x)


def _output_hessian(capital: Vector, weights: Vector) -> Any:
    bends = (_CAPITAL_SHARE - 1) * _marginal_output(capital) / capital
    return scipy.sparse.diags_array(weights * bends)


def growth(periods: int) -> NonlinearProgram:
    """Return a growth model in the style of Manne's: forty years, cut into so many periods.

    The variables are capital, then consumption, then investment. It maximises the discounted
    logarithm of consumption. Output, a Cobb-Douglas function of capital, covers the other two.
    Investment has a cap that grows, and at the end it must keep capital growing.
    """
    require_whole(2, periods=periods)
    length, t, unit = _YEARS / periods, np.arange(periods), scipy.sparse.eye_array(periods).tocsr()
    nothing, ones = 0 * unit, np.ones(periods)
    stock = scipy.sparse.hstack(
        [unit[1:] - (1 - _WEAR * length) * unit[:-1], nothing[1:], -length * unit[:-1]]
    )
    legacy = scipy.sparse.hstack([-(_PROGRESS + _WEAR) * unit[-1:], nothing[-1:], unit[-1:]])
    spending = scipy.sparse.block_array([[nothing, -unit, -unit], [nothing, None, None]])
    upper = np.full(3 * periods, np.inf)
    upper[0] = _FIRST_CAPITAL
    upper[2 * periods :] = _FIRST_INVESTMENT * np.exp(_INVESTMENT_GROWTH * length * t)
    return NonlinearProgram(
        _utility,
        np.concatenate([_FIRST_CAPITAL * ones, 0.9 * ones, _WEAR * _FIRST_CAPITAL * ones]),
        _marginal_utility,
        np.concatenate([[_FIRST_CAPITAL], ones[1:], 0.5 * ones, 0.05 * ones]),
        upper,
        [
            _constraint(
                _output, 0, np.inf, SparseJacobian(t, t, _marginal_output), _output_hessian
            ),
            _rows(stock, 0, 0),
            _rows(legacy, 0, np.inf),
        ],
        hessian=_utility_hessian,
        linear_terms=spending,
        objective_variables=2 * periods,
        constraint_variables=periods,
        maximize=True,
        name=f"growth-{periods}",
    )


@kernel
def _valley(x: Vector) -> float:
    total = 0.0
    for j in range(len(x) - 1):
        total += 100.0 * (x[j + 1] - x[j] ** 2) ** 2 + (1.0 - x[j]) ** 2
    return total


@kernel
def _valley_gradient(x: Vector) -> Vector:
    gradient = np.zeros(len(x))
    for j in range(len(x) - 1):
        gradient[j] -= 400.0 * x[j] * (x[j + 1] - x[j] ** 2) + 2.0 * (1.0 - x[j])
        gradient[j + 1] += 200.0 * (x[j + 1] - x[j] ** 2)
    return gradient


def _valley_hessian(x: Vector) -> Any:
    diagonal = np.append(1200 * x[:-1] ** 2 - 400 * x[1:] + 2, 0) + 200 * (np.arange(len(x)) > 0)
    return scipy.sparse.diags_array([diagonal, -400 * x[:-1], -400 * x[:-1]], offsets=[0, 1, -1])


def rosenbrock(size: int) -> NonlinearProgram:
    """Return Rosenbrock's chained valley, with the sum of the variables held below its best."""
    require_whole(2, size=size)
    budget = _rows(np.ones(size), -np.inf, 0.9 * size)
    return NonlinearProgram(
        _valley, np.zeros(size), _valley_gradient, -2, 2, budget, hessian=_valley_hessian
    )


@kernel
def _links(x: Vector) -> Vector:
    """Return the squared lengths of a chain of joints from (0, 0) to (joints, 0)."""
    joints = len(x) // 2
    lengths = np.zeros(joints + 1)
    for k in range(joints + 1):
        for axis in range(2):
            end = x[2 * k + axis] if k < joints else joints * (1.0 - axis)
            lengths[k] += (end - (x[2 * k + axis - 2] if k else 0.0)) ** 2
    return lengths


@kernel
def _link_slopes(x: Vector) -> Vector:
    """Return each variable's slope in the link before it, and in the link after."""
    slopes = np.zeros(2 * len(x))
    for j in range(len(x)):
        after = x[j + 2] if j + 2 < len(x) else len(x) // 2 * (1.0 - j % 2)
        slopes[2 * j] = 2.0 * (x[j] - (x[j - 2] if j >= 2 else 0.0))
        slopes[2 * j + 1] = 2.0 * (x[j] - after)
    return slopes


def _links_hessian(x: Vector, weights: Vector) -> Any:
    before, after = np.repeat(2 * weights[:-1], 2), np.repeat(2 * weights[1:], 2)
    bands = [before + after, -after[:-2], -after[:-2]]
    return scipy.sparse.diags_array(bands, offsets=[0, 2, -2], shape=(len(x), len(x)))


def chain(joints: int) -> NonlinearProgram:
    """Return a hanging chain of rigid links, which takes the shape of least energy."""
    require_whole(1, joints=joints)
    entries, along = np.arange(4 * joints), np.arange(1, joints + 1) / (joints + 1)
    jacobian = SparseJacobian(entries // 4 + entries % 2, entries // 2, _link_slopes)
    x0 = joints * np.column_stack([along, along * (along - 1)]).ravel()
    rigid = _constraint(_links, 1.5, 1.5, jacobian, _links_hessian)
    return NonlinearProgram(None, x0, constraints=rigid, c=np.tile([0.0, 1.0], joints))


@functools.cache
def _bent_functions(rows: int, columns: int) -> tuple[Any, ...]:
    """The bend is passed as the last variable, which is fixed, so one compilation serves all."""

    @kernel
    def bends(x: Vector) -> Vector:
        values = np.zeros(rows)
        for j in range(columns):
            values[j % rows] += x[columns] * (x[j] - 1.0) ** 2
        return values

    @kernel
    def slopes(x: Vector) -> Vector:
        values = np.zeros(2 * columns)
        for j in range(columns):
            values[j], values[columns + j] = 2.0 * x[columns] * (x[j] - 1.0), (x[j] - 1.0) ** 2
        return values

    return bends, slopes


def _bends_hessian(x: Vector, weights: Vector) -> Any:
    j = np.arange(len(x) - 1)
    last, own = np.full(len(j), len(j)), 2 * weights[j % len(weights)]
    mixed = own * (x[:-1] - 1)
    places = np.r_[j, j, last], np.r_[j, last, j]
    return scipy.sparse.coo_array((np.r_[own * x[-1], mixed, mixed], places))


@kernel
def _entropy(x: Vector) -> float:
    total = 0.0
    for value in x:
        total += value * math.log(value)
    return total


@kernel
def _entropy_gradient(x: Vector) -> Vector:
    gradient = np.empty(len(x))
    for j in range(len(x)):
        gradient[j] = 1.0 + math.log(x[j])
    return gradient


def _entropy_hessian(x: Vector) -> Any:
    return scipy.sparse.diags_array(1 / x)


def bent(rows: int, columns: int, bend: float, seed: int = 0) -> NonlinearProgram:
    """Return a convex problem whose sparse rows are linear but for `bend` times some squares."""
    require_whole(1, rows=rows)
    require_whole(1, columns=columns)
    random, j = seeded(seed, rows * columns), np.arange(columns)
    A = random.uniform(0, 1, (rows, columns)) * (random.random((rows, columns)) < 5 / rows)
    bends, slopes = _bent_functions(rows, columns)
    jacobian = SparseJacobian(np.tile(j % rows, 2), np.append(j, np.full(columns, columns)), slopes)
    return NonlinearProgram(
        _entropy,
        np.append(np.full(columns, 0.1), bend),
        _entropy_gradient,
        np.append(np.full(columns, 1e-6), bend),
        np.append(np.full(columns, np.inf), bend),
        _constraint(bends, -np.inf, A.sum(axis=1) + 0.1, jacobian, _bends_hessian),
        hessian=_entropy_hessian,
        c=np.append(-random.uniform(1, 3, columns), 0),
        linear_terms=np.column_stack([A, np.zeros(rows)]),
        objective_variables=columns,
    )


def generated_cases() -> list[Case]:
    return [
        case(rosenbrock, 2),
        case(rosenbrock, 10),
        case(growth, 10),
        case(chain, 5),
        *(case(growth, periods) for periods in (20, 40)),
        *(case(chain, joints) for joints in (10, 20)),
        *(case(bent, 10, 30, bend, seed) for bend in (0.01, 1) for seed in (0, 1)),
    ]
