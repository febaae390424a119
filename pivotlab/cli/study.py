from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pivotlab.cli import options


def command(
    name: Annotated[str | None, Argument(help="With none, list the studies.")] = None,
    problems: options.Problems = None,
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="By default, pivotlab-results/NAME.")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Use fewer and smaller problems.")] = False,
    seed: options.Seed = 0,
    jobs: options.Jobs = 1,
    as_json: options.AsJson = False,
) -> None:
    """Repeat a paper's experiments, and say which of its claims hold."""
    from pivotlab.studies.scaffold import available, study

    if name is None:
        for each, module in available().items():
            print(f"{each:24}{(module.__doc__ or ' ').splitlines()[0]}")
        return
    folder = out or options.RESULTS / name
    report = study(
        name, out=folder, problems=problems or (), quick=quick, seed=seed, jobs=jobs, progress=True
    )
    if as_json:
        print(report._document().json(), end="")
    else:
        report.show()
    print(f"pivotlab: wrote {folder / 'report.html'}.", file=sys.stderr)
