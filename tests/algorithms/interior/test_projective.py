import numpy as np
import pytest

import pivotlab as pl
from pivotlab import registry
from tests.awkward import KINDS, assert_agrees, awkward_lp, highs

SIZES = (3, 8), (15, 20), (25, 50)
GRID = (
    "todd-burrell[presolve=none, projection=gauss|qr|cholesky|sparse-cholesky, "
    "step=fixed|ratio-test|bisection|golden-section]"
)


def minimised(rows, columns, seed):
    problem = pl.generators.lpgen(rows, columns, seed=seed)
    return problem.replace(c=-problem.c, maximize=False)


@pytest.mark.parametrize("name", [str(each) for each in registry.expand(GRID)])
def test_every_combination_agrees_with_highs_on_the_papers_sizes(name):
    for size in SIZES:
        for seed in range(3):
            problem = pl.generators.lpgen(*size, seed=seed)
            assert_agrees(problem, pl.solve(problem, name))


@pytest.mark.parametrize(
    ("name", "fall"),
    [
        ("todd-burrell[presolve=none, projection=qr, step=fixed]", 1 / 5),
        ("karmarkar[presolve=none, projection=qr, step=fixed[fraction=0.25]]", 1 / 8),
    ],
)
def test_the_fixed_step_lowers_the_potential_by_the_proven_amount(name, fall):
    for size in SIZES:
        problem = minimised(*size, 0)
        result = pl.solve(problem, name, trace=True)
        assert_agrees(problem, result)
        assert len(result.trace["potential"]) == result.iterations > 50
        assert np.diff(result.trace["potential"]).max() <= -fall


@pytest.mark.parametrize("step", ["fixed", "ratio-test", "bisection"])
def test_the_dual_bound_rises_to_the_optimum_and_never_passes_it(step):
    for size in SIZES:
        problem = minimised(*size, 1)
        trace = pl.solve(problem, f"todd-burrell[presolve=none, step={step}]", trace=True).trace
        bound, optimum = trace["dual_bound"], highs(problem)[1]
        assert np.diff(bound).min() >= 0
        assert bound[0] < optimum - 1
        assert optimum - 1e-6 <= bound[-1] <= optimum + 1e-10


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "name",
    ["todd-burrell", "todd-burrell[presolve=none]", "karmarkar[presolve=none, projection=qr]"],
)
def test_awkward_problems(name, kind):
    for seed in range(15):
        problem = awkward_lp(kind, seed)
        result = pl.solve(problem, name)
        assert_agrees(problem, result)
        assert result.verification.passed


def test_a_bound_that_binds_is_enlarged():
    chain = pl.LinearProgram([0, 0, -1], [[1, 0, 0], [-1e3, 1, 1], [0, -1, 1]], row_upper=[1, 0, 0])
    result = pl.solve(chain, "todd-burrell[presolve=none, bound=1e-4]")
    assert result.counts["enlargements"] >= 1
    assert_agrees(chain, result)


def test_an_artificial_that_stays_is_made_dearer():
    problem = pl.LinearProgram([1, 2], [[1, 1], [1, -1]], [4, 1], [4, 1])
    result = pl.solve(problem, "todd-burrell[presolve=none, bound=0.3, penalty=1e-6]")
    assert result.counts["enlargements"] >= 1
    assert_agrees(problem, result)


def test_dependent_rows_are_removed_unless_they_contradict():
    problem = pl.LinearProgram([1, 2, 3], [[1, 1, 1], [2, 2, 2], [1, -1, 0]], [1, 2, 0], [1, 2, 0])
    result = pl.solve(problem, "todd-burrell[presolve=none, projection=qr]")
    assert result.counts["dependent_rows"] == 1
    assert_agrees(problem, result)
    clash = problem.replace(row_lower=[1, 3, 0], row_upper=[1, 3, 0])
    assert pl.solve(clash, "todd-burrell[presolve=none]").status == "infeasible"


def test_the_conversions_dense_columns_leave_the_factor_sparse():
    from pivotlab.algorithms.interior import method, todd_burrell
    from pivotlab.pipeline.driver import Task
    from pivotlab.pipeline.model import model_of
    from pivotlab.pipeline.run import Run

    problem = pl.generators.staircase(200)
    solver = pl.algorithm("todd-burrell")._with_strategies([])
    task = Task(model=model_of(problem), control=Run().control)
    state = solver.new_state(task, method.incumbent_for(task, 1e-8))
    todd_burrell._start(state, 3.0, 1e4)
    assert state.A.rows > 2000
    assert len(solver.projection.matrix.factor.panels) < 40 * state.A.rows


def test_a_dense_projection_refuses_a_huge_problem():
    with pytest.raises(pl.UnsupportedError, match="sparse-cholesky"):
        pl.solve(pl.generators.staircase(2000), "todd-burrell[presolve=none, projection=qr]")


@pytest.mark.parametrize("name", ["karmarkar", "todd-burrell[projection=gauss, presolve=none]"])
def test_the_default_projection_and_the_inverse_give_up_on_no_awkward_problem(name):
    for kind in KINDS:
        for seed in range(15):
            assert_agrees(problem := awkward_lp(kind, seed), pl.solve(problem, name))


@pytest.mark.parametrize("name", ["adlittle", "blend", "bore3d", "e226", "israel", "share1b"])
def test_karmarkar_solves_netlib_as_it_comes(data, name):
    problem = pl.read(data / "netlib" / f"{name}.mps.gz")
    assert_agrees(problem, pl.solve(problem, "karmarkar"))


@pytest.mark.parametrize("seed", [6, 8, 10])
def test_karmarkar_keeps_its_digits_in_any_order_of_the_columns(data, seed):
    p = pl.read(data / "netlib" / "share1b.mps.gz")  # sides of 1e-4, among terms of 1e6
    k = np.random.default_rng(seed).permutation(p.shape[1])
    problem = pl.LinearProgram(p.c[k], p.A[:, k], p.row_lower, p.row_upper, p.lower[k], p.upper[k])
    assert_agrees(problem, pl.solve(problem, "karmarkar"))
