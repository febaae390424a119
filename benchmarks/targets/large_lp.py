"""`auto` beside the best peer for each problem, on four collections of LPs.

Each solver runs in a forked process, since Clp has no time limit. A peer is stopped once it is well
behind the best so far, or behind `auto` by the factor `_LEAD`. If all are, that stands for the best
peer's time, which errs in their favour. Each problem's times, the performance profile and the worst
losses go to the standard error.
"""

from __future__ import annotations

import ctypes
import math
import multiprocessing
import os
import re
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pivotlab as pl
from benchmarks.families import is_set_aside
from benchmarks.targets.shared import Row
from pivotlab.comparison.analysis.statistics import geometric_mean
from pivotlab.comparison.running import sources

PEERS = (
    "clp",
    "highs-ipm[crossover=true]",
    "clp[method=dual]",
    "highs-simplex",
    "highs-hipo[crossover=true]",
)
_LIMIT, _HARD, _LONG = 60.0, 0.2, 1.0  # seconds
_TARGETS = {"mip-lp set aside": 0.55, "mip-lp": 0.55, "large-lp": 0.5, "energy": 0.5, "netlib": 0.9}
_THREADED = "auto", "auto[head_start=false]"
_LEAD, _FACTORS = 4.0, (1, 1.5, 2, 3)


@dataclass
class Times:
    name: str
    auto: float
    peer: float
    peer_name: str = "none"
    memory_ratio: float = math.nan
    threads_ratios: tuple[float, ...] = ()

    @property
    def ratio(self) -> float:
        return min(self.auto, _LIMIT) / self.peer


def _kilobytes(field: str) -> int:
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1])


def _report(pipe, problem: object, name: str, limit: float, threads: int) -> None:
    """Send each solve's time and the peak of memory so far. Quick solves are repeated."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Clp prints
    ctypes.CDLL(None).malloc_trim(0)  # or freed memory would be reused unseen
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    baseline, spent = _kilobytes("RssAnon") + _kilobytes("RssFile"), 0.0
    for _ in range(7):
        result = pl.solve(problem, name, time_limit=limit, threads=threads if threads > 1 else None)
        is_solved = result.status == "optimal"
        pipe.send((result.seconds if is_solved else math.inf, _kilobytes("VmHWM") - baseline))
        spent += result.seconds
        if spent > 0.25 or not is_solved:
            break


def _timed(problem: object, name: str, limit: float, threads: int = 1) -> tuple[float, float]:
    """Return the best time, which is infinite beyond the limit, and the first solve's memory."""
    ours, theirs = multiprocessing.Pipe(duplex=False)
    arguments = theirs, problem, name, limit, threads
    child = multiprocessing.get_context("fork").Process(target=_report, args=arguments)
    child.start()
    theirs.close()
    runs = []
    try:
        while ours.poll(1.2 * limit + 0.1):
            runs.append(ours.recv())
    except EOFError:
        pass
    child.kill()
    child.join()
    return (min(runs)[0], runs[0][1]) if runs else (math.inf, math.nan)


def _race(case: pl.Case) -> Times:
    with warnings.catch_warnings(action="ignore", category=pl.PivotlabWarning):
        problem = case.load()
    auto, memory = _timed(problem, "auto", _LIMIT)
    times, used = Times(case.name[:60], auto, min(_LIMIT, _LEAD * auto)), {}
    for peer in PEERS:
        limit = times.peer if times.peer_name == "none" else min(_LIMIT, 1.3 * times.peer)
        seconds, used[peer] = _timed(problem, peer, limit + 0.02)
        if seconds < times.peer:
            times.peer, times.peer_name = seconds, peer
    if times.peer >= _HARD:  # cut short, HiGHS takes no more memory than it would to the end
        times.memory_ratio = memory / used["highs-simplex"]
    if _LONG < auto < math.inf:
        threaded = (_timed(problem, name, _LIMIT, threads=2)[0] for name in _THREADED)
        times.threads_ratios = tuple(min(_LIMIT, seconds) / auto for seconds in threaded)
    print(times, file=sys.stderr, flush=True)
    return times


def _warm_up() -> None:
    """Load all the code before forking, or each child would load it again."""
    methods = "sifting", "primal-simplex", "interior", "interior, tall=0.01"
    for case in sources.cases("netlib")[:12]:
        for name in ("auto", *(f"auto[choice={method}]" for method in methods), *PEERS):
            pl.solve(case.load(), name)
    pl.solve(pl.generators.transportation(1500, 1500), threads=2)
    for name in ("auto", "auto[choice=interior]"):
        pl.solve(pl.generators.staircase(100, 60, 20), name, threads=2)


def _mean(ratios: list[float]) -> float:
    return float(geometric_mean([ratio for ratio in ratios if math.isfinite(ratio)]))


def rows_of(sets: dict[str, list[Times]]) -> Iterator[Row]:
    every = [each for some in sets.values() for each in some]
    aside = [each for each in sets["mip-lp"] if is_set_aside(each.name)]
    for label, some in {"mip-lp set aside": aside, **sets}.items():
        ratios = [each.ratio for each in some]
        yield f"auto on {label}, {len(some)}, over the best peer", _mean(ratios), _TARGETS[label]
        if label.startswith("mip-lp"):
            yield "Their share over 3 times", sum(r > 3 for r in ratios) / len(some), 0.02
            yield "The worst", max(ratios), 6
    unsolved = [each for each in every if each.auto > _LIMIT]
    missed = sum(each.peer_name != "none" for each in unsolved)
    yield f"Of {len(unsolved)} unsolved in 60 s, those that a peer solves", missed, 0
    memory = [each.memory_ratio for each in every if math.isfinite(each.memory_ratio)]
    yield f"Memory over HiGHS's simplex, on {len(memory)} hard ones", _mean(memory), 1.5
    yield f"The most of those, with {sum(r > 1.5 for r in memory)} over", max(memory), 1.5
    threaded = [each.threads_ratios for each in every if each.threads_ratios]
    for name, ratios in zip(_THREADED, map(list, zip(*threaded))):
        yield (
            f"{name}, threads=2 over one thread, on the {len(ratios)} over 1 s",
            _mean(ratios),
            0.7,
        )


def tables(every: list[Times]) -> Iterator[str]:
    """Tabulate the share that each side solves within a factor of the other, and the losses."""
    yield "| Within a factor of | " + " | ".join(map(str, _FACTORS)) + " |"
    for side, power in ("auto", 1), ("The best peer", -1):
        shares = [sum(t.ratio**power <= factor for t in every) / len(every) for factor in _FACTORS]
        yield f"| {side} | " + " | ".join(f"{share:.0%}" for share in shares) + " |"
    for t in sorted(every, key=lambda each: -each.ratio)[:8]:
        yield f"| {t.name} | {t.auto:.2g} | {t.peer:.2g} | {t.peer_name} |"


def measure() -> Iterator[Row]:
    cases = {name: sources.cases(name) for name in ("mip-lp", "large-lp", "energy", "netlib")}
    _warm_up()
    sets = {name: [_race(case) for case in some] for name, some in cases.items()}
    print(*tables([each for some in sets.values() for each in some]), sep="\n", file=sys.stderr)
    yield from rows_of(sets)
