import numpy as np
import pytest
import quadprog

import pivotlab as pl
from pivotlab import registry
from pivotlab.algorithms.quadratic.conformance import CHECKS
from pivotlab.algorithms.roles import qp_engine as engine
from pivotlab.pipeline.run import OPTIMAL, Run
from tests.algorithms.quadratic_cases import KINDS, infeasible_qp, planted_qp

PRESETS = "qpspx", "dqpspx", "qpgrp", "dqpgrp", "qpalm", "dqpalm", "combined-qp"
DENSE = *PRESETS, "goldfarb-idnani"
PUBLISHED = {  # x, and the multipliers of the rows, to the digits that are known
    1: ([2, 1], [0, 2]),
    2: ([6.3, 1.73333], [0, 0.8]),
    3: ([0.24153, 0.18409, 0.57437], [0, 0, 0, 0, -0.75994]),
    4: ([0, 0, 0, 0], [1, 0, 2]),
    5: ([-0.09323, -0.03058], [20.989]),
}


def assert_solves(name, problem, x):
    result = pl.solve(problem, name)
    assert result.status == "optimal", (problem, result)
    np.testing.assert_allclose(result.x, x, rtol=1e-6, atol=1e-6, err_msg=problem.name)
    priced = problem.A.T @ result.row_duals + result.reduced_costs
    np.testing.assert_allclose(problem.Q @ result.x + problem.c, priced, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("example", range(1, 9))
@pytest.mark.parametrize("name", DENSE)
def test_the_papers_examples(name, example):
    p = pl.generators.seo_ryu(example)
    equations = int(example == 3)
    A, b = np.roll(p.A, equations, axis=0), np.roll(p.row_upper, equations)
    x, *_, multipliers, _ = quadprog.solve_qp(p.Q.copy(), -p.c, -A.T, -b, equations)
    result = pl.solve(p, name)
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, x, rtol=0, atol=1e-6)
    found = np.abs(np.roll(result.row_duals, equations))
    np.testing.assert_allclose(found, np.abs(multipliers), rtol=1e-6, atol=1e-6)
    if example in PUBLISHED:
        np.testing.assert_allclose(result.x, PUBLISHED[example][0], atol=1e-5)
        np.testing.assert_allclose(-result.row_duals, PUBLISHED[example][1], rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", DENSE)
def test_awkward_problems(name, kind):
    for seed in range(25):
        assert_solves(name, *planted_qp(kind, seed))


@pytest.mark.parametrize("name", [*DENSE, "mehrotra"])
def test_infeasible_problems_come_with_a_proof(name):
    empty_row = pl.QuadraticProgram(np.eye(2), [1, 1], [[0, 0]], 1, 2)
    beyond_bounds = pl.QuadraticProgram(np.eye(2), [1, 1], [[1, 1]], 3, None, 0, 1)
    for problem in (empty_row, beyond_bounds, *map(infeasible_qp, range(30))):
        result = pl.solve(problem, name)
        assert (result.status, result.verification.passed) == ("infeasible", True), problem


@pytest.mark.parametrize("name", ["combined-qp", "dqpspx", "goldfarb-idnani"])
def test_a_thousand_problems_agree_with_quadprog(name):
    compared = 0
    for seed in range(120):
        for kind in KINDS:
            problem, planted = planted_qp(kind, 1000 + seed, 10.0 ** (seed % 5))
            theirs = pl.solve(problem, "quadprog")  # it calls some degenerate ones infeasible
            compared += theirs.status == "optimal"
            assert_solves(name, problem, theirs.x if theirs.status == "optimal" else planted)
    assert compared >= 1000


@pytest.mark.parametrize(
    "name",
    [
        str(each)
        for grid in (
            "wolfe[form=*, basis=product-form|forrest-tomlin, reinversion_interval=3]",
            "gradient-projection[form=*, projection=cholesky|gauss]",
            "qpalm[quasi_newton=dfp|factored-bfgs|l-bfgs]",
            "dqpalm[line_search=backtracking|bisection|golden-section]",
            "combined-qp[few=goldfarb-idnani, many=qpalm]",
        )
        for each in registry.expand(grid)
    ],
)
def test_other_strategies(name):
    for kind in KINDS:
        for seed in range(4):
            assert_solves(name, *planted_qp(kind, seed))


@pytest.mark.parametrize("name", ["qr", "cholesky", "gauss"])
def test_each_projection_keeps_its_promise(name):
    CHECKS[pl.ActiveProjection][0](registry.configure(name, pl.ActiveProjection))


def test_the_combined_algorithm_follows_the_papers_rule():
    inside = pl.QuadraticProgram(np.eye(2), [-1, -1], [[1, 1]], None, 5)
    assert pl.solve(inside, "combined-qp").counts == {"unconstrained": 1}
    for example, branch, inner in ((5, "few", "dqpspx"), (1, "many", "qpgrp")):
        problem = pl.generators.seo_ryu(example)
        result, alone = pl.solve(problem, "combined-qp"), pl.solve(problem, inner)
        assert (result.counts, result.iterations) == ({branch: 1} | alone.counts, alone.iterations)


def test_the_penalty_doubles():
    trace = pl.solve(pl.generators.seo_ryu(2), "qpalm", trace=True).trace
    assert list(np.unique(trace["penalty"])[:5]) == [1, 2, 4, 8, 16]


def test_conjugate_steps_are_counted_and_can_be_turned_off():
    problem = pl.generators.dense_qp(10, 2, 1e3)
    hybrid, pure = (pl.solve(problem, f"qpgrp[steepest_steps={k}]") for k in (200, 10**9))
    assert hybrid.counts["conjugate_steps"] > pure.counts["conjugate_steps"] == 0
    assert hybrid.iterations < pure.iterations
    np.testing.assert_allclose(hybrid.x, pure.x, atol=1e-6)


@pytest.mark.parametrize("name", DENSE)
def test_limits_and_bad_input(name):
    problem = pl.generators.dense_qp(10, 20)
    result = pl.solve(problem, name, iteration_limit=2)
    assert (result.status, result.iterations) == ("iteration-limit", 2)
    assert pl.solve(problem, name, time_limit=0).status == "time-limit"
    singular = pl.QuadraticProgram(np.ones((2, 2)), [-1, 1], lower=0)
    if name == "goldfarb-idnani":
        result = pl.solve(singular, name)
        assert result.objective == pytest.approx(-0.5) and result.counts["proximal_steps"] > 0
    else:
        with pytest.raises(pl.UnsupportedError, match=r"singular.*mehrotra"):
            pl.solve(singular, name)
    assert pl.solve(pl.QuadraticProgram(np.eye(0), [], offset=3), name).objective == 3


@pytest.mark.parametrize("name", DENSE)
def test_one_engine_serves_problems_of_any_shape(name):
    solver = pl.algorithm(name).engine()
    for shape in ((4, 9), (7, 3), (4, 9)):
        problem = pl.generators.dense_qp(*shape)
        qp, control = engine.new_qp(*problem.shape), Run().control
        qp.data[:], control.pause_at = problem._data, 2**62
        assert engine.solve_qp(solver, qp, control) == OPTIMAL
        np.testing.assert_allclose(qp.x, pl.solve(problem, "quadprog").x, atol=1e-7)


PAPER_FORMS = "paper-qpspx", "paper-dqpspx", "paper-qpgrp", "paper-dqpgrp", "paper-combined"


@pytest.mark.parametrize("name", PAPER_FORMS)
def test_the_papers_own_forms(name):
    for example in range(1, 9):
        test_the_papers_examples(name, example)
    for seed in range(10):
        problem = pl.generators.dense_qp(12, 8, 30.0, seed)
        assert_solves(name, problem, pl.solve(problem, "quadprog").x)
        assert not pl.solve(problem, name).counts.get("conjugate_steps")
        assert pl.solve(infeasible_qp(seed), name, iteration_limit=3000).status != "optimal"


def test_the_tableau_is_the_papers_and_keeps_pairs_apart():
    problem = pl.generators.seo_ryu(3)  # 3 variables, 4 inequalities and an equation
    for name, size in (("paper-qpspx", 8), ("paper-dqpspx", 5)):
        solver, qp, control = pl.algorithm(name).engine(), engine.new_qp(5, 3), Run().control
        engine.load(qp, problem._dense(), 1.0)
        engine.begin(solver, qp)
        assert solver.rows.shape == (size, 2 * size + 1) and (solver.basic < 0).any()
        control.pause_at = 2**62
        for control.iteration_limit in range(1, 20):
            outcome = engine.advance(solver, qp, control)
            assert not ((solver.row_of[:size] >= 0) & (solver.row_of[size:] >= 0)).any()
            assert (solver.rows[:, -1] >= -1e-12).all()
        assert outcome == OPTIMAL


@pytest.mark.parametrize("name", PRESETS)
def test_a_start_is_refused(name):
    problem = pl.generators.seo_ryu(1)
    with pytest.raises(pl.UnsupportedError, match="cannot use a start"):
        pl.solve(problem, name, start=pl.solve(problem))


def test_wolfe_stabilises_a_basis_that_refuses_an_update(monkeypatch):
    tables = {role: registry.registered(role) for role in (None, *registry.roles())}
    monkeypatch.setattr(registry, "_tables", tables)

    @pl.register("shaky")
    class Shaky(registry.registered(pl.Basis)["bartels-golub"]):
        def replace(self, position, entering, column):
            return False

    result = pl.solve(pl.generators.seo_ryu(3), "qpspx[basis=shaky[threshold=0.001]]")
    assert result.status == "optimal" and result.counts["stabilisations"] > 0
