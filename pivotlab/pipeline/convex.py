"""The attempts at one LP or QP: units, presolve and start on the way in, and the verifier after."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar

from pivotlab.errors import InputError
from pivotlab.pipeline import diagnosis
from pivotlab.pipeline.attempts import Attempts, error_of
from pivotlab.pipeline.doubts import is_doubtful
from pivotlab.pipeline.model import Model
from pivotlab.pipeline.presolve.role import Presolve
from pivotlab.pipeline.recovery import Rescue
from pivotlab.pipeline.run import LIMITS, Run
from pivotlab.pipeline.starts import checked_start
from pivotlab.pipeline.trip import Trip
from pivotlab.pipeline.units import StandIn, has_odd_units, in_natural_units
from pivotlab.problems import borderline
from pivotlab.problems.result import Result, Status
from pivotlab.registry import Configuration

_TIGHTER = 1e-2  # the factor on a method's tolerances, once other remedies have failed
_EASINGS = 8  # each may show one more borderline ray
_LEAST_SLOPE = 1e-7  # along a ray in the unit box, with costs of at most 1


class ConvexMethod:
    """What the stages ask of a method for LPs or QPs."""

    _start_needs: ClassVar[str] = ""  # as `checked_start` takes it
    _aim: ClassVar[float] = 1.0  # of the tolerance: a first optimum that passes by less is refined
    _shows_rays: ClassVar[bool] = True  # otherwise a failure may mean that there is no optimum
    _ray_tightening: ClassVar[float] = _TIGHTER  # a ray must be far more exact than an optimum
    _checks_doubts: ClassVar[bool] = True  # it is accurate enough for `doubts.is_doubtful`
    _keeps_units = False

    def _drive(self, trip: Trip) -> None:
        """Iterate, and submit the result."""
        raise NotImplementedError

    def _takes_start(self) -> bool:
        return True

    def _takes_auxiliary_problems(self) -> bool:
        """Say whether it can solve the LPs of `diagnosis`."""
        return True

    def _presolve_for(self, problem: Any) -> Presolve | None:
        return None

    def _reduction_pays(self, reduced: Model, whole: Model) -> bool:
        return True

    def _last_resorts(self, attempts: ConvexAttempts) -> Iterator[Rescue]:
        """Yield the method's own remedies, which follow the common ones."""
        yield from ()


class ConvexAttempts(Attempts):
    def __init__(
        self, method: ConvexMethod, problem: Any, run: Run, recovery: Configuration | None
    ) -> None:
        super().__init__(problem, run, recovery)
        self.method = method
        self.units = self.given = StandIn(problem)  # those of the first attempt
        self.eased = problem  # as borderline rays have changed it
        self.in_driver: StandIn | None = None  # if the first attempt left all of it loaded
        self.cost_ray: Any = None  # the last of those to change its costs

    @cached_property
    def natural(self) -> StandIn:
        self.counts["unit_changes"] += 1
        return in_natural_units(self.problem)

    @property
    def is_over(self) -> bool:
        if self.last.status in LIMITS:
            return True
        aim = 1.0 if self.rescues else self.method._aim
        return self.error <= aim * self.run.tolerance and not (
            self._may_ease() or self._is_in_doubt()
        )

    def _may_ease(self) -> bool:
        return _is_slim(self.last) and self.rescues.count("ease-borderline") < _EASINGS

    def _is_in_doubt(self) -> bool:
        is_open = self.method._checks_doubts and not self.rescues
        return is_open and is_doubtful(self.best, self.run.tolerance)

    def trip(self, stand_in: StandIn, start: Any = None) -> Trip:
        trip = Trip(stand_in, self.run, self.counts, self.judge)
        trip.in_natural_units = lambda: self.trip(self.natural)
        if start is not None and self.method._takes_start():
            checked = checked_start(self.problem, start, self.method._start_needs)
            trip.start = stand_in.restate(checked)
        return trip

    def judge(self, result: Result) -> Result:
        if result.verification is None:  # a driver may have needed it already
            result.verification = self.run._judge(result)
        return self.keep(result)

    def keep(self, result: Result) -> Result:
        """Settle a tie: a proof of infeasibility wins, unless it is slim and an optimum passes."""
        if self.is_answered and self.best.status == Status.OPTIMAL and _is_slim(result):
            self.last = _as_borderline(self.best)
            return result
        if self.is_answered and error_of(result) <= self.run.tolerance:
            if self.best.status == Status.INFEASIBLE:
                wins = _is_slim(self.best) and result.status == Status.OPTIMAL
            else:
                wins = result.status == Status.INFEASIBLE
            self.error = math.inf if wins else self.error
        return super().keep(result)

    def result(self) -> Result:
        """A doubt that has outlasted a second look is said in the message."""
        if (
            self.rescues
            and self.method._checks_doubts
            and is_doubtful(self.best, self.run.tolerance)
        ):
            _as_borderline(self.best)
        return super().result()

    def first(self) -> None:
        method, begun = self.method, self.run._begun
        if begun is None and not method._keeps_units and has_odd_units(self.problem):
            self.units = self.natural
        trip = self.trip(self.units, self.run.start)
        if begun is not None:
            trip.is_loaded = True
            trip.adopt(begun.presolve, begun.task.model)
        elif trip.start is None and (presolve := method._presolve_for(self.problem)) is not None:
            trip.reduce(presolve, method._reduction_pays)
        method._drive(trip)
        if trip.is_abandoned:
            self.counts["warm_starts_dropped"] += 1
            self.run._announce("a cold start")
            self.run.start = self.run._begun = None
            return self.first()
        if not trip.is_reduced and self.last.status == Status.OPTIMAL and self.last.basis:
            self.in_driver = self.units
        if trip.is_reduced and not self.is_over and self.last.status in _RAYS:
            self.counts["solves_without_presolve"] += 1  # only the whole problem has a proof
            self.run._announce("the whole problem, without presolve")
            trip = self.trip(self.units, self._last_basis())
            trip.is_resumed = True
            method._drive(trip)
        self._explain_failure(self.units)

    def retry(self, rescue: Rescue) -> None:
        is_natural = (self.units is not self.given) != rescue.other_units
        self._again(self.natural if is_natural else self.given, rescue.start, rescue.tightening)

    def remedies(self) -> Iterator[Rescue]:
        usual = self._usual_remedies()
        while True:
            if self._may_ease():
                yield Rescue("ease-borderline", _step=self._ease)
            elif (remedy := next(usual, None)) is not None:
                yield remedy
            else:
                return

    def _usual_remedies(self) -> Iterator[Rescue]:
        is_in_doubt = self.is_answered and self._is_in_doubt()
        if is_in_doubt and not self.method._shows_rays:
            yield Rescue("diagnose", _step=partial(self._diagnose, self.given))
        is_coarse = is_in_doubt and self.best.basis is None
        yield Rescue("refine", start=self._resumable(), tightening=_TIGHTER if is_coarse else 1.0)
        yield Rescue("other-units", start=self._last_basis(), other_units=True)
        if self.method._shows_rays and self.method._takes_auxiliary_problems():
            yield Rescue("diagnose", _step=partial(self._diagnose, self.natural))
        if (relaxed := self.natural.without_remote_bounds()) is not None:
            yield Rescue("drop-remote-bounds", _step=partial(self._again, relaxed, None, 1.0))
        yield from self.method._last_resorts(self)

    def _ease(self) -> None:
        """Solve the problem without the round-off that the last ray rests on."""
        claim, is_unbounded = self.last, self.last.status == Status.UNBOUNDED
        basis = self.problem if is_unbounded else self.eased
        self.eased = self.eased.replace(**borderline.easing(basis, claim, self.run.tolerance))
        self.cost_ray = claim.ray if is_unbounded else self.cost_ray
        inner = ConvexAttempts(self.method, self.eased, self.run, None)
        inner.counts = self.counts
        judge, self.run._judge = self.run._judge, self.run._judge_of(self.eased)
        try:
            inner._again(
                inner.given if self.units is self.given else inner.natural, self._last_basis(), 1.0
            )
        finally:
            self.run._judge = judge
        result = borderline.restore(self.problem, self.cost_ray, inner.best)
        result.verification = self.run._judge(result)
        self.keep(_as_borderline(result) if result.status == Status.OPTIMAL else result)

    def _last_basis(self) -> Result | None:
        """A basis is worth going on from, whatever went wrong."""
        return self.last if self.last.basis is not None else None

    def _resumable(self) -> Result | None:
        return self.last if self.last.status == Status.OPTIMAL else self._last_basis()

    def _again(self, stand_in: StandIn, start: Any, tightening: float) -> None:
        self.counts["further_passes"] += 1
        trip = self.trip(stand_in, start)
        trip.keeps_matrices = stand_in is self.in_driver and start is self.last
        self.in_driver = None
        trip.tightening, trip.is_careful, trip.is_resumed = tightening, True, start is not None
        self.method._drive(trip)
        self._explain_failure(stand_in)

    def _explain_failure(self, stand_in: StandIn) -> None:
        if self.last.status == Status.NUMERICAL_FAILURE and not self.method._shows_rays:
            self._diagnose(stand_in)

    def _diagnose(self, stand_in: StandIn) -> None:
        """Look for proof that there is no optimum, by the same method on two auxiliary LPs."""
        problem, columns = stand_in.problem, self.problem.shape[1]
        try:
            nearest = self._auxiliary(diagnosis.least_violation(problem))
        except InputError:  # in these units a side is so large that it counts as infinite
            return
        if self._is_proved(stand_in, nearest, Result(Status.INFEASIBLE, ray=nearest.row_duals)):
            return
        steepest = self._auxiliary(diagnosis.steepest_ray(problem))
        if steepest.status in LIMITS or (steepest.objective < -_LEAST_SLOPE and len(nearest.x)):
            x = nearest.x[:columns]
            claim = Result(Status.UNBOUNDED, x, problem._objective_at(x), ray=steepest.x)
            self._is_proved(stand_in, steepest, claim)

    def _auxiliary(self, problem: Any) -> Result:
        self.counts["auxiliary_problems"] += 1
        self.in_driver = None
        results: list[Result] = []
        trip = Trip(StandIn(problem), self.run, self.counts, partial(_unjudged, results))
        trip.tightening = self.method._ray_tightening
        self.method._drive(trip)
        return results[-1]

    def _is_proved(self, stand_in: StandIn, auxiliary: Result, claim: Result) -> bool:
        """Keep a claim only if it holds. A limit ends the search too."""
        if auxiliary.status in LIMITS:
            self.keep(Result(auxiliary.status))
            return True
        best, error, last = self.best, self.error, self.last
        if len(auxiliary.x) and (
            error_of(self.judge(stand_in.restore(claim))) == 0 or self._may_ease()
        ):
            return True
        self.best, self.error, self.last = best, error, last
        return False


_RAYS = Status.INFEASIBLE, Status.UNBOUNDED


def _is_slim(result: Result) -> bool:
    """Say whether a result is a ray that holds by so little that an optimum may pass."""
    return result.status in _RAYS and bool(result.verification and result.verification.borderline)


def _as_borderline(answer: Result) -> Result:
    if answer.verification and answer.verification.passed:
        answer.verification = replace(answer.verification, borderline=True)
    return answer


def _unjudged(results: list[Result], result: Result) -> Result:
    results.append(result)
    return result
