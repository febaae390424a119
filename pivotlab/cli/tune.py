from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

import pivotlab
from pivotlab.cli import options


def command(
    grids: Annotated[list[str], Argument(help="The configurations to race.")],
    problems: options.Problems = None,
    plugins: options.Plugins = None,
    out: options.Out = options.RESULTS / "tune",
    metric: options.Metric = "time",
    baseline: options.Baseline = None,
    holdout: Annotated[float, Option(metavar="SHARE", help="Problems kept for the score.")] = 0.3,
    level: options.Level = 0.05,
    time_limit: options.TimeLimit = 60.0,
    tolerance: options.Tolerance = 1e-6,
    iteration_limit: options.IterationLimit = None,
    memory_limit: options.MemoryLimit = None,
    repeats: options.Repeats = None,
    permutations: options.Permutations = 0,
    threads: options.Threads = 1,
    seed: options.Seed = 0,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    relax: options.Relax = False,
    as_json: options.AsJson = False,
) -> None:
    """Race a grid, and score the winner on problems that the race never saw."""
    options.load_plugins(plugins)
    tuning = pivotlab.tune(
        grids,
        problems or None,
        metric=metric,
        baseline=baseline,
        holdout=holdout,
        level=level,
        out=out,
        jobs=jobs,
        scheduler=scheduler,
        relax=relax,
        progress=True,
        time_limit=time_limit,
        tolerance=tolerance,
        iteration_limit=iteration_limit,
        memory_limit=memory_limit,
        repeats=repeats,
        permutations=permutations,
        threads=threads,
        seed=seed,
    )
    if as_json:
        names = "winner", "baseline", "metric", "survivors", "dropped"
        scored = {"score": vars(tuning.score), "held_out": tuning.held_out.problems}
        options.print_json({name: getattr(tuning, name) for name in names} | scored)
    else:
        tuning.show()
