"""`Algorithm`: a driver with its roles, and all that is the same in every solve."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np

from pivotlab import registry
from pivotlab._naming.values import live
from pivotlab.compose import strategy as strategies
from pivotlab.compose.interpreting.watchdog import Overdue
from pivotlab.compose.origin import is_ours
from pivotlab.compose.seeding import seed_compiled
from pivotlab.errors import InputError, StrategyError, UnsupportedError, whole_number
from pivotlab.pipeline import first_use, guest, oversight
from pivotlab.pipeline.assembly import Part, ProfiledParts, arranged, reads_arrays
from pivotlab.pipeline.assembly import instantiate as instantiate
from pivotlab.pipeline.instructions import solve_counting
from pivotlab.pipeline.recovery import Recovery
from pivotlab.pipeline.run import NO_LIMIT, NO_POINT, Progress, Run
from pivotlab.problems.borderline import note_borderline
from pivotlab.problems.problem import Problem
from pivotlab.problems.ray_cleaning import verify_cleaned
from pivotlab.problems.result import TOLERANCE, Result, Status, Verification, checked_tolerance
from pivotlab.registry import Configuration

NOT_ONE_SOLVE = "A sequence is not one solve. Give it to compare, or call its replay."


class Algorithm:
    """A driver. Declare options and roles by annotation, and write `run`.

        @register("my-method")
        class MyMethod(Algorithm):
            problem_kinds = ("linear",)
            basis: Basis = use("forrest-tomlin")
            tolerance: float = option(1e-7, above=0)

            def run(self, problem, run): ...

    Within `run`, each role's attribute is a new strategy instance, ready to put in a record. A
    role whose type is `Algorithm`, or a subclass, holds an assembled algorithm.
    """

    _role: ClassVar[Any]
    _role_name: ClassVar[str] = "algorithm"

    problem_kinds: ClassVar[tuple[str, ...]] = ()  # the `Problem.kind`s that it takes
    trace_columns: ClassVar[tuple[str, ...]] = ()
    is_peer: ClassVar[bool] = False  # another package does the work

    _needs_oversight = _has_compiled = _reads_arrays = False

    def __init__(self, configuration: Configuration) -> None:
        self.configuration = configuration
        self.name = str(configuration)
        self._strategies: dict[str, Configuration] = {}
        self._recovery: Configuration | None = None
        self._reads_arrays = reads_arrays(configuration)
        for key, value in configuration.values.items():
            if not isinstance(value, Configuration):
                setattr(self, key, live(value))
            elif issubclass(value.cls, Algorithm):
                setattr(self, key, value.cls(value))
            elif issubclass(value.cls, Recovery):
                self._recovery = value
            else:
                self._strategies[key] = arranged(value)
        self._needs_oversight = oversight.needs_oversight(configuration)
        self.check()

    def __getstate__(self) -> dict[str, Any]:
        return {"configuration": self.configuration}

    def __setstate__(self, state: dict[str, Any]) -> None:
        type(self).__init__(self, registry.completed(state["configuration"]))

    def __copy__(self) -> Self:
        copy = object.__new__(type(self))
        vars(copy).update(vars(self))
        return copy

    def __repr__(self) -> str:
        return f"<Algorithm {self.name}>"

    def check(self) -> None:
        """Raise `IncompatibleError` if the choices in `self.configuration` cannot work together."""

    def compile(self) -> None:
        """Compile or load the strategies now, so that their errors show before any solve."""
        self._with_strategies([])
        for key, part in self.configuration.parts.items():
            if issubclass(part.cls, Algorithm):
                getattr(self, key).compile()

    def run(self, problem: Any, run: Run) -> Result:
        """Solve a validated problem. `solve` fills in the time, the name and the verification."""
        raise NotImplementedError

    def solve(
        self,
        problem: Problem,
        *,
        start: Any = None,
        time_limit: float | None = None,
        iteration_limit: int | None = None,
        trace: bool = False,
        profile: bool = False,
        callback: Callable[[Progress], Any] | None = None,
        threads: int | None = None,
        tolerance: float = TOLERANCE,
        seed: int | None = None,
        instructions: bool = False,
    ) -> Result:
        """Solve a problem, cold unless `start` gives an earlier result or a basis.

        `threads` is for large dense blocks, which by default have as many as BLAS does, and for
        the products of `pdhg`, which by default have one.
        `tolerance` is the relative accuracy that the algorithm aims at and the verifier demands.
        `seed` seeds `np.random` and `random` in compiled code, so that a randomised rule repeats.
        `instructions` adds the count of that name: the work of all the solve's compiled code.
        """
        if instructions:
            limits = {"time_limit": time_limit, "iteration_limit": iteration_limit}
            asked = {"trace": trace, "profile": profile, "callback": callback, "threads": threads}
            others = {"start": start, "tolerance": tolerance, "seed": seed}
            return solve_counting(self, problem, **limits, **asked, **others)
        seconds, steps, tolerance = self._checked_limits(time_limit, iteration_limit, tolerance)
        columns = self.trace_columns if trace else None
        settings = start, seconds, steps, columns, callback, tolerance
        self.require_supported(problem)
        if seed is not None:
            seed_compiled(whole_number(seed, "seed", 0))
        if threads is None:
            return self._solve(problem, Run(*settings), profile)
        from pivotlab.pipeline.threads import blas_threads

        with blas_threads(whole_number(threads, "threads", 1)):
            run = Run(*settings)
            run.threads = threads
            return self._solve(problem, run, profile)

    @staticmethod
    def _checked_limits(seconds: Any, steps: Any, tolerance: Any) -> tuple[float, int, float]:
        return (
            math.inf if seconds is None else _limit(seconds, "time_limit"),
            NO_LIMIT if steps is None else int(_limit(steps, "iteration_limit")),
            tolerance if tolerance is TOLERANCE else checked_tolerance(tolerance),
        )

    def _solve(self, problem: Problem, run: Run, profile: bool) -> Result:
        parts: list[Part] = ProfiledParts() if profile else run._parts or []
        run.sampled_columns, run._methods = self.trace_columns, ((0, self.name),)
        run._judge, result = run._judge_of(problem), None
        with run.until_time_limit():
            if run._begun is None and (crossed := problem._validate()):
                result = Result(Status.INFEASIBLE, message=crossed, verification=Verification(True))
            else:
                result = self._run_with_strategies(problem, run, parts, profile)
        if result is None:
            result = Result(Status.TIME_LIMIT, iterations=run.control.iterations, message=NO_POINT)
        self._complete(problem, result, parts, run.tolerance)
        result.seconds = run.seconds
        if result.trace is None:
            result.trace = run.trace()
        if result.trace is not None:
            result._memory["methods"] = run._methods
        if profile:
            result.profile = _profile(parts) | (result.profile or {})
        return result

    def _complete(self, problem: Problem, result: Result, parts: Any, tolerance: float) -> None:
        _verify(problem, result, tolerance)
        if self._needs_oversight:
            _drop_uncounted(parts, result)
        _fill_missing(problem, result)
        result.algorithm, result.tolerance = self.name, tolerance
        result._names = problem.row_names, problem.column_names

    def _keep(self) -> Any:
        """Return what solves one problem again and again, as it is edited."""
        from pivotlab.pipeline.kept import Kept

        return Kept(self)

    def _usable_start(self, problem: Problem, last: Result) -> Any:
        """Return what it can start from, given the answer before an edit."""
        return last.basis if problem.kind == "linear" else last

    def _name_as_default(self, result: Result) -> str:
        """Name the method that ran from a start, when the caller named none."""
        return self.name

    def solve_batch(self, *arrays: Any, **settings: Any) -> Any:
        """Solve stacked arrays of small QPs. Only the dense QP methods can."""
        raise UnsupportedError(f"{self.name} cannot solve a batch. Use goldfarb-idnani.")

    def require_supported(self, problem: Any) -> None:
        if not isinstance(problem, Problem):
            hint = " Read a file with pivotlab.read." if isinstance(problem, str) else ""
            raise InputError(f"Expected a problem, but got a {type(problem).__name__}.{hint}")
        if problem._is_sequence:
            raise InputError(NOT_ONE_SOLVE)
        if problem.kind not in self.problem_kinds:
            raise UnsupportedError(
                f"{self.name} solves {' and '.join(self.problem_kinds)} programs, but this one is "
                f"{problem.kind}. Give no algorithm, and one that fits is chosen."
            )

    def _with_strategies(self, parts: list[Part]) -> Self:
        if not self._strategies:
            return self
        if not self._has_compiled:
            first_use.compile_built_ins(self.configuration)
            self._has_compiled = True
        bound = self.__copy__()
        for key, configuration in self._strategies.items():
            setattr(bound, key, instantiate(configuration, key, parts))
        return bound

    def _run_with_strategies(
        self, problem: Problem, run: Run, parts: list[Part], profile: bool
    ) -> Result:
        bound = self._with_strategies(parts) if run._begun is None else self
        solve = bound.run if is_ours(type(self).run.__module__) else guest.staged(bound, parts)
        if profile:
            ledger = np.zeros(1, np.int64)
            for _, _, strategy in parts:
                strategies.start_profiling(strategy, ledger)
        return self._overseen(parts, run, lambda: solve(problem, run))

    def _overseen(self, parts: list[Part], run: Run, solve: Callable[[], Any]) -> Any:
        try:
            if not self._needs_oversight:
                return solve()
            try:
                with oversight.watching(parts, run):
                    result = solve()
            except Overdue as error:
                result = oversight.cut_short(parts, run, error)
            if isinstance(result, Result):
                oversight.add_counters(parts, result)
            return result
        except (InputError, StrategyError):
            raise
        except Exception as error:
            if (failure := oversight.breakdown(self.configuration, run, error)) is not None:
                return failure
            if (culprit := oversight.culprit(parts, error)) is None:
                raise
            raise culprit from error


Algorithm._role = Algorithm


def _limit(value: Any, name: str) -> float:
    is_real = type(value) in (int, float) or isinstance(value, numbers.Real)
    if isinstance(value, bool) or not is_real or not float(value) >= 0:
        raise InputError(f"{name} must be a number that is not negative, not {value!r}.")
    return min(float(value), NO_LIMIT)


def _verify(problem: Problem, result: Result, tolerance: float) -> None:
    result.status = Status(result.status)
    if result.verification is None:  # a driver may have needed it already
        result.verification = verify_cleaned(problem, result, tolerance)
    note_borderline(result)
    if result.verification.passed is False:
        result.rejected_status, result.status = result.status, Status.NUMERICAL_FAILURE
        result.message = (
            f"The claim {result.rejected_status} failed verification: {result.verification.reason}."
        )


def _drop_uncounted(parts: list[Part], result: Result) -> None:
    """Remove each count whose counter a user's strategy left at zero: not counted is not zero."""
    for _, configuration, strategy in parts:
        for count, counter in getattr(configuration.cls, "_counters", {}).items():
            if not getattr(strategy, counter) and not is_ours(configuration.cls.__module__):
                result.counts.pop(count, None)


def _fill_missing(problem: Problem, result: Result) -> None:
    rows, columns = problem.shape
    for name, size in (("x", columns), ("row_duals", rows), ("reduced_costs", columns)):
        value = getattr(result, name)
        if value is None or len(value) < min(size, 1):
            setattr(result, name, np.full(size, np.nan))


def _profile(parts: list[Part]) -> dict[str, tuple[int, float]]:
    return {
        f"{path}.{method}": spent
        for path, _, strategy in parts
        for method, spent in strategies.profile_of(strategy).items()
        if spent[0]
    }
