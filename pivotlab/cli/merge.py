from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument

import pivotlab
from pivotlab.cli import options
from pivotlab.cli.report import publish


def command(
    folders: Annotated[list[Path], Argument(help="Folders that compare wrote, or bundles.")],
    out: options.Out = Path("pivotlab-merged"),
    metric: options.Metric = "iterations",
    formats: options.Formats = None,
    as_json: options.AsJson = False,
) -> None:
    """Join comparisons from several machines. Their times are never paired."""
    publish(pivotlab.merge(folders, out)._document(metric=metric), out, formats, as_json)
