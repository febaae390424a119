"""Find a problem's true status, starting from a result's basis or ray."""

from __future__ import annotations

import contextlib
import time
from fractions import Fraction
from typing import Any

import numpy as np

from pivotlab.certification import claims
from pivotlab.certification.lifting import IllConditioned
from pivotlab.certification.program import Cleared, Program, Rational, cleared
from pivotlab.certification.refinement import Vertex, corrected
from pivotlab.certification.simplex import Simplex
from pivotlab.pipeline.api import solve
from pivotlab.pipeline.starts import checked_start
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import AT_LOWER, BASIC, BasisStatus, Result, Status

_FEW_ROWS = 50  # up to which rational pivots cost less than refinement
_ROUNDS = 12


class OutOfTime(Exception):
    pass


class Search:
    def __init__(self, problem: LinearProgram, result: Result, deadline: float) -> None:
        self.problem, self.result, self.deadline = problem, result, deadline
        self.has_crossed_bounds = bool(problem._validate())
        self.program = Program(problem)
        self.statuses: Any = np.full(sum(problem.shape), AT_LOWER, np.int8)
        self.guess = result  # the solve in floats that ended with these statuses
        self.first_objective: Rational = None
        self.pivots = 0

    def decide(self) -> tuple[Status, Fraction | None, str]:
        """Return the true status and optimum, and what else is wrong with the result."""
        program, result = self.program, self.result
        y = (
            claims.exact_vector(result.ray, program.m)
            if result.status == Status.INFEASIBLE
            else None
        )
        if self.has_crossed_bounds or (y and program.proves_infeasible(cleared(y))):
            return Status.INFEASIBLE, None, ""
        own = result.basis and checked_start(self.problem, result.basis, "basis").basis
        if own is None:
            self.guess = self._solve_in_floats(self.problem, None)
        if (basis := own or self.guess.basis) is not None:
            self.statuses = np.r_[basis.columns, basis.rows]
        optimum = None
        if self.guess.status == Status.OPTIMAL and program.m > _FEW_ROWS:
            with contextlib.suppress(IllConditioned):
                optimum = self._refine()
        status, optimum = self._pivot() if optimum is None else (Status.OPTIMAL, optimum)
        of_basis = self.first_objective if own is not None and own.values is None else None
        flaw = claims.flaw(program, result, optimum, of_basis) if result.status == status else ""
        if optimum is None:
            return status, None, flaw
        whole = program.sense * optimum + program.offset
        return status, Fraction(int(whole.numerator), int(whole.denominator)), flaw

    def _refine(self) -> Rational:
        """Return the proven optimum, or None with the statuses as near to it as they came."""
        for _ in range(_ROUNDS):
            if np.count_nonzero(self.statuses == BASIC) != self.program.m:
                break
            vertex = Vertex(self.program, self.statuses, self._tick)
            self._note(vertex.values(is_exact=False))
            if (corrections := vertex.magnified(self.problem.A)) is None:
                values = vertex.values(is_exact=True)
                is_proof = self.program.proves_optimal(values, vertex.duals(is_exact=True))
                return self.program.objective(values) if is_proof else None
            self.guess = self._solve_in_floats(*corrections)
            self.pivots += self.guess.iterations
            if self.guess.basis is None:
                break
            self.statuses = corrected(self.guess)
            if self.guess.status == Status.INFEASIBLE or not self.guess.iterations:
                break
        return None

    def _pivot(self) -> tuple[Status, Rational]:
        simplex = Simplex(self.program, self.statuses, self._tick)
        self._note(cleared(simplex.values))
        status = simplex.solve(self._suspect())
        self.pivots += simplex.pivots
        if not simplex.is_proof(status):
            raise AssertionError(f"The exact simplex method ended {status}, with no proof of it.")
        is_optimal = status == Status.OPTIMAL
        return status, self.program.objective(cleared(simplex.values)) if is_optimal else None

    def _suspect(self) -> int | None:
        """A simplex method's ray is a row of the inverse basis, so it weighs one basic variable."""
        y, rows = self.guess.ray, self.program.m
        if self.guess.status != Status.INFEASIBLE or y is None or np.shape(y) != (rows,):
            return None
        return int(np.argmax(abs(np.r_[self.problem.A.T @ y, y]) * (self.statuses == BASIC)))

    def _solve_in_floats(self, problem: LinearProgram, start: BasisStatus | None) -> Result:
        """Propose a basis. No proof rests on it."""
        left = max(self.deadline - time.perf_counter(), 0.0)
        is_feasible = (
            start is not None and (problem.lower <= 0).all() and (problem.upper >= 0).all()
        )
        name = "primal-simplex" if is_feasible else "dual-simplex"
        return solve(problem, name, start=start, time_limit=left, tolerance=0.5)

    def _note(self, values: Cleared) -> None:
        if self.first_objective is None:
            self.first_objective = self.program.objective(values)

    def _tick(self) -> None:
        if time.perf_counter() > self.deadline:
            raise OutOfTime
