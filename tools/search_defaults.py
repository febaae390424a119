"""Search for better defaults, and time each winner on the families that its search never saw.

    python tools/search_defaults.py --budget 25 --quick 0.1 --time-limit 2

It needs the collections netlib, large-lp and mip-lp. The same command resumes. The search goes by
instructions, which no load disturbs, on the problems that the default solves quickly.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path

import numpy as np

import pivotlab as pl
from pivotlab.comparison.analysis import Ratio
from pivotlab.comparison.analysis.families import guessed
from pivotlab.comparison.analysis.statistics import family_interval
from pivotlab.comparison.running import sources

COLLECTIONS = "netlib", "large-lp", "mip-lp"
SPACES = {
    "dual-simplex": (
        "pricing=steepest-edge|devex[tolerated_error=2..100], perturbation=1e-8..1e-4, "
        "stall_limit=10..1000, reinversion=work[weight=0.3..12]|every[iterations=30..1000]"
    ),
    "mehrotra": (
        "centring=mehrotra[power=1.5..5], correctors=0..8, regularisation=1e-10..1e-6, "
        "step=growing|fixed[fraction=0.9..0.9999]|mehrotra[share=0.001..0.3, least=0.7..0.99]"
    ),
}
WANTED = 0.9  # of the default's time


def quick_ones(cases: list[pl.Case], seconds: float, out: Path) -> dict[str, list[str]]:
    """Name the problems that each default solves in time. A resumed search needs the same ones."""
    if not (file := out / f"quick-{seconds:g}.json").exists():
        found: dict[str, list[str]] = {name: [] for name in SPACES}
        for case in cases:
            problem = case.load()
            for name, quick in found.items():
                if pl.solve(problem, name, time_limit=seconds).status == "optimal":
                    quick.append(case.name)
        out.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(found))
    return json.loads(file.read_text())


def search(name: str, cases: list[pl.Case], quick: list[str], asked: argparse.Namespace) -> None:
    families = guessed([case.name for case in cases])
    shared = {"time_limit": asked.time_limit, "jobs": asked.jobs, "progress": True}
    tuning = pl.tune(
        f"{name}[{SPACES[name]}]",
        [case for case in cases if case.name in quick],
        metric="instructions",
        budget=asked.budget,
        families=families,
        repeats=1,
        out=asked.out / name,
        **shared,
    )
    tuning.show()
    seen = {families[problem] for problem in tuning.training.problems}
    unseen = [case for case in cases if families[case.name] not in seen]
    names = {"default": name, "winner": tuning.winner}
    timed = pl.compare(names, unseen, repeats=3, out=asked.out / f"{name}-timed", **shared)
    analysis = timed.analysis("cpu-time")
    logs = np.log(analysis.values("winner") / analysis.values("default"))
    both, labels = ~np.isnan(logs), np.array([families[problem] for problem in timed.problems])
    ratio, solved = Ratio(*family_interval(logs[both], labels[both])), analysis.solved.sum(axis=0)
    is_better = ratio.value <= WANTED and ratio.high < 1 and solved[1] >= solved[0]
    print(
        f"{tuning.winner} was tuned on {len(tuning.training.problems)} problems of {len(seen)} "
        f"families. Of the {len(labels)} problems of the {len(set(labels))} other families it "
        f"solves {solved[1]} in {asked.time_limit:g} s, and the default {solved[0]}. On the "
        f"{both.sum()} that both solve it takes {ratio} of the default's processor time. "
        + ("Adopt it." if is_better else "Keep the default."),
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("algorithms", nargs="*", default=list(SPACES), help=" or ".join(SPACES))
    parser.add_argument("--budget", type=int, default=25, help="configurations for each")
    parser.add_argument("--quick", type=float, default=0.1, help="seconds, to be searched on")
    parser.add_argument("--time-limit", type=float, default=2.0, help="seconds for one solve")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("pivotlab-results/defaults"))
    asked = parser.parse_args()
    if unknown := set(asked.algorithms) - set(SPACES):
        parser.error(f"There is no search for {unknown.pop()}.")
    cases = sources.cases(COLLECTIONS)
    quick = quick_ones(cases, asked.quick, asked.out)
    for name in asked.algorithms:
        search(name, cases, quick[name], asked)


if __name__ == "__main__":
    main()
