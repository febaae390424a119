import numpy as np
import pytest

import pivotlab as pl
from pivotlab import registry
from pivotlab.algorithms.interior.conformance import _iterates
from pivotlab.pipeline.algorithm import instantiate
from tests.algorithms.quadratic_cases import planted_qp
from tests.algorithms.role_checks import assert_keeps_promises
from tests.awkward import KINDS, assert_agrees, awkward_lp

ROLES = {
    "starting_point": pl.StartingPoint,
    "centring": pl.Centring,
    "correction": pl.Correction,
    "step": pl.StepLength,
}
CHOICES = [(key, name) for key, role in ROLES.items() for name in registry.registered(role)]


@pytest.mark.parametrize(("key", "name"), CHOICES)
def test_each_strategy_keeps_its_promises_and_solves(key, name):
    assert_keeps_promises(registry.configure(name, ROLES[key]))
    solver = pl.algorithm(f"mehrotra[{key}={name}]")
    for kind in KINDS:
        for seed in range(2):
            assert_agrees(problem := awkward_lp(kind, seed), solver.solve(problem))
    problem, x = planted_qp("boxed", 0)
    np.testing.assert_allclose(solver.solve(problem).x, x, atol=1e-3)


def states(name, role):
    return _iterates(registry.configure(name, role))


def test_the_centring_rules_are_their_formulas():
    for rule, path, affine, _ in states("mehrotra", pl.Centring):
        s, z = path.point.s, path.point.z
        reached = (s + min(1, affine.primal_step) * affine.s) @ (
            z + min(1, affine.dual_step) * affine.z
        )
        assert rule.factor(path, affine) == pytest.approx(min(1, reached / (s @ z)) ** 3)
        xi = (s * z).min() / (s * z).mean()
        loqo = instantiate(registry.configure("loqo", pl.Centring)).factor(path, affine)
        assert loqo == pytest.approx(0.1 * min(0.05 * (1 - xi) / xi, 2) ** 3)


@pytest.mark.parametrize("name", ["none", "second-order"])
def test_a_correction_meets_its_target(name):
    for rule, path, affine, spare in states(name, pl.Correction):
        s, z, centre = path.point.s, path.point.z, 0.1 * path.mu
        weight = min(1, 10 * min(affine.primal_step, affine.dual_step)) * (name != "none")
        wanted = centre - s * z - weight * affine.s * affine.z
        d = rule.direct(path, affine, spare, centre)
        np.testing.assert_allclose(z * d.s + s * d.z, wanted, atol=1e-9 * path.mu)


def test_further_correctors_never_shorten_the_steps():
    def reaches(name):
        for rule, path, affine, spare in states(name, pl.Correction):
            path.most_correctors = 3
            d = rule.direct(path, affine, spare, 0.1 * path.mu)
            yield min(1, d.primal_step) * min(1, d.dual_step)

    plain = np.array(list(reaches("second-order")))
    for name in ("gondzio", "weighted"):
        longer = np.array(list(reaches(name)))
        assert (longer >= plain - 1e-12).all() and (longer > 1.01 * plain).any()


def test_equal_steps_are_equal_and_the_adaptive_rule_leaves_its_product():
    trace = pl.solve(pl.generators.staircase(6), "mehrotra[step=equal]", trace=True).trace
    assert (trace["primal_step"] == trace["dual_step"]).all()
    matched = 0
    for rule, path, d, _ in states("mehrotra[least=0.01]", pl.StepLength):
        s, z, full = path.point.s, path.point.z, (min(1, d.primal_step), min(1, d.dual_step))
        partners, k = z + full[1] * d.z, np.argmin(s + d.primal_step * d.s)
        mean, longest = ((s + full[0] * d.s) * partners).mean(), d.primal_step
        rule.shorten(path, d)
        if 0.011 * longest < d.primal_step < min(1.9, (1 - 1e-7) * longest):
            assert (s[k] + d.primal_step * d.s[k]) * partners[k] == pytest.approx(0.01 * mean)
            matched += 1
    assert matched


def test_a_warm_start_saves_iterations_and_is_checked():
    name, problem = "mehrotra[starting_point=warm, presolve=none]", pl.generators.staircase(30)
    for each in (problem, problem.replace(c=-1e9 * problem.c, maximize=True)):
        first = pl.solve(each, name)
        changed = each.replace(c=each.c * (1 + 0.001 * np.cos(np.arange(len(each.c)))))
        cold, warm = pl.solve(changed, name), pl.solve(changed, name, start=first)
        assert warm.objective == pytest.approx(cold.objective) and "warm_starts" not in cold.counts
        assert warm.counts["warm_starts"] == 1 and warm.iterations < 0.8 * cold.iterations
    with pytest.raises(pl.InputError, match="rows and"):
        pl.solve(pl.generators.beale(), name, start=first)
    assert pl.solve(problem, name, start=pl.solve(problem, time_limit=0)).status == "optimal"


def test_a_wrong_answer_from_a_strategy_is_named(monkeypatch):
    tables = {role: registry.registered(role) for role in (None, *registry.roles())}
    monkeypatch.setattr(registry, "_tables", tables)

    @pl.register("bad")
    class TooFar(pl.StepLength):
        def shorten(self, path, direction):
            pass

    @pl.register("bad")
    class Outside(pl.StartingPoint):
        def choose(self, path):
            pass

    @pl.register("bad")
    class Negative(pl.Centring):
        def factor(self, path, affine):
            return -1.0

    for key in ("step", "starting_point", "centring"):
        with pytest.raises(pl.StrategyError, match=f"The {key} strategy bad"):
            pl.solve(pl.generators.staircase(6), f"mehrotra[{key}=bad]")
        with pytest.raises(AssertionError):
            assert_keeps_promises(registry.configure("bad", ROLES[key]))
