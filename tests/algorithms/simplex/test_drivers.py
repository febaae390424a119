import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.problems import generators
from pivotlab.problems.result import BASIC
from pivotlab.registry import expand
from tests.awkward import KINDS, assert_agrees, awkward_lp, highs

DRIVERS = ["primal-simplex", "dual-simplex"]
VARIANTS = [
    "primal-simplex[basis=*]",
    "dual-simplex[basis=*]",
    "primal-simplex[pricing=*, ratio=*, duals=*, presolve=none]",
    "dual-simplex[pricing=*, ratio=*, duals=*, presolve=none]",
    "primal-simplex[reinversion=*, presolve=none]",
    "primal-simplex[objective_weight=0.1, presolve=none]",
    "dual-simplex[crash=*, scaling=*, presolve=none]",
    "dual-simplex[perturbation=0]",
    "pfi|mpfi|kim-1994|bartels-golub-simplex|saunders-simplex|goldfarb-reid",
]


@pytest.mark.parametrize("presolve", ["none", "standard"])
@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize("kind", KINDS)
def test_awkward_problems_agree_with_highs(kind, driver, presolve):
    solver = pl.algorithm(f"{driver}[presolve={presolve}]")
    for seed in range(30):
        problem = awkward_lp(kind, seed)
        result = solver.solve(problem)
        assert_agrees(problem, result)
        assert result.verification.passed
        if result.status == "optimal":
            assert "further_passes" not in result.counts
            assert solver.solve(problem, start=result).iterations == 0
            statuses = np.r_[result.basis.columns, result.basis.rows]
            assert (statuses == BASIC).sum() == problem.shape[0]


@pytest.mark.parametrize("grid", VARIANTS)
def test_every_strategy_agrees_with_highs(grid):
    problems = [awkward_lp(kind, seed) for kind in KINDS for seed in range(2)]
    problems += [generators.staircase(12), generators.beale(), generators.klee_minty(8)]
    for configuration in expand(grid):
        if all(part.cls.__module__.startswith("pivotlab.") for part in configuration.walk()):
            solver = pl.algorithm(str(configuration))
            for problem in problems:
                assert_agrees(problem, solver.solve(problem))


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize("maximize", [False, True])
def test_unique_duals_match_highs(driver, maximize):
    problem = generators.lpgen(15, 25, 0.5)
    problem = problem if maximize else problem.replace(c=-problem.c, maximize=False)
    result, (_, _, expected) = pl.solve(problem, driver), highs(problem)
    np.testing.assert_allclose(result.row_duals, expected.row_dual, atol=1e-8)
    np.testing.assert_allclose(result.reduced_costs, expected.col_dual, atol=1e-8)


@pytest.mark.parametrize("driver", DRIVERS)
def test_rays_prove_their_claims(driver):
    infeasible = pl.LinearProgram([1, 1], [[1, 2], [2, 1]], [4, None], [None, 1])
    y = pl.solve(infeasible, driver).ray
    assert y[0] > 0 > y[1] and np.all(infeasible.A.T @ y <= 1e-12) and 4 * y[0] + y[1] > 0
    unbounded = pl.LinearProgram([-1, 0], [[1, -2], [-1, 1]], None, [4, 1])
    ray = pl.solve(unbounded, driver).ray
    assert ray[0] > 0 and np.all(ray >= 0) and np.all(unbounded.A @ ray <= 1e-12)


def test_dantzig_visits_every_vertex_of_the_klee_minty_cube():
    result = pl.solve(generators.klee_minty(9), "pfi[scaling=none]")
    assert (result.iterations, result.objective) == (2**9 - 1, 5**9)


def test_beales_cycle_is_broken_by_perturbation():
    result = pl.solve(generators.beale(), "pfi[scaling=none]")
    assert result.status == "optimal" and result.objective == pytest.approx(-0.05)
    assert result.counts["perturbations"] > 0
    assert pl.solve(generators.beale(), "pfi[scaling=none, pricing=bland]").iterations < 10


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize("basis", ["forrest-tomlin", "bartels-golub", "product-form", "qr"])
def test_a_singular_or_miscounted_start_is_repaired(driver, basis):
    problem = pl.LinearProgram([-1, -2, -1], [[1, 2, 1], [2, 4, 3]], None, [4, 9])
    for columns, rows in (([0, 0, 1], [2, 2]), ([0, 0, 0], [0, 0]), ([1, 1, 1], [1, 1])):
        start = pl.BasisStatus(np.array(columns), np.array(rows))
        result = pl.solve(problem, f"{driver}[basis={basis}]", start=start)
        assert result.objective == pytest.approx(-4)
        assert result.counts["basis_repairs"] == (columns[:2] == [0, 0])


@pytest.mark.parametrize("driver", DRIVERS)
def test_limits_stop_a_solve_that_can_then_be_continued(driver):
    problem = generators.staircase(30)
    stopped = pl.solve(problem, driver, iteration_limit=20)
    assert (stopped.status, stopped.iterations) == ("iteration-limit", 20)
    assert_agrees(problem, pl.solve(problem, driver, start=stopped))
    assert pl.solve(problem, driver, time_limit=0).status == "time-limit"


def test_ctrl_c_interrupts_compiled_iterations():
    solver = pl.algorithm("pfi[scaling=none]")
    solver.solve(generators.klee_minty(3))
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        solver.solve(generators.klee_minty(28), time_limit=60)


def test_a_warm_start_from_a_file_saves_iterations(tmp_path):
    problem = generators.staircase(30)
    first = pl.solve(problem)
    pl.write_basis(tmp_path / "first.bas", problem, first)
    changed = problem.replace(upper=np.minimum(problem.upper, 25))
    warm = pl.solve(changed, start=tmp_path / "first.bas")
    assert_agrees(changed, warm)
    assert warm.iterations < pl.solve(changed).iterations / 2
    with pytest.raises(pl.InputError, match="rows and"):
        pl.solve(generators.beale(), start=first)


@pytest.mark.parametrize(
    ("criterion", "reason"),
    [
        ("every[iterations=10]", "interval"),
        ("storage[entries=50]", "storage"),
        ("operation-count", "operations"),
        ("work", "work"),
        ("residual[tolerance=1e-30, interval=1]", "residual"),
        ("any[first=never, second=never, third=every]", "interval"),
    ],
)
def test_each_reinversion_is_counted_by_its_reason(criterion, reason):
    counts = pl.solve(generators.lpgen(60, 150, 0.2), f"pfi[reinversion={criterion}]").counts
    assert counts[f"reinversions_{reason}"] > 0
    assert counts["reinversions"] == counts[f"reinversions_{reason}"] + 1


def test_the_trace_ends_at_the_optimum():
    result = pl.solve(generators.lpgen(20, 30), "primal-simplex", trace=True)
    objective = result.trace["objective"]
    assert len(objective) == result.iterations and np.all(np.diff(objective) >= -1e-9)
    assert objective[-1] == pytest.approx(result.objective)


def test_a_dense_form_refuses_a_huge_problem():
    with pytest.raises(pl.UnsupportedError, match="GiB"):
        pl.solve(
            generators.transportation(1000, 400_000, 1), "dual-simplex[basis=qr, presolve=none]"
        )


def test_one_solver_serves_several_threads():
    solver, problems = (
        pl.algorithm("dual-simplex"),
        [generators.staircase(40, seed=k) for k in range(16)],
    )
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(solver.solve, problems))
    for problem, result in zip(problems, together):
        np.testing.assert_array_equal(result.x, solver.solve(problem).x)
