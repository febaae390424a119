"""What tells each of the papers' variants from the plain method."""

import time

import numpy as np
import pytest

import pivotlab as pl
from pivotlab import registry
from pivotlab.algorithms.simplex.conformance import paused
from pivotlab.kernels.basis.eta_model import reinversion_interval
from pivotlab.pipeline.algorithm import instantiate

FORMS = ("bartels-golub", "saunders", "reid")


def updated(form, matrix, position, column):
    factors = pl.Factorisation(matrix, form)
    place, own = factors._state.place[position], factors._state.basis
    own = registry.configure(form, pl.Basis).cls._layout.wrap(own._meminfo)
    factors.replace(position, column)
    changed = matrix.copy()
    changed[:, position] = column
    np.testing.assert_allclose(changed @ factors.solve(np.ones(len(column))), 1)
    return own, place


def test_only_saunders_puts_the_spike_at_its_last_nonzero():
    upper = np.triu(np.random.default_rng(0).uniform(1, 2, (10, 10)))
    column = np.r_[np.arange(1.0, 8), 0, 0, 0]
    own, place = updated("saunders", upper, 2, column)
    assert own.factors.column_rank[place] == 6
    own, place = updated("bartels-golub", upper, 2, column)
    assert own.factors.column_rank[place] == 9


def test_only_reid_needs_no_elimination_where_a_permutation_will_do():
    entries = {}
    for form in FORMS:
        total = 0
        for seed in range(20):
            rng = np.random.default_rng(seed)
            U = np.eye(12) + np.triu(rng.random((12, 12)) < 0.3, 1) * rng.uniform(1, 2, (12, 12))
            position = int(rng.integers(6))
            reach = np.linalg.inv(U)[position] != 0  # the rows that depend on the leaving column
            column = np.where(reach, 0, rng.uniform(1, 2, 12))
            column[position] = 1.0
            etas = updated(form, U, position, column)[0].factors.etas
            total += etas.starts[etas.count]
        entries[form] = total
    assert entries["reid"] == 0 and entries["saunders"] > 0 and entries["bartels-golub"] > 0


@pytest.mark.parametrize(("preset", "divides_late"), [("mpfi", True), ("pfi", False)])
def test_only_mpfi_keeps_the_entering_column_undivided(preset, divides_late):
    problem = pl.LinearProgram([-1], [[49], [1], [2]], None, [1, 9, 9])
    file = paused(f"{preset}[scaling=none]", problem, 1)[0].basis.file
    stored = [file.pivot[0], *sorted(abs(file.values[: file.starts[1]]))]
    assert (stored == [49, 1, 2]) == divides_late
    form = str(pl.algorithm(preset).configuration.parts["basis"])
    factors = pl.Factorisation(np.eye(2), form)
    factors.replace(0, [49, 1])
    assert (factors.solve([49, 1])[0] == 1) == divides_late  # 49 * (1 / 49) is not 1


@pytest.mark.parametrize(
    ("cost", "growth", "interval"), [(4000, 10, 29), (4e4, 10, 90), (4e4, 90, 30)]
)
def test_the_timing_model_waits_for_the_root_of_twice_the_cost_over_the_growth(
    cost, growth, interval
):
    simplex = paused("pfi", pl.generators.beale(), 0)[1].simplex
    model = instantiate(registry.configure("timing-model", pl.Reinversion))
    model.due(simplex)
    model.reset(simplex, cost)
    for simplex.updates in range(1, 200):
        seconds = 50 + growth * simplex.updates  # so long that the real clock does not matter
        model.previous = time.perf_counter_ns() - seconds * 10**9
        if model.due(simplex):
            break
    assert simplex.updates == interval


def test_the_thesis_first_reinverts_after_more_updates_than_rows():
    problem = pl.generators.staircase(12)
    (m, n), firsts = problem.shape, {}
    for late in ("true", "false"):
        name = f"pfi[reinversion=operation-count[late_first={late}]]"
        counts = (pl.solve(problem, name, iteration_limit=k).counts for k in range(2 * m))
        firsts[late] = next(k for k, each in enumerate(counts) if each["reinversions_operations"])
    interval = reinversion_interval(m, problem.A.nnz / (m * n), 1.0)
    assert firsts["false"] >= interval and firsts["true"] >= m + interval > firsts["false"]


def test_total_operations_count_the_reinversions():
    problem = pl.generators.staircase(20)
    always, seldom = (
        pl.solve(problem, f"pfi[reinversion=every[iterations={k}]]").counts for k in (1, 40)
    )
    assert (
        always["total_operations"] == always["basis_operations"] + always["reinversion_operations"]
    )
    assert always["total_operations"] > 2 * seldom["total_operations"]
