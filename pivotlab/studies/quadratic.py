"""Seo and Ryu: six ways to solve the QP subproblem, and their combination."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from pivotlab.comparison.analysis.statistics import geometric_mean
from pivotlab.comparison.results import Comparison
from pivotlab.pipeline.api import algorithm
from pivotlab.problems.data import dense
from pivotlab.problems.generators.quadratic import dense_qp, seo_ryu
from pivotlab.problems.sets.suites import Case, case
from pivotlab.studies.judging import all_cheaper, claim, paired
from pivotlab.studies.parts import Part, joined
from pivotlab.studies.scaffold import Claim, Figure, StudyOptions, StudyReport, Table

#: Each of the paper's programs, and the algorithm here that is the same method.
_PROGRAMS = {
    "QPALM": "qpalm",
    "QPGRP": "paper-qpgrp",
    "QPSPX": "paper-qpspx",
    "DQPALM": "dqpalm",
    "DQPGRP": "paper-dqpgrp",
    "DQPSPX": "paper-dqpspx",
}
_ALL = _PROGRAMS | {"Combined": "paper-combined", "Goldfarb-Idnani": "goldfarb-idnani"}
_LABELS = {name: label for label, name in _ALL.items()}
_PAPER_STATES = (
    (2, 0, 2, 1.0),
    (2, 0, 2, 11.4),
    (3, 1, 4, 4.0),
    (4, 0, 3, 3.0),
    *((2, 0, k, 1.0) for k in (1, 4, 9, 13)),
)
_PAPER_SECONDS = {  # on examples 1 to 8; None where the program failed
    "QPALM": (24.76, 58.99, 80.31, None, 10.20, 17.25, 28.89, 38.12),
    "QPGRP": (3.35, 4.34, 18.50, 5.04, 3.07, 3.50, 4.17, 4.77),
    "QPSPX": (3.12, 3.89, 21.04, 15.64, 1.80, 8.83, 40.80, 92.39),
    "DQPALM": (29.22, 43.77, 88.98, None, 3.51, 73.42, 194.25, 610.76),
    "DQPGRP": (55.64, 495.20, 6.64, None, 2.25, 8.02, 37.90, 92.70),
    "DQPSPX": (0.94, 0.94, 6.97, 2.84, 0.37, 3.67, 25.32, 67.55),
}
_PAPER_ERRORS: dict[str, Any] = {  # in x and in the multipliers, on examples 1 to 4
    "QPALM": ((2.236e-5, 7.420e-3), (0, 7.380e-3), (1.158e-4, 1.2e-5), (None, None)),
    "QPGRP": ((0, 0), (0, 0), (5.477e-5, 0), (0, 0)),
    "QPSPX": ((0, 0), (0, 0), (5.477e-5, 0), (0, 0)),
    "DQPALM": ((8.062e-5, 3.614e-4), (0.2463, 3.206), (0.1939, 0.9699), (None, None)),
    "DQPGRP": ((1.65e-3, 6.58e-3), (6.014e-3, 7.823e-2), (5.477e-5, 0), (None, None)),
    "DQPSPX": ((0, 0), (0, 0), (5.477e-5, 0), (0, 0)),
}
_VARIABLES = 40
_CONDITION = 10.0  # about that of the paper's worst example
_SENSITIVE = 2.0  # a method whose iterations grow by more than this factor


def run(options: StudyOptions) -> StudyReport:
    given = options.cases((), "quadratic") if options.problems else None
    parts = [_examples(options), _constraints(options, given), _conditioning(options)]
    notes = [
        "Examples 5 to 8 are rebuilt from the three-bar truss, as the paper's table is misprinted.",
        "The examples take microseconds, so their tables give times of compiled batches, and the "
        f"verdicts on time come from dense random QPs of {_VARIABLES} variables, or the user's.",
    ]
    return StudyReport("Solving the QP subproblem", *joined(parts), notes)


def _microseconds(name: str, problem: Any, copies: int) -> float:
    solver: Any = algorithm(name)
    stacks = [np.array([getattr(problem, field)] * copies) for field in dense.FIELDS]
    return 1e6 * min(solver.solve_batch(*stacks, threads=1).seconds for _ in range(3)) / copies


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
    problems, copies = [seo_ryu(k) for k in range(1, 9)], 20 if options.quick else 500
    times = {
        label: [_microseconds(name, p, copies) for p in problems] for label, name in _ALL.items()
    }
    states, tables = [], []
    for k, problem in enumerate(problems):
        equations = int((problem.row_lower == problem.row_upper).sum())
        sizes = problem.shape[1], equations, problem.shape[0] - equations
        paper = ", ".join(map(str, _PAPER_STATES[k]))
        states.append([k + 1, *sizes, float(np.linalg.cond(problem.Q)), paper])
        (x, duals), rows = _exact(problem), []
        for label, name in _ALL.items():
            result = algorithm(name).solve(problem)
            errors = math.dist(result.x, x), math.dist(result.row_duals, duals)
            seconds = _PAPER_SECONDS[label][k] if label in _PROGRAMS else None
            theirs = _PAPER_ERRORS[label][k] if label in _PROGRAMS and k < 4 else (None, None)
            rows.append([label, times[label][k], *(f"{e:.1e}" for e in errors), seconds, *theirs])
        columns = ["Program", "Microseconds", "Error in x", "In multipliers", "Paper's seconds"]
        columns += ["Paper's error in x", "Paper's in multipliers"]
        title = f"Table {k + 5}: example {k + 1}" if k < 4 else f"Example {k + 1}"
        tables.append(Table(title, columns, rows, detailed=k >= 4))
    columns = ["Example", "Variables", "Equations", "Inequalities", "Condition", "Paper's"]
    tables.insert(0, Table("Table 4: the examples", columns, states))
    truss = [
        [label, *times[label][4:], *_PAPER_SECONDS.get(label, [None] * 8)[4:]] for label in _ALL
    ]
    headings = [
        "Program",
        *(f"{unit} on {k}" for unit in ("Microseconds", "Paper's seconds") for k in range(5, 9)),
    ]
    tables.append(Table("Table 9: examples 5 to 8", headings, truss))
    three = "QPALM", "DQPALM", "DQPGRP"
    failed = [
        each for each in three if algorithm(_ALL[each]).solve(problems[3]).status != "optimal"
    ]
    statement = "QPALM, DQPALM and DQPGRP fail when the start is optimal (example 4)."
    return [Claim(statement, f"{len(failed)} of the three fail.", len(failed) == 3)], tables, []


def _family(options: StudyOptions, constraints: int, condition: float) -> list[Case]:
    seeds = range(options.seed, options.seed + (6 if options.quick else 12))
    return [case(dense_qp, _VARIABLES, constraints, condition, seed) for seed in seeds]


def _compare(options: StudyOptions, label: str, cases: list[Case], names: Any) -> Comparison:
    return options.compare(label, list(names), cases, iteration_limit=50_000)


def _constraint_count(problem: Any) -> int:
    sides = (problem.row_lower, problem.row_upper), (problem.lower, problem.upper)
    return sum(int(np.isfinite([low, high]).sum() - (low == high).sum()) for low, high in sides)


def _constraints(options: StudyOptions, given: list[Case] | None) -> Part:
    if given is None:
        groups = {
            "few": _family(options, _VARIABLES // 2, _CONDITION),
            "many": _family(options, 2 * _VARIABLES, _CONDITION),
        }
    else:
        is_few = {each.name: _constraint_count(p := each.load()) < p.shape[1] for each in given}
        groups = {
            label: [each for each in given if is_few[each.name] == (label == "few")]
            for label in ("few", "many")
        }
    runs = {
        label: _compare(options, label, cases, _LABELS) for label, cases in groups.items() if cases
    }
    others = [("QPGRP", "DQPGRP"), ("QPALM", "DQPALM")]
    slowest = [
        (fast, slow) for fast in ("QPGRP", "QPSPX", "DQPSPX") for slow in ("QPALM", "DQPALM")
    ]
    findings = [
        ("few", "With few constraints, the simplex is faster on the dual.", [("DQPSPX", "QPSPX")]),
        (
            "many",
            "With many constraints, the simplex is faster on the dual.",
            [("DQPSPX", "QPSPX")],
        ),
        (
            "few",
            "With fewer constraints than variables, DQPSPX beats QPGRP.",
            [("DQPSPX", "QPGRP")],
        ),
        ("many", "With as many or more, QPGRP beats DQPSPX.", [("QPGRP", "DQPSPX")]),
        ("many", "With many constraints, GRP and ALM are faster on the primal.", others),
        ("few", "ALM-BFGS is slower than QPGRP and the simplex.", slowest),
    ]
    claims = [
        all_cheaper(text, runs[group].analysis(), [(_ALL[a], _ALL[b]) for a, b in pairs], _LABELS)
        if group in runs
        else claim(text, f"No problem has {group} constraints.", [])
        for group, text, pairs in findings
    ]
    return claims, *_summary("constraints", runs)


def _solved(comparison: Comparison, name: str, metric: str) -> dict[str, float]:
    own = (run for run in comparison.runs if run.contestant == name and run.outcome == "solved")
    return {run.problem: float(run.value(metric) or 0) for run in own}


def _summary(varied: str, runs: dict[str, Comparison]) -> tuple[list[Table], list[Figure]]:
    rows, means = [], {}
    for label, name in _ALL.items():
        found = [[*_solved(comparison, name, "time").values()] for comparison in runs.values()]
        means[label] = [1e6 * geometric_mean(each) if each else math.nan for each in found]
        cells = (f"{mean:.0f} ({len(each)})" for mean, each in zip(means[label], found))
        rows.append([label, *cells])
    note = "Geometric means, with the number of problems solved."
    table = Table(f"Microseconds by {varied}", ["Program", *runs], rows, note)
    return [table], [Figure(f"Time by {varied}", partial(_draw, varied, list(runs), means))]


def _draw(varied: str, groups: list[str], means: dict[str, list[float]], figure: Any) -> None:
    axes = figure.subplots()
    for label, values in means.items():
        axes.semilogy(groups, values, marker="o", markersize=3, label=label)
    axes.set(xlabel=varied, ylabel="microseconds")
    axes.legend(fontsize=7)


def _conditioning(options: StudyOptions) -> Part:
    families = {f"{c:g}": _family(options, _VARIABLES // 2, c) for c in (1.0, _CONDITION)}
    runs = {
        key: _compare(options, f"condition {key}", cases, _LABELS)
        for key, cases in families.items()
    }

    def judged(statement: str, labels: tuple[str, ...], is_sensitive: bool) -> Claim:
        findings, told = [], []
        for label in labels:
            well, ill = (_solved(each, _ALL[label], "iterations") for each in runs.values())
            twins = [(a.name, b.name) for a, b in zip(*families.values())]
            growth = np.log(
                [(1 + ill[b]) / (1 + well[a]) for a, b in twins if a in well and b in ill]
            )
            findings.append(paired(-growth if is_sensitive else growth - np.log(_SENSITIVE)))
            told.append(f"{label} {paired(growth).ratio}")
        measured = f"From condition 1 to {_CONDITION:g} the iterations grow by: {'; '.join(told)}."
        remark = "" if is_sensitive else f" Under {_SENSITIVE:g} counts as hardly."
        return claim(statement, measured + remark, findings)

    claims = [
        judged("The condition number hardly affects the simplex.", ("QPSPX", "DQPSPX"), False),
        judged("It hardly affects QPGRP.", ("QPGRP",), False),
        judged("It slows DQPGRP.", ("DQPGRP",), True),
    ]
    return claims, *_summary("condition number", runs)
