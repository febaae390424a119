"""`by-feature`: one of two algorithms, by a feature of the problem. Nested, it is a tree."""

from __future__ import annotations

import time
from typing import Any, ClassVar

from pivotlab.compose import option
from pivotlab.compose.activity import preparation_seconds
from pivotlab.errors import InputError, suggest
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.instructions import solve_counting
from pivotlab.problems.features import NAMES, features
from pivotlab.problems.problem import Problem
from pivotlab.problems.result import Result
from pivotlab.registry import register


@register("by-feature")
class ByFeature(Algorithm):
    """Run `below` if a feature of the problem is at most the threshold, and else `above`."""

    problem_kinds = ("linear", "quadratic", "nonlinear")
    _is_unlisted: ClassVar[bool] = True

    feature: str = option(doc="One of those of `pivotlab.features`.")
    threshold: float = option()
    below: Algorithm = option()
    above: Algorithm = option()

    def check(self) -> None:
        if self.feature not in NAMES:
            raise InputError(f"There is no feature {self.feature}. {suggest(self.feature, NAMES)}")

    def chosen(self, problem: Problem) -> Algorithm:
        node: Algorithm = self
        values = features(problem)
        while isinstance(node, ByFeature):
            node = node.below if values[node.feature] <= node.threshold else node.above
        return node

    def solve(self, problem: Problem, *, instructions: bool = False, **settings: Any) -> Result:
        """Choosing is a part of the result's time and instructions."""
        if instructions:
            return solve_counting(self, problem, **settings)
        began = time.perf_counter() - preparation_seconds()
        chosen = self.chosen(problem)
        spent = time.perf_counter() - preparation_seconds() - began
        result = chosen.solve(problem, **settings)
        result.algorithm, result.seconds = self.name, result.seconds + spent
        result.message = (
            f"{self.name.partition('[')[0]} chose {chosen.name}. {result.message}".strip()
        )
        return result

    def _usable_start(self, problem: Problem, last: Result) -> Any:
        return self.chosen(problem)._usable_start(problem, last)
