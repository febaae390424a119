from __future__ import annotations

import sys
from typing import Annotated

from typer import Argument, Option

import pivotlab
from pivotlab.cli import options
from pivotlab.cli.report import publish
from pivotlab.errors import InputError

#: Neither a peer nor a download is needed.
DEFAULT_GRID = "primal-simplex[basis=product-form|bartels-golub, pricing=dantzig|steepest-edge]"


def _labelled(text: str) -> str | dict[str, str]:
    """A name has an equals sign only within brackets, so one outside them ends a label."""
    for k in reversed(range(len(text))):
        if text[k] == "=" and text.count("[", 0, k) <= text.count("]", 0, k):
            return {text[:k]: text[k + 1 :]}
    return text


def command(
    names: Annotated[
        list[str] | None, Argument(help="Names, grids or LABEL=NAME. The first is the baseline.")
    ] = None,
    problems: options.Problems = None,
    plugins: options.Plugins = None,
    out: options.Out = options.RESULTS,
    metric: options.Metric = "time",
    baseline: options.Baseline = None,
    level: options.Level = 0.05,
    time_limit: options.TimeLimit = 60.0,
    tolerance: options.Tolerance = 1e-6,
    iteration_limit: options.IterationLimit = None,
    memory_limit: options.MemoryLimit = None,
    repeats: options.Repeats = None,
    permutations: options.Permutations = 0,
    threads: options.Threads = 1,
    seed: options.Seed = 0,
    profile: options.Profile = False,
    trace: Annotated[bool, Option("--trace", help="Add convergence plots.")] = False,
    convergence: options.Convergence = None,
    strict: options.Strict = False,
    certify: Annotated[bool, Option("--certify", help="Prove each LP's answer exactly.")] = False,
    instructions: Annotated[bool, Option("--instructions", help="Count instructions.")] = False,
    memory: Annotated[bool, Option("--memory", help="Measure peak memory.")] = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    fresh: Annotated[bool, Option("--fresh", help="Measure stored runs again.")] = False,
    relax: options.Relax = False,
    formats: options.Formats = None,
    as_json: options.AsJson = False,
) -> None:
    """Find out which algorithm is better. The same command resumes where it stopped."""
    from pivotlab.comparison.reports.document import chosen_formats

    chosen_formats(formats or "html")  # a mistake here must show before the runs
    options.load_plugins(plugins)
    try:
        comparison = pivotlab.compare(
            list(map(_labelled, names or [DEFAULT_GRID])),
            problems or None,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            fresh=fresh,
            relax=relax,
            progress=True,
            time_limit=time_limit,
            tolerance=tolerance,
            iteration_limit=iteration_limit,
            memory_limit=memory_limit,
            repeats=repeats,
            threads=threads,
            permutations=permutations,
            seed=seed,
            profile=profile,
            strict=strict,
            certify=certify,
            instructions=instructions or metric == "instructions",
            memory=memory or metric == "memory",
            trace=trace or bool(convergence),
        )
    except KeyboardInterrupt:
        print("pivotlab: stopped. The same command resumes from here.", file=sys.stderr)
        raise
    if reused := len(comparison.runs) - comparison.measured:
        print(f"pivotlab: reused {reused} stored runs; --fresh runs them again.", file=sys.stderr)
    choices = {"metric": metric, "baseline": baseline, "level": level}
    try:
        document = comparison._document(convergence or (), **choices)
    except InputError as error:
        raise InputError(f"{error} The runs are kept in {out}.") from None
    publish(document, out, formats, as_json)
