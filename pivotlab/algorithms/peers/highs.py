"""HiGHS, on one thread. Its clock covers `run` and reading the solution."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

import numpy as np

from pivotlab.algorithms.peers.peer import Peer, hedge, off_the_clock
from pivotlab.errors import InputError, UnsupportedError, suggest
from pivotlab.pipeline.run import Run
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import Result, Status
from pivotlab.registry import register

_LARGEST_LIMIT = 2**31 - 1
_INFINITE = 1e20  # a cost that HiGHS takes for infinity, with no warning
_COUNTS = (
    ("simplex_iterations", "simplex"),
    ("interior_iterations", "ipm"),
    ("crossover_iterations", "crossover"),
    ("first_order_iterations", "pdlp"),
)
_STATUSES = {
    "kOptimal": Status.OPTIMAL,
    "kModelEmpty": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
    "kUnboundedOrInfeasible": Status.UNBOUNDED,  # `Peer` finds out which
    "kTimeLimit": Status.TIME_LIMIT,
    "kIterationLimit": Status.ITERATION_LIMIT,
}


class Highs(Peer):
    problem_kinds = ("linear",)
    module, extra = "highspy", "highs"

    presolve: bool = True

    def options(self, tolerance: float) -> dict[str, Any]:
        raise NotImplementedError

    def compile(self) -> None:
        self._configured(Run())

    def attempt(self, problem: LinearProgram, run: Run) -> Result:
        with off_the_clock():
            highs = self._configured(run)
            is_altered = pass_model(highs, problem)
        found = run_to_end(highs)
        with off_the_clock():
            return result_of(highs, problem, found, is_altered)

    def _session(self, run: Run) -> Any:
        from pivotlab.algorithms.peers.sessions.linear import HighsSession

        return HighsSession(self, run)

    def _configured(self, run: Run) -> Any:
        # highspy's subclass prints a banner before an option can stop it, and adds only callbacks.
        highs = self.library().Highs.__base__()
        limit, feasibility = (
            min(run.iteration_limit, _LARGEST_LIMIT),
            max(run.tolerance / 10, 1e-10),
        )
        options = {
            "output_flag": False,
            "threads": 1,
            "presolve": "choose" if self.presolve else "off",
            "time_limit": float(run.time_limit),
            "small_matrix_value": 1e-12,  # the least that it allows
            **{f"{method}_iteration_limit": limit for method in ("simplex", "ipm", "pdlp")},
            # At our default these are HiGHS's own.
            **{f"{side}_feasibility_tolerance": feasibility for side in ("primal", "dual")},
        }
        for name, value in (options | self.options(run.tolerance)).items():
            if highs.setOptionValue(name, value).name != "kOk":
                raise InputError(
                    f"{self.name} needs a HiGHS that takes {name}={value}. "
                    f"Install it with: pip install --upgrade 'pivotlab[{self.extra}]'"
                )
        for name, text in self.own_options.items():
            if highs.setOptionValue(name, text).name != "kOk":
                known = [each for each in dir(highs.getOptions()) if not each.startswith("_")]
                hint = (
                    ""
                    if name in known
                    else suggest(
                        name, [*known, *self.configuration.values.keys() - self.own_options.keys()]
                    )
                )
                raise InputError(f"HiGHS does not take {name}={text}. {hint}".strip())
        return highs


def run_to_end(highs: Any) -> tuple[Any, ...]:
    outcome = highs.run()
    if (ending := highs.getModelStatus()).name == "kNotset":  # the process's pool has more threads
        highs.resetGlobalScheduler(True)
        outcome, ending = highs.run(), highs.getModelStatus()
    return outcome, ending, highs.getSolution(), highs.getInfo()


def result_of(highs: Any, problem: LinearProgram, found: Any, is_altered: bool) -> Result:
    outcome, ending, solution, info = found
    counts = {name: getattr(info, f"{kind}_iteration_count") for name, kind in _COUNTS}
    result = Result(
        _STATUSES.get(ending.name, Status.NUMERICAL_FAILURE),
        np.array(solution.col_value),
        info.objective_function_value if len(problem.c) else problem.offset,
        np.array(solution.row_dual),
        np.array(solution.col_dual),
        iterations=sum(max(count, 0) for count in counts.values()),
        counts={name: count for name, count in counts.items() if count > 0},
    )
    said = f"HiGHS ended with: {highs.modelStatusToString(ending)}."
    if outcome.name == "kError" or ending.name not in _STATUSES:
        result.status, result.message = Status.NUMERICAL_FAILURE, said
        if ending.name == "kUnknown" and solution.value_valid and solution.dual_valid:
            result.status = Status.OPTIMAL
            hedge(result, said)
    elif ending.name in ("kInfeasible", "kUnbounded"):
        _add_ray(highs, result)
    if is_altered and result.status.is_conclusive:
        hedge(result, "HiGHS warned that it dropped or changed some of the numbers.")
    return result


def pass_model(highs: Any, problem: LinearProgram) -> bool:
    """Give HiGHS the problem, and say whether it warned of a change."""
    A, (rows, columns), by_columns = problem.A, problem.shape, 1
    outcome = highs.passModel(
        *(columns, rows, A.nnz, by_columns, -1 if problem.maximize else 1, problem.offset),
        *(problem.c, problem.lower, problem.upper, problem.row_lower, problem.row_upper),
        *(A.indptr, A.indices, A.data, np.zeros(columns, np.int32)),
    )
    if outcome.name == "kError":
        raise UnsupportedError("HiGHS refuses this model. It takes no entry of 1e15 or more.")
    return outcome.name != "kOk" or bool((abs(problem.c) >= _INFINITE).any())


def _add_ray(highs: Any, result: Result) -> None:
    infeasible = result.status == Status.INFEASIBLE
    outcome, found, ray = highs.getDualRay() if infeasible else highs.getPrimalRay()
    if found and outcome.name != "kError":
        result.ray = np.array(ray)


@register("highs-simplex")
class HighsSimplex(Highs):
    """The simplex method of HiGHS (Huangfu and Hall)."""

    tightenings = (1.0, 1e-2, 1e-4)  # its tolerances go no lower

    method: Literal["dual", "primal"] = "dual"

    def options(self, tolerance: float) -> dict[str, Any]:
        return {"solver": "simplex", "simplex_strategy": 1 if self.method == "dual" else 4}


@register("highs-ipm")
class HighsInteriorPoint(Highs):
    """IPX, the interior-point method of HiGHS whose solves are iterative (Schork and Gondzio)."""

    solver: ClassVar[str] = "ipx"  # "ipm" would mean HiPO wherever that is installed

    crossover: bool = False

    def options(self, tolerance: float) -> dict[str, Any]:
        return {
            "solver": self.solver,
            "run_crossover": "on" if self.crossover else "off",
            "ipm_optimality_tolerance": max(tolerance, 1e-12),
        }


@register("highs-hipo")
class HighsHipo(HighsInteriorPoint):
    """HiPO, the interior-point method of HiGHS that factorises (Zanetti and Gondzio)."""

    solver, extra = "hipo", "hipo"


@register("highs-pdlp")
class HighsPdlp(Highs):
    """cuPDLP-C, the first-order primal-dual method of HiGHS, on the processor."""

    solver: ClassVar[str] = "pdlp"

    def options(self, tolerance: float) -> dict[str, Any]:
        return {"solver": self.solver, "kkt_tolerance": max(tolerance, 1e-10)}


@register("highs-hipdlp")
class HighsHipdlp(HighsPdlp):
    """HiPDLP, the first-order method of HiGHS that uses Halpern's iteration."""

    solver = "hipdlp"
