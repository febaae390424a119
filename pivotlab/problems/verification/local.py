"""Verify the result of a nonlinear program. docs/statuses.md states the promise.

An optimum must meet the conditions of `kkt.py`, and survive the trial points of `refutation.py`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pivotlab.compose import Vector
from pivotlab.problems.callables.sizes import begin
from pivotlab.problems.callables.survey import Point, Survey
from pivotlab.problems.curvature import Curvature
from pivotlab.problems.result import Result, Status, Verification
from pivotlab.problems.verification import as_vector
from pivotlab.problems.verification.kkt import Claim, counted_shares
from pivotlab.problems.verification.rays import proves_infeasible
from pivotlab.problems.verification.refutation import beyond_tangents, is_near_feasible, refutation
from pivotlab.problems.verification.standing import TERM_SHARE

#: An objective counts as unbounded once it, and a variable, have grown by this factor.
UNBOUNDED_OBJECTIVE = 1e20
_POLE = 1e100  # or once it alone has grown by this


def verify_local(problem: Any, result: Result, tolerance: float) -> Verification:
    with np.errstate(all="ignore"):
        return LocalVerifier(problem, tolerance).verify(result)


class LocalVerifier:
    """One problem's verifier, which looks at x0 once. Use it with NumPy's warnings off."""

    def __init__(self, problem: Any, tolerance: float, beside: Survey | None = None) -> None:
        self.problem, self.tolerance = problem, tolerance
        self.survey: Survey = problem._survey(beside=beside)
        self.is_coarse = False  # the last verdict took a small value for zero, by x0's sizes
        self.better: Vector | None = None  # the feasible point that refuted the last claim
        self._beginning: tuple[Point, Vector] | None = None
        self._kept_sizes: Vector | None = None
        self.judged: Point | None = None  # the last point

    def begin_at(self, beginning: tuple[Point, Vector] | None) -> None:
        """Take what a method has found at x0, or with None look there afresh."""
        self._beginning, self._kept_sizes = beginning, None

    def follow_edits(self, tolerance: float) -> None:
        """Take the problem's vectors again, but keep the variables' sizes."""
        self._kept_sizes, self._beginning, self.judged = self.beginning[1], None, None
        self.tolerance = tolerance
        self.survey.follow_edits()

    @property
    def has_fitting_sizes(self) -> bool:
        """Say whether the last verdict can stand on sizes from before an edit."""
        assert self.judged is not None
        return not self.is_coarse and 1e-3 <= (abs(self.judged.x) / self.beginning[1]).max() <= 1e3

    @property
    def beginning(self) -> tuple[Point, Vector]:
        if self._beginning is None:
            x0, sizes = self.survey.inside(self.problem.x0), self._kept_sizes
            self._beginning = (
                begin(self.survey, x0) if sizes is None else (self.survey.at(x0), sizes)
            )
        return self._beginning

    def verify(self, result: Result) -> Verification:
        problem, tolerance, self.is_coarse = self.problem, self.tolerance, False
        (rows, columns), self.better, self.judged = problem.shape, None, None
        if result.status == Status.INFEASIBLE and result.ray is not None:
            return _verify_ray(problem, as_vector(result.ray, rows))
        if result.status == Status.INFEASIBLE or not result.status.is_conclusive:
            return Verification(None, reason="there is no solution or proof to check")
        x, y = as_vector(result.x, columns), as_vector(result.row_duals, rows)
        z = as_vector(result.reduced_costs, columns)
        if x is None or not np.isfinite(x).all():
            return Verification(False, reason="the solution has the wrong size, or is not finite")
        sizes = np.maximum(self.beginning[1], abs(x))
        at = self.judged = self.survey.differentiate(self.survey.inside(x), sizes)
        if result.status == Status.UNBOUNDED:
            primal = self._claim(x, at, sizes).primal()
            if primal <= tolerance and self.has_run_away(x, at.values[0]):
                return Verification(None, primal, reason="a huge objective is no proof")
            return Verification(False, primal, reason="no feasible point has a huge objective")
        if not at.is_finite:
            return Verification(False, reason="a function or a derivative is not finite there")
        if y is None or z is None or not np.isfinite(np.concatenate((y, z))).all():
            return Verification(False, reason="the duals have the wrong size, or are not finite")
        y, z = problem._sense * y, problem._sense * z
        claim = self._claim(x, at, sizes)
        for resolution in (0.0, min(1e-12, tolerance), max(TERM_SHARE * tolerance, 1e-12)):
            claim.resolve(resolution)
            if resolution and abs(at.values[0]) > 1e3 * resolution * (
                self._first_size() or math.inf
            ):
                claim.zeros[0] = 0.0  # a steep slope, as at a pole, does not make a value small
            verdict = claim.judge(result.objective, y, z)
            if verdict.passed:
                self.is_coarse = resolution > 1e-12
                reason, self.better = refutation(claim, y, self.beginning[0].x)
                if reason:
                    return replace(verdict, passed=False, dual_residual=math.inf, reason=reason)
                break
        return verdict

    def downhill_point(
        self, result: Result, is_convex: Callable[[Curvature], bool], is_late: Callable[[], bool]
    ) -> Vector | None:
        """Return a feasible point that is better than an optimum, if curvature shows one."""
        sizes, at = np.maximum(self.beginning[1], abs(result.x)), self.judged
        if at is None or not np.array_equal(at.x, result.x):
            at = self.survey.differentiate(self.survey.inside(result.x), sizes)
        y = self.problem._sense * result.row_duals
        curvature = Curvature(self.survey, at, y, sizes, result.tolerance)
        return None if is_convex(curvature) else curvature.downhill(is_late=is_late)

    def look_past_tangents(self, result: Result) -> None:
        """Seek a `better` point than the one just refused, at which a method could not go on."""
        at, y = self.judged, self.problem._sense * result.row_duals
        if at is None or self.better is not None or not (at.is_finite and np.isfinite(y).all()):
            return
        claim = self._claim(at.x, at, np.maximum(self.beginning[1], abs(at.x)))
        self.better = beyond_tangents(claim, y) if claim.primal() <= self.tolerance else None

    def is_feasible(self, x: Vector) -> bool:
        sizes = np.maximum(self.beginning[1], abs(x))
        claim = self._claim(x, self.survey.at(x), sizes)
        return claim.primal() <= self.tolerance and is_near_feasible(claim)

    def _claim(self, x: Vector, at: Point, sizes: Vector) -> Claim:
        start, shares = self.beginning[0], counted_shares(self.survey, at)
        if shares.min() < 1:  # a row whose slopes vanish at one point only looks far there
            shares = np.maximum(shares, counted_shares(self.survey, start))
        return Claim(self.survey, x, at, sizes, shares, start.values[0], self.tolerance)

    def _first_size(self) -> float:
        start, sizes = self.beginning
        return float(abs(start.values[0]) + self.survey.largest_terms(start, sizes)[0])

    def has_run_away(self, x: Vector, objective: float) -> bool:
        """Say whether the objective has fallen so far that it counts as unbounded."""
        size, sizes = self._first_size(), self.beginning[1]
        fall = -self.problem._sense * objective / (size if size > 1 else 1.0)
        is_far = (abs(x) >= UNBOUNDED_OBJECTIVE * np.maximum(sizes, 1)).any()
        return bool(fall >= (UNBOUNDED_OBJECTIVE if is_far else _POLE))


def _verify_ray(problem: Any, ray: Vector | None) -> Verification:
    """A ray can prove that the linear rows alone are infeasible."""
    A, sides = problem.A, (problem.row_lower, problem.row_upper, problem.lower, problem.upper)
    if ray is None or ray[problem.nonlinear_rows].any():
        return Verification(False, reason="the ray is not one of the linear rows")
    proven = proves_infeasible(A.indptr, A.indices, A.data, *sides, ray)
    return Verification(proven, reason="" if proven else "the ray proves no infeasibility")
