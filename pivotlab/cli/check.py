from __future__ import annotations

import dataclasses
from typing import Annotated

from typer import Argument, Exit, Option

import pivotlab
from pivotlab.cli import options


def command(
    name: Annotated[str, Argument(help="A strategy or an algorithm, or * for all.")],
    role: Annotated[str | None, Option(metavar="NAME", help="Look in this role only.")] = None,
    plugins: options.Plugins = None,
    thorough: Annotated[
        bool, Option("--thorough", help="Run it in every algorithm, and check their bounds too.")
    ] = False,
    as_json: options.AsJson = False,
) -> None:
    """Test that a strategy keeps its role's promises, with bounds checking on."""
    options.load_plugins(plugins)
    report = pivotlab.check(name, role, progress=True, thorough=thorough)
    if as_json:
        options.print_json({"passed": report.passed, **dataclasses.asdict(report)})
    else:
        report.show()
    raise Exit(0 if report.passed else 1)
