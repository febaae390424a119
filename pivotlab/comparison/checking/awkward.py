"""Small problems with known answers, on which to try a strategy."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pivotlab.problems import generators
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.quadratic import QuadraticProgram
from pivotlab.problems.result import Status
from pivotlab.problems.sets import suites
from pivotlab.problems.sets.suites import Case

_FROM_SUITE = 6


@dataclass(frozen=True)
class Trial:
    case: Case
    status: Status = Status.OPTIMAL
    is_plain: bool = False  # so that even a weak method must solve it


def _planted(rows: int, columns: int, seed: int, spread: float = 0.0) -> LinearProgram:
    """Mix every kind of row and bound around a degenerate optimum. `spread` scales badly."""
    random = np.random.default_rng(seed)
    A = random.integers(-3, 4, (rows, columns)) * (random.random((rows, columns)) < 0.4)
    x = random.integers(-2, 3, columns).astype(float)

    def limits(values: Any) -> tuple[Any, Any, Any]:
        below, above = random.choice([0, 0, 1, math.inf], (2, len(values)))
        push, pull = random.integers(3, size=(2, len(values)))
        return values - below, values + above, push * (below == 0) - pull * (above == 0)

    (row_lower, row_upper, y), (lower, upper, z) = limits(A @ x), limits(x)
    r, s = (10.0 ** random.uniform(-spread, spread, size) for size in (rows, columns))
    bounds = r * row_lower, r * row_upper, lower / s, upper / s
    return LinearProgram((A.T @ y + z) * s, r[:, None] * A * s, *bounds)


def _linear() -> list[Trial]:
    def trial(name: str, *arguments: Any, status: Status = Status.OPTIMAL) -> Trial:
        return Trial(Case(name, functools.partial(LinearProgram, *arguments)), status)

    plain = [
        suites.case(generators.lpgen, 3, 8),
        suites.case(generators.lpgen, 15, 20),
        suites.case(generators.lpgen, 20, 12, 0.4),
    ]
    harder = [
        suites.case(generators.beale),
        suites.case(generators.klee_minty, 6),
        suites.case(generators.transportation, 6, 9),
        suites.case(generators.staircase, 12),
        Case("degenerate and wide", functools.partial(_planted, 12, 30, 1)),
        Case("degenerate and tall", functools.partial(_planted, 30, 12, 2)),
        Case("badly scaled", functools.partial(_planted, 15, 20, 3, 2.0)),
    ]
    inf, cycle = math.inf, [[1, -1, 0], [0, 1, -1], [-1, 0, 1]]
    return [
        *(Trial(case, is_plain=True) for case in plain),
        *map(Trial, harder),
        trial("no rows", [1, -1], None, -inf, inf, 0, 2),
        trial("one variable", [1], [[2]], 1, 4),
        trial("empty row and column", [1, 1, 0], [[1, 2, 0], [0, 0, 0]], [1, -1], [3, 1]),
        trial(
            "dependent rows", [1, 2, 3], [[1, 1, 1], [2, 2, 2], [1, -1, 0]], [1, 2, 0], [1, 2, 0]
        ),
        trial("no objective", [0, 0, 0], [[1, 2, 1], [3, 1, -1]], 1, 2),
        trial("infeasible", [1, 1, 1], cycle, 1, inf, status=Status.INFEASIBLE),
        trial("unbounded", [-1, -1, -1], cycle, -inf, 1, status=Status.UNBOUNDED),
    ]


def _with_curvature(case: Case) -> Any:
    linear: Any = case.load()
    size, sense = len(linear.c), linear._sense
    root = np.random.default_rng(size).normal(size=(size, size))
    Q = sense * (root @ root.T / size + np.eye(size))
    return QuadraticProgram(Q, **vars(linear))


def trials(kind: str) -> list[Trial]:
    if kind == "linear":
        return _linear()
    if kind == "quadratic":
        return [
            Trial(
                Case(f"{each.case.name}, quadratic", functools.partial(_with_curvature, each.case)),
                Status.OPTIMAL if each.status == Status.UNBOUNDED else each.status,
                each.is_plain,
            )
            for each in _linear()
        ]
    name = suites.default_suite(kind)
    cases = suites.suite(name)[:_FROM_SUITE] if name else []
    return [Trial(case, is_plain=k == 0) for k, case in enumerate(cases)]
