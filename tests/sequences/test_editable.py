import itertools

import numpy as np
import pytest

import pivotlab as pl
from examples import cutting_planes, cutting_stock, gub_rows
from tests.awkward import assert_agrees


def edit_at_random(model, rng):
    m, n = model.problem.shape
    i, j = rng.integers(m), rng.integers(n)
    edits = [
        lambda: model.add_columns(rng.uniform(1, 9, 2), rng.uniform(0, 9, (m, 2)), upper=5),
        lambda: model.add_rows(rng.uniform(0, 9, n), row_upper=rng.uniform(10, 40)),
        lambda: model.remove_columns(j),
        lambda: model.remove_rows([i]),
        lambda: model.set_costs(j, rng.uniform(0, 12)),
        lambda: model.set_bounds([j], upper=rng.uniform(0, 1)),
        lambda: model.set_row_bounds(i, upper=rng.uniform(10, 40)),
        lambda: model.set_coefficients(i, j, rng.choice([0, 7])),
    ]
    edits[rng.integers(len(edits))]()


@pytest.mark.parametrize("algorithm", [None, "goldfarb-reid"])
def test_every_edit_is_solved_right_and_warm(algorithm):
    rng, warm, cold = np.random.default_rng(0), 0, 0
    model = pl.EditableProgram(pl.generators.lpgen(30, 50, 0.4), algorithm)
    for _ in range(120):
        edit_at_random(model, rng)
        result = model.solve()
        assert_agrees(model.problem, result)
        warm, cold = warm + result.iterations, cold + pl.solve(model.problem, algorithm).iterations
    assert warm < cold / 4


def test_edits_by_name_do_what_they_say_and_a_refused_one_changes_nothing():
    original = pl.LinearProgram([1, 2], [[1, 1]], 1, row_names=["need"], column_names=["a", "b"])
    model = pl.EditableProgram(original)
    assert model.add_columns(0.5, [2], names=["c"]) == range(2, 3)
    model.add_rows([0, 0, 1], row_upper=0.25)
    model.remove_columns("a")
    model.set_coefficients("need", "b", 4)
    for call, cause in [
        (lambda: model.remove_rows("want"), "no row 'want'"),
        (lambda: model.set_costs(2, 1), "no column 2"),
        (lambda: model.set_bounds("b", [1, 2]), "needs 1 or 1"),
        (lambda: model.set_costs("b", np.nan), "finite"),
        (lambda: model.add_columns(1, [1, 2, 3]), "3 rows"),
    ]:
        with pytest.raises(pl.InputError, match=cause):
            call()
    assert model.problem.A.toarray().tolist() == [[4, 2], [0, 1]]
    assert (model.problem.row_names, original.shape) == (("need", "R1"), (1, 2))
    assert model.solve().objective == pytest.approx(0.25 * 0.5 + 0.125 * 2)


def test_column_generation_reaches_the_optimum_over_all_patterns():
    widths, demands = np.array([47, 33, 26, 18]), [40, 75, 60, 120]
    patterns = np.array([p for p in itertools.product(range(6), repeat=4) if widths @ p <= 100])
    problem, result = cutting_stock.fewest_rolls(widths, demands, 100)
    whole = pl.LinearProgram(np.ones(len(patterns)), patterns.T, demands)
    assert result.objective == pytest.approx(pl.solve(whole, "highs-simplex").objective)
    assert problem.shape[1] < len(patterns) / 4


def test_cutting_planes_reach_the_norm():
    result, iterations = cutting_planes.maximise_over_ball([1, 2, 2, 4])
    assert result.objective == pytest.approx(5, rel=2e-6) and np.median(iterations) <= 2


def test_gub_rows_leave_at_most_one_split_job_for_each_machine():
    problem = gub_rows.assignment(300, 4)
    assert_agrees(problem, result := pl.solve(problem))
    assert 0 < gub_rows.split_jobs(result, 4) <= 4
