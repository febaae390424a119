"""What a worker does in a comparison. It holds the contestants and one problem."""

from __future__ import annotations

import dataclasses
import inspect
import math
import pickle
import random
import time
from typing import Any

import numpy as np
import threadpoolctl

from pivotlab.algorithms.peers.peer import is_near_miss
from pivotlab.comparison.running import memory, remembering, sequences
from pivotlab.comparison.storing.records import TIMED, Outcome, Settings
from pivotlab.compose.activity import preparation_seconds
from pivotlab.compose.origin import is_ours
from pivotlab.compose.seeding import seed_compiled
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.function import POINT_ONLY, UNCOUNTED, Function
from pivotlab.pipeline.instructions import obstacle
from pivotlab.pipeline.recovery import NoRecovery
from pivotlab.pipeline.threads import cores
from pivotlab.problems import decisions
from pivotlab.problems.result import TOLERANCE, Result, Status
from pivotlab.problems.sets.suites import Case
from pivotlab.problems.verification import verify

_TRACE_POINTS = 200
_MEASURED_BY_US = "instructions", "memory", "cpu-time"  # so no contestant may report them
_UNFINISHED = {
    Status.TIME_LIMIT: Outcome.TIMED_OUT,
    Status.ITERATION_LIMIT: Outcome.ITERATION_LIMIT,
    Status.NUMERICAL_FAILURE: Outcome.FAILED,
}

_solvers: dict[str, Algorithm] = {}
_held: dict[Any, Any] = {}


def assemble(key: str, packed: bytes, threads: int) -> None:
    configuration = pickle.loads(packed)
    _solvers[key] = configuration.cls(configuration)
    _solvers[key].compile()
    threadpoolctl.threadpool_limits(min(threads, cores()))


def hold(packed: bytes, seed: int, permutation: int) -> None:
    _held.clear()
    problem = pickle.loads(packed)
    if isinstance(problem, Case):
        problem = problem.load()
    _held["problem"] = shuffled(problem, [seed, permutation]) if permutation else problem


def shuffled(problem: Any, seed: Any) -> Any:
    """Return the same LP or QP with its rows and columns in another order."""
    return problem._permuted(*map(np.random.default_rng(seed).permutation, problem.shape))


def _reseed(seed: int) -> None:
    for reseed in (seed_compiled, np.random.seed, random.seed):
        reseed(seed)


def _solve(
    key: str, settings: Settings, seed: int, problem: Any = None, **requests: Any
) -> tuple[Result, float]:
    problem, tightening = (
        _held["problem"] if problem is None else problem,
        _held.get(("tightening", key), 1.0),
    )
    return solve_with(_solvers[key], problem, settings, seed, tightening, **requests)


def solve_with(
    solver: Algorithm,
    problem: Any,
    settings: Settings,
    seed: int,
    tightening: float = 1.0,
    **requests: Any,
) -> tuple[Result, float]:
    """Return a result, and the processor's share of the time that it took."""
    if not type(solver).__module__.startswith("pivotlab.") and not problem._has_functions:
        problem = problem.replace()  # so that it cannot change what it and others are judged on
    requests |= {"time_limit": settings.time_limit, "iteration_limit": settings.iteration_limit}
    tolerance = settings.tolerance * tightening
    if tolerance != TOLERANCE:  # a user's own `solve` may not take one
        requests["tolerance"] = tolerance
    _reseed(seed)
    prepared, used, began = preparation_seconds(), time.process_time(), time.perf_counter()
    result = solver.solve(problem, **requests)
    seconds, used = time.perf_counter() - began, time.process_time() - used
    if not is_ours(type(solver).solve.__module__):  # it could report any time that it liked
        result.seconds = seconds - (preparation_seconds() - prepared)
    return result, used / seconds


def solve(key: str, settings: Settings, seed: int, problem: Any = None) -> dict[str, Any]:
    """Solve the problem once, and return the fields of its `Measurement`."""
    if (problem := _held["problem"] if problem is None else problem)._is_sequence:
        _reseed(seed)
        fields = sequences.measured(problem, _solvers[key], settings, judged)
    else:
        result, share = _solve(key, settings, seed, problem)
        fields = judged(problem, result, settings.time_limit, settings.tolerance)
        fields["cpu_seconds"] = share * fields["seconds"]
        if result.decisions and problem is _held["problem"]:
            _held["decisions", key], fields["has_decisions"] = result.decisions, True
    if settings.strict and fields["rescues"] and fields["outcome"] in TIMED:
        message = f"It needed {', '.join(fields['rescues'])}, and the comparison is strict."
        fields |= {"outcome": Outcome.FAILED, "message": message}
    return fields


def hand_over_decisions(key: str) -> bytes:
    """Return what a contestant recorded in its last solve."""
    return decisions.as_bytes(_held.pop(("decisions", key)))


def tighten(key: str, factor: float) -> bool:
    """Ask a contestant for a smaller tolerance on this problem, and say whether it can be asked.

    A peer does this for itself.
    """
    solver = _solvers[key]
    recovery = getattr(solver, "_recovery", None)
    takes_one = "tolerance" in (parameters := inspect.signature(solver.solve).parameters) or any(
        each.kind is each.VAR_KEYWORD for each in parameters.values()
    )
    if solver.is_peer:
        takes_one = isinstance(solver, Function) and solver.takes_tolerance
    if (
        _held["problem"]._is_sequence
        or not takes_one
        or (recovery is not None and recovery.cls is NoRecovery)
    ):
        return False
    _held["tightening", key] = factor
    return True


def probe(key: str, settings: Settings, seed: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """Solve a new disguise of the problem twice. `unqueued` is a time less others' turns."""
    problem = remembering.disguised(_held["problem"])

    def undisturbed() -> dict[str, Any]:
        queued = remembering.seconds_queued()
        fields = solve(key, settings, seed, problem)
        seconds = fields["seconds"] - (remembering.seconds_queued() - queued)
        return fields | {"unqueued": max(seconds, min(fields["seconds"], fields["cpu_seconds"]))}

    solve(key, settings, seed)  # or the first would find the processor's caches cold
    return undisturbed(), undisturbed()


def time_cold_steps(key: str, settings: Settings, seed: int) -> float:
    return sequences.cold_step(_held["problem"], _solvers[key], settings)


def count_instructions(key: str, settings: Settings, seed: int) -> dict[str, Any]:
    if obstacle(_solvers[key].configuration):
        return {}
    if _held["problem"]._is_sequence:
        return {"counts": {"instructions": sequences.instructions(_held["problem"], _solvers[key])}}
    result = _solve(key, settings, seed, instructions=True)[0]
    is_whole = Status(result.rejected_status or result.status).is_conclusive
    return {"counts": {"instructions": result.counts["instructions"]}} if is_whole else {}


def weigh(key: str, settings: Settings, seed: int) -> dict[str, Any]:
    once = solve if _held["problem"]._is_sequence else _solve
    return {"memory": memory.peak_above_baseline(lambda: once(key, settings, seed))}


def certify(key: str, settings: Settings, seed: int) -> dict[str, Any]:
    from pivotlab.certification import proof

    if _held["problem"].kind != "linear":
        return {}
    result = _solve(key, settings, seed)[0]
    result.status = Status(result.rejected_status or result.status)
    result.tolerance = settings.tolerance
    found = proof.certify(_held["problem"], result, time_limit=settings.time_limit)
    if not (found.proved or found.refuted):
        return {"proof": "undecided"}
    if found.proved:
        return {"proof": "proved", "outcome": Outcome.SOLVED}
    return {"proof": "refuted", "outcome": Outcome.WRONG, "message": found.message}


def judged(
    problem: Any, result: Result, time_limit: float = math.inf, tolerance: float = TOLERANCE
) -> dict[str, Any]:
    message = result.message
    result.status = Status(result.rejected_status or result.status)
    verdict = verify(problem, result, tolerance)
    residuals = verdict.primal_residual, verdict.dual_residual, verdict.gap
    is_point = result._memory.get(POINT_ONLY)
    if not result.status.is_conclusive:
        outcome = _UNFINISHED[result.status]
    elif verdict.passed is not False:
        outcome = Outcome.SOLVED if verdict.passed else Outcome.UNVERIFIED
    elif is_point and verdict.primal_residual <= tolerance:
        outcome, message = Outcome.UNVERIFIED, "The point is feasible, but no duals prove it."
    else:
        errors = residuals[:1] if is_point else residuals
        is_near = result.status == Status.OPTIMAL and is_near_miss(errors, tolerance)
        outcome = Outcome.INACCURATE if is_near else Outcome.WRONG
        message = f"It claimed {result.status}, but: {verdict.reason}."
    if result.seconds > time_limit and outcome in TIMED:
        outcome, message = Outcome.TIMED_OUT, "It finished after the time limit."
    return {
        "outcome": outcome,
        "status": str(result.status),
        "seconds": float(result.seconds),
        "iterations": None if result._memory.get(UNCOUNTED) else int(result.iterations),
        "objective": _finite(result.objective),
        "objective_scale": _objective_scale(problem, result) if verdict.passed else None,
        "residual": max(filter(math.isfinite, map(float, residuals)), default=None),
        "counts": {str(k): int(n) for k, n in result.counts.items() if k not in _MEASURED_BY_US},
        "rescues": tuple(map(str, result.rescues)),
        "finished_by": str(result.finished_by or ""),
        "message": message,
    }


def _objective_scale(problem: Any, result: Result) -> float | None:
    """Misstate a proven optimum by much, and read the verifier's scale off the gap."""
    if result.status != Status.OPTIMAL or problem._has_functions:
        return None
    error = 1e6 * (1 + abs(result.objective))
    gap = verify(problem, dataclasses.replace(result, objective=result.objective + error)).gap
    return error / gap if 0 < gap < math.inf else None


def observe(key: str, settings: Settings, seed: int) -> dict[str, Any]:
    """Profile and trace a solve of its own, since both cost time."""
    result = _solve(key, settings, seed, profile=settings.profile, trace=settings.trace)[0]
    found: dict[str, Any] = {}
    if result.profile is not None:
        found["profile"] = {name: [int(n), float(t)] for name, (n, t) in result.profile.items()}
        rest = result.seconds - sum(seconds for _, seconds in result.profile.values())
        found["profile"]["the rest"] = [1, max(rest, 0.0)]
    if result.trace and (size := min(map(len, result.trace.values()))):
        kept = np.unique(np.linspace(0, size - 1, _TRACE_POINTS).astype(int))
        found["trace"] = {k: [_finite(v[i]) for i in kept] for k, v in result.trace.items()}
    return found


def _finite(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None
