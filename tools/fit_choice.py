"""Fit the options of `auto`'s rule, by replaying it on recorded solves.

    python -m tools.fit_choice

Each problem is solved by the interior method, and by the dual simplex with a rule that only records
its forecasts. Any setting can then be timed without solving again. It needs the collections and an
idle machine for ten minutes, and resumes from `--out`. It never loads the families set aside.
"""

from __future__ import annotations

import argparse
import inspect
import itertools
import json
import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import pivotlab as pl
from benchmarks.families import family, is_set_aside
from pivotlab.algorithms.auto.choice import DUAL_SIMPLEX, INTERIOR, PredictedWork
from pivotlab.comparison.running import sources

GRID = {
    "pivots": (2.5, 5.0, 10.0, 20.0),
    "earliest": (0.02, 0.04, 0.08, 0.16),
    "latest": (0.5, 1.0, 2.0, 4.0),
    "trifle": (1e6, 2e6, 4e6),
}
FIELDS = "rows", "columns", "iterations", "spent", "iteration_work", "infeasible", "decline"
_WORKS = "interior_work", "analysis_work"
_LIMIT, _FOLDS = 20.0, 10
_choose = inspect.unwrap(PredictedWork.choose)  # as plain Python


@pl.register("recording")
class Recording(pl.MethodChoice):
    """Keep to one method, and record what `predicted-work` would go by."""

    method: int = pl.option(DUAL_SIMPLEX)
    seen: pl.Vector = pl.recorded()

    def choose(self, forecast):
        f = forecast
        sizes = [float(f.rows), float(f.columns), float(f.iterations), f.spent, f.iteration_work]
        rest = [float(f.infeasible), f.decline, f.interior_work, f.analysis_work]
        self.seen = np.array(sizes + rest)
        pl.record(self)
        return self.method


def _best(problem: pl.LinearProgram, name: str, **limits: float) -> pl.Result:
    runs: list[pl.Result] = []
    while len(runs) < 3 and sum(run.seconds for run in runs) < 0.2:
        runs.append(pl.solve(problem, name, **limits))
    return min(runs, key=lambda run: run.seconds)


def record(problem: pl.LinearProgram) -> dict | None:
    """Return what a replay needs, or None if there is no choice to make."""
    inside = _best(problem, f"auto[choice=recording[method={INTERIOR}]]", time_limit=_LIMIT)
    if inside.status != "optimal" or "interior_runs" not in inside.counts:
        return None
    dual = _best(problem, "auto[choice=recording]", time_limit=0.02 + 2.5 * inside.seconds)
    fixed = _best(problem, "auto[choice=recording]", iteration_limit=0).seconds
    seen = [each.tolist() for each in dual.decisions["choice"].by_call("seen")]
    return {
        "name": problem.name,
        "interior": inside.seconds,
        "analysed": inside.decisions["choice"].by_call("seen")[-1][-2],
        "dual": dual.seconds * (1 if dual.status == "optimal" else 2),  # a guess, if cut short
        "unit": max(dual.seconds - fixed, 0.0) / max(seen[-1][3], 1.0),  # seconds for each of work
        "seen": seen[1:],
    }


def replay(rule: SimpleNamespace, solve: dict) -> float:
    """Return the time that the rule would have taken, from a start with the dual simplex."""
    f = SimpleNamespace(method=DUAL_SIMPLEX, is_analysed=False)
    for seen in solve["seen"]:
        vars(f).update(zip(FIELDS if f.is_analysed else FIELDS + _WORKS, seen))
        while _choose(rule, f) == INTERIOR:
            if f.is_analysed:
                return f.spent * solve["unit"] + solve["interior"]
            f.is_analysed, f.interior_work, f.analysis_work = True, solve["analysed"], 0.0
    return solve["dual"]


def recorded(collections: list[str], out: Path) -> list[dict]:
    found = json.loads(out.read_text()) if out.exists() else {}
    for collection in collections:
        for case in sources.cases(collection):
            if case.name not in found and not (collection == "mip-lp" and is_set_aside(case.name)):
                found[case.name] = record(case.load())
                out.write_text(json.dumps(found))
    return [solve for solve in found.values() if solve]


def report(solves: list[dict]) -> None:
    default = {name: getattr(PredictedWork(), name) for name in GRID}
    settings = [default, *(dict(zip(GRID, each)) for each in itertools.product(*GRID.values()))]
    times = [[replay(SimpleNamespace(**each), solve) for solve in solves] for each in settings]
    losses = np.log(times) - np.log([min(each["dual"], each["interior"]) for each in solves])
    families = np.unique([family(each["name"]) for each in solves], return_inverse=True)[1]
    folds, unseen = families % _FOLDS, 0.0
    for fold in range(_FOLDS):
        unseen += losses[losses[:, folds != fold].sum(axis=1).argmin(), folds == fold].sum()
    print(f"Time over the better of the two methods, on {len(solves)} problems:")
    for what, k in ("default", 0), ("best", losses.mean(axis=1).argmin()):
        mean, worst = np.exp([losses[k].mean(), losses[k].max()])
        print(f"  {mean:.3f}, and {worst:.1f} at worst, by the {what}: {settings[k]}")
    print(f"  {math.exp(unseen / len(solves)):.3f} by the best on the other families")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("collections", nargs="*", default=["mip-lp", "large-lp", "energy"])
    parser.add_argument("--out", type=Path, default=Path("pivotlab-results/choice.json"))
    asked = parser.parse_args()
    asked.out.parent.mkdir(parents=True, exist_ok=True)
    report(recorded(asked.collections, asked.out))


if __name__ == "__main__":
    main()
