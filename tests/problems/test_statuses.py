"""The statuses of LPs and QPs are true, and no large answer buys a pass."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.problems.ray_cleaning import verify_cleaned
from tests import hard_families as hard
from tests.awkward import awkward_lp
from tests.families import outcome

INF = np.inf


def claim(problem, x, y):
    x, y = np.array(x, float), np.array(y, float)
    return pl.Result("optimal", x, problem.c @ x, y, np.zeros(len(x)))


@pytest.mark.parametrize("size", 10.0 ** np.arange(0, 19, 3))
def test_a_large_point_or_large_multipliers_hide_no_error(size):
    apart = pl.LinearProgram([0, 0], [[1, -1], [1, -1]], [1e-3, -INF], [INF, 0])
    for x in ([size, size], [size + 1e-3, size]):
        assert pl.verify(apart, claim(apart, x, [0, 0])).passed is False
    endless = pl.LinearProgram([1, -1.001], [[1, -1], [1, -1]], 0, 0)
    assert pl.verify(endless, claim(endless, [0, 0], [1 + size, -size])).passed is False
    feasible = pl.LinearProgram([0, 0], [[1, -1], [1, -1], [1, 0]], [0, 0, 1], [0, 0, INF])
    assert pl.verify(feasible, pl.Result("infeasible", ray=[size, -size, 1])).passed is False
    bounded = pl.LinearProgram([0, 0, -1], [[1, -1, 1], [1, -1, 0]], [-INF, 0], [1, 0])
    ray = pl.Result("unbounded", np.zeros(3), ray=[size, size, 1])
    assert pl.verify(bounded, ray).passed is False


@pytest.mark.parametrize("kind", ["infeasible", "unbounded"])
def test_a_ray_that_leaks_is_refused_until_it_is_cleaned(kind):
    refused = 0
    for seed in range(20):
        problem = awkward_lp(kind, seed)
        result = pl.solve(problem, "dual-simplex")
        noise = np.random.default_rng(seed).normal(size=len(result.ray))
        result.ray = result.ray + 1e-9 * abs(result.ray).max() * noise
        refused += not pl.verify(problem, result).passed
        assert verify_cleaned(problem, result, 1e-6).passed, seed
        M = problem.A.T if kind == "infeasible" else problem.A
        sums, terms = M @ result.ray, abs(M) @ abs(result.ray)
        if kind == "infeasible":
            leaks = np.isinf(np.where(sums > 0, problem.upper, problem.lower))
        else:
            leaks = np.isfinite(np.where(sums > 0, problem.row_upper, problem.row_lower))
        assert np.all(abs(sums[leaks]) <= 1e-14 * terms[leaks]), seed
    assert refused >= 15


def test_the_plain_residuals_are_in_the_problems_units():
    problem = pl.LinearProgram([200, 300], [[1, 1]], 40)
    wrong = pl.Result("optimal", [30, 8], 8400, [250], [-50, 57])
    verdict = pl.verify(problem, wrong)
    found = verdict.primal_infeasibility, verdict.dual_infeasibility, verdict.complementarity
    assert found == (2, 50, 500)


@pytest.mark.parametrize("name", [None, "primal-simplex", "mehrotra"])
@pytest.mark.parametrize("family", hard.BORDERLINE)
def test_round_off_in_the_data_is_no_proof(family, name):
    for seed in range(25):
        problem, answer = family(seed)
        result = pl.solve(problem, name)
        assert outcome(result, answer) == "right" and pl.verify(problem, result).passed, seed
        if "ease-borderline" in result.rescues or family is hard.leftover_side:
            assert "borderline" in result.message and result.verification.borderline


def test_only_a_borderline_ray_excuses_the_costs():
    problem = pl.LinearProgram([3, -3 - 2e-6], [[1, -1]], 5, 5, offset=-14.9)
    result = pl.solve(problem)
    assert (result.status, result.rescues) == ("optimal", ("ease-borderline",))
    assert pl.solve(problem, "dual-simplex[recovery=none]").rejected_status == "unbounded"
    assert pl.solve(problem, tolerance=1e-9).status == "unbounded"
    assert pl.verify(problem, result).passed
    for ray in (None, [1.0, 0.0], [-1.0, -1.0]):
        assert pl.verify(problem, replace(result, ray=ray)).passed is False


def judged(problem, result, answer):
    """A borderline answer may differ from the exact one, if it says so and is nearly feasible."""
    if (
        found := outcome(result, answer, floor=1e-7)
    ) != "wrong" or "borderline" not in result.message:
        return found
    values = np.r_[result.x, problem.A @ result.x]
    low, high = np.r_[problem.lower, problem.row_lower], np.r_[problem.upper, problem.row_upper]
    terms = np.r_[abs(result.x), abs(problem.A) @ abs(result.x)]
    is_near = np.all(abs(values - np.clip(values, low, high)) <= 1e-6 * np.maximum(terms, 1))
    return "borderline" if is_near else "wrong"


def exactly_judged(problem):
    proof = pl.certify(problem, result := pl.solve(problem))
    return judged(
        problem, result, proof.status if proof.objective is None else float(proof.objective)
    )


def tally(family, count):
    if family in hard.QUADRATIC:
        return Counter(judged(p, pl.solve(p), answer) for p, answer in map(family, range(count)))
    pytest.importorskip("gmpy2")
    return Counter(map(exactly_judged, map(family, range(count))))


@pytest.mark.parametrize("family", hard.LINEAR + hard.QUADRATIC)
def test_hard_families(family):
    ends = tally(family, 250)
    assert not ends["wrong"] and not ends["gave up"], ends


@pytest.mark.sweep
@pytest.mark.parametrize("family", hard.LINEAR + hard.QUADRATIC)
def test_no_status_is_false_and_few_give_up(family):
    ends = tally(family, 7000)
    print(family.__name__, dict(ends))
    assert not ends["wrong"] and ends["gave up"] <= 0.01 * ends.total(), ends


@pytest.mark.sweep
def test_fluxes_with_growth_held_at_its_optimum(data):
    problem = pl.read(data / "sequences" / "iJO1366.mps.gz")
    lower = np.where(problem.c != 0, pl.solve(problem).objective, problem.lower)
    model, columns = pl.EditableProgram(problem.replace(lower=lower, c=0 * problem.c)), len(lower)
    for j, cost in zip(range(columns), np.resize([1.0, -1.0], columns)):
        model.set_costs(j, cost)
        assert model.solve().status == "optimal", j
        model.set_costs(j, 0.0)
