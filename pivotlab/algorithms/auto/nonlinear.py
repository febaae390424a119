"""`auto-nlp`, which is the default for nonlinear programs by a name, and `multi-start`."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from pivotlab.compose import Vector, option, use
from pivotlab.errors import IncompatibleError, InputError, PivotlabError
from pivotlab.pipeline import api, defaults
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.attempts import add_counts
from pivotlab.pipeline.recovery import Recovery
from pivotlab.pipeline.run import NO_LIMIT, Run
from pivotlab.problems.callables.sizes import begin
from pivotlab.problems.result import Result, Status
from pivotlab.registry import Configuration, configure, register

_RANKS = {Status.UNBOUNDED: 0, Status.OPTIMAL: 1}


def _settings(run: Run, spent: int = 0) -> dict[str, Any]:
    left = None if run.iteration_limit == NO_LIMIT else max(run.iteration_limit - spent, 0)
    limits = {"time_limit": run.seconds_left, "iteration_limit": left}
    return limits | {"callback": run.callback, "tolerance": run.tolerance}


def _recovering_by(method: Configuration, recovery: Configuration) -> Algorithm:
    if "recovery" not in method.parts or "recovery" in method.given:
        raise IncompatibleError(f"{method} cannot be given another recovery.")
    return method.cls(dataclasses.replace(method, values=method.values | {"recovery": recovery}))


@register("auto-nlp")
class NonlinearDefault(Algorithm):
    """What `solve` does with a nonlinear program when it is given no name."""

    problem_kinds = ("nonlinear",)

    recovery: Recovery = use("standard", doc="With any other, only the first choice runs.")

    def run(self, problem: Any, run: Run) -> Result:
        recovery, solver = self.configuration.parts["recovery"], None
        if recovery.word != "standard":
            first = configure(defaults.candidates(problem, run.start is not None)[0])
            solver = _recovering_by(first, recovery)
        result = api.solve(problem, solver, start=run.start, **_settings(run))
        result.message = f"{result.message} It ran {result.algorithm}.".strip()
        return result


@register("multi-start")
class MultiStart(Algorithm):
    """A local method from x0 and from scattered points. It keeps the best optimum that it finds."""

    problem_kinds = ("nonlinear",)

    local: Algorithm = use("auto-nlp", doc="Any algorithm for nonlinear programs.")
    starts: int = option(10, minimum=1, maximum=100_000, doc="The first is x0, or the given start.")
    spread: float = option(3.0, above=0, doc="In sizes from x0, on a side that has no near bound.")
    seed: int = option(0, minimum=0)
    recovery: Recovery = use("standard", doc="If it is given, it is that of `local`.")

    def __init__(self, configuration: Configuration) -> None:
        super().__init__(configuration)
        if "recovery" in configuration.given:
            parts = configuration.parts
            self.local = _recovering_by(parts["local"], parts["recovery"])

    def check(self) -> None:
        if "nonlinear" not in self.local.problem_kinds:
            raise IncompatibleError(f"{self.local.name} cannot be local: it solves no NLPs.")

    def run(self, problem: Any, run: Run) -> Result:
        results = [self.local.solve(problem, start=run.start, **_settings(run))]
        is_proved = results[0].ray is not None or results[0].status == Status.UNBOUNDED
        for x in () if is_proved else self._points(problem):
            spent = sum(each.iterations for each in results)
            if run.seconds_left == 0 or spent >= run.iteration_limit:
                break
            try:
                results.append(
                    self.local.solve(
                        problem.replace(x0=x)._changed(**_sides(problem)), **_settings(run, spent)
                    )
                )
            except (ArithmeticError, ValueError) as error:  # the point is outside a domain
                if isinstance(error, PivotlabError) and not isinstance(error, InputError):
                    raise
        return _best(problem, results, run.tolerance)

    def _points(self, problem: Any) -> Iterator[Vector]:
        """Yield a Latin hypercube: each variable meets each part of its range once."""
        x0, count = problem.x0.clip(problem.lower, problem.upper), self.starts - 1
        with np.errstate(all="ignore"):
            reach = self.spread * begin(problem._survey(), x0)[1]
        low, high = (
            np.where(abs(bound - x0) <= 1e4 * reach, bound, x0 + sign * reach)
            for sign, bound in ((-1, problem.lower), (1, problem.upper))
        )
        random = np.random.default_rng(self.seed)
        for parts in random.permuted(np.tile(np.arange(count)[:, None], len(x0)), axis=0):
            yield low + (high - low) * (parts + random.random(len(x0))) / count


def _sides(problem: Any) -> dict[str, Vector]:
    return {"row_lower": problem.row_lower, "row_upper": problem.row_upper}


def _best(problem: Any, results: list[Result], tolerance: float) -> Result:
    """Each start gave the variables other sizes, so an answer is verified again with x0's."""
    ranked = sorted(
        (each for each in results if each.status in _RANKS),
        key=lambda each: (_RANKS[each.status], problem._sense * each.objective),
    )
    best, counts = results[0], Counter[str]()
    for each in ranked:
        if each is results[0] or (verdict := problem._verify(each, tolerance)).passed is not False:
            best = each
            best.verification = best.verification if each is results[0] else verdict
            break
    if best.status == Status.INFEASIBLE and ranked:
        best.status, best.verification = Status.NUMERICAL_FAILURE, None
    for each in results:
        add_counts(counts, each.counts)
    optima = sum(each.status == Status.OPTIMAL for each in results)
    best.counts = dict(counts, starts=len(results), optimal_starts=optima)
    best.iterations = sum(each.iterations for each in results)
    note = f"Start {results.index(best) + 1} of {len(results)} gave this answer."
    best.message = f"{best.message} {note}".strip()
    return best
