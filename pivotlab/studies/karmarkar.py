"""Woo and Park: how to project, and how far to step, in Todd and Burrell's method."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pivotlab.algorithms.api import algorithm
from pivotlab.comparison.analysis.statistics import pooled_t_test
from pivotlab.comparison.storing.records import Outcome
from pivotlab.problems import generators
from pivotlab.problems.sets.suites import case
from pivotlab.registry import configure
from pivotlab.studies.parts import size_label
from pivotlab.studies.scaffold import Claim, Figure, StudyOptions, StudyReport, Table

_Size = tuple[int, int]
_PAPER_SIZES = (3, 8), (15, 20), (25, 50)
_LEVEL = 0.01


@dataclass(frozen=True)
class _Experiment:
    """One role varied, with the paper's mean seconds and t values at its three sizes."""

    role: str
    choices: tuple[str, ...]
    others: str
    tables: tuple[int, int]
    paper_seconds: tuple[tuple[float, ...], ...]
    paper_t: tuple[tuple[float, ...], ...]

    def name(self, choice: str) -> str:
        return _name(f"{self.role}={choice}, {self.others}")


def _name(choices: str) -> str:
    return str(configure(f"todd-burrell[presolve=none, {choices}]"))


_PROJECTIONS = _Experiment(
    "projection",
    ("gauss", "qr", "cholesky"),
    "step=fixed",
    (1, 3),
    ((3.34, 1.75, 1.58), (76.74, 33.2, 25.7), (1014.14, 395.08, 268.13)),
    ((8.73, 9.86, 1.32), (15.26, 18.60, 5.17), (31.07, 39.37, 15.86)),
)
_STEPS = _Experiment(
    "step",
    ("fixed", "ratio-test", "bisection", "golden-section"),
    "projection=gauss",
    (2, 4),
    ((3.34, 0.88, 1.07, 1.46), (76.74, 17.05, 19.56, 20.65), (1014.14, 145.72, 164.07, 167.44)),
    (
        (15.19, 13.94, 11.46, -2.90, -8.65, -5.67),
        (22.55, 21.41, 20.96, -3.32, -4.66, -1.29),
        (45.99, 44.71, 44.49, -3.60, -4.21, -0.60),
    ),
)


@dataclass(frozen=True)
class _Runs:
    """By size, and then by name: one entry a problem. An unsolved problem has NaN seconds."""

    seconds: dict[_Size, dict[str, Any]]
    iterations: dict[_Size, dict[str, Any]]

    def of(self, experiment: _Experiment, size: _Size, choice: str) -> Any:
        return self.seconds[size][experiment.name(choice)]


def run(options: StudyOptions) -> StudyReport:
    counts = dict.fromkeys(_PAPER_SIZES, 4 if options.quick else 10)
    if not options.quick:
        counts |= {(100, 200): 10, (400, 800): 3}
    runs = _measure(options, counts)
    shares = {size: _projection_shares(size, options.seed) for size in counts}
    experiments = _PROJECTIONS, _STEPS
    tables = [
        *(_times(each, runs) for each in experiments),
        *(_means(each, runs) for each in experiments),
        *(_t_values(each, runs) for each in experiments),
        Table(
            "Share of the time in the projection",
            ["Size", *_PROJECTIONS.choices],
            [
                [size_label(size), *(f"{share:.0%}" for share in row)]
                for size, row in shares.items()
            ],
            "With the fixed step, over at most 300 iterations.",
        ),
    ]
    figures = [Figure(f"Time by {each.role}", partial(_draw, each, runs)) for each in experiments]
    notes = [
        "Times include scaling, conversion and verification, which dominate at 3x8.",
        "Iterations hardly vary within a size, so a busy machine lowers every t value.",
        "The paper's problems were random and are lost; these come from its generator.",
    ]
    claims = _claims(runs, shares)
    return StudyReport("Speeding up Karmarkar's method", claims, tables, figures, notes)


def _measure(options: StudyOptions, counts: dict[_Size, int]) -> _Runs:
    names = list(dict.fromkeys(e.name(c) for e in (_PROJECTIONS, _STEPS) for c in e.choices))
    runs = _Runs({}, {})
    for size, count in counts.items():
        cases = [case(generators.lpgen, *size, 1, options.seed + k) for k in range(count)]
        comparison = options.compare(size_label(size), names, cases, time_limit=600)
        own = {name: [r for r in comparison.runs if r.contestant == name] for name in names}
        own = {name: sorted(found, key=lambda r: r.problem) for name, found in own.items()}
        runs.seconds[size] = {
            name: np.array([r.seconds if r.outcome == Outcome.SOLVED else math.nan for r in found])
            for name, found in own.items()
        }
        runs.iterations[size] = {
            name: np.array([r.iterations or 0 for r in found]) for name, found in own.items()
        }
    return runs


def _projection_shares(size: _Size, seed: int) -> list[float]:
    problem, shares = generators.lpgen(*size, 1, seed), []
    for choice in _PROJECTIONS.choices:
        solver = algorithm(_PROJECTIONS.name(choice))
        solver.solve(problem, iteration_limit=1)
        result = solver.solve(problem, profile=True, iteration_limit=300)
        spent = (result.profile or {}).items()
        inside = sum(seconds for key, (_, seconds) in spent if key.startswith("projection."))
        shares.append(inside / result.seconds)
    return shares


def _times(experiment: _Experiment, runs: _Runs) -> Table:
    rows = [
        [*size, *(1e3 * seconds for seconds in row)]
        for size in runs.seconds
        for row in zip(*(runs.of(experiment, size, choice) for choice in experiment.choices))
    ]
    title = f"Table {experiment.tables[0]}: milliseconds by {experiment.role}"
    return Table(title, ["m", "n", *experiment.choices], rows, experiment.others, detailed=True)


def _means(experiment: _Experiment, runs: _Runs) -> Table:
    rows, paper = [], dict(zip(_PAPER_SIZES, experiment.paper_seconds))
    for size in runs.seconds:
        first = runs.of(experiment, size, experiment.choices[0]).mean()
        for k, choice in enumerate(experiment.choices):
            mean = runs.of(experiment, size, choice).mean()
            iterations = runs.iterations[size][experiment.name(choice)].mean()
            theirs = paper[size][k] / paper[size][0] if size in paper else None
            rows.append([size_label(size), choice, 1e3 * mean, iterations, mean / first, theirs])
    columns = ["Size", "Choice", "Milliseconds", "Iterations", "Ratio", "Paper's ratio"]
    note = f"With {experiment.others}. Ratios are to {experiment.choices[0]}."
    return Table(f"Means of table {experiment.tables[0]}", columns, rows, note)


def _test(
    experiment: _Experiment, runs: _Runs, size: _Size, first: str, second: str
) -> tuple[float, bool]:
    """Return t for the first choice's time less the second's, and whether it is significant."""
    test = pooled_t_test(runs.of(experiment, size, first), runs.of(experiment, size, second))
    return test.t, bool(test.p_value < _LEVEL)


def _t_values(experiment: _Experiment, runs: _Runs) -> Table:
    rows, paper = [], dict(zip(_PAPER_SIZES, experiment.paper_t))
    for size in runs.seconds:
        for k, pair in enumerate(itertools.combinations(experiment.choices, 2)):
            t, differs = _test(experiment, runs, size, *pair)
            theirs = paper[size][k] if size in paper else None
            rows.append([size_label(size), " : ".join(pair), t, "yes" if differs else "no", theirs])
    title = f"Table {experiment.tables[1]}: t tests by {experiment.role}"
    note = f"Pooled two-sample t, at level {_LEVEL}. A positive t means that the second is faster."
    return Table(title, ["Size", "Pair", "t", "Differ", "Paper's t"], rows, note)


def _faster(
    statement: str, experiment: _Experiment, runs: _Runs, size: _Size, pairs: list[tuple[str, str]]
) -> Claim:
    """Judge that in each pair the first choice is faster."""
    tests = [_test(experiment, runs, size, slow, fast) for fast, slow in pairs]
    means = {choice: runs.of(experiment, size, choice).mean() for choice in experiment.choices}
    ratios = [
        f"{fast} takes {means[fast] / means[slow]:.2f} of {slow}'s time (t = {t:.1f})"
        for (fast, slow), (t, _) in zip(pairs, tests)
    ]
    holds: bool | None = True if all(t > 0 and differs for t, differs in tests) else None
    if any(t < 0 and differs for t, differs in tests):
        holds = False
    return Claim(f"{statement} ({size_label(size)}).", "; ".join(ratios) + ".", holds)


def _claims(runs: _Runs, shares: dict[_Size, list[float]]) -> list[Claim]:
    searches = _STEPS.choices[2:]
    findings = [
        ("Factoring beats the inverse", _PROJECTIONS, [("qr", "gauss"), ("cholesky", "gauss")]),
        ("Cholesky beats QR", _PROJECTIONS, [("cholesky", "qr")]),
        ("A computed step beats the fixed", _STEPS, [(c, "fixed") for c in _STEPS.choices[1:]]),
        ("The ratio test beats the searches", _STEPS, [("ratio-test", c) for c in searches]),
    ]
    claims = []
    for size in list(runs.seconds)[len(_PAPER_SIZES) - 1 :]:
        claims += [_faster(text, each, runs, size, pairs) for text, each, pairs in findings]
        least, most = min(shares[size]), max(shares[size])
        statement = f"The projection takes most of the time ({size_label(size)})."
        claims.append(Claim(statement, f"It takes {least:.0%} to {most:.0%}.", least > 0.5))
    return claims


def _draw(experiment: _Experiment, runs: _Runs, figure: Any) -> None:
    axes, labels = figure.subplots(), [size_label(size) for size in runs.seconds]
    for choice in experiment.choices:
        means = [runs.of(experiment, size, choice).mean() for size in runs.seconds]
        axes.semilogy(labels, means, marker="o", label=choice)
    axes.set(xlabel="size", ylabel="mean seconds")
    axes.legend()
