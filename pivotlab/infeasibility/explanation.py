"""`explain_infeasibility`."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from pivotlab.compose import IntVector
from pivotlab.errors import InputError, PivotlabError
from pivotlab.infeasibility import conflict
from pivotlab.infeasibility.limits import Limit, Limits
from pivotlab.infeasibility.relaxation import Relaxation, least_relaxation
from pivotlab.interfaces import from_model, tool_of
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.problem import Problem
from pivotlab.problems.result import TOLERANCE, Result, Status
from pivotlab.sequences.editable import EditableProgram


class Explanation:
    """Rows and bounds that cannot all hold.

    If `is_irreducible`, a verified point shows that the set is feasible without any one of them.
    """

    rows: tuple[Limit, ...]
    bounds: tuple[Limit, ...]
    is_irreducible: bool

    def __init__(
        self, whole: Any, limits: Limits, chosen: IntVector, is_irreducible: bool, seconds: float
    ) -> None:
        members = [limits[k] for k in chosen]
        self.rows = tuple(each for each in members if each.kind == "row")
        self.bounds = tuple(each for each in members if each.kind == "bound")
        self.is_irreducible, self._chosen = is_irreducible, chosen
        self._whole, self._limits, self._seconds = whole, limits, seconds

    @cached_property
    def problem(self) -> LinearProgram:
        """An LP with only these limits, on the variables that they touch."""
        return self._limits.part(self._chosen)[0]

    @cached_property
    def relaxation(self) -> Relaxation:
        """The least change that makes the whole model feasible, found when first asked for."""
        return least_relaxation(self._whole, self._limits, self._seconds)

    def __repr__(self) -> str:
        return f"<Explanation: {len(self.rows)} rows and {len(self.bounds)} bounds conflict>"

    def __str__(self) -> str:
        needed = "each is needed" if self.is_irreducible else "some may not be needed"
        members = (f"  {limit}" for limit in (*self.rows, *self.bounds))
        return "\n".join([f"These limits cannot all hold, and {needed}:", *members])


def explain_infeasibility(
    problem: Any, *, relax: bool = False, time_limit: float | None = None
) -> Explanation:
    """Return an irreducible infeasible set of a problem's or a model's linear rows and bounds.

    `relax` drops a model's integrality. If the time limit comes once infeasibility is proved, the
    set is infeasible but may be reducible. Feasible rows and bounds raise `InputError`.
    """
    problem = from_model(problem, relax=relax) if tool_of(problem) else problem
    if not isinstance(problem, Problem) or problem._is_sequence:
        raise InputError(f"Expected a problem or a model, but got a {type(problem).__name__}.")
    problem._validate()
    seconds = left = Algorithm._checked_limits(time_limit, None, TOLERANCE)[0]
    limits = Limits(whole := copy.copy(problem))

    def solve(model: EditableProgram) -> Result:
        nonlocal left
        result = model.solve(time_limit=None if left == math.inf else max(left, 0.0))
        left -= result.seconds
        return result

    if len(crossed := limits.crossed()):
        return Explanation(whole, limits, crossed, True, seconds)
    everything = np.arange(len(limits))

    def candidates() -> Iterator[IntVector]:
        yield from conflict.lone_row(limits, TOLERANCE)
        sides = limits.sides(everything, limits.values)
        first = solve(EditableProgram(LinearProgram(np.zeros(problem.shape[1]), limits.A, *sides)))
        if not unproved:
            _require_infeasible(problem, first)
        yield from conflict.candidates(limits, first.ray, solve)
        yield everything

    unproved: list[IntVector] = []
    for chosen in candidates():
        is_wanted = left > 0 and not (unproved and chosen is everything)
        if is_wanted and (found := conflict.filtered(limits, chosen, solve)) is not None:
            if found[1]:
                return Explanation(whole, limits, *found, seconds)
            unproved.append(found[0])
    return Explanation(whole, limits, min(unproved, key=len, default=everything), False, seconds)


def _require_infeasible(problem: Problem, result: Result) -> None:
    if result.status == Status.OPTIMAL and problem._has_curved_rows:
        raise InputError(
            "The linear rows and the bounds are feasible, so any conflict involves nonlinear rows."
        )
    if result.status == Status.OPTIMAL:
        raise InputError("The problem is feasible, so there is nothing to explain.")
    if result.status != Status.INFEASIBLE:
        raise PivotlabError(f"The test of feasibility ended in {result.status}.")
