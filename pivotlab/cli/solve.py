from __future__ import annotations

import dataclasses
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import pivotlab
from pivotlab.cli import after_solve, options
from pivotlab.errors import InputError

SetName = Annotated[str | None, Option(metavar="NAME", help="The MPS set to use.")]


def command(
    file: Annotated[Path, Argument(help="A problem file, which may be compressed.")],
    algorithm: Annotated[
        str | None, Option("--algorithm", "-a", metavar="NAME", help="By default, the best.")
    ] = None,
    time_limit: options.TimeLimit = None,
    iteration_limit: options.IterationLimit = None,
    threads: options.Threads = None,
    tolerance: options.Tolerance = 1e-6,
    as_json: options.AsJson = False,
    solution: Annotated[bool, Option("--solution", help="Print the solution listing.")] = False,
    certify: Annotated[
        bool, Option("--certify", help="Prove or refute an LP's answer in exact arithmetic.")
    ] = False,
    explain: Annotated[
        bool, Option("--explain", help="If infeasible, name the limits that conflict, and a cure.")
    ] = False,
    ranging: Annotated[
        bool, Option("--ranging", help="Print how far each of an LP's costs and limits can move.")
    ] = False,
    log: Annotated[int | None, Option(metavar="N", min=1, help="Log each Nth iteration.")] = None,
    quiet: Annotated[bool, Option("--quiet", help="Show no progress on a long solve.")] = False,
    profile: options.Profile = False,
    start: Annotated[Path | None, Option(metavar="FILE", help="Start from a basis file.")] = None,
    write_basis: Annotated[Path | None, Option(metavar="FILE", help="Save the basis.")] = None,
    dump: Annotated[Path | None, Option(metavar="FILE", help="Keep a restart file.")] = None,
    dump_every: Annotated[float, Option(metavar="S", help="Seconds between dumps.")] = 60.0,
    restart: Annotated[Path | None, Option(metavar="FILE", help="Go on from a dump.")] = None,
    specs: Annotated[Path | None, Option(metavar="FILE", help="A SPECS file of options.")] = None,
    functions: Annotated[
        Path | None, Option(metavar="FILE.py", help="The nonlinear objective and constraints.")
    ] = None,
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
    if specs or functions:
        deck = pivotlab.Deck(file, specs, functions, algorithm, relax=relax, layout=layout, **sets)
        problem, log, solution = (
            deck.problem,
            log or deck.log_frequency,
            solution or deck.wants_listing,
        )
    else:
        deck, problem = None, pivotlab.read(file, format, relax=relax, layout=layout, **sets)
    if certify:
        from pivotlab.certification.proof import require_certifiable

        require_certifiable(problem)
    if ranging and not isinstance(problem, pivotlab.LinearProgram):
        raise InputError(f"--ranging needs a linear program, but this one is {problem.kind}.")
    watchers = _watchers(log, dump, dump_every, quiet)
    settings: dict[str, Any] = {
        "start": _start(problem, start, restart),
        "time_limit": time_limit,
        "iteration_limit": iteration_limit,
        "threads": threads,
        "tolerance": tolerance,
        "profile": profile,
        "trace": bool(log),
        "callback": lambda progress: [watch(progress) for watch in watchers],
    }
    for result in (
        deck.cycles(**settings) if deck else [pivotlab.solve(problem, algorithm, **settings)]
    ):
        problem = deck.problem if deck else problem
        if log:
            watchers[0].finish(result)
    proof = None
    if certify and result.status.is_conclusive:
        proof = pivotlab.certify(problem, result, time_limit=time_limit)
    sections = {"explanation": after_solve.explanation} if explain else {}
    sections |= {"ranging": after_solve.ranges} if ranging else {}
    if as_json:
        more = {"proof": proof and _proof_fields(proof)} if certify else {}
        more |= {key: make(problem, result, time_limit)[0] for key, make in sections.items()}
        options.print_json(_fields(problem, result, solution) | more)
    else:
        _show(problem, result, solution, proof)
        for make in sections.values():
            print(f"\n{make(problem, result, time_limit)[1]}")
    if write_basis is not None:
        pivotlab.write_basis(write_basis, problem, result)
    if dump is not None:
        pivotlab.write_restart(dump, result)
    raise Exit(0 if result.status.is_conclusive and (proof is None or proof.proved) else 1)


def _watchers(log: int | None, dump: Path | None, seconds: float, quiet: bool) -> list[Any]:
    from pivotlab.cli.progress_log import ProgressLog
    from pivotlab.problems.formats.listing import IterationLog

    logs: list[Any] = (
        [IterationLog(sys.stderr, log)] if log else [ProgressLog(sys.stderr)] * (not quiet)
    )
    return [*logs, *([pivotlab.Dumper(dump, seconds)] if dump else [])]


def _start(problem: Any, basis: Path | None, restart: Path | None) -> Any:
    if basis and restart:
        raise InputError("Give --start or --restart, not both.")
    if restart:
        return pivotlab.read_restart(restart, problem)
    return pivotlab.read_basis(basis, problem) if basis else None


def _fields(problem: Any, result: Any, solution: bool) -> dict[str, Any]:
    names = ["status", "objective", "iterations", "seconds", "algorithm", "message", "counts"]
    names += ["tolerance", "rescues", "finished_by"]
    names += ["profile"] * (result.profile is not None)
    names += ["x", "row_duals", "reduced_costs", "ray"] * solution
    fields = {name: getattr(result, name) for name in names}
    if solution:
        fields |= {name: getattr(problem, name, None) for name in ("column_names", "row_names")}
    return fields | {"verification": dataclasses.asdict(result.verification)}


def _proof_fields(proof: Any) -> dict[str, Any]:
    from gmpy2 import mpq  # Python refuses to print an integer of thousands of digits

    exact = None if proof.objective is None else str(mpq(proof.objective))
    return dataclasses.asdict(proof) | {"objective": exact}


def _show(problem: Any, result: Any, solution: bool, proof: Any) -> None:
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
        lines["unscaled"] = (
            f"primal {check.primal_infeasibility:.1e}, dual {check.dual_infeasibility:.1e}, "
            f"complementarity {check.complementarity:.1e}"
        )
    elif result.status.is_conclusive:
        lines["proof"] = "verified" if check.passed else "none was given"
    lines["exactly"] = proof and proof.message
    lines["note"] = result.message
    lines["counters"] = ", ".join(f"{k} {n}" for k, n in result._memory.get("counters", {}).items())
    for name, value in lines.items():
        if value:
            print(f"{name:11}{value}")
    for method, (calls, seconds) in (result.profile or {}).items():
        print(f"{method:32}{calls:10} calls{1e3 * seconds:12.3f} ms")
    if solution:
        from pivotlab.problems.formats.listing import listing

        print(f"\n{listing(problem, result)}", end="")
