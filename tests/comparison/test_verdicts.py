"""Who may win, and what is said when nobody does."""

import dataclasses
import itertools
import pickle
import re
from math import nan

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pivotlab as pl
from pivotlab.comparison.storing.records import Outcome, Plan

BASE = np.random.default_rng(0).lognormal(-5, 0.02, (10, 2))


def with_holes(seconds, *cells):
    seconds = np.array(seconds)
    for cell in cells:
        seconds[cell] = nan
    return seconds


def edited(comparison, change):
    plan = Plan(comparison.settings, comparison.contestant_entries, comparison.problem_entries, [])
    return pl.Comparison(plan, [dataclasses.replace(r, **change(r)) for r in comparison.runs])


@pytest.mark.parametrize(
    ("outcome", "flaw"),
    [("crashed", "crashed on 1"), ("wrong", "was wrong on 1"), ("timed-out", "solved fewer")],
)
def test_the_faster_does_not_win_with_a_failure(outcome, flaw, simulated):
    analysis = simulated(with_holes(BASE * [1, 50], (0, 0)), unsolved=Outcome(outcome)).analysis()
    assert analysis.winner is None
    assert analysis.verdict.startswith("c1 solved 10 of 10; c0 solved 9 of 10")
    assert f"c0 is faster on the 9 that both solved, but {flaw}" in analysis.verdict


def test_nobody_wins_if_all_crash_but_equal_timeouts_bar_nobody(simulated):
    seconds = with_holes(BASE * [1, 2], (0, 0), (1, 1))
    assert simulated(seconds, unsolved=Outcome.CRASHED).analysis().winner is None
    assert simulated(seconds).analysis().winner == "c0"


def test_a_charge_is_never_quoted_as_a_ratio(simulated):
    never = simulated(with_holes(BASE, (slice(None), 1)), unsolved=Outcome.CRASHED)
    assert never.analysis().winner == "c0" and " times " not in never.verdict
    assert "c1 solved 0 of 10 (crashed on 10)" in never.verdict
    sometimes = simulated(with_holes(BASE[:8], (slice(3), 1)), unsolved=Outcome.CRASHED)
    counts, ratio = sometimes.verdict.split("On the 5 that both solved, c1 takes ")
    assert "c1 solved 5 of 8 (crashed on 3)" in counts and 0.9 < float(ratio.split()[0]) < 1.1
    assert "no clear difference" not in sometimes.verdict
    for comparison in (never, sometimes):
        assert not re.search(r"\de\+0", str(comparison))


def test_noise_does_not_carry_a_small_steady_bias_to_a_win(simulated):
    random = np.random.default_rng(0)
    trials = (random.lognormal([0, 0.008], 0.05, (60, 2)) for _ in range(300))
    assert np.mean([simulated(each).analysis().winner is not None for each in trials]) <= 0.05


def test_a_pickle_needs_only_what_the_first_release_kept(simulated):
    analysis = simulated(BASE * [1, 2]).analysis()
    expected = analysis.verdict
    del analysis.measured, analysis.failures
    assert pickle.loads(pickle.dumps(analysis)).verdict == expected


def test_what_is_not_reported_is_left_out(simulated):
    def change(run):
        is_silent = run.contestant == "c2" or (run.contestant, run.problem) == ("c1", "p0")
        counts = {} if is_silent else {"work": 5}
        return {"counts": counts, "iterations": 0 if run.contestant == "c2" else counts.get("work")}

    comparison = edited(simulated(np.ones((10, 3))), change)
    for metric in ("work", "iterations"):
        analysis = comparison.analysis(metric)
        assert analysis.names == ["c0", "c1"] and analysis.pair("c0", "c1").problems == 9
        assert analysis.ratio("c1").value == 1 and analysis.winner is None
        notes = " ".join(comparison._document(metric=metric).notes)
        assert f"c2 has no {metric}" in notes and f"c1 reports no {metric} on 1" in notes


def test_a_tie_is_not_claimed_over_differences_that_the_table_shows(simulated):
    random = np.random.default_rng(0)
    few = simulated(random.lognormal(-5, 0.05, (8, 8)) * np.arange(1, 9)).verdict
    assert "no clear difference" not in few and "8 contestants need at least 11" in few
    # The first is erratic, so it beats nobody, but the others differ clearly among themselves.
    erratic = np.tile([0.05, 15.0], 15)[:, None]
    seconds = np.hstack([erratic, random.lognormal(0, 0.01, (30, 3)) * [1, 1.2, 1.4]])
    analysis = simulated(seconds).analysis()
    assert len(analysis.leaders) == 4 and "between the best 2." in analysis.verdict
    assert analysis.groups == [["c0", "c1"], ["c0", "c2"], ["c0", "c3"]]


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(1, 25), st.integers(1, 5), st.sampled_from([0, 0.1, 0.7]))
def test_no_verdict_breaks_the_rules(simulated, seed, problems, contestants, share):
    random = np.random.default_rng(seed)
    seconds = random.lognormal(-5, 0.1, (problems, contestants)) * random.choice(
        [1, 3], contestants
    )
    seconds[random.random(seconds.shape) < share * random.integers(2, size=contestants)] = nan
    failures = [each for each in Outcome if each not in ("solved", "unverified")]

    def change(run):
        fate = {} if run.outcome == "solved" else {"outcome": failures[random.integers(8)]}
        return fate | {"sitting": "b" * (seed % 5 == 0 and random.random() < 0.3)}

    comparison = edited(simulated(seconds), change)
    analysis, solved = comparison.analysis(), np.isfinite(seconds).sum(axis=0)
    assert analysis.verdict in str(comparison) and "nan" not in analysis.verdict
    if analysis.winner:
        outcomes = {run.outcome for run in comparison.runs if run.contestant == analysis.winner}
        assert not outcomes & {"crashed", "wrong"}
        assert solved[comparison.contestants.index(analysis.winner)] == solved.max()
    assert (" is best" in analysis.verdict) == bool(analysis.winner)
    for group in analysis.groups:
        assert not any(analysis.pair(*two).is_clear for two in itertools.combinations(group, 2))
