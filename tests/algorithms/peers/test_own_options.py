import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import pivotlab as pl
from pivotlab.comparison.checking import awkward
from pivotlab.problems.generators.control import oscillator
from pivotlab.registry import configure
from tests.algorithms.quadratic_cases import infeasible_qp, planted_qp

LP, QP = pl.generators.staircase(20), pl.generators.portfolio(30)


def needing(name):
    pytest.importorskip(configure(name).cls.module)
    return name


@pytest.mark.parametrize(
    ("peer", "option", "problem"),
    [
        ("highs-simplex", "simplex_dual_edge_weight_strategy=0", LP),
        ("clp", "scaling=0", awkward._planted(40, 60, 3, 2.0)),
        ("clarabel", "max_step_fraction=0.5", LP),
        ("osqp", "alpha=0.3", QP),
        ("piqp", "tau=0.5", QP),
        ("daqp", "iter_limit=1", QP),
        ("glpk", "pricing=glp_pt_std", LP),
        ("glop", "use_dual_simplex=true", LP),
        ("ortools-pdlp", "termination_criteria.iteration_limit=3", LP),
        ("proxqp", "default_mu_in=1e-4", QP),
    ],
)
def test_an_option_reaches_the_peer_and_a_mistake_is_refused(peer, option, problem):
    plain, changed = (pl.solve(problem, needing(name)) for name in (peer, f"{peer}[{option}]"))
    assert changed.algorithm == f"{peer}[{option}]" and changed.iterations != plain.iterations
    for wrong in ("x" + option, option.partition("=")[0] + "=nonsense", "name=x"):
        with pytest.raises(pl.InputError):
            pl.algorithm(f"{peer}[{wrong}]")


def test_own_options_have_one_canonical_order_and_make_grids():
    first, second = (configure(f"highs-ipm[{each}]") for each in ("b=1, a=2", "a=2, b=1"))
    assert str(first) == str(second) and str(configure(first.full_name)) == first.full_name
    assert len(pl.registry.expand("highs-simplex[simplex_scale_strategy=0|2]")) == 2


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("peer", "option"),
    [("ipopt-casadi", "max_iter"), ("slsqp", "maxiter"), ("uno", "max_iterations")],
)
def test_a_nonlinear_peers_option(peer, option):
    problem = pl.generators.rosenbrock(2)
    assert pl.solve(problem, needing(f"{peer}[{option}=2]")).status == "iteration-limit"
    with pytest.raises(pl.InputError, match="nonsense"):
        pl.algorithm(f"{peer}[nonsense=2]")


@pytest.mark.parametrize(
    "name", ["glpk", "glpk[presolve=false, method=dual]", "glop", "ortools-pdlp"]
)
def test_further_linear_peers_on_awkward_problems(name, capfd):
    for trial in awkward.trials("linear"):
        problem = trial.case.load()
        mirrored = problem.replace(c=-problem.c, maximize=not problem.maximize, offset=3)
        first, second = (
            pl.solve(each, needing(name), time_limit=5) for each in (problem, mirrored)
        )
        assert first.status == second.status == trial.status, (trial.case.name, first, second)
        if trial.status == "optimal":
            assert first.verification.passed
            assert second.objective == pytest.approx(3 - first.objective, rel=1e-5, abs=1e-5)
    assert pl.solve(LP, name, iteration_limit=2).status == "iteration-limit"
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", ["proxqp[backend=dense]", "proxqp[backend=sparse]"])
def test_proxqp(name):
    for problem, x in (planted_qp(kind, 0) for kind in ("boxed", "unconstrained")):
        result = pl.solve(problem, needing(name))
        assert result.verification.passed, result
        np.testing.assert_allclose(result.x, x, atol=1e-3)
    assert pl.solve(infeasible_qp(3), name).status != "optimal"


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["uno", "uno[preset=ipopt]"])
def test_uno_in_both_senses_and_with_a_function_that_raises(name, capfd):
    circle = NonlinearConstraint(
        lambda x: [x @ x], 0, 2, lambda x: [2 * x], lambda x, v: 2 * v[0] * np.eye(2)
    )
    for sense in (1, -1):
        problem = pl.NonlinearProgram(
            lambda x, sense=sense: sense * ((x - 3) ** 2).sum(),
            [0.5, 0.0],
            lambda x, sense=sense: sense * 2 * (x - 3),
            constraints=[circle],
            hessian=lambda x, sense=sense: sense * 2 * np.eye(2),
            maximize=sense < 0,
        )
        result = pl.solve(problem, needing(name))
        assert result.verification.passed and result.objective == pytest.approx(8 * sense, 1e-5)
        assert result.row_duals == pytest.approx([-2 * sense], 1e-4)
    with pytest.raises(KeyError):
        pl.solve(pl.NonlinearProgram(lambda x: {}[1] if x[0] < 1 else x[0], [2.0]), name)
    assert capfd.readouterr().out == ""


def test_fatrop_agrees_with_ipopt_and_needs_a_hessian():
    problem = oscillator(8)
    ours, theirs = (pl.solve(problem, name) for name in ("fatrop", "ipopt-casadi"))
    assert ours.status == "optimal" and ours.objective == pytest.approx(theirs.objective, rel=1e-5)
    assert pl.solve(problem, "fatrop", time_limit=0).status == "time-limit"
    with pytest.raises(pl.UnsupportedError, match="second derivatives"):
        pl.solve(problem.replace(hessian=None), "fatrop")
