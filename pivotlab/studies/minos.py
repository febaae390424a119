"""Sung and Ahn: MINOS on LPs, on nearly linear constraints, and on sequences of problems."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pivotlab.comparison.analysis import Analysis
from pivotlab.pipeline.api import solve
from pivotlab.problems import generators
from pivotlab.problems.generators import nonlinear as nonlinear_generators
from pivotlab.problems.sets.suites import case
from pivotlab.studies.judging import Finding, claim, paired
from pivotlab.studies.parts import Part, joined, ratio_table
from pivotlab.studies.scaffold import Figure, StudyOptions, StudyReport, Table

_MINOS = "projected-lagrangian"
_SIMPLEX = "primal-simplex[basis=bartels-golub, pricing=dantzig, presolve=none, crash=slack]"
_GENERAL = "reduced-gradient[general_loop=true]"
_BENDS = (0, 0.001, 0.01, 0.1, 1, 10)
_NO_LOSS = 1.25  # a ratio of work that still counts as none
_WORK = "major_iterations", "iterations", "function_evaluations"


def run(options: StudyOptions) -> StudyReport:
    claims, tables, figures = joined([_linear(options), _bends(options), _sequences(options)])
    notes = [
        "The paper describes the system, and has no table or figure of results.",
        f"On LPs, {_GENERAL} takes the steps of the general method. Its rival has the same basis "
        f"form and pricing rule, and no crash. A ratio of up to {_NO_LOSS} counts as no loss.",
        "A loss there is that of our general loop, which makes four solves with the basis for each "
        "exchange. The paper says that MINOS turns to the revised simplex method on an LP. So does "
        "reduced-gradient by default, and the first table shows that too.",
    ]
    return StudyReport("MINOS and MINOS/AUGMENTED", claims, tables, figures, notes)


def _linear(options: StudyOptions) -> Part:
    sizes = range(1, 3) if options.quick else range(2, 9)
    generated = [case(generators.staircase, 4 * size) for size in sizes]
    generated += [case(generators.transportation, 8 * size, 20 * size) for size in sizes]
    generated += [case(generators.lpgen, 20 * size, 40 * size, 0.1) for size in sizes]
    labels = {
        _SIMPLEX: "Textbook simplex",
        _GENERAL: "The general loop",
        "reduced-gradient": "reduced-gradient, in the simplex loop",
        "primal-simplex[presolve=none]": "primal-simplex, with no presolve",
    }
    cases = options.cases(generated, "linear")
    comparison = options.compare("linear", list(labels), cases, time_limit=20)
    statements = {
        "iterations": "With a linear objective, it takes as few steps as the simplex method.",
        "basis_operations": "On LPs it loses nothing against the simplex method.",
    }
    claims = []
    for metric, statement in statements.items():
        measured, finding = _loss(comparison.analysis(metric), *comparison.contestants[:2])
        claims.append(claim(statement, measured, [finding]))
    table = ratio_table("Linear programs", list(labels.values()), comparison, "basis_operations")
    return claims, [table], []


def _loss(analysis: Analysis, simplex: str, general: str) -> tuple[str, Finding]:
    """Judge whether the general loop's work is clearly within the allowance, or beyond it."""
    if not {simplex, general} <= set(analysis.names):
        return "One side solved nothing.", paired([])
    logs = analysis.log_ratios(general, simplex, both_solved=True)
    theirs, ours = (analysis.solved[:, analysis.column(name)].sum() for name in (simplex, general))
    found = paired(logs - math.log(_NO_LOSS))
    if found.is_less and ours < theirs:
        found = Finding(found.ratio, None, found.pairs)
    measured = (
        f"The general loop takes {paired(logs).ratio} times the "
        f"{analysis.metric.replace('_', ' ')}, and solves {ours} LPs against {theirs}."
    )
    return measured, found


def _bends(options: StudyOptions) -> Part:
    shape, seeds = ((10, 30), 6) if options.quick else ((60, 120), 10)
    bends = (0, 0.01, 10) if options.quick else _BENDS
    cases = [
        case(nonlinear_generators.bent, *shape, bend, options.seed + k)
        for bend in bends
        for k in range(seeds)
    ]
    comparison = options.compare("bends", [_MINOS], cases, time_limit=20, repeats=1)
    runs = {run.problem: run for run in comparison.runs if run.outcome == "solved"}
    work: Any = np.full((len(cases), len(_WORK)), np.nan)
    for k, each in enumerate(cases):
        if each.name in runs:
            work[k] = [runs[each.name].value(metric) for metric in _WORK]
    work = work.reshape(len(bends), seeds, len(_WORK))
    logs = np.log(work[1] / work[-1])  # each seed's rows, nearly straight and well bent
    majors, _, evaluations = map(paired, logs[np.isfinite(logs).all(axis=1)].T)
    verdict = claim(
        "It does best when the constraints are nearly linear.",
        f"At a bend of {bends[1]} it takes {majors.ratio} times the major iterations that it takes "
        f"at {bends[-1]}, and {evaluations.ratio} times the function evaluations.",
        [majors, evaluations],
    )
    solved = np.isfinite(work[:, :, 0]).sum(axis=1)
    means = np.nansum(work, axis=1) / np.maximum(solved, 1)[:, None]

    def draw(figure: Any) -> None:
        for axes, metric, values in zip(figure.subplots(1, len(_WORK)), _WORK, means.T):
            axes.plot(list(map(str, bends)), values, "o-")
            axes.set(xlabel="bend", ylabel=metric.replace("_", " "))

    rows = [[bend, *row] for bend, *row in zip(bends, solved.tolist(), *means.T.tolist())]
    headings = ["Bend", "Solved", "Major", "Minor", "Evaluations"]
    table = Table(f"Means over {seeds} problems of {shape[0]} x {shape[1]}", headings, rows)
    return [verdict], [table], [Figure("The cost of curvature", draw, size=(12, 4))]


def _sequences(options: StudyOptions) -> Part:
    random, size = np.random.default_rng(options.seed), 20 if options.quick else 100
    problems: dict[str, Any] = {
        "staircase LP": generators.staircase(size // 2),
        "growth model": nonlinear_generators.growth(size),
        "bent rows": nonlinear_generators.bent(size // 2, size, 0.1, options.seed),
    }
    rows, findings = [], []
    for label, problem in problems.items():
        name = "reduced-gradient" if problem.kind == "linear" else _MINOS
        last, work = solve(problem, name), []
        for _ in range(8 if options.quick else 20):
            upper = problem.upper.copy()
            j = random.choice(np.flatnonzero((last.x > problem.lower + 1e-3) & (last.x < upper)))
            upper[j] = last.x[j] - 0.02 * (last.x[j] - problem.lower[j])
            changed = problem.replace(upper=upper)
            cold, warm = solve(changed, name), solve(changed, name, start=last)
            if cold.status == warm.status == "optimal":
                work.append([cold.iterations, warm.iterations])
                problem, last = changed, warm
        steps = np.reshape(work, (-1, 2))
        findings.append(paired(np.log((1 + steps[:, 1]) / (1 + steps[:, 0]))))
        rows.append([label, len(work), *np.median(steps, axis=0), str(findings[-1].ratio)])
    verdict = claim(
        "Starting from the last basis pays in a sequence of problems.",
        "After one bound is tightened, warm iterations over cold are: "
        f"{'; '.join(f'{row[0]} {row[-1]}' for row in rows)}.",
        findings,
    )
    headings = ["Problem", "Changes", "Cold iterations", "Warm iterations", "Warm over cold"]
    note = "Iterations are medians. Ratios are geometric means, with 1 added to each count."
    return [verdict], [Table("After a change of one bound", headings, rows, note)], []
