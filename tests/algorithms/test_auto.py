import threading

import numpy as np
import pytest
import scipy.sparse

import pivotlab as pl
from pivotlab.algorithms.auto.course import Course
from pivotlab.algorithms.auto.head_start import HeadStart
from pivotlab.problems import generators
from pivotlab.problems.result import BASIC
from pivotlab.simplex import DUAL_SIMPLEX, PRIMAL_SIMPLEX
from tests.awkward import KINDS, assert_agrees, awkward_lp, highs

FORCED = [
    "auto[choice=sifting]",
    "auto[choice=sifting, presolve=none]",
    "auto[choice=interior]",
    "auto[choice=interior, presolve=none, crossover_start=slack]",
    "auto[choice=primal-simplex]",
    "auto[choice=interior, presolve=none, tall=1e-9]",
]


def covering(rows, columns, seed, equations=False):
    """Crew scheduling in miniature: each column covers a few rows, at a whole-number cost."""
    rng = np.random.default_rng(seed)
    entries = rng.integers(rows, size=(columns, 5))
    entries[::2, 3:] = entries[::2, :2]
    entries[:rows] = np.arange(rows)[:, None]
    A = scipy.sparse.csc_array(
        (np.ones(entries.size), entries.ravel(), 5 * np.arange(columns + 1)), (rows, columns)
    )
    A.sum_duplicates()
    A.data[:] = 1
    costs = (A.T @ rng.integers(0, 9, rows)) + rng.integers(1, 9, columns)
    return pl.LinearProgram(costs, A, 1, 1 if equations else np.inf, 0, 1)


def assert_optimal_vertex(problem, result):
    assert_agrees(problem, result)
    basic = np.r_[result.basis.columns, result.basis.rows] == BASIC
    assert result.status == "optimal" and basic.sum() == problem.shape[0]
    assert pl.solve(problem, start=result).iterations == 0


@pytest.mark.parametrize("name", FORCED)
@pytest.mark.parametrize("kind", KINDS)
def test_each_method_agrees_with_highs_on_awkward_problems(name, kind):
    for seed in range(6):
        problem = awkward_lp(kind, seed)
        result = pl.solve(problem, name)
        assert_agrees(problem, result)
        assert result.status != "optimal" or result.basis is not None


@pytest.mark.parametrize("name", FORCED)
@pytest.mark.parametrize("equations", [False, True])
def test_each_method_ends_at_an_optimal_basis_of_a_degenerate_problem(name, equations):
    problem = covering(60, 3000, 1, equations)
    flipped = problem.replace(c=problem.c, A=-problem.A, lower=-1, upper=0, maximize=True)
    for each in (problem, flipped):
        result = pl.solve(each, name)
        assert_optimal_vertex(each, result)
        assert "further_passes" not in result.counts and "dual_simplex_runs" not in result.counts


def test_the_default_is_auto_and_with_a_start_the_dual_simplex():
    problem = generators.staircase(5)
    cold = pl.solve(problem)
    assert (cold.algorithm, cold.message) == ("auto", "It ran the dual simplex.")
    assert cold.iterations == pl.solve(problem, "dual-simplex").iterations
    assert pl.solve(problem, start=cold).algorithm == "dual-simplex"
    assert pl.solve(problem, "auto[choice=interior]", start=cold).iterations == 0


def test_it_sifts_a_wide_problem():
    problem = covering(40, 8000, 2)
    result = pl.solve(problem)
    assert_optimal_vertex(problem, result)
    assert result.message == "It ran sifting." and result.counts["sifting_rounds"] > 1


def test_it_leaves_sifting_where_many_columns_cross_to_their_other_bound():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(10, 6000))
    problem = pl.LinearProgram(rng.normal(size=6000), A, -1, 1, 0, 1)
    result = pl.solve(problem)
    assert_optimal_vertex(problem, result)
    assert result.message == "It ran sifting, then the dual simplex."
    assert result.iterations < pl.solve(problem, "auto[choice=sifting]").iterations / 3


def test_the_crash_saves_sifting_pivots():
    problem = covering(300, 20000, 3)
    crashed, plain = (
        pl.solve(problem, f"auto[choice=sifting, crash_passes={passes}]") for passes in (100, 0)
    )
    assert crashed.objective == pytest.approx(highs(problem)[1], rel=1e-9)
    assert crashed.iterations < 0.8 * plain.iterations


def test_it_leaves_a_slow_simplex_at_the_same_iteration_however_often_it_pauses(monkeypatch):
    problem = covering(400, 2000, 4, equations=True)
    result = pl.solve(problem, trace=True)
    assert_optimal_vertex(problem, result)
    assert result.message == "It ran the dual simplex, then the interior method, then crossover."
    counts = result.counts
    parts = [counts[f"{each}_iterations"] for each in ("dual_simplex", "interior", "crossover")]
    assert sum(parts) == result.iterations == len(result.trace["objective"])
    assert result.trace["objective"][-1] == pytest.approx(result.objective, rel=1e-6)
    monkeypatch.setattr("pivotlab.pipeline.run.SLICE_SECONDS", 2e-4)
    again = pl.solve(problem)
    assert again.counts == counts and np.array_equal(again.x, result.x)


@pytest.mark.parametrize("name", ["auto", *FORCED[:3:2]])
def test_a_limit_stops_it_in_any_stage_at_a_basis_to_go_on_from(name):
    problem = covering(400, 2000, 4, equations=True)
    whole = pl.solve(problem, name)
    for limit in (0, 5, whole.iterations // 2, whole.iterations - 3):
        stopped = pl.solve(problem, name, iteration_limit=limit)
        assert (stopped.status, stopped.iterations) == ("iteration-limit", limit)
    assert pl.solve(problem, start=stopped).objective == pytest.approx(whole.objective, rel=1e-9)


@pytest.mark.parametrize("name", FORCED[:3:2])
def test_the_dual_simplex_takes_over_to_prove_that_there_is_no_optimum(name):
    problem = covering(60, 3000, 5)
    A = scipy.sparse.vstack([problem.A, np.ones((1, 3000))])
    sides = np.r_[problem.row_lower, 0], np.r_[problem.row_upper, 11]
    result = pl.solve(pl.LinearProgram(problem.c, A, *sides, 0, 1), name)
    assert result.status == "infeasible" and result.verification.passed
    assert result.counts["dual_simplex_runs"] > 0


def test_a_users_rule_directs_it_and_is_blamed_for_a_wrong_answer(own_registry):
    @pl.register("hop")
    class Hop(pl.MethodChoice, compiled=False):
        last: int = pl.option(2)

        def choose(self, forecast):
            return self.last if forecast.method > 0 else forecast.method + 1

    problem = covering(400, 2000, 4, equations=True)
    result = pl.solve(problem, "auto[choice=hop]")
    assert_optimal_vertex(problem, result)
    assert "the dual simplex, then sifting, then the interior method" in result.message
    with pytest.raises(pl.StrategyError, match=r"choice strategy hop.*must return"):
        pl.solve(problem, "auto[choice=hop[last=7]]")


def test_options_that_the_interior_method_would_ignore_are_refused():
    with pytest.raises(pl.IncompatibleError, match="presolves and crosses over by itself"):
        pl.algorithm("auto[interior=mehrotra[presolve=none]]")


def test_a_rule_sees_the_start_and_can_go_from_one_simplex_method_to_the_other(own_registry):
    seen = []

    @pl.register("primal-then-dual")
    class PrimalThenDual(pl.MethodChoice, compiled=False):
        def choose(self, forecast):
            seen.append(
                (forecast.costs, forecast.equations, forecast.violated, forecast.attractive)
            )
            return PRIMAL_SIMPLEX if forecast.method < 0 else DUAL_SIMPLEX

    problem = covering(400, 1500, 4, equations=True)
    problem = problem.replace(c=problem.c * np.repeat([1, 0, -1], 500))
    result = pl.solve(problem, "auto[choice=primal-then-dual, presolve=none]")
    assert_optimal_vertex(problem, result)
    assert result.message == "It ran the primal simplex, then the dual simplex."
    assert seen[0] == (1000, 400, 400, 500)


@pytest.mark.parametrize("maximize", [False, True])
def test_the_interior_method_takes_the_dual_of_a_tall_problem_with_any_bounds(maximize):
    rng = np.random.default_rng(7)
    A, x = rng.normal(size=(200, 30)) * (rng.random((200, 30)) < 0.2), rng.normal(size=30)
    below = np.tile([np.inf, 1, 2, np.inf, 3], 40)
    above = np.tile([1, np.inf, 1, np.inf, np.inf], 40)
    below[:3] = above[:3] = 0
    lower, upper = x - np.tile([np.inf, 1, 9, np.inf, 0], 6), x + np.tile([1, 9, 0.1, np.inf, 0], 6)
    sides = A @ x - below, A @ x + above
    problem = pl.LinearProgram(rng.normal(size=30), A, *sides, lower, upper, maximize=maximize)
    problem = problem.replace(offset=5.0)
    result = pl.solve(problem, "auto[choice=interior, presolve=none]", trace=True)
    assert_optimal_vertex(problem, result)
    assert result.message == "It ran the interior method on the dual LP, then crossover."
    assert result.counts["crossover_iterations"] == 0  # so the two bases matched
    assert result.trace["objective"][-1] == pytest.approx(result.objective, rel=1e-6)
    assert "dualisations" not in pl.solve(problem, "auto[choice=interior, tall=100]").counts


def test_a_feasible_start_with_many_unboxed_columns_goes_to_the_primal_simplex():
    cover = covering(40, 400, 6)
    problem = pl.LinearProgram(-cover.c, cover.A, -np.inf, 1, 0, np.inf)
    result = pl.solve(problem, "auto[presolve=none]")
    assert_optimal_vertex(problem, result)
    assert result.message == "It ran the primal simplex."


def test_errors_in_boxed_columns_costs_are_refined_away_in_a_few_pivots(data):
    problem = pl.read(data / "mip-lp" / "neos-953928.mps.gz", relax=True)
    result = pl.solve(problem, "auto[choice=interior]")
    assert result.rescues == ("refine",) and result.verification.dual_residual < 1e-11
    assert result.iterations < problem.shape[0] / 3


@pytest.fixture
def eager_head_starts(monkeypatch):
    """Give small problems a head start too, and list the interior iterations that each took."""
    taken, close = [], HeadStart.close
    monkeypatch.setattr("pivotlab.algorithms.auto.method.WORTH_A_THREAD", 1.0)
    monkeypatch.setattr(
        HeadStart, "close", lambda self: close(self) or taken.append(self._control.iterations)
    )
    return taken


@pytest.mark.parametrize("share", [1, 1e6], ids=["wanted", "dropped"])
def test_timing_does_not_change_the_answer_of_two_threads(eager_head_starts, monkeypatch, share):
    problem = pl.generators.staircase(60, 20, 4)
    name = f"auto[choice=predicted-work[earliest={share / 10}, latest={share / 10}, trifle=0]]"
    alone, before = pl.solve(problem, name), threading.active_count()
    assert ("interior_runs" in alone.counts) == (share == 1)
    results, begin = [pl.solve(problem, name, threads=2)], HeadStart.__init__
    monkeypatch.setattr(
        HeadStart, "__init__", lambda self, *given: begin(self, *given) or self._thread.join()
    )
    results.append(pl.solve(problem, name, threads=2))  # now it ends before the simplex goes on
    assert len(eager_head_starts) == 2 and eager_head_starts[1] > 0
    assert threading.active_count() == before
    for result in results:
        assert result.status == "optimal" and result.counts == alone.counts
        assert np.array_equal(result.x, alone.x)


def test_an_error_leaves_no_second_thread_running(eager_head_starts, monkeypatch):
    def interrupt(course):
        raise KeyboardInterrupt

    monkeypatch.setattr(Course, "_analyse", interrupt)
    name, before = (
        "auto[choice=predicted-work[earliest=0.1, latest=0.1, trifle=0]]",
        threading.active_count(),
    )
    with pytest.raises(KeyboardInterrupt):
        pl.solve(pl.generators.staircase(60, 20, 4), name, threads=2)
    assert eager_head_starts and threading.active_count() == before
