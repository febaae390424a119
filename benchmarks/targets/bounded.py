"""The default beside SciPy's L-BFGS-B on S2MPJ's problems with no rows, by calls of the function.

Neither is given second derivatives. Those functions are slow, so each solve has a limit of
`PIVOTLAB_PEER_SECONDS`, or 1 s, and the whole takes about twenty minutes.
"""

from __future__ import annotations

import math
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
_GRACE = 0.3  # seconds past the limit, at which our own differences are cut short
_BEST = {"ftol": 1e-14, "gtol": 1e-9, "maxfun": 10**9}  # its defaults stop far short on many


@dataclass
class Calls:
    values: np.ndarray  # of each call, in turn
    end: float
    is_claimed: bool  # and verified
    is_stationary: bool

    def until(self, value: float) -> int:
        return 1 + int(np.argmax(self.values <= value))


def run(problem: pl.NonlinearProgram, is_ours: bool, has_gradient: bool, seconds: float) -> Calls:
    values, end = [], time.perf_counter() + seconds + _GRACE

    def objective(x: np.ndarray) -> float:
        if not is_ours and time.perf_counter() > end:
            raise OutOfTime
        values.append(problem.objective(x))
        return values[-1]

    x0 = problem.x0.clip(problem.lower, problem.upper)
    given = {"jac": problem.gradient if has_gradient else None}
    given["bounds"] = scipy.optimize.Bounds(problem.lower, problem.upper)
    with np.errstate(all="ignore"):
        if is_ours:
            found = pl.minimize(objective, x0, time_limit=seconds, **given)
        else:
            steps = [x0]
            given |= {"method": "L-BFGS-B", "callback": steps.append, "options": _BEST}
            try:
                found = scipy.optimize.minimize(objective, x0, **given)
            except OutOfTime:
                found = scipy.optimize.OptimizeResult(x=steps[-1])
        x = found.x if np.isfinite(found.x).all() and len(found.x) else x0
        value = problem.objective(x)
        slope = abs(x - np.clip(x - problem.gradient(x), problem.lower, problem.upper)).max()
    is_stationary = bool(slope <= 1e-4 * max(1, abs(value)))
    return Calls(np.array(values), value, is_ours and found.success, is_stationary)


def is_solved(one: Calls, other: Calls) -> bool:
    """Whatever a solver says, its slope must be slight, or its value that of such a point."""
    is_level = one.end <= other.end + _SAME * max(1, abs(other.end))
    return one.is_stationary or (is_level and (other.is_stationary or other.is_claimed))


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


def _loaded_if_quick(case: pl.Case, seconds: float) -> pl.NonlinearProgram | None:
    """Pass over a problem that is slow to load, or that allows under five calls in the time."""
    signal.signal(signal.SIGALRM, _give_up)
    signal.setitimer(signal.ITIMER_REAL, 5 * seconds)
    try:
        problem = case.load()
    except OutOfTime:
        return None
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    (call,) = best_seconds([lambda: problem.gradient(problem.x0)], 1)
    return problem if call < seconds / 5 else None


def measure() -> Iterator[Row]:
    seconds = float(os.environ.get("PIVOTLAB_PEER_SECONDS", 1))
    cases = [case for name in SUITES for case in suites.suite(name)]
    run(cases[0].load(), True, True, seconds)  # so that no alarm comes during an import
    pairs: dict[bool, list[tuple[Calls, Calls]]] = {True: [], False: []}
    for case in cases:
        if problem := _loaded_if_quick(case, seconds):
            for has_gradient, found in pairs.items():
                ours, theirs = (run(problem, side, has_gradient, seconds) for side in (True, False))
                found.append((ours, theirs))
        print(case.name, "ran" if problem else "is too slow", file=sys.stderr, flush=True)
    slow = len(cases) - len(pairs[True])
    yield f"Of {len(cases)}, too slow to run, so unsolved by both (no target)", slow, math.inf
    yield from rows("With gradients", pairs[True], 1.3)
    yield from rows("Without", pairs[False], 2.5)
