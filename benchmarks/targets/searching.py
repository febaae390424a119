"""The speed of a subclass of a built-in, and the evaluator's pace and memory.

It scores 200 rules, and scales their time to 1,000. `PIVOTLAB_RULES=1000` scores them all.
"""

from __future__ import annotations

import os
import random
import runpy
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

import pivotlab as pl
from benchmarks.targets.shared import Row
from pivotlab.comparison.running import sources

_PROBLEMS, _RULES = 20, 1000


def measure() -> Iterator[Row]:
    yield "A subclass of steepest edge over the original, in time, on Netlib", _subclass(), 1.02
    yield from _evaluator(int(os.environ.get("PIVOTLAB_RULES", "200")))


def _subclass() -> float:
    @pl.register("heir")
    class Heir(pl.DualPricing.named("steepest-edge")):
        def choose(self, simplex):
            return super().choose(simplex)

        def update(self, simplex, pivot):
            super().update(simplex, pivot)

    names = ["dual-simplex", "dual-simplex[pricing=heir]"]
    comparison = pl.compare(names, "netlib:size>=300,size<=3000")
    return comparison.analysis().ratio(names[1], both_solved=True).value


def _evaluator(count: int, jobs: int = 2) -> Iterator[Row]:
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "formula_search.py"))
    chance, formulas = random.Random(0), set[str]()
    while len(formulas) < count:
        formulas.add(example["mutated"](example["STEEPEST_EDGE"], chance))
    rules = [example["RULE"].format(formula=each) for each in sorted(formulas)]
    cases = sorted(sources.cases("netlib"), key=lambda case: sum(case.load().shape))[:_PROBLEMS]
    pl.evaluate(rules[0], cases, holdout=0)  # compiles what all rules share, if it is the first
    began, sizes, scored = time.perf_counter(), [], 0
    with pl.Evaluator(cases, holdout=0, cutoff=float("inf"), jobs=jobs) as evaluator:
        for report in evaluator.map(rules):
            scored += report["status"] == "scored" and report["score"]["problems"] == _PROBLEMS
            own = psutil.Process()
            sizes.append(sum(each.memory_info().rss for each in (own, *own.children())))
    minutes = (time.perf_counter() - began) / 60 * _RULES / count
    yield (
        f"Minutes for {_RULES:,} rules on {_PROBLEMS} LPs and two cores, from {count}",
        minutes,
        10,
    )
    yield "Those of the rules that got no score on all the LPs", count - scored, 0
    yield (
        "Memory at the end, over that after a tenth of the rules",
        sizes[-1] / sizes[count // 10],
        1.05,
    )
