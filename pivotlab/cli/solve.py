from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import pivotlab
from pivotlab.cli import options

SetName = Annotated[str | None, Option(metavar="NAME", help="The MPS set to use.")]


def command(
    file: Annotated[Path, Argument(help="A problem file, which may be compressed.")],
    algorithm: Annotated[
        str | None, Option("--algorithm", "-a", metavar="NAME", help="By default, the best.")
    ] = None,
    time_limit: options.TimeLimit = None,
    iteration_limit: options.IterationLimit = None,
    as_json: options.AsJson = False,
    solution: Annotated[bool, Option("--solution", help="Print the values and duals.")] = False,
    profile: options.Profile = False,
    start: Annotated[Path | None, Option(metavar="FILE", help="Start from a basis file.")] = None,
    write_basis: Annotated[Path | None, Option(metavar="FILE", help="Save the basis.")] = None,
    relax: options.Relax = False,
    fixed: Annotated[bool | None, Option("--fixed/--free", help="Force an MPS layout.")] = None,
    objective: Annotated[str | None, Option(metavar="NAME", help="The N row to use.")] = None,
    rhs: SetName = None,
    ranges: SetName = None,
    bounds: SetName = None,
    format: Annotated[str | None, Option(metavar="NAME", help="Force a file format.")] = None,
    plugins: options.Plugins = None,
) -> None:
    """Solve one problem, and verify the answer."""
    options.load_plugins(plugins)
    layout = None if fixed is None else "fixed" if fixed else "free"
    sets = {"objective": objective, "rhs": rhs, "ranges": ranges, "bounds": bounds}
    problem = pivotlab.read(file, format, relax=relax, layout=layout, **sets)
    result = pivotlab.solve(
        problem,
        algorithm,
        start=start and pivotlab.read_basis(start, problem),
        time_limit=time_limit,
        iteration_limit=iteration_limit,
        profile=profile,
    )
    if as_json:
        options.print_json(_fields(problem, result, solution))
    else:
        _show(problem, result, solution)
    if write_basis is not None:
        pivotlab.write_basis(write_basis, problem, result)
    raise Exit(0 if result.status.is_conclusive else 1)


def _fields(problem: Any, result: Any, solution: bool) -> dict[str, Any]:
    names = ["status", "objective", "iterations", "seconds", "algorithm", "message", "counts"]
    names += ["profile"] * (result.profile is not None)
    names += ["x", "row_duals", "reduced_costs", "ray"] * solution
    fields = {name: getattr(result, name) for name in names}
    if solution:
        fields |= {name: getattr(problem, name, None) for name in ("column_names", "row_names")}
    return fields | {"verification": dataclasses.asdict(result.verification)}


def _show(problem: Any, result: Any, solution: bool) -> None:
    check, lines = result.verification, {"problem": repr(problem).strip("<>")}
    lines |= {"algorithm": result.algorithm, "status": result.status}
    if result.status not in ("infeasible", "unbounded"):
        lines["objective"] = f"{result.objective:.12g}"
    lines |= {"iterations": str(result.iterations), "seconds": f"{result.seconds:.3g}"}
    if result.status == "optimal":
        lines["residuals"] = (
            f"primal {check.primal_residual:.1e}, dual {check.dual_residual:.1e}, "
            f"gap {check.gap:.1e}"
        )
    elif result.status.is_conclusive:
        lines["proof"] = "verified" if check.passed else "none was given"
    lines["note"] = result.message
    for name, value in lines.items():
        if value:
            print(f"{name:11}{value}")
    for method, (calls, seconds) in (result.profile or {}).items():
        print(f"{method:32}{calls:10} calls{1e3 * seconds:12.3f} ms")
    if solution:
        _show_solution(problem, result)


def _show_solution(problem: Any, result: Any) -> None:
    from pivotlab.comparison.reports.table import printable

    for heads, names, first, second in (
        (("column", "value", "reduced cost"), "column_names", result.x, result.reduced_costs),
        (("row", "activity", "dual"), "row_names", problem.A @ result.x, result.row_duals),
    ):
        print("\n{:20}{:>20}{:>20}".format(*heads))
        for name, a, b in zip(getattr(problem, names) or range(len(first)), first, second):
            print(f"{printable(str(name)):20}{a + 0.0:20.12g}{b + 0.0:20.12g}")
