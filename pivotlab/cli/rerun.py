from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import pivotlab
from pivotlab.cli import options


def command(
    file: Annotated[Path, Argument(help="A file that bundle wrote.")],
    trust: Annotated[bool, Option("--trust", help="Let the bundle's code run.")] = False,
    out: options.Out = Path("pivotlab-rerun"),
    jobs: options.Jobs = 1,
    as_json: options.AsJson = False,
) -> None:
    """Repeat a bundle's comparison, and say which counts and verdicts are the same."""
    rerun = pivotlab.rerun(file, out, trust=trust, jobs=jobs, progress=True)
    rerun.repeated.save(out, "html,csv")
    if as_json:
        print(rerun._document().json(), end="")
    else:
        rerun.show()
