"""The nonlinear methods on Hock and Schittkowski's problems, and the growth model beside Ipopt.

The reference values are `hock-schittkowski.csv` in `PIVOTLAB_DATA`.
"""

from __future__ import annotations

import csv
import multiprocessing
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pivotlab as pl
from benchmarks.targets.shared import Row, quickest
from pivotlab.problems.generators.nonlinear import growth


def references() -> dict[str, float]:
    table = Path(os.environ.get("PIVOTLAB_DATA", "")) / "hock-schittkowski.csv"
    if not table.is_file():
        raise pl.InputError(f"{table} is absent. Set PIVOTLAB_DATA to the folder that holds it.")
    with table.open() as file:
        return {row["name"]: float(row["objective"]) for row in csv.DictReader(file)}


def reaches(problem: pl.NonlinearProgram, x: np.ndarray, reference: float) -> bool:
    """Say whether a point violates by at most 1e-6, and is at most 1e-5 above the reference."""
    at = problem.evaluate(x)
    values = np.append(x, at.activities)
    low, high = (
        np.append(problem.lower, problem.row_lower),
        np.append(problem.upper, problem.row_upper),
    )
    is_feasible = np.all((values >= low - 1e-6) & (values <= high + 1e-6))
    return bool(is_feasible and at.objective <= reference + 1e-5 * max(1, abs(reference)))


def meets_kkt(problem: pl.NonlinearProgram, result: pl.Result) -> bool:
    """Test an optimum by the problem's own functions, apart from pivotlab's verifier."""
    x, values, normals = result.x, [result.x], [np.eye(len(result.x))]
    for each in problem.constraints:
        values.append(each.A @ x if hasattr(each, "A") else each.fun(x))
        normals.append(each.A if hasattr(each, "A") else each.jac(x))
    value, normal, gradient = np.concatenate(values), np.vstack(normals), problem.gradient(x)
    low, high = np.r_[problem.lower, problem.row_lower], np.r_[problem.upper, problem.row_upper]
    duals = np.r_[result.reduced_costs, result.row_duals]
    size = 1 + abs(gradient).max() + 1e-3 * (abs(duals) @ abs(normal)).max()
    room = abs(value - np.where(duals > 0, low, high)) / (1 + abs(result.objective))
    errors = (
        abs(value - np.clip(value, low, high)) / (1 + abs(value)),
        abs(gradient - duals @ normal) / size,
        abs(duals) * np.minimum(room, 1 / size),
    )
    return bool(np.concatenate(errors).max() <= 1e-6)


def hock_schittkowski(name: str | None, time_limit: float = 20) -> tuple[list[str], list[str]]:
    """Return the problems that an algorithm misses, and those that it wrongly calls optimal.

    The default must also say `optimal`. A named method is judged by its point alone.
    """
    missed, wrong = [], []
    for label, reference in references().items():
        problem = pl.cutest(label)
        result = pl.solve(problem, name, time_limit=time_limit)
        is_claimed = name is not None or result.status == "optimal"
        missed += [label] * (not (is_claimed and reaches(problem, result.x, reference)))
        wrong += [label] * (result.status == "optimal" and not meets_kkt(problem, result))
    return missed, wrong


def measure() -> Iterator[Row]:
    allowed = {"projected-lagrangian": 10, "sqp": 10, "barrier": 7, None: 5}
    with multiprocessing.get_context("spawn").Pool(2) as pool:  # these are counts, and not times
        found = pool.map(hock_schittkowski, allowed, chunksize=1)
    for (choice, most), (missed, wrong) in zip(allowed.items(), found):
        name = choice or "the default"
        yield f"{name}, missed of 115 Hock-Schittkowski ({' '.join(missed)})", len(missed), most
        yield f"{name}, optima that fail the KKT test", len(wrong), 0
    ours, theirs = quickest(growth(1000), ["projected-lagrangian", "ipopt"])
    apart = abs(ours.objective / theirs.objective - 1) if ours.status == "optimal" else np.inf
    yield "growth model of 1,000 periods, relative distance from ipopt's optimum", apart, 1e-6
    yield "the same, time over ipopt's (no target)", ours.seconds / theirs.seconds, np.inf
