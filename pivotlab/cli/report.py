from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pivotlab
from pivotlab.cli import options


def command(
    folder: Annotated[
        Path, Argument(help="A folder that compare wrote, or a bundle.")
    ] = options.RESULTS,
    metric: options.Metric = "time",
    baseline: options.Baseline = None,
    level: options.Level = 0.05,
    everything: Annotated[
        bool, Option("--all", help="Add earlier comparisons that had the same settings.")
    ] = False,
    out: Annotated[Path | None, Option(metavar="FOLDER", help="Write the reports here.")] = None,
    convergence: options.Convergence = None,
    formats: options.Formats = None,
    as_json: options.AsJson = False,
) -> None:
    """Rebuild the reports of the latest comparison from its stored runs."""
    comparison = pivotlab.load_comparison(folder, everything)
    if out is None and folder.is_file():
        out = folder.with_name(f"{folder.stem}-report")
    choices = {"metric": metric, "baseline": baseline, "level": level}
    publish(comparison._document(convergence or (), **choices), out or folder, formats, as_json)


def publish(document: Any, folder: Path, formats: list[str] | None, as_json: bool) -> None:
    try:
        if as_json:
            print(document.json(), end="")
        else:
            document.show()
    finally:  # a closed pipe must not cost the files
        first, *others = document.save(folder, formats or "html,csv") or [folder]
    more = f" and {len(others)} more files" * bool(others)
    print(f"pivotlab: wrote {first}{more}.", file=sys.stderr)
