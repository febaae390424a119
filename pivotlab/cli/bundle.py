from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import pivotlab
from pivotlab.cli import options


def command(
    folder: Annotated[Path, Argument(help="A folder that compare wrote.")] = options.RESULTS,
    out: Annotated[Path, Option(metavar="FILE.zip", help="The bundle.")] = Path("bundle.zip"),
    include: Annotated[
        list[Path] | None, Option(metavar="FILE", help="More data for your code. Repeatable.")
    ] = None,
) -> None:
    """Pack a comparison, with its code and problems, so that others can rerun it."""
    members = pivotlab.bundle(folder, out, include or ())
    print("\n".join(members))
    print(f"pivotlab: wrote {out}, with these {len(members)} files.", file=sys.stderr)
