from __future__ import annotations

import sys
from typing import Annotated, Any

from typer import Argument, Option

import pivotlab
from pivotlab.cli import options


def command(
    grids: Annotated[list[str], Argument(help="Grids, which may hold ranges: 1e-8..1e-4.")],
    problems: options.Problems = None,
    plugins: options.Plugins = None,
    out: options.Out = options.RESULTS / "tune",
    metric: options.Metric = "time",
    baseline: options.Baseline = None,
    budget: Annotated[int | None, Option(metavar="N", help="Configurations to try.")] = None,
    holdout: options.Holdout = 0.3,
    families: options.Families = None,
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
    formats: options.Formats = None,
    as_json: options.AsJson = False,
) -> None:
    """Search a grid, and score the winner on unseen families. The same command resumes."""
    from pivotlab.comparison.reports.document import chosen_formats

    chosen_formats(formats or "html")  # a mistake here must show before the runs
    options.load_plugins(plugins)
    tuning = pivotlab.tune(
        grids,
        problems or None,
        metric=metric,
        baseline=baseline,
        budget=budget,
        holdout=holdout,
        families=families,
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
    print(f"pivotlab: wrote {tuning.save(out, formats or 'html')[0]}.", file=sys.stderr)
    if as_json:
        names = "winner", "baseline", "metric", "survivors", "dropped", "looks", "families", "notes"
        scored: dict[str, Any] = {"score": vars(tuning.score), "held_out": tuning.held_out.problems}
        scored["trials"] = list(map(vars, tuning.trials))
        options.print_json({name: getattr(tuning, name) for name in names} | scored)
    else:
        tuning.show()
