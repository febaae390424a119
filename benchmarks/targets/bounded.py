"""The default beside SciPy's L-BFGS-B on S2MPJ's problems with no rows, by calls of the function.

Neither is given second derivatives. Those functions are slow, so each solve has a limit of
`PIVOTLAB_PEER_SECONDS`, or 1 s. The figures are counts, so two problems run at a time.
Each problem's outcome goes to the standard error.
"""

from __future__ import annotations

import math
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.optimize

import pivotlab as pl
from benchmarks.targets.shared import Row, best_seconds
from pivotlab.comparison.analysis.statistics import geometric_mean
from pivotlab.compose.interrupts import OutOfTime
from pivotlab.problems.sets import suites

SUITES = "cutest-unconstrained", "cutest-bounded"
_SAME = 1e-6  # of a value, or of 1 if that is more
_SECONDS = float(os.environ.get("PIVOTLAB_PEER_SECONDS", 1))
_GRACE = 0.3  # each side stops after the iteration that passes the limit, or this much later
_BEST = {"ftol": 1e-14, "gtol": 1e-9, "maxfun": 10**9}  # its defaults stop far short on many


@dataclass
class Calls:
    values: np.ndarray  # of each call, in turn
    end: float
    is_claimed: bool  # and verified
    is_stationary: bool
    message: str

    def __str__(self) -> str:
        level = "level" if self.is_stationary else "sloping"
        return f"{self.end:.8g}, {level}, {len(self.values)} calls, {self.message[:70]}"

    def until(self, value: float) -> int:
        return 1 + int(np.argmax(self.values <= value))


def run(problem: pl.NonlinearProgram, is_ours: bool, has_gradient: bool) -> Calls:
    x0 = problem.x0.clip(problem.lower, problem.upper)
    values, steps, end = [], [x0], time.perf_counter() + _SECONDS

    def objective(x: np.ndarray) -> float:
        if not is_ours and time.perf_counter() > end + _GRACE:
            raise OutOfTime
        values.append(problem.objective(x))
        return values[-1]

    def after_iteration(x: np.ndarray) -> None:
        steps.append(x)
        if time.perf_counter() > end:
            raise OutOfTime

    given = {"jac": problem.gradient if has_gradient else None}
    given["bounds"] = scipy.optimize.Bounds(problem.lower, problem.upper)
    with np.errstate(all="ignore"):
        if is_ours:
            found = pl.minimize(objective, x0, time_limit=_SECONDS, **given)
        else:
            given |= {"method": "L-BFGS-B", "callback": after_iteration, "options": _BEST}
            try:
                found = scipy.optimize.minimize(objective, x0, **given)
            except OutOfTime:
                found = scipy.optimize.OptimizeResult(x=steps[-1], message="time limit")
        x = found.x if np.isfinite(found.x).all() and len(found.x) else x0
        value = problem.objective(x)
        slope = abs(x - np.clip(x - problem.gradient(x), problem.lower, problem.upper)).max()
    is_stationary = bool(slope <= 1e-4 * max(1, abs(value)))
    return Calls(np.array(values), value, is_ours and found.success, is_stationary, found.message)


def is_solved(one: Calls, other: Calls) -> bool:
    """Whatever a solver says, its slope must be slight, or its value that of such a point.

    If both end at one value, and that is a verified optimum, both have solved it.
    """
    above = (one.end - other.end) / max(1, abs(other.end))
    is_shared = abs(above) <= _SAME and (one.is_claimed or other.is_claimed)
    return one.is_stationary or (above <= _SAME and other.is_stationary) or is_shared


def rows(label: str, pairs: list[tuple[Calls, Calls]], most: float) -> Iterator[Row]:
    solved = [(is_solved(ours, theirs), is_solved(theirs, ours)) for ours, theirs in pairs]
    mine, other = np.sum(solved, axis=0)
    yield f"{label}, of {len(pairs)} solved by L-BFGS-B ({other}) less by us", other - mine, 0
    yield (
        f"{label}, that we call optimal (no target)",
        sum(p[0].is_claimed for p in pairs),
        math.inf,
    )
    reached, whole = [], []
    for (ours, theirs), both in zip(pairs, solved):
        allowed = _SAME * max(1, abs(ours.end))
        if all(both) and abs(ours.end - theirs.end) <= allowed:
            value = max(ours.end, theirs.end) + allowed
            reached.append(ours.until(value) / theirs.until(value))
            whole.append(len(ours.values) / len(theirs.values))
    what = f"{label}, calls over its own to the same value, on {len(reached)}"
    yield what, float(geometric_mean(reached)), most
    yield (
        f"{label}, all calls, with the verifier's (no target)",
        float(geometric_mean(whole)),
        math.inf,
    )


def _give_up(*details: object) -> None:
    raise OutOfTime


def _loaded_if_quick(case: pl.Case) -> pl.NonlinearProgram | None:
    """Pass over a problem that is slow to load, or that allows under five calls in the time."""
    signal.signal(signal.SIGALRM, _give_up)
    signal.setitimer(signal.ITIMER_REAL, 5 * _SECONDS)
    try:
        problem = case.load()
    except OutOfTime:
        return None
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    (call,) = best_seconds([lambda: problem.gradient(problem.x0)], 1)
    return problem if call < _SECONDS / 5 else None


def _cases() -> list[pl.Case]:
    return [case for name in SUITES for case in suites.suite(name)]


def _warm_up() -> None:
    """Load the code first, so that no alarm comes during an import."""
    for has_gradient in True, False:
        run(pl.cutest("ROSENBR"), True, has_gradient)


def race(case: pl.Case) -> list[tuple[Calls, Calls]]:
    """Return our run and L-BFGS-B's, with gradients and without, or none if the problem is slow."""
    problem = _loaded_if_quick(case)
    kinds = (True, False) if problem else ()
    pairs = [(run(problem, True, kind), run(problem, False, kind)) for kind in kinds]
    runs = [each for pair in pairs for each in pair] or ["too slow"]
    print(case.name, *runs, sep="\n  ", file=sys.stderr, flush=True)
    return pairs


def measure() -> Iterator[Row]:
    with multiprocessing.get_context("spawn").Pool(2, _warm_up) as pool:
        every = pool.map(race, _cases(), chunksize=1)
    ran = [pairs for pairs in every if pairs]
    slow = len(every) - len(ran)
    yield f"Of {len(every)}, too slow to run, so unsolved by both (no target)", slow, math.inf
    yield from rows("With gradients", [pairs[0] for pairs in ran], 1.3)
    yield from rows("Without", [pairs[1] for pairs in ran], 2.5)
