"""Parametric analysis: follow the optimum of an LP as its costs or right-hand sides move.

At each breakpoint one warm-started LP finds the next piece, so degeneracy cannot cause cycling
and no short piece is stepped over. For costs it optimises the change over the optimal face. For
right-hand sides it finds the cheapest direction that the active constraints allow.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pivotlab.compose import Vector
from pivotlab.errors import InputError
from pivotlab.pipeline.api import solve
from pivotlab.problems.data import arrays
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC, Result, Status

_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Piece:
    """For start <= t <= end, the optimum is `x + (t - start) * direction`."""

    start: float
    end: float
    objective: float  # at the start
    slope: float  # of the objective
    x: Vector
    direction: Vector


@dataclass(frozen=True, eq=False)
class Parametric:
    """`status` is optimal if the pieces reach the end, and else what holds beyond the last."""

    pieces: list[Piece]
    status: Status

    @property
    def breakpoints(self) -> list[float]:
        """The values of t at which the solution changes course, or ceases to exist."""
        ends = [piece.end for piece in self.pieces]
        return ends[:-1] if self.status == Status.OPTIMAL else ends

    def objective(self, t: float) -> float:
        for piece in self.pieces:
            if piece.start <= t <= piece.end:
                return piece.objective + (t - piece.start) * piece.slope
        raise InputError(f"No piece holds t = {t}.")


def parametric(
    problem: LinearProgram, *, costs: Any = None, rhs: Any = None, until: float = math.inf
) -> Parametric:
    """Add t times `costs` to c, or t times `rhs` to both limits of each row, for t from 0."""
    if not isinstance(problem, LinearProgram):
        raise InputError(f"Expected a LinearProgram, not a {type(problem).__name__}.")
    if (costs is None) == (rhs is None):
        raise InputError("Give either costs or rhs, the change for each unit of t.")
    name, size = ("rhs", problem.shape[0]) if costs is None else ("costs", problem.shape[1])
    change = arrays.finite_vector(rhs if costs is None else costs, name)
    if len(change) != size or not until > 0:
        raise InputError(f"{name} needs {size} entries, and until must be positive.")
    first = solve(problem, "dual-simplex")
    if first.status != Status.OPTIMAL:
        return Parametric([], first.status)
    pieces: list[Piece] = []
    for piece in (_along_rhs if costs is None else _along_costs)(problem, first, change):
        if isinstance(piece, Status):
            at_zero = Piece(0.0, 0.0, first.objective, 0.0, first.x, 0 * first.x)
            return Parametric(pieces or [at_zero], piece)
        if pieces and _continues(pieces[-1], piece):
            piece = dataclasses.replace(pieces.pop(), end=piece.end)
        pieces.append(dataclasses.replace(piece, end=min(piece.end, until)))
        if piece.end >= until:
            break
    return Parametric(pieces, Status.OPTIMAL)


def _continues(last: Piece, piece: Piece) -> bool:
    reached = last.x + (last.end - last.start) * last.direction
    pairs = (reached, piece.x), (last.direction, piece.direction)
    return all(np.allclose(a, b, rtol=_TOLERANCE, atol=_TOLERANCE) for a, b in pairs)


def _limits(problem: LinearProgram) -> tuple[Vector, Vector]:
    """Return the limits of the rows and then of the columns."""
    return np.r_[problem.row_lower, problem.lower], np.r_[problem.row_upper, problem.upper]


def _with_limits(problem: LinearProgram, low: Vector, high: Vector, c: Vector) -> LinearProgram:
    m = problem.shape[0]
    return LinearProgram(c, problem.A, low[:m], high[:m], low[m:], high[m:], 0, problem.maximize)


def _along_costs(problem: LinearProgram, last: Result, change: Vector) -> Iterator[Piece | Status]:
    (lower, upper), sense, t = _limits(problem), problem._sense, 0.0
    multipliers = sense * np.r_[last.row_duals, last.reduced_costs]
    while True:
        bound = np.where(multipliers > 0, lower, upper)
        scale = 1 + np.abs(problem.c + t * change).max(initial=0)
        held = (np.abs(multipliers) > _TOLERANCE * scale) & np.isfinite(bound) & (lower < upper)
        low, high = np.where(held, bound, [lower, upper])
        face = _with_limits(problem, low, high, change)
        last = solve(face, "primal-simplex", start=last)
        if last.status != Status.OPTIMAL:
            yield last.status if last.status == Status.UNBOUNDED else Status.NUMERICAL_FAILURE
            return
        _release(last, held, multipliers)
        rates = sense * np.r_[last.row_duals, last.reduced_costs]
        fading = held & (rates * np.sign(multipliers) < -_TOLERANCE * np.abs(change).max(initial=0))
        step = float((-multipliers[fading] / rates[fading]).min(initial=math.inf))
        objective = float((problem.c + t * change) @ last.x + problem.offset)
        yield Piece(t, t + step, objective, last.objective, last.x, np.zeros(len(last.x)))
        t, multipliers = t + step, np.where(held, multipliers, 0) + step * rates


def _release(face: Result, held: Any, multipliers: Vector) -> None:
    """Make a basis say on which side each variable was held, for when it is no longer fixed."""
    assert face.basis is not None
    sides, rows = np.where(multipliers > 0, AT_LOWER, AT_UPPER), len(face.basis.rows)
    for status, part in ((face.basis.rows, slice(rows)), (face.basis.columns, slice(rows, None))):
        status[:] = np.where(held[part] & (status != BASIC), sides[part], status)


def _along_rhs(problem: LinearProgram, last: Result, change: Vector) -> Iterator[Piece | Status]:
    (lower, upper), x, t = _limits(problem), last.x, 0.0
    moves = np.r_[change, np.zeros(len(x))]
    while True:
        values = np.r_[problem.A @ x, x] - t * moves
        margin = _TOLERANCE * (1 + np.r_[abs(problem.A) @ np.abs(x), np.abs(x)])
        on_lower, on_upper = values - lower <= margin, upper - values <= margin
        cone = np.where(on_lower, moves, -math.inf), np.where(on_upper, moves, math.inf)
        last = solve(_with_limits(problem, *cone, problem.c), "dual-simplex", start=last)
        if last.status != Status.OPTIMAL:
            yield last.status if last.status == Status.INFEASIBLE else Status.NUMERICAL_FAILURE
            return
        rates = np.r_[problem.A @ last.x, last.x] - moves
        nearing = np.where(rates > 0, ~on_upper, ~on_lower)
        nearing &= np.abs(rates) > 1e-3 * _TOLERANCE * np.abs(change).max(initial=0)
        room = np.where(rates > 0, upper, lower) - values
        step = float((room[nearing] / rates[nearing]).min(initial=math.inf))
        yield Piece(t, t + step, float(problem.c @ x + problem.offset), last.objective, x, last.x)
        t, x = t + step, x + step * last.x
