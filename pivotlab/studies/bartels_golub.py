"""Moon: the Bartels-Golub update against other basis forms, and steepest-edge pricing."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.algorithms.roles.basis.factorisation import Factorisation
from pivotlab.problems import generators
from pivotlab.problems.sets.suites import case
from pivotlab.studies.judging import all_cheaper, claim, paired
from pivotlab.studies.parts import Part, joined, ratio_table
from pivotlab.studies.replacements import replace_at_random
from pivotlab.studies.scaffold import Claim, Figure, StudyOptions, StudyReport, Table

_SPARSE = ("bartels-golub", "saunders", "reid", "forrest-tomlin", "product-form")
_DENSE = ("explicit-inverse", "qr", "cholesky")
_RULES = ("dantzig", "steepest-edge", "devex", "crowder-hattingh", "partial", "bland")
_BASE = "bartels-golub-simplex"


def run(options: StudyOptions) -> StudyReport:
    sizes = range(1, 4) if options.quick else range(2, 10)
    generated = [case(generators.staircase, 4 * size) for size in sizes]
    generated += [case(generators.transportation, 10 * size, 30 * size) for size in sizes]
    generated += [case(generators.lpgen, 20 * size, 40 * size, 0.1) for size in sizes]
    cases = options.cases(generated, "linear")
    parts = [_updates(options), _forms(options, cases), _pricing(options, cases)]
    notes = ["The paper has no experiments or tables. Its figures are sketches of U's shape."]
    return StudyReport("The Bartels-Golub decomposition", *joined(parts), notes)


def _updates(options: StudyOptions) -> Part:
    size, updates, trials = (60, 40, 6) if options.quick else (200, 200, 8)
    seeds = range(options.seed, options.seed + trials)
    histories = replace_at_random(_SPARSE + _DENSE, size, 3 / size, updates, seeds)
    fill = {form: history.nonzeros[:, -1].mean() for form, history in histories.items()}
    rows = [[f, fill[f], f"{np.median(h.final_errors):.1e}"] for f, h in histories.items()]
    title = f"After {updates} random replacements in {size} rows"
    random = np.random.default_rng(options.seed)
    matrix = np.eye(size) + random.normal(size=(size, size)) * (random.random((size, size)) < 0.02)
    factors = Factorisation(matrix, "bartels-golub")
    for position in range(size // 2):
        matrix[random.integers(size), position] += 0.5
        factors.replace(position, matrix[:, position])
    error = max(np.abs(factors.recover(k) - matrix[:, k]).max() for k in range(size))
    smaller = [
        paired(np.log(histories["bartels-golub"].nonzeros / histories[form].nonzeros)[:, -1])
        for form in ("product-form", "explicit-inverse")
    ]
    claims = [
        claim(
            "The updated factors need less memory than an inverse.",
            f"They hold {smaller[0].ratio} times the entries of the product form, and "
            f"{smaller[1].ratio} times those of the explicit inverse.",
            smaller,
        ),
        Claim(
            "Basic columns can be recovered from the factors.",
            f"After {size // 2} updates the largest error in any is {error:.1e}.",
            bool(error < 1e-9),
        ),
    ]

    def draw(figure: Any) -> None:
        left, right = figure.subplots(1, 2)
        for form, history in histories.items():
            if form in _SPARSE:
                left.plot(history.nonzeros.mean(axis=0), label=form)
            right.semilogy(np.exp(np.log(history.errors).mean(axis=0)), label=form)
        left.set(xlabel="updates", ylabel="stored entries")
        right.set(xlabel="updates", ylabel="backward error")
        right.legend(fontsize=7)

    table = Table(title, ["Form", "Stored entries", "Backward error"], rows)
    return (
        claims,
        [table],
        [
            Figure("Figures 1 to 3: U after a column is replaced", _draw_shapes, size=(9, 3)),
            Figure("Fill and residual growth", draw, size=(10, 4)),
        ],
    )


def _forms(options: StudyOptions, cases: Any) -> Part:
    choices = [f"basis={form}" for form in _SPARSE + _DENSE]
    choices += ["reinversion=every[iterations=1]", "duals=recomputed"]
    names = [f"{_BASE}[{choice}]" for choice in choices]
    comparison = options.compare("forms", names, cases, time_limit=10)
    time, labels = comparison.analysis(), dict(zip(names, choices))
    plain, saunders = names[:2]
    claims = [
        all_cheaper(
            "Updating the factors is faster than rebuilding them.",
            time,
            [(plain, names[-2])],
            labels,
        ),
        all_cheaper(
            "Updating the duals from the pivot row takes less pricing than recomputing them.",
            comparison.analysis("pricing_operations"),
            [(plain, names[-1])],
            labels | {plain: "duals=updated"},
        ),
        all_cheaper(
            "Saunders' variant takes less work than Bartels-Golub.",
            comparison.analysis("total_operations"),
            [(saunders, plain)],
            labels,
        ),
    ]
    return claims, [ratio_table("Basis forms", choices, comparison, "total_operations")], []


def _pricing(options: StudyOptions, cases: Any) -> Part:
    names = {f"{_BASE}[pricing={rule}]": rule for rule in _RULES}
    comparison = options.compare("pricing", list(names), cases, time_limit=10)
    dantzig, steepest, *_ = names
    claims = [
        all_cheaper(statement, comparison.analysis(metric), [(steepest, dantzig)], names)
        for statement, metric in (
            ("Steepest edge takes fewer iterations than Dantzig's rule.", "iterations"),
            ("Steepest edge saves work in the basis, its own solves included.", "total_operations"),
        )
    ]
    return claims, [ratio_table("Pricing rules", _RULES, comparison, "pricing_operations")], []


def _draw_shapes(figure: Any) -> None:
    size, leaving, last = 12, 3, 8
    upper, spike = np.triu(np.ones((size, size))), 2.0 * (np.arange(size) <= last)
    rest = np.delete(upper, leaving, axis=1)
    places = {
        "The spike in place": leaving,
        "Bartels-Golub: last": size - 1,
        "Saunders: at its last nonzero": last,
    }
    for axes, (title, place) in zip(figure.subplots(1, 3), places.items()):
        axes.imshow(np.insert(rest, place, spike, axis=1), cmap="Greys", vmax=2.5)
        axes.set(title=title, xticks=[], yticks=[])
