"""The options that several commands share."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Option

RESULTS = Path("pivotlab-results")

Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE.py", help="Run a file that registers things. Repeatable."),
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON value.")]
Relax = Annotated[bool, Option("--relax", help="Solve the relaxation of an integer program.")]
TimeLimit = Annotated[float | None, Option(metavar="S", help="Seconds for one solve.")]
IterationLimit = Annotated[int | None, Option(metavar="N", help="Iterations for one solve.")]
Problems = Annotated[
    list[str] | None,
    Option(
        "--problems",
        "-p",
        metavar="SUITE|FILE|FOLDER",
        help="What to solve, or a part: netlib:sc*,rows<500. Repeatable.",
    ),
]
Out = Annotated[Path, Option(metavar="FOLDER", help="Where runs and reports are kept.")]
Jobs = Annotated[int, Option("--jobs", "-j", metavar="N", help="Problems to run at once.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on a Dask cluster.")]
Seed = Annotated[int, Option(metavar="N", help="The seed of everything random.")]
Metric = Annotated[
    str, Option(metavar="NAME", help="time, cpu-time, instructions, memory, iterations or a count.")
]
Baseline = Annotated[str | None, Option(metavar="NAME", help="What ratios are relative to.")]
Level = Annotated[float, Option(metavar="P", help="The significance level.")]
Formats = Annotated[
    list[str] | None,
    Option("--format", metavar="NAME", help="html, csv, json, markdown, latex, pdf or all."),
]
Threads = Annotated[int | None, Option(metavar="N", help="Threads for large dense blocks.")]
Tolerance = Annotated[float, Option(metavar="T", help="The relative accuracy of an optimum.")]
MemoryLimit = Annotated[float | None, Option(metavar="GB", help="Memory for one worker.")]
Repeats = Annotated[int | None, Option(metavar="N", help="The most timed solves of a short run.")]
Permutations = Annotated[int, Option(metavar="K", help="Also run K shuffled copies of each.")]
Convergence = Annotated[
    list[str] | None,
    Option(metavar="PROBLEM", help="Plot this problem's convergence, or * for all. Repeatable."),
]
Holdout = Annotated[float, Option(metavar="SHARE", help="Problems kept for the score.")]
Families = Annotated[
    str | None,
    Option(metavar="FILE.csv", help="Lines of PROBLEM,FAMILY, or 'each'. By default, by name."),
]
Strict = Annotated[bool, Option("--strict", help="Set recovery=none for all.")]
Profile = Annotated[bool, Option("--profile", help="Give calls and time by role and method.")]


def load_plugins(paths: list[Path] | None) -> None:
    from pivotlab import registry

    for path in paths or ():
        registry.load_plugin(path)


def print_json(value: Any) -> None:
    """Print strict JSON, in which a number that is not finite is null."""
    lenient = json.dumps(value, default=lambda array: array.tolist())
    print(json.dumps(json.loads(lenient, parse_constant=lambda _: None)))
