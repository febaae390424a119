"""Sung and Ahn: MINOS on LPs, on nearly linear constraints, and on sequences of problems."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from pivotlab.algorithms.api import solve
from pivotlab.comparison.analysis.statistics import geometric_mean
from pivotlab.problems import generators
from pivotlab.problems.generators import nonlinear as nonlinear_generators
from pivotlab.problems.nonlinear import NonlinearProgram
from pivotlab.problems.sets.suites import Case, case
from pivotlab.studies.parts import Part, is_less, joined, ratio_table
from pivotlab.studies.scaffold import Claim, Figure, StudyOptions, StudyReport, Table

_MINOS = "projected-lagrangian"
_BENDS = (0, 0.001, 0.01, 0.1, 1, 10)
_NO_LOSS = 1.25  # a ratio of times that still counts as none


def run(options: StudyOptions) -> StudyReport:
    claims, tables, figures = joined([_linear(options), _bends(options), _sequences(options)])
    note = (
        "Given a LinearProgram, reduced-gradient runs the primal simplex driver's loop, so the "
        "first comparison measures only its defaults. The second hides the same LPs in nonlinear "
        "programs, so that the general loop, with Dantzig's pricing, takes the steps."
    )
    return StudyReport("MINOS and MINOS/AUGMENTED", claims, tables, figures, [note])


def _disguised(linear: Case) -> NonlinearProgram:
    from scipy.optimize import LinearConstraint

    lp: Any = linear.load()
    rows = LinearConstraint(lp.A, lp.row_lower, lp.row_upper)
    same = {name: getattr(lp, name) for name in ("c", "offset", "maximize", "lower", "upper")}
    return NonlinearProgram(None, np.zeros(len(lp.c)), constraints=rows, **same)


def _linear(options: StudyOptions) -> Part:
    sizes = range(1, 3) if options.quick else range(2, 9)
    generated = [case(generators.staircase, 4 * size) for size in sizes]
    generated += [case(generators.transportation, 8 * size, 20 * size) for size in sizes]
    generated += [case(generators.lpgen, 20 * size, 40 * size, 0.1) for size in sizes]
    cases = options.cases(generated)
    names = ["primal-simplex[presolve=none]", "reduced-gradient", "bartels-golub-simplex"]
    names.append("reduced-gradient[basis=forrest-tomlin]")
    comparison = options.compare("linear", names, cases, time_limit=20)
    time = comparison.analysis().ratio(names[1], both_solved=True)
    hidden = [Case(each.name, partial(_disguised, each)) for each in cases]
    general = options.compare("disguised", ["reduced-gradient"], hidden, time_limit=20)
    plain = {run.problem: run for run in comparison.runs if run.contestant == names[2]}
    pairs = [(run, plain[run.problem]) for run in general.runs]
    pairs = [pair for pair in pairs if all(r.outcome == "solved" and r.iterations for r in pair)]
    # The two ran in different sittings, so their times cannot be paired.
    steps = geometric_mean([(a.iterations or 0) / (b.iterations or 1) for a, b in pairs])
    claims = [
        Claim(
            "On LPs it loses nothing against the simplex method.",
            f"It takes {time} times the time of {names[0]}.",
            is_less(time, _NO_LOSS),
        ),
        Claim(
            "With a linear objective, the general method is the simplex method.",
            f"On {len(pairs)} of {len(cases)} LPs posed as nonlinear programs it takes {steps:.2f} "
            f"times the iterations of {names[2]}.",
            bool(len(pairs) == len(cases) and steps < _NO_LOSS),
        ),
    ]
    return claims, [ratio_table("Linear programs", names, comparison, "basis_operations")], []


def _bends(options: StudyOptions) -> Part:
    shape, seeds = ((10, 30), 3) if options.quick else ((60, 120), 8)
    bends, rows, ratios = _BENDS[::2] if options.quick else _BENDS, [], []
    for bend in bends:
        cases = [
            case(nonlinear_generators.bent, *shape, bend, options.seed + k) for k in range(seeds)
        ]
        comparison = options.compare(f"bend {bend}", ["sqp", _MINOS], cases, time_limit=20)
        own = [r for r in comparison.runs if r.contestant == _MINOS and r.outcome == "solved"]
        means = [
            float(np.mean([run.value(metric) or 0 for run in own]))
            for metric in ("major_iterations", "iterations", "function_evaluations")
        ]
        ratios.append(comparison.analysis().ratio(_MINOS, both_solved=True))
        rows.append([bend, len(own), *means, str(ratios[-1])])
    majors = [row[2] for row in rows]
    claim = Claim(
        "It does best when the constraints are nearly linear.",
        f"As the bend grows from {bends[0]} to {bends[-1]}, its major iterations go from "
        f"{majors[0]:.1f} to {majors[-1]:.1f}, and its time over sqp's from {ratios[0]} to "
        f"{ratios[-1]}.",
        is_less(ratios[0], ratios[-1]),
    )

    def draw(figure: Any) -> None:
        left, right = figure.subplots(1, 2)
        labels = list(map(str, bends))
        left.plot(labels, majors, "o-")
        left.set(xlabel="bend", ylabel="major iterations")
        right.vlines(labels, [r.low for r in ratios], [r.high for r in ratios], linewidth=4)
        right.set(xlabel="bend", ylabel="time over sqp's, 95% interval", yscale="log")

    headings = ["Bend", "Solved", "Major", "Minor", "Evaluations", "Time over sqp's"]
    table = Table(f"Means over {seeds} problems of {shape[0]} x {shape[1]}", headings, rows)
    return [claim], [table], [Figure("The cost of curvature", draw, size=(10, 4))]


def _sequences(options: StudyOptions) -> Part:
    random, size = np.random.default_rng(options.seed), 20 if options.quick else 100
    problems: dict[str, Any] = {
        "staircase LP": generators.staircase(size // 2),
        "growth model": nonlinear_generators.growth(size),
        "bent rows": nonlinear_generators.bent(size // 2, size, 0.1, options.seed),
    }
    rows, shares = [], []
    for label, problem in problems.items():
        name = "reduced-gradient" if problem.kind == "linear" else _MINOS
        last, work = solve(problem, name), []
        for _ in range(3 if options.quick else 20):
            upper = problem.upper.copy()
            j = random.choice(np.flatnonzero((last.x > problem.lower + 1e-3) & (last.x < upper)))
            upper[j] = last.x[j] - 0.02 * (last.x[j] - problem.lower[j])
            changed = problem.replace(upper=upper)
            cold, warm = solve(changed, name), solve(changed, name, start=last)
            if cold.status == warm.status == "optimal":
                work.append([cold.iterations, warm.iterations, warm.seconds / cold.seconds])
                problem, last = changed, warm
        cold_steps, warm_steps, time = np.median(work, axis=0)
        rows.append([label, len(work), cold_steps, warm_steps, time])
        shares.append(warm_steps / cold_steps)
    claim = Claim(
        "Starting from the last basis pays in a sequence of problems.",
        f"After one bound is tightened, a warm start takes {min(shares):.1%} to "
        f"{max(shares):.0%} of the cold iterations.",
        bool(max(shares) < 1),
    )
    headings = ["Problem", "Changes", "Cold iterations", "Warm iterations", "Warm time over cold"]
    return [claim], [Table("Medians after a change of one bound", headings, rows)], []
