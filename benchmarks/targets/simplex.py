"""The simplex methods beside HiGHS and Clp, and the cost of composition."""

from __future__ import annotations

import json
import subprocess
import sys
import time

import numpy as np

import pivotlab as pl
from benchmarks.targets.shared import Row, collection, mean_ratio, quickest
from benchmarks.tracked.overheads import call_often, idle_caller
from pivotlab.problems.suites import suite

_MEMORY = """
import json, re, sys
from pathlib import Path
import pivotlab as pl
from pivotlab.problems.suites import suite

def kilobytes(field):
    return int(re.search(field + r":\\s+(\\d+)", Path("/proc/self/status").read_text())[1])

solver, problem = pl.algorithm(sys.argv[1]), suite("large")[int(sys.argv[2])].load()
solver.solve(pl.generators.staircase(3))
import ctypes; ctypes.CDLL(None).malloc_trim(0)  # or freed memory would be reused unseen
Path("/proc/self/clear_refs").write_text("5")  # resets the peak
baseline, result = kilobytes("VmRSS"), solver.solve(problem)
assert result.status == "optimal"
print(json.dumps([result.seconds, kilobytes("VmHWM") - baseline]))
"""


def netlib() -> list[Row]:
    problems, names = collection("netlib"), ("dual-simplex", "clp", "highs-simplex")
    ours, clp, highs = zip(*(quickest(problem, names) for problem in problems))
    long = [k for k, result in enumerate(highs) if result.seconds > 0.05]
    steps = np.log([max(1, a.iterations) / max(1, b.iterations) for a, b in zip(ours, highs)])
    total = sum(r.seconds for r in ours) / sum(r.seconds for r in highs)
    on_long = mean_ratio([ours[k] for k in long], [highs[k] for k in long])
    primal = [pl.solve(problem, "primal-simplex", time_limit=60) for problem in problems]
    rows = [
        ("dual-simplex on Netlib, time over Clp's", mean_ratio(ours, clp), 1.0),
        ("dual-simplex on Netlib, time over HiGHS's", mean_ratio(ours, highs), 0.66),
        ("dual-simplex on Netlib, total time over HiGHS's", total, 1.25),
        (f"dual-simplex on the {len(long)} that take HiGHS over 50 ms", on_long, 1.25),
        ("dual-simplex on Netlib, iterations over HiGHS's", float(np.exp(steps.mean())), 1.25),
        ("primal-simplex on Netlib, the longest solve, s", max(r.seconds for r in primal), 60),
    ]
    for name, results in (("dual-simplex", ours), ("primal-simplex", primal)):
        ends = [pl.solve(problem, name).status for problem in collection("netlib-infeasible")]
        missed = sum(r.status != "optimal" for r in results) + len(ends) - ends.count("infeasible")
        rows.append((f"{name}, unsolved of {len(results)} + {len(ends)} infeasible", missed, 0))
    return rows


def warm_starts() -> list[Row]:
    """Halve the value of one basic variable by a bound, at random."""
    random, shares = np.random.default_rng(0), []
    for problem in collection("netlib"):
        first, model = pl.solve(problem), problem.replace()
        inside = (first.x > np.maximum(problem.lower, 0) + 1e-6) & (first.x < problem.upper)
        j = random.choice(np.flatnonzero(inside))
        model.upper[j] = (first.x[j] + max(problem.lower[j], 0)) / 2
        shares.append(pl.solve(model, start=first).iterations / max(1, pl.solve(model).iterations))
    return [("A re-solve after one bound changes, median share of cold", np.median(shares), 0.1)]


def large() -> list[Row]:
    rows = []
    for k, case in enumerate(suite("large")):
        ours, theirs = (
            json.loads(subprocess.check_output([sys.executable, "-c", _MEMORY, name, str(k)]))
            for name in ("dual-simplex", "highs-simplex")
        )
        rows.append((f"{case.name}, time over HiGHS's", ours[0] / theirs[0], 1.5))
        rows.append((f"{case.name}, memory over HiGHS's", ours[1] / theirs[1], 2))
    return rows


@pl.register("copied-dantzig")
class CopiedDantzig(pl.PrimalPricing):
    def start(self, simplex):
        self.ignores_row = True

    def choose(self, simplex):
        gain, best, largest = simplex.gain, -1, 0.0
        for j in range(len(gain)):
            if gain[j] > largest:
                best, largest = j, gain[j]
        return best


def composition() -> list[Row]:
    problems = [problem for problem in collection("netlib") if problem.A.nnz < 10_000]
    names = [f"primal-simplex[pricing={rule}]" for rule in ("copied-dantzig", "dantzig")]
    copy, original = zip(*(quickest(problem, names) for problem in problems))
    caller = idle_caller()
    call_often(caller, 1)
    began = time.perf_counter()
    call_often(caller, 10**8)
    each, shares = (time.perf_counter() - began) / 10**8, []
    for problem in problems:
        calls = sum(count for count, _ in pl.solve(problem, profile=True).profile.values())
        shares.append(100 * calls * each / quickest(problem, ["dual-simplex"])[0].seconds)
    return [
        (
            "A user's copy of a pricing rule, time over the original's",
            mean_ratio(copy, original),
            1.03,
        ),
        ("Calls through tables, the largest share of a solve, %", max(shares), 3),
    ]


def measure() -> list[Row]:
    return [*netlib(), *warm_starts(), *large(), *composition()]
