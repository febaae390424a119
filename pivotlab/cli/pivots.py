from __future__ import annotations

import csv
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import pivotlab
from pivotlab.cli import options


def command(
    file: Annotated[Path, Argument(help="A linear program.")],
    name: Annotated[str, Argument(help="A simplex method, or a grid of two.")] = "dual-simplex",
    other: Annotated[str | None, Argument(help="Another, to find where the two part.")] = None,
    time_limit: options.TimeLimit = None,
    iteration_limit: options.IterationLimit = None,
    relax: options.Relax = False,
    plugins: options.Plugins = None,
) -> None:
    """Print each pivot as CSV, or the first iteration at which two configurations part."""
    from pivotlab.registry import expand

    options.load_plugins(plugins)
    names = [str(each) for given in (name, other) if given for each in expand(given)]
    if len(names) > 2:
        raise pivotlab.InputError(f"Give one or two configurations, not {len(names)}.")
    problem = pivotlab.read(file, relax=relax)
    limits = {"time_limit": time_limit, "iteration_limit": iteration_limit}
    logs = [pivotlab.pivot_log(problem, each, seed=0, **limits) for each in names]
    if len(logs) == 2:
        _show_parting(*logs)
    else:
        table = csv.writer(sys.stdout, lineterminator="\n")
        table.writerow(logs[0].columns)
        table.writerows(zip(*(values.tolist() for values in logs[0].columns.values())))
        print(f"{logs[0].result.status}. {logs[0].note}", file=sys.stderr)


def _show_parting(first: Any, second: Any) -> None:
    logs = first, second
    for number, log in enumerate(logs, 1):
        print(f"#{number} {log.result.algorithm}: {log.result.status}, {len(log)} iterations")
    position = first.first_difference(second)
    if position is None:
        print("They make the same pivots.")
        return
    print(f"They part at iteration {position + 1}.\n")
    rows: list[dict[str, Any]] = [log.row(position) if position < len(log) else {} for log in logs]
    print(f"{'':14}{'#1':>18}{'#2':>18}")
    for key in dict.fromkeys([*rows[0], *rows[1]]):
        values = [row.get(key, "-" if row else "has ended") for row in rows]
        cells = [f"{each:.9g}" if isinstance(each, float) else str(each) for each in values]
        print(f"{key:14}{cells[0]:>18}{cells[1]:>18}")
    print("", *dict.fromkeys(log.note for log in logs), sep="\n")
    sizes = [{k: n for k, n in log.result.counts.items() if "presolve" in k} for log in logs]
    if sizes[0] != sizes[1]:
        print("They were presolved differently, so one number may mean two variables.")
