"""Moon: the Bartels-Golub update against other basis forms, and steepest-edge pricing."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.algorithms.simplex.factorisation import Factorisation
from pivotlab.problems import generators
from pivotlab.problems.sets.suites import case
from pivotlab.studies.parts import Part, is_less, joined, ratio_table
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
    cases = options.cases(generated)
    parts = [_updates(options), _forms(options, cases), _pricing(options, cases)]
    claims, tables, figures = joined(parts)
    return StudyReport("The Bartels-Golub decomposition", claims, tables, figures)


def _updates(options: StudyOptions) -> Part:
    size, updates, trials = (60, 40, 2) if options.quick else (200, 200, 8)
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
    claims = [
        Claim(
            "The updated factors need less memory than an inverse.",
            f"They hold {fill['bartels-golub']:.0f} entries; the product form holds "
            f"{fill['product-form']:.0f} and the explicit inverse {fill['explicit-inverse']:.0f}.",
            bool(fill["bartels-golub"] < min(fill["product-form"], fill["explicit-inverse"])),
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
    return claims, [table], [Figure("Fill and residual growth", draw, size=(10, 4))]


def _forms(options: StudyOptions, cases: Any) -> Part:
    choices = [f"basis={form}" for form in _SPARSE + _DENSE]
    choices += ["reinversion=every[iterations=1]", "duals=recomputed"]
    names = [f"{_BASE}[{choice}]" for choice in choices]
    comparison = options.compare("forms", names, cases, time_limit=10)
    time, work = comparison.analysis(), comparison.analysis("basis_operations")
    updating, duals = (
        time.ratio(names[0], names[-2], both_solved=True),
        time.ratio(names[0], names[-1], both_solved=True),
    )
    saunders = work.ratio(names[1], names[0], both_solved=True)
    worse = int((work.log_ratios(names[1], names[0], both_solved=True) > np.log(1.01)).sum())
    claims = [
        Claim(
            "Updating the factors is faster than rebuilding them at each change of basis.",
            f"It takes {updating} times the time.",
            is_less(updating),
        ),
        Claim(
            "Updating the duals from the pivot row is faster than recomputing them.",
            f"It takes {duals} times the time.",
            is_less(duals),
        ),
        Claim(
            "Saunders' variant never takes more work than Bartels-Golub.",
            f"It takes {saunders} times the operations, and over 1% more on {worse} problems.",
            worse == 0,
        ),
    ]
    return claims, [ratio_table("Basis forms", choices, comparison, "basis_operations")], []


def _pricing(options: StudyOptions, cases: Any) -> Part:
    names = [f"{_BASE}[pricing={rule}]" for rule in _RULES]
    comparison = options.compare("pricing", names, cases, time_limit=10)
    iterations = comparison.analysis("iterations").ratio(names[1], both_solved=True)
    time = comparison.analysis().ratio(names[1], both_solved=True)
    claims = [
        Claim(
            "Steepest edge takes fewer iterations than Dantzig's rule.",
            f"It takes {iterations} times as many.",
            is_less(iterations),
        ),
        Claim("Steepest edge saves time.", f"It takes {time} times the time.", is_less(time)),
    ]
    return claims, [ratio_table("Pricing rules", _RULES, comparison, "pricing_operations")], []
