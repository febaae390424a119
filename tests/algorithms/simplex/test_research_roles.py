"""What defines the pricing rules, ratio tests and remedies that are not the default."""

import numpy as np
import pytest

import pivotlab as pl
from pivotlab import registry
from pivotlab.algorithms.simplex.conformance import paused
from pivotlab.pipeline.algorithm import instantiate
from tests.algorithms.role_checks import assert_keeps_promises
from tests.awkward import KINDS, assert_agrees, awkward_lp

PLAIN = "presolve=none, crash=slack, scaling=none"


def tableau_of(s):
    matrix = np.zeros((s.rows, s.variables))
    for j in range(s.variables):
        span = slice(s.matrix.starts[j], s.matrix.starts[j + 1])
        matrix[s.matrix.indices[span], j] = s.matrix.values[span]
    return np.linalg.solve(matrix[:, s.basic], matrix)


def started(name, problem, iterations):
    s = paused(f"primal-simplex[{PLAIN}]", problem, iterations)[1].simplex
    rule = instantiate(registry.configure(name, pl.PrimalPricing))
    rule.start(s)
    rule.refresh(s)
    return rule, s


def packing(seed, zeros=0):
    rng = np.random.default_rng(seed)
    A, b = rng.random((10, 30)) * (rng.random((10, 30)) < 0.4), 1 + rng.random(10)
    A[-1], b[-1], b[:zeros] = 1, 20, 0
    return pl.LinearProgram(-rng.random(30), A, None, b)


def test_greatest_improvement_takes_the_best_whole_step():
    for seed in range(8):
        rule, s = started("greatest-improvement", packing(seed), 2)
        T, room = tableau_of(s), (s.basic_value - s.basic_lower)[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = np.where(T > 1e-9, room / T, np.inf).min(axis=0)
            assert rule.choose(s) == np.where(s.gain > 0, s.gain * steps, 0).argmax()


def test_positive_edge_prefers_a_variable_that_can_move():
    preferred = 0
    for seed in range(8):
        rule, s = started("positive-edge[preference=0]", packing(seed, 3), 0)
        degenerate = s.basic_value - s.basic_lower < 1e-9
        can_move = (abs(tableau_of(s)[degenerate]).max(axis=0) < 1e-9) & (s.gain > 0)
        assert can_move.any() and can_move[rule.choose(s)]
        preferred += not can_move[s.gain.argmax()]
    assert preferred


def test_nested_pricing_keeps_to_its_list_while_it_can():
    rule, s = started("nested", packing(0), 0)
    s.gain[:4] = 0
    first = rule.choose(s)
    s.gain[0] = 99
    assert rule.choose(s) == first == s.gain[1:].argmax() + 1
    s.gain[1:] = 0
    assert rule.choose(s) == 0


def test_random_edge_is_uniform_and_repeats_with_a_seed():
    rule, s = started("random-edge", packing(0), 0)
    name, problem = "primal-simplex[pricing=random-edge]", pl.generators.staircase(8)
    paths = [pl.solve(problem, name, seed=seed).iterations for seed in (1, 1, 2, 3, 4)]
    assert paths[0] == paths[1] and len(set(paths)) > 1
    counts = np.bincount([rule.choose(s) for _ in range(3000)])
    assert len(counts) == 30 and counts.min() > 60 and counts.max() < 140


def test_expand_takes_no_step_of_zero():
    settings = f"pricing=dantzig, degeneracy=none, {PLAIN}"
    for name, moves in (("expand[period=100]", True), ("harris", False)):
        result = pl.solve(packing(1, 6), f"primal-simplex[ratio={name}, {settings}]", trace=True)
        assert result.status == "optimal"
        assert (np.diff(np.r_[0, result.trace["objective"][:8]]) < 0).all() == moves


def test_without_a_remedy_the_textbook_method_cycles():
    name = f"primal-simplex[pricing=dantzig, ratio={{}}, degeneracy={{}}, {PLAIN}]"

    def end(ratio, remedy):
        return pl.solve(pl.generators.beale(), name.format(ratio, remedy), iteration_limit=500)

    assert end("textbook", "none").status == "iteration-limit"
    assert end("textbook", "none").counts["perturbations"] == 0
    assert end("textbook", "perturbation").status == end("expand", "none").status == "optimal"


@pytest.mark.parametrize("name", registry.registered(pl.Degeneracy))
def test_each_remedy_keeps_its_promises(name):
    assert_keeps_promises(registry.configure(name, pl.Degeneracy))


@pytest.mark.parametrize(
    "name",
    [
        "primal-simplex[ratio=expand[period=3], presolve=none]",
        "primal-simplex[degeneracy=perturbation[early=true], presolve=none]",
        "primal-simplex[degeneracy=none, presolve=none]",
        "dual-simplex[degeneracy=none, presolve=none]",
        "dual-simplex[phase_one=shifted, presolve=none]",
    ],
)
def test_other_choices_agree_with_highs(name):
    for kind in KINDS:
        for seed in range(4):
            assert_agrees(problem := awkward_lp(kind, seed), pl.solve(problem, name))


def test_the_schur_complement_does_not_grow_when_a_position_is_replaced_again():
    rng = np.random.default_rng(0)
    B = rng.normal(size=(40, 40))
    factors = pl.Factorisation(B, "schur-complement")
    for position in [*range(20), *[3] * 10]:
        B[:, position] = rng.normal(size=40)
        factors.replace(position, B[:, position])
        np.testing.assert_allclose(B @ factors.solve(np.ones(40)), 1, atol=1e-8)
        np.testing.assert_allclose(B.T @ factors.solve_transposed(np.ones(40)), 1, atol=1e-8)
    solver = paused(
        f"primal-simplex[basis=schur-complement, reinversion=never, {PLAIN}]", packing(3), 99
    )[0]
    assert 0 < solver.basis.border.size <= 10
