"""The default beside Ipopt and Uno on MINLPLib's continuous problems, in `PIVOTLAB_DATA`.

No rule was fitted on the families that `is_set_aside` picks. Ipopt evaluates CasADi's own
expressions, with no Python, and its time is that of the better of two settings on each problem.
"""

from __future__ import annotations

import hashlib
import math
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import pivotlab as pl
from benchmarks.targets.sequences import own_folder
from benchmarks.targets.shared import Row
from pivotlab.comparison.analysis.statistics import geometric_mean

IPOPTS = "ipopt-casadi", "ipopt-casadi[mu_strategy=adaptive]"
UNOS = "uno", "uno[preset=ipopt]"
_SECONDS = 5


def family(name: str) -> str:
    """Return the leading letters. `ex` keeps its chapter's number, and `st` its next letters."""
    return re.match(r"ex\d+|st_[a-z]+|[a-z]+", name)[0]


def is_set_aside(name: str) -> bool:
    return hashlib.sha256(family(name).encode()).digest()[0] % 3 == 0


def files() -> list[Path]:
    return sorted(own_folder("minlplib").glob("*.nl"))


def best_run(problem: pl.NonlinearProgram, name: str | None) -> pl.Result:
    """Solve up to three times within a tenth of a second, and keep the quickest."""
    runs: list[pl.Result] = []
    while len(runs) < 3 and sum(run.seconds for run in runs) < 0.1:
        try:
            runs.append(pl.solve(problem, name, time_limit=_SECONDS))
        except pl.InputError as refusal:
            return pl.Result(pl.Status.NUMERICAL_FAILURE, message=str(refusal))
    return min(runs, key=lambda run: run.seconds)


def rows(label: str, runs: list[dict[str | None, pl.Result]]) -> Iterator[Row]:
    solved = {name: sum(each[name].status == "optimal" for each in runs) for name in runs[0]}
    ratios, gains = [], []
    for each in runs:
        ours, theirs = each[None], [each[n] for n in IPOPTS if each[n].status == "optimal"]
        if ours.status == "optimal" and theirs:
            other = min(theirs, key=lambda run: run.seconds)
            ratios.append(ours.seconds / other.seconds)
            gain = other.counts["sense"] * (other.objective - ours.objective)
            gains.append(gain / max(1, abs(other.objective)))
    what = f"{label}, time over Ipopt's on the {len(ratios)} of {len(runs)} that both solve"
    yield what, float(geometric_mean(ratios)), 0.5
    for peer, names in (("Ipopt", IPOPTS), ("Uno", UNOS)):
        most = max(solved[name] for name in names)
        yield f"{label}, solved by {peer} ({most}) less by us", most - solved[None], -1
    worse, better = sum(g < -1e-4 for g in gains), sum(g > 1e-4 for g in gains)
    yield f"{label}, worse optima than Ipopt's ({worse}) less better ones", worse - better, 0
    yield f"{label}, solved (no target)", solved[None], math.inf


def measure() -> Iterator[Row]:
    runs = {}
    for file in files():
        problem = pl.read(file)
        found = runs[file.stem] = {n: best_run(problem, n) for n in (None, *IPOPTS, *UNOS)}
        for result in found.values():
            result.counts["sense"] = -1 if problem.maximize else 1
        notes = (f"{each.status} in {each.seconds:.3g} s" for each in found.values())
        print(f"{file.stem}: {', '.join(notes)}", file=sys.stderr)
    yield from rows("MINLPLib", list(runs.values()))
    yield from rows("Set aside", [each for name, each in runs.items() if is_set_aside(name)])
