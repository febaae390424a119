"""The barrier method's roles: their promises, and what defines each strategy."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import pivotlab as pl
from pivotlab import registry
from pivotlab.algorithms.barrier.conformance import on_path
from pivotlab.algorithms.barrier.regularisation import InertiaCorrection
from pivotlab.algorithms.roles.minimisation.hessian import Exact
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.problems.generators.nonlinear import chain
from tests.algorithms.role_checks import assert_keeps_promises

ROLES = pl.BarrierParameter, pl.Regularisation, pl.NewtonSystem
CHOICES = [each for role in ROLES for each in registry.expand("*", role)]
SHARED = [each for role in (pl.Hessian, pl.Acceptance) for each in registry.expand("*", role)]


@pytest.mark.parametrize("choice", CHOICES, ids=str)
def test_each_strategy_keeps_its_promises(choice):
    assert_keeps_promises(choice)


@pytest.mark.parametrize("choice", CHOICES + SHARED, ids=str)
def test_each_strategy_reaches_the_optimum_that_slsqp_does(choice):
    for problem in (chain(5), pl.generators.growth(6), pl.generators.oscillator(10)):
        result = pl.solve(problem, f"barrier[{choice.cls._role_name}={choice}]")
        assert result.status == "optimal"
        assert result.objective == pytest.approx(pl.solve(problem, "slsqp").objective, 1e-6)


def test_the_monotone_rule_waits_for_the_path_and_the_adaptive_one_probes():
    monotone, adaptive = (
        instantiate(registry.configure(name, pl.BarrierParameter))
        for name in ("monotone", "adaptive[least_share=0]")
    )
    assert monotone.choose(on_path(1e-4, error=1.0)) == 1e-4
    assert monotone.choose(on_path(1e-4, error=5e-4)) == pytest.approx(1e-6)
    adaptive.start()
    chosen = [adaptive.choose(on_path(1e-2, error=1.0)) for _ in range(6)]
    assert chosen == pytest.approx([1e-5] * 4 + [0.8e-2, 1e-2])  # no progress ends the probing


def test_mu_is_held_while_the_iterates_leave_a_saddle():
    result = pl.solve(pl.generators.beam(1000), "barrier[parameter=monotone]")
    assert result.status == "optimal" and result.iterations < 100


def test_only_the_inertia_sees_negative_curvature_that_the_step_does_not():
    trough = pl.NonlinearProgram(
        lambda x: 100 * (x[0] - 1) ** 2 + x[1] ** 4 - x[1] ** 2,
        [9, 1e-3],
        lambda x: [200 * (x[0] - 1), 4 * x[1] ** 3 - 2 * x[1]],
    )
    inertia, free = (
        pl.solve(trough, f"barrier[regularisation={name}]", trace=True)
        for name in ("inertia", "curvature-test")
    )
    assert inertia.objective == pytest.approx(-0.25)
    assert inertia.trace["shift"][0] > 0 == free.trace["shift"][0]


def test_the_condensed_system_takes_the_same_steps_and_refuses_a_long_row():
    problem = pl.generators.oscillator(50)
    whole, condensed = (
        pl.solve(problem, f"barrier[system={name}]", trace=True) for name in ("ldl", "condensed")
    )
    assert condensed.trace["objective"][:9] == pytest.approx(whole.trace["objective"][:9], 1e-6)
    assert condensed.counts["refinements"] > whole.counts["refinements"]
    ones = np.ones(25_000)
    budget = pl.NonlinearProgram(None, ones, None, 0, 2, LinearConstraint(ones, 0, 9), c=-ones)
    with pytest.raises(pl.UnsupportedError, match="too long for system=condensed"):
        pl.solve(budget, "barrier[system=condensed]")
    assert pl.solve(budget, "barrier").objective == pytest.approx(-9)


def test_the_correction_overcomes_maratos_effect():
    circle = NonlinearConstraint(lambda x: x @ x, 1, 1, lambda x: 2 * x)
    start = [np.cos(0.3), np.sin(0.3)]
    problem = pl.NonlinearProgram(
        lambda x: 2 * (x @ x - 1), start, lambda x: 4 * x, constraints=circle, c=[-1, 0]
    )
    bent, straight = (pl.solve(problem, f"barrier[corrections={k}]", trace=True) for k in (4, 0))
    assert bent.counts["corrections"] > 0 == straight.counts["corrections"]
    assert bent.trace["step"][0] == 1 > straight.trace["step"][0]


def test_choices_that_cannot_work_are_refused(own_registry):
    with pytest.raises(pl.IncompatibleError, match="system=condensed cannot"):
        pl.algorithm("barrier[system=condensed, regularisation=curvature-test]")
    with pytest.raises(pl.UnsupportedError, match="too large for hessian=damped-bfgs"):
        pl.solve(pl.generators.oscillator(1000), "barrier[hessian=damped-bfgs]")

    @pl.register("half")
    class Half(Exact):
        def observe(self, second, normals):
            pass

    with pytest.raises(pl.IncompatibleError, match="its own write_sparse"):
        pl.algorithm("barrier[hessian=half]")


def test_a_strategy_that_breaks_its_role_is_caught_and_named(own_registry):
    @pl.register("negative")
    class Negative(pl.BarrierParameter):
        def choose(self, point):
            return -point.mu

    @pl.register("timid")
    class Timid(InertiaCorrection):
        def following(self, shift):
            return shift

    saddle = pl.NonlinearProgram(lambda x: -(x @ x), [0.1], lambda x: -2 * x, -10, 10)
    for name, role in (("negative", pl.BarrierParameter), ("timid", pl.Regularisation)):
        with pytest.raises(AssertionError):
            assert_keeps_promises(registry.configure(name, role))
        with pytest.raises(pl.StrategyError, match=name):
            pl.solve(saddle, f"barrier[{role._role_name}={name}]")
