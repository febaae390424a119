"""The default beside Ipopt and Uno on MINLPLib's continuous problems, in `PIVOTLAB_DATA`.

No rule was fitted on the families that `is_set_aside` picks. Ipopt evaluates CasADi's own
expressions, with no Python, and the quicker of its two settings counts.
The whole takes about ten minutes, much of it because Uno outlasts its limit on the large ones.
"""

from __future__ import annotations

import hashlib
import os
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
_SECONDS = float(os.environ.get("PIVOTLAB_PEER_SECONDS", 2))  # for each solve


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


def _beside(runs: list[dict[str | None, pl.Result]], peer: str) -> tuple[float, int, int, int]:
    """Return our time over a peer's where both solve, how many, and our worse and better optima."""
    pairs = [(each[None], each[peer]) for each in runs]
    pairs = [pair for pair in pairs if pair[0].status == pair[1].status == "optimal"]
    gains = [
        theirs.counts["sense"] * (theirs.objective - ours.objective) / max(1, abs(theirs.objective))
        for ours, theirs in pairs
    ]
    ratio = float(geometric_mean([ours.seconds / theirs.seconds for ours, theirs in pairs]))
    return ratio, len(pairs), sum(g < -1e-4 for g in gains), sum(g > 1e-4 for g in gains)


def rows(label: str, runs: list[dict[str | None, pl.Result]]) -> Iterator[Row]:
    solved = {name: sum(each[name].status == "optimal" for each in runs) for name in runs[0]}
    ratio, both, worse, better = max(_beside(runs, name) for name in IPOPTS)
    yield f"{label}, time over Ipopt's on the {both} of {len(runs)} that both solve", ratio, 0.5
    for peer, names in (("Ipopt", IPOPTS), ("Uno", UNOS)):
        most = max(solved[name] for name in names)
        what = f"{label}, solved by {peer} ({most}) less by us ({solved[None]})"
        yield what, most - solved[None], -1
    what = f"{label}, optima worse than Ipopt's ({worse}) less those better ({better})"
    yield what, worse - better, 0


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
