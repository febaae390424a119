"""Woo and Park: how to project, and how far to step, in Todd and Burrell's method."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pivotlab.comparison.analysis.statistics import pooled_t_test
from pivotlab.comparison.results import Comparison
from pivotlab.comparison.storing.records import Outcome
from pivotlab.pipeline.api import algorithm
from pivotlab.problems import generators
from pivotlab.problems.sets.suites import Case, case
from pivotlab.registry import configure
from pivotlab.studies.judging import TIME_MARGIN, all_cheaper, claim, paired
from pivotlab.studies.parts import size_label
from pivotlab.studies.scaffold import Claim, Figure, StudyOptions, StudyReport, Table

_PAPER_SIZES = (3, 8), (15, 20), (25, 50)
_LARGER = 60, 120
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
    """A comparison for each group of problems, by its label."""

    groups: dict[str, Comparison]

    def values(self, group: str, name: str, metric: str = "time") -> Any:
        """Return one entry a problem, which is NaN unless it was solved."""
        own = sorted(
            (r for r in self.groups[group].runs if r.contestant == name), key=lambda r: r.problem
        )
        return np.array(
            [r.value(metric) if r.outcome == Outcome.SOLVED else math.nan for r in own], float
        )

    def of(self, experiment: _Experiment, group: str, choice: str) -> Any:
        return self.values(group, experiment.name(choice))


def run(options: StudyOptions) -> StudyReport:
    sizes, count = (_PAPER_SIZES, 4) if options.quick else ((*_PAPER_SIZES, _LARGER), 10)
    groups = {
        size_label(size): [case(generators.lpgen, *size, 1, options.seed + k) for k in range(count)]
        for size in sizes
    }
    judged = list(groups)[len(_PAPER_SIZES) - 1 :]
    if options.problems:
        groups, judged = {"given": options.cases((), "linear")}, ["given"]
    experiments = _PROJECTIONS, _STEPS
    names = list(dict.fromkeys(e.name(c) for e in experiments for c in e.choices))
    runs = _Runs(
        {
            label: options.compare(label, names, cases, time_limit=60)
            for label, cases in groups.items()
        }
    )
    shares = {label: _projection_shares(cases) for label, cases in groups.items()}
    tables = [
        *(_times(each, runs) for each in experiments),
        *(_means(each, runs) for each in experiments),
        *(_t_values(each, runs) for each in experiments),
        Table(
            "Share of the time in the projection",
            ["Size", *_PROJECTIONS.choices],
            [
                [label, *(f"{share:.0%}" for share in rows.mean(axis=1))]
                for label, rows in shares.items()
            ],
            "With the fixed step, over at most 300 iterations.",
        ),
    ]
    figures = [Figure(f"Time by {each.role}", partial(_draw, each, runs)) for each in experiments]
    notes = [
        "Times include scaling, conversion and verification, which dominate at 3x8.",
        "The t values repeat the paper's test. The verdicts are from paired tests.",
        "The paper's problems were random and are lost; these come from its generator.",
    ]
    claims = [
        each for label in judged for each in _claims(label, runs.groups[label], shares[label])
    ]
    return StudyReport("Speeding up Karmarkar's method", claims, tables, figures, notes)


def _projection_shares(cases: list[Case]) -> Any:
    """Return the share of the time by projection and by problem."""
    shares = np.zeros((len(_PROJECTIONS.choices), len(cases)))
    for (k, choice), (j, each) in itertools.product(
        enumerate(_PROJECTIONS.choices), enumerate(cases)
    ):
        solver, problem = algorithm(_PROJECTIONS.name(choice)), each.load()
        solver.solve(problem, iteration_limit=1)
        result = solver.solve(problem, profile=True, iteration_limit=300)
        spent = (result.profile or {}).items()
        shares[k, j] = (
            sum(s for key, (_, s) in spent if key.startswith("projection.")) / result.seconds
        )
    return shares


def _times(experiment: _Experiment, runs: _Runs) -> Table:
    rows = [
        [size, *(1e3 * seconds for seconds in row)]
        for size in runs.groups
        for row in zip(*(runs.of(experiment, size, choice) for choice in experiment.choices))
    ]
    title = f"Table {experiment.tables[0]}: milliseconds by {experiment.role}"
    return Table(title, ["Size", *experiment.choices], rows, experiment.others, detailed=True)


def _means(experiment: _Experiment, runs: _Runs) -> Table:
    rows, paper = [], dict(zip(map(size_label, _PAPER_SIZES), experiment.paper_seconds))
    for size in runs.groups:
        first = runs.of(experiment, size, experiment.choices[0]).mean()
        for k, choice in enumerate(experiment.choices):
            mean = runs.of(experiment, size, choice).mean()
            iterations = runs.values(size, experiment.name(choice), "iterations").mean()
            seconds = paper[size][k] if size in paper else None
            theirs = seconds and seconds / paper[size][0]
            rows.append([size, choice, 1e3 * mean, iterations, seconds, mean / first, theirs])
    columns = [
        "Size",
        "Choice",
        "Milliseconds",
        "Iterations",
        "Paper's seconds",
        "Ratio",
        "Paper's ratio",
    ]
    note = f"With {experiment.others}. Ratios are to {experiment.choices[0]}."
    return Table(f"Means of table {experiment.tables[0]}", columns, rows, note)


def _test(
    experiment: _Experiment, runs: _Runs, size: str, first: str, second: str
) -> tuple[float, bool]:
    """Return t for the first choice's time less the second's, and whether it is significant."""
    test = pooled_t_test(runs.of(experiment, size, first), runs.of(experiment, size, second))
    return test.t, bool(test.p_value < _LEVEL)


def _t_values(experiment: _Experiment, runs: _Runs) -> Table:
    rows, paper = [], dict(zip(map(size_label, _PAPER_SIZES), experiment.paper_t))
    for size in runs.groups:
        for k, pair in enumerate(itertools.combinations(experiment.choices, 2)):
            t, differs = _test(experiment, runs, size, *pair)
            theirs = paper[size][k] if size in paper else None
            rows.append([size, " : ".join(pair), t, "yes" if differs else "no", theirs])
    title = f"Table {experiment.tables[1]}: t tests by {experiment.role}"
    note = f"Pooled two-sample t, at level {_LEVEL}. A positive t means that the second is faster."
    return Table(title, ["Size", "Pair", "t", "Differ", "Paper's t"], rows, note)


def _claims(label: str, comparison: Comparison, shares: Any) -> list[Claim]:
    searches = _STEPS.choices[2:]
    findings = [
        ("QR beats the inverse", _PROJECTIONS, [("qr", "gauss")]),
        (
            "Cholesky beats the inverse and QR",
            _PROJECTIONS,
            [("cholesky", "gauss"), ("cholesky", "qr")],
        ),
        ("A computed step beats the fixed", _STEPS, [(c, "fixed") for c in _STEPS.choices[1:]]),
        ("The ratio test beats the searches", _STEPS, [("ratio-test", c) for c in searches]),
    ]
    claims = [
        all_cheaper(
            f"{text} ({label}).",
            comparison.analysis(),
            [(each.name(fast), each.name(slow)) for fast, slow in pairs],
            {each.name(choice): choice for choice in each.choices},
        )
        for text, each, pairs in findings
    ]
    rest = [paired(np.log((1 - row) / np.maximum(row, 1e-9)), TIME_MARGIN) for row in shares]
    measured = f"It takes {shares.mean(axis=1).min():.0%} to {shares.mean(axis=1).max():.0%}."
    return [*claims, claim(f"The projection takes most of the time ({label}).", measured, rest)]


def _draw(experiment: _Experiment, runs: _Runs, figure: Any) -> None:
    axes, labels = figure.subplots(), list(runs.groups)
    for choice in experiment.choices:
        means = [runs.of(experiment, size, choice).mean() for size in runs.groups]
        axes.semilogy(labels, means, marker="o", label=choice)
    axes.set(xlabel="size", ylabel="mean seconds")
    axes.legend()
