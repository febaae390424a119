"""Kim (1994): the size and cost of the eta file, and when to reinvert."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.stats

from pivotlab.algorithms.api import algorithm
from pivotlab.kernels.eta_model import estimated_nonzeros, reinversion_interval
from pivotlab.problems import generators
from pivotlab.problems.sets.suites import case
from pivotlab.studies.parts import Part, is_less, joined, ratio_table, size_label
from pivotlab.studies.replacements import replace_at_random
from pivotlab.studies.scaffold import Claim, Figure, StudyOptions, StudyReport, Table

_SIZES = ((10, 20), (20, 30), (30, 40), (40, 40))
_DENSITIES = tuple(np.round(np.arange(1, 11) / 10, 1).tolist())
_CLOSE = 1.5  # an estimate within this factor counts as close
_CRITERIA = (
    "never",
    "operation-count",
    "any[first=operation-count, second=residual]",
    "every",
    "residual",
    "storage",
    "timing-model",
    "work",
)


@dataclass(frozen=True)
class _Cell:
    """Means over the seeds, at one size and density."""

    size: tuple[int, int]
    density: float
    etas: float
    nonzeros: float
    estimated_nonzeros: float
    operations: float
    estimated_operations: float
    dense_bytes: float
    packed_bytes: float


def run(options: StudyOptions) -> StudyReport:
    seeds = range(options.seed, options.seed + (3 if options.quick else 20))
    cells = [_measure(size, density, seeds) for size in _SIZES for density in _DENSITIES]
    parts = [_estimates(cells), _storage(cells), _criteria(options), _round_off(options, seeds)]
    claims, tables, figures = joined(parts)
    notes = [
        "The thesis's formulas are reconstructed from its prose; see docs/papers.md.",
        f"An estimate counts as close if it is within a factor of {_CLOSE}.",
    ]
    return StudyReport("The product form and its reinversion", claims, tables, figures, notes)


def _measure(size: tuple[int, int], density: float, seeds: range) -> _Cell:
    solver, samples = algorithm("pfi[reinversion=never, scaling=none]"), []
    for seed in seeds:
        problem = generators.lpgen(*size, density, seed)
        result = solver.solve(problem)
        etas, counts = result.iterations, result.counts
        estimates = estimated_nonzeros(size[0], density, etas)
        file_sizes = np.cumsum(estimates)
        # Each iteration makes one BTRAN and one FTRAN; the last few solves use the whole file.
        closing = counts["ftran"] + counts["btran"] - 2 * etas - 1
        operations = 2 * file_sizes[:-1].sum() + closing * estimates.sum()
        nonzeros = counts["largest_basis_nonzeros"]
        dense = 8 * size[0] * (size[1] + etas)
        packed = 12 * (problem.A.nnz + nonzeros) + 8 * (size[1] + etas)
        actual = counts["basis_operations"]
        samples.append([etas, nonzeros, estimates.sum(), actual, operations, dense, packed])
    return _Cell(size, density, *np.mean(samples, axis=0).tolist())


def _draw_pairs(cells: list[_Cell], first: str, second: str, labels: Any, figure: Any) -> None:
    sizes = list(dict.fromkeys(cell.size for cell in cells))
    for axes, size in zip(figure.subplots(1, len(sizes), squeeze=False)[0], sizes):
        for field, label in zip((first, second), labels):
            values = [getattr(cell, field) for cell in cells if cell.size == size]
            axes.plot(_DENSITIES, values, marker="o", markersize=3, label=label)
        axes.set(title=size_label(size), xlabel="density", ylim=(0, None))
    figure.axes[0].legend()


def _estimates(cells: list[_Cell]) -> Part:
    largest = [cell for cell in cells if cell.size == _SIZES[-1]]
    sizes = np.array([cell.estimated_nonzeros / cell.nonzeros for cell in cells])
    costs = np.array([cell.estimated_operations / cell.operations for cell in largest])
    claims = [
        Claim(
            "The estimate of the eta vectors' nonzeros runs high.",
            f"It is above the actual count in {(sizes > 1 + 1e-9).sum()} of {len(sizes)} cells and "
            f"below it in {(sizes < 1 - 1e-9).sum()}.",
            bool((sizes > 1 + 1e-9).sum() > (sizes < 1 - 1e-9).sum()),
        )
    ]
    for subject, ratios in (("nonzeros", sizes), ("operations", costs)):
        close = (ratios <= _CLOSE) & (ratios >= 1 / _CLOSE)
        measured = (
            f"Estimate over actual runs from {ratios.min():.2f} to {ratios.max():.2f}; "
            f"{close.sum()} of {len(close)} cells are close."
        )
        claims.append(
            Claim(f"The estimate of {subject} is close.", measured, bool(close.mean() >= 0.9))
        )
    columns = ["Size", "Density", "Etas", "Nonzeros", "Estimated", "Operations", "Estimated "]
    rows = [
        [
            *(size_label(c.size), c.density, c.etas, c.nonzeros, c.estimated_nonzeros),
            *(c.operations, c.estimated_operations),
        ]
        for c in cells
    ]
    note = "An operation is one stored entry used in an FTRAN or a BTRAN."
    labels = "actual", "estimated"
    figures = [
        Figure(
            "Experiment 1: total eta nonzeros",
            partial(_draw_pairs, cells, "nonzeros", "estimated_nonzeros", labels),
            size=(10, 3),
        ),
        Figure(
            "Experiment 2: operations on the eta file",
            partial(_draw_pairs, largest, "operations", "estimated_operations", labels),
        ),
    ]
    return claims, [Table("Experiments 1 and 2", columns, rows, note, detailed=True)], figures


def _storage(cells: list[_Cell]) -> Part:
    shares = {
        density: np.mean([c.packed_bytes / c.dense_bytes for c in cells if c.density == density])
        for density in _DENSITIES
    }
    claim = Claim(
        "Packed storage is smaller at low density, and dense storage at high density.",
        f"Packed takes {shares[0.1]:.2f} times the bytes at 10% and {shares[1.0]:.2f} at 100%.",
        bool(shares[0.1] < 1 < shares[1.0]),
    )
    table = Table("Storage of A and the eta file", ["Density", "Packed / dense"], [*shares.items()])
    draw = partial(_draw_pairs, cells, "dense_bytes", "packed_bytes", ("dense", "packed"))
    return [claim], [table], [Figure("Bytes for A and the eta file", draw, size=(10, 3))]


def _criteria(options: StudyOptions) -> Part:
    periods = range(4, 12) if options.quick else range(6, 66, 5)
    cases = options.cases([case(generators.staircase, count) for count in periods])
    names = [f"pfi[reinversion={criterion}]" for criterion in _CRITERIA]
    comparison = options.compare("criteria", names, cases, time_limit=10)
    time = comparison.analysis()
    fewer = comparison.analysis("iterations").ratio(names[1], both_solved=True)
    combined = time.ratio(names[2], names[1], both_solved=True)
    intervals = []
    for problem in (each.load() for each in cases):
        m, n = problem.shape
        density = problem.A.nnz / max(1, m * n)  # type: ignore[attr-defined]
        intervals.append(reinversion_interval(m, density, 1.0) / max(1, m))
    median = float(np.median(intervals))
    claims = [
        Claim(
            "The operation-count interval comes out near the number of rows.",
            f"Its median is {median:.2f} times the rows ({min(intervals):.2f} to "
            f"{max(intervals):.2f}).",
            1 / _CLOSE <= median <= _CLOSE,
        ),
        Claim(
            "The criterion lessens the number of iterations.",
            f"With it they are {fewer} times those without.",
            bool(fewer.high < 1),
        ),
        Claim(
            "The criterion is better combined with a tolerance test.",
            f"Combined, it takes {combined} times the time that it takes alone.",
            is_less(combined),
        ),
    ]

    def draw(figure: Any) -> None:
        axes, ratios = figure.subplots(), [time.ratio(name, both_solved=True) for name in names]
        spread = [[r.value - r.low for r in ratios], [r.high - r.value for r in ratios]]
        axes.barh(_CRITERIA, [r.value for r in ratios], xerr=np.abs(spread))
        axes.set(xlabel="time relative to no reinversion")

    table = ratio_table("Experiment 3: criteria", _CRITERIA, comparison, "basis_operations")
    return claims, [table], [Figure("Experiment 3: reinversion criteria", draw)]


def _round_off(options: StudyOptions, seeds: range) -> Part:
    forms = {"PFI": "product-form", "MPFI": "product-form[delayed_division=true]"}
    trials = range(seeds.start, seeds.start + 3 * len(seeds))
    histories = replace_at_random([*forms.values()], 40, 0.3, 40 if options.quick else 120, trials)
    plain, modified = (histories[form].final_errors for form in forms.values())
    ratio = float(np.exp(np.log(modified / plain).mean()))
    p_value = scipy.stats.wilcoxon(np.log(modified / plain)).pvalue
    claim = Claim(
        "Delaying the division (MPFI) lessens round-off.",
        f"Its backward error is {ratio:.2f} times the plain form's over {len(trials)} trials "
        f"(Wilcoxon p = {p_value:.2g}).",
        bool(ratio < 1) if p_value < 0.05 else None,
    )

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        for label, form in forms.items():
            axes.semilogy(np.exp(np.log(histories[form].errors).mean(axis=0)), label=label)
        axes.set(xlabel="updates", ylabel="backward error")
        axes.legend()

    return [claim], [], [Figure("Round-off with and without MPFI", draw)]
