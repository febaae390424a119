from __future__ import annotations

import sys
from typing import Annotated

from typer import Argument, Exit, Option

from pivotlab.cli import options


def command(
    names: Annotated[list[str] | None, Argument(help="Algorithms. By default, all.")] = None,
    jobs: Annotated[
        int | None, Option("--jobs", "-j", metavar="N", help="By default, one for each core.")
    ] = None,
    plugins: options.Plugins = None,
) -> None:
    """Compile everything now, so that no later run waits."""
    from pivotlab.comparison.checking.precompiling import precompile
    from pivotlab.compose.compiling.cache import cache_directory, require_writable

    require_writable()
    options.load_plugins(plugins)
    outcomes = precompile(names or [], jobs, progress=True, extras=[("power", _study_a_grid)])
    require_writable()  # the disk may have filled
    failed = {name: error for name, error in outcomes.items() if error}
    for name, error in failed.items():
        print(f"pivotlab: {name} failed: {error}", file=sys.stderr)
    print(
        f"{len(outcomes) - len(failed)} configurations and tools are ready in {cache_directory()}."
    )
    raise Exit(1 if failed else 0)


def _study_a_grid() -> None:
    from pivotlab.applications import power

    grid = power.read_case()
    power.contingencies(power.dispatch(grid))
    power.FaultStudy(grid).currents()
    power.dispatch(grid, ac=True)
