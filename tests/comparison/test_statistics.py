import itertools
from math import inf, nan

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import pivotlab as pl
from pivotlab.comparison.analysis import statistics
from pivotlab.comparison.running.measuring import is_stable

# Woo and Park's Tables 3 and 4, by size. Two are as recomputed: the paper has -4.66 and -1.29.
PUBLISHED_T = {
    1: [8.73, 9.86, 1.32, 15.26, 18.60, 5.17, 31.07, 39.37, 15.86],
    2: [
        *(15.19, 13.94, 11.46, -2.90, -8.65, -5.67),
        *(22.55, 21.41, 20.96, -3.32, -4.63, -1.27),
        *(45.99, 44.71, 44.49, -3.60, -4.21, -0.60),
    ],
}


@pytest.mark.parametrize("number", PUBLISHED_T)
def test_the_papers_tables_give_its_t_values(number, data):
    file = data.parent / "papers" / f"karmarkar-table-{number}.csv"
    if not file.exists():
        pytest.skip("the paper's tables are not beside PIVOTLAB_DATA")
    table = np.loadtxt(file, delimiter=",", skiprows=1)
    tests = [
        statistics.pooled_t_test(first, second)
        for rows in (3, 15, 25)
        for first, second in itertools.combinations(table[table[:, 0] == rows, 2:].T, 2)
    ]
    assert [test.t for test in tests] == approx(PUBLISHED_T[number], abs=0.0051)
    assert tests[0].critical_value(0.01) == approx(2.878, abs=5e-4)


def test_small_cases_worked_on_paper():
    assert statistics.geometric_mean([1, 7], shift=1) == approx(3)
    assert statistics.holm([0.04, 0.01, 0.03, 0.9]) == approx([0.09, 0.04, 0.09, 0.9])
    assert statistics.signed_rank_test([1, 2, 3, 4, 5, 6, 0]) == (approx(2 / 64), 1)
    assert statistics.signed_rank_test([1, -2, -3, -4, -5, -6]) == (approx(4 / 64), -1)
    assert statistics.signed_rank_test([0, 0]) == (1, 0)
    solved = np.array([[True, True], [False, True], [False, False]])
    ratios = statistics.performance_ratios([[2, 6], [1, 4], [1, 1]], solved)
    assert ratios.tolist() == [[1, 3], [inf, 1], [inf, inf]]


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=10))
def test_wilcoxons_p_is_exact_with_ties_and_zeros(steps):
    nonzero = np.array([step for step in steps if step])
    ranks = scipy.stats.rankdata(abs(nonzero))
    flips = np.array(list(itertools.product([-1, 1], repeat=len(ranks)))) @ ranks
    expected = np.mean(abs(flips) >= abs(np.sign(nonzero) @ ranks))
    scales = np.arange(1, len(steps) + 1) * 7.0  # equal ratios whose logarithms round unequally
    logs = np.log(scales * 1.1 ** np.array(steps)) - np.log(scales)
    assert statistics.signed_rank_test(logs)[0] == approx(expected)


def test_wilcoxons_p_for_many_problems():
    signs = np.repeat([1, -1, 0], [170, 130, 50])  # all tied: it is the sign test
    assert statistics.signed_rank_test(signs)[0] == approx(statistics.sign_test(170, 130), rel=0.01)
    values = np.random.default_rng(0).normal(0.2, 1, 150)
    expected = scipy.stats.wilcoxon(values, method="exact").pvalue
    assert statistics.signed_rank_test(values)[0] == approx(expected)


@pytest.mark.parametrize(("problems", "contestants"), [(10, 2), (60, 2), (20, 4)])
def test_equal_contestants_are_seldom_told_apart(problems, contestants, simulated):
    random, trials = np.random.default_rng(0), 400
    found = 0
    for _ in range(trials):
        noise = 0.3 * random.standard_t(3, (problems, contestants))
        analysis = simulated(np.exp(random.normal(-5, 2, (problems, 1)) + noise)).analysis()
        found += any(pair.is_clear for pair in analysis.pairs.values())
    assert found / trials <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / trials)


def test_intervals_cover_the_truth_with_few_problems():
    random = np.random.default_rng(0)
    intervals = [statistics.ratio_interval(random.normal(size=8)) for _ in range(400)]
    assert 0.92 <= np.mean([low <= 1 <= high for _, low, high in intervals]) <= 0.98


def test_verdicts(simulated):
    base = np.random.default_rng(0).lognormal(-4, 0.1, (30, 3))
    clear = simulated(base * [2, 1, 3]).analysis()
    assert clear.winner == "c1" and clear.verdict.startswith("c1 is best by time. The next, c0,")
    assert clear.ratio("c1").low < 0.5 < clear.ratio("c1").high
    tied = simulated(base * [1, 1, 3]).verdict
    assert "no clear difference in time between" in tied and "clearly better than c2" in tied
    assert "too few problems" in simulated(base[:4] * [1, 9, 99]).verdict
    assert simulated(base[:, :1] * [1, 1.01]).analysis().winner is None
    uneven = simulated(np.column_stack([np.ones(60), [1.2] * 57 + [0.1] * 3]))
    assert uneven.analysis().winner is None and "not clearly on average" in uneven.verdict
    assert "nothing to compare" in simulated([[nan, nan]]).verdict
    with pytest.raises(pl.InputError, match="Did you mean time"):
        simulated(base).analysis("tme")


def test_unsolved_runs_are_charged(simulated):
    comparison = simulated([[1, 2], [nan, 15], [nan, nan]])
    time = comparison.analysis()
    assert time.ratio("c1").value == approx((2 * 15 / 60) ** 0.5)
    assert time.ratio("c1", both_solved=True).value == approx(2)
    assert comparison.analysis("iterations").costs[1] == approx([18, 9])
    assert "On the 1 that both solved, c0 takes 0.5 times the time of c1" in time.verdict


def test_role_effects_hold_the_other_choices_equal(simulated):
    cost = {"lu": 1, "eta": 3, "devex": 1, "steep": 0.5}
    grid = [("lu", "devex"), ("lu", "steep"), ("eta", "steep")]  # one corner is missing
    seconds = np.outer([1, 2, 5], [cost[basis] * cost[pricing] for basis, pricing in grid])
    choices = [{"basis": basis, "pricing": pricing} for basis, pricing in grid]
    effects = simulated(seconds, choices=choices).analysis().effects
    assert {e.choice: e.ratio.value for e in effects} == approx({"eta": 3, "steep": 0.5})


def test_short_runs_are_repeated_until_stable():
    assert is_stable([0.6], 15) and is_stable([1e-3], 1) and is_stable([1e-3] * 3, 15)
    assert not is_stable([1e-3] * 2, 15) and not is_stable([1e-3, 2e-3, 3e-3], 15)


def test_the_verdict_names_the_rival_that_is_not_beaten(simulated):
    steady = np.linspace(1, 2, 20)[:, None]
    erratic = np.tile([0.2, 10.0], 10)[:, None]
    verdict = simulated(np.hstack([steady, 1.1 * steady, erratic * steady])).verdict
    assert "between 2 of the contestants" in verdict and "does not beat, c2," in verdict
    assert "clearly better than c1" in verdict
