"""Seo and Ryu: six ways to solve the QP subproblem, and their combination."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pivotlab.algorithms.api import algorithm
from pivotlab.comparison.analysis.statistics import geometric_mean
from pivotlab.problems.data import dense
from pivotlab.problems.generators.quadratic import dense_qp, seo_ryu
from pivotlab.studies.parts import Part, joined
from pivotlab.studies.scaffold import Claim, Figure, StudyOptions, StudyReport, Table

_SIX = "qpalm", "qpgrp", "qpspx", "dqpalm", "dqpgrp", "dqpspx"
_ALL = *_SIX, "combined-qp", "goldfarb-idnani"
_PAPER_SECONDS = {  # on examples 1 to 8; None where the program failed
    "qpalm": (24.76, 58.99, 80.31, None, 10.20, 17.25, 28.89, 38.12),
    "qpgrp": (3.35, 4.34, 18.50, 5.04, 3.07, 3.50, 4.17, 4.77),
    "qpspx": (3.12, 3.89, 21.04, 15.64, 1.80, 8.83, 40.80, 92.39),
    "dqpalm": (29.22, 43.77, 88.98, None, 3.51, 73.42, 194.25, 610.76),
    "dqpgrp": (55.64, 495.20, 6.64, None, 2.25, 8.02, 37.90, 92.70),
    "dqpspx": (0.94, 0.94, 6.97, 2.84, 0.37, 3.67, 25.32, 67.55),
}
_PURE = "qpgrp[steepest_steps=1000000000]"
_VARIABLES = 20
_SENSITIVE = 3.0  # a method whose time grows by more than this factor


@dataclass(frozen=True)
class _Timing:
    microseconds: float  # for one problem
    solved: float  # the share of the problems
    first: Any  # the first problem's result


_Sweep = dict[float, dict[str, _Timing]]  # by the value that is varied, and then by name


def run(options: StudyOptions) -> StudyReport:
    parts = [_examples(options), _constraint_sweep(options), _condition_sweep(options)]
    notes = [
        "Times are of compiled batches on one thread, and include checking and verification.",
        "Examples 5 to 8 are rebuilt from the three-bar truss, as the paper's table is misprinted.",
        f"The sweeps use dense random QPs of {_VARIABLES} variables.",
    ]
    return StudyReport("Solving the QP subproblem", *joined(parts), notes)


def _time(name: str, problems: Sequence[Any], options: StudyOptions) -> _Timing:
    """Time a batch, so that Python's overhead does not hide solves of a few microseconds."""
    solver: Any = algorithm(name)
    stacks = [np.array([getattr(each, field) for each in problems]) for field in dense.FIELDS]
    runs = [solver.solve_batch(*stacks, threads=1)]
    while len(runs) < (2 if options.quick else 7) and runs[-1].seconds < 1:
        runs.append(solver.solve_batch(*stacks, threads=1))
    seconds = min(each.seconds for each in runs) / len(problems)
    return _Timing(1e6 * seconds, float(np.mean(runs[0].status == "optimal")), runs[0][0])


def _exact(problem: Any) -> tuple[Any, Any]:
    """Return x and the rows' multipliers, by NumPy from the rows that are active."""
    duals = algorithm("goldfarb-idnani").solve(problem).row_duals
    N, n = problem.A[duals != 0], len(problem.c)
    limits = np.where(duals > 0, problem.row_lower, problem.row_upper)[duals != 0]
    system = np.block([[problem.Q, -N.T], [N, np.zeros((len(N), len(N)))]])
    solution = np.linalg.solve(system, np.append(-problem.c, limits))
    duals[duals != 0] = solution[n:]
    return solution[:n], duals


def _examples(options: StudyOptions) -> Part:
    problems, copies = [seo_ryu(k) for k in range(1, 9)], 50 if options.quick else 1000
    timings = [{name: _time(name, [each] * copies, options) for name in _ALL} for each in problems]
    states, tables, worst = [], [], 0.0
    for k, (problem, timing) in enumerate(zip(problems, timings)):
        equations = int((problem.row_lower == problem.row_upper).sum())
        inequalities, condition = problem.shape[0] - equations, float(np.linalg.cond(problem.Q))
        states.append([k + 1, problem.shape[1], equations, inequalities, condition])
        (x, duals), rows = _exact(problem), []
        for name, each in timing.items():
            errors = math.dist(each.first.x, x), math.dist(each.first.row_duals, duals)
            theirs = _PAPER_SECONDS[name][k] if name in _SIX else None
            rows.append([name, each.microseconds, *(f"{e:.1e}" for e in errors), theirs])
            worst = max(worst, *errors)
        columns = ["Program", "Microseconds", "Error in x", "In multipliers", "Paper's seconds"]
        title = f"Table {k + 5}: example {k + 1}" if k < 4 else f"Example {k + 1}"
        tables.append(Table(title, columns, rows, detailed=k >= 4))
    columns = ["Example", "Variables", "Equations", "Inequalities", "Condition"]
    truss = [[name, *(timing[name].microseconds for timing in timings[4:])] for name in _ALL]
    note = "The paper's seconds: " + "; ".join(
        f"{name} {', '.join(map(str, _PAPER_SECONDS[name][4:]))}" for name in _SIX
    )
    tables.insert(0, Table("Table 4: the examples", columns, states))
    headings = ["Program", *(f"Example {k}" for k in range(5, 9))]
    tables.append(Table("Table 9: microseconds on examples 5 to 8", headings, truss, note))
    return _example_claims(timings, worst), tables, []


def _example_claims(timings: list[dict[str, _Timing]], worst: float) -> list[Claim]:
    means = {
        name: geometric_mean([timing[name].microseconds for timing in timings]) for name in _SIX
    }
    ranking = sorted(means, key=means.__getitem__)
    order = "By mean microseconds: " + ", ".join(f"{name} {means[name]:.1f}" for name in ranking)
    wins = sum(t["dqpspx"].microseconds < t["qpspx"].microseconds for t in timings)
    failed = [name for name in _SIX if timings[3][name].solved < 1]
    return [
        Claim("QPGRP and DQPSPX are the fastest.", order, set(ranking[:2]) == {"qpgrp", "dqpspx"}),
        Claim("ALM-BFGS is the slowest.", order, set(ranking[-2:]) == {"qpalm", "dqpalm"}),
        Claim("DQPSPX beats QPSPX on every example.", f"It does on {wins} of 8.", wins == 8),
        Claim(
            "QPALM, DQPALM and DQPGRP fail when the start is optimal (example 4).",
            f"{len(failed)} programs fail. The largest error on any example is {worst:.1e}.",
            bool(failed),
        ),
    ]


def _sweep(
    options: StudyOptions, names: Sequence[str], shapes: dict[float, tuple[int, float]]
) -> _Sweep:
    seeds, sweep = range(options.seed, options.seed + (3 if options.quick else 20)), {}
    for value, (constraints, condition) in shapes.items():
        problems = [dense_qp(_VARIABLES, constraints, condition, seed) for seed in seeds]
        sweep[value] = {name: _time(name, problems, options) for name in names}
    return sweep


def _sweep_part(label: str, sweep: _Sweep, claims: list[Claim]) -> Part:
    names = list(next(iter(sweep.values())))

    def cell(timing: _Timing) -> str:
        share = "" if timing.solved == 1 else f" ({timing.solved:.0%} solved)"
        return f"{timing.microseconds:.0f}{share}"

    rows = [[name, *(cell(timings[name]) for timings in sweep.values())] for name in names]
    table = Table(f"Microseconds by {label}", ["Program", *(f"{v:g}" for v in sweep)], rows)
    return claims, [table], [Figure(f"Time by {label}", partial(_draw, label, names, sweep))]


def _draw(label: str, names: list[str], sweep: _Sweep, figure: Any) -> None:
    axes = figure.subplots()
    for name in names:
        times = [timings[name].microseconds for timings in sweep.values()]
        axes.loglog(list(sweep), times, marker="o", markersize=3, label=name)
    axes.set(xlabel=label, ylabel="microseconds")
    axes.legend(fontsize=7)


def _constraint_sweep(options: StudyOptions) -> Part:
    ratios = (0.5, 2) if options.quick else (0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 8)
    sweep = _sweep(options, _ALL, {r: (round(r * _VARIABLES), 10.0) for r in ratios})

    def over(first: str, second: str) -> dict[float, float]:
        return {r: t[first].microseconds / t[second].microseconds for r, t in sweep.items()}

    def listing(found: dict[float, float]) -> str:
        return ", ".join(f"{ratio:.2f} at {r:g}" for r, ratio in found.items()) + "."

    simplex, switch = over("dqpspx", "qpspx"), over("dqpspx", "qpgrp")
    few = {r: ratio for r, ratio in switch.items() if r < 1}
    many = {r: ratio for r, ratio in switch.items() if r >= 1}
    crowded = [over(f"d{name}", name)[r] for name in ("qpgrp", "qpalm") for r in ratios if r > 1]
    claims = [
        Claim(
            "The simplex is always faster on the dual.",
            f"DQPSPX over QPSPX, by constraints per variable: {listing(simplex)}",
            max(simplex.values()) < 1,
        ),
        Claim(
            "With fewer constraints than variables, DQPSPX beats QPGRP.",
            f"DQPSPX over QPGRP: {listing(few)}",
            max(few.values()) < 1,
        ),
        Claim(
            "With as many or more, QPGRP beats DQPSPX, so the combined algorithm switches there.",
            f"DQPSPX over QPGRP: {listing(many)}",
            min(many.values()) > 1,
        ),
        Claim(
            "With more constraints than variables, GRP and ALM are faster on the primal.",
            f"The dual takes {min(crowded):.2f} to {max(crowded):.2f} times as long.",
            min(crowded) > 1,
        ),
    ]
    return _sweep_part("constraints per variable", sweep, claims)


def _condition_sweep(options: StudyOptions) -> Part:
    conditions = (1.0, 1e3) if options.quick else (1.0, 1e1, 1e2, 1e3, 1e4, 1e5)
    sweep = _sweep(options, (*_ALL, _PURE), {c: (_VARIABLES // 2, c) for c in conditions})
    first, last = sweep[conditions[0]], sweep[conditions[-1]]
    growth = {name: last[name].microseconds / first[name].microseconds for name in first}

    def claim(statement: str, names: Sequence[str], sensitive: bool) -> Claim:
        found = ", ".join(f"{name} {growth[name]:.1f}" for name in names)
        measured = f"From 1 to {conditions[-1]:g} the time grows by these factors: {found}."
        return Claim(statement, measured, all((growth[n] > _SENSITIVE) == sensitive for n in names))

    claims = [
        claim("The condition number hardly affects the simplex.", ("qpspx", "dqpspx"), False),
        claim("It hardly affects QPGRP.", ("qpgrp", _PURE), False),
        claim("It slows DQPGRP.", ("dqpgrp",), True),
    ]
    return _sweep_part("condition number", sweep, claims)
