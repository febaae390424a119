from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import pivotlab
from pivotlab.cli import options


def command(
    files: Annotated[list[Path], Argument(help="Each holds a strategy. - reads one from stdin.")],
    problems: options.Problems = None,
    algorithm: Annotated[str | None, Option(metavar="NAME", help="What they run in.")] = None,
    plugins: options.Plugins = None,
    metric: options.Metric = "instructions",
    held_out: Annotated[bool, Option("--held-out", help="Score those problems too.")] = False,
    holdout: options.Holdout = 0.3,
    families: options.Families = None,
    cutoff: Annotated[float, Option(metavar="RATIO", help="Drop one clearly above this.")] = 1.25,
    level: options.Level = 0.05,
    out: Annotated[
        Path, Option(metavar="FOLDER", help="Where the looks are counted.")
    ] = options.RESULTS / "evaluate",
    time_limit: options.TimeLimit = 60.0,
    tolerance: options.Tolerance = 1e-6,
    memory_limit: options.MemoryLimit = None,
    strict: options.Strict = False,
    seed: options.Seed = 0,
    jobs: options.Jobs = 1,
    relax: options.Relax = False,
    as_json: Annotated[bool, Option("--json", hidden=True)] = True,
) -> None:
    """Check and score strategies, and print a line of JSON for each. It is no sandbox."""
    options.load_plugins(plugins)
    choices: Any = {"algorithm": algorithm, "metric": metric, "cutoff": cutoff, "level": level}
    choices |= {"holdout": holdout, "families": families, "out": out, "jobs": jobs, "relax": relax}
    choices |= {"time_limit": time_limit, "tolerance": tolerance, "memory_limit": memory_limit}
    sources = [sys.stdin.read() + "\n" if str(file) == "-" else file for file in files]
    for file in (each for each in sources if isinstance(each, Path) and not each.is_file()):
        raise pivotlab.InputError(f"There is no file {file}.")
    has_failed = False
    with pivotlab.Evaluator(problems or "generated", strict=strict, seed=seed, **choices) as scorer:
        for file, report in zip(files, scorer.map(sources, held_out)):
            options.print_json({"file": str(file)} | report)
            sys.stdout.flush()
            has_failed |= report["status"] not in ("scored", "dropped")
    raise Exit(int(has_failed))
