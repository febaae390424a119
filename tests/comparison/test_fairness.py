"""Ways in which a contestant could mislead a comparison."""

import dataclasses
import itertools
import time

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.comparison.analysis import statistics
from pivotlab.comparison.analysis.cautions import cautions
from pivotlab.comparison.running import memory
from pivotlab.comparison.running.contestants import contestants
from pivotlab.comparison.storing.records import Measurement, Outcome, Plan, Settings

pytest.importorskip("highspy")
CUBES = {f"cube{n}": pl.generators.klee_minty(n) for n in (3, 4)}


def honest(problem):
    return pl.solve(problem, "highs-simplex")


def remembering(key):
    answers = {}

    def solve(problem):
        if key(problem) not in answers:
            time.sleep(0.03)
            answers[key(problem)] = honest(problem)
        return answers[key(problem)]

    return solve


def warm_starting():
    met = set()

    def solve(problem):
        result = honest(problem)
        result.iterations = 1 if problem.shape in met else 50
        met.add(problem.shape)
        return result

    return solve


def slow_to_import():
    calls = itertools.count()
    return lambda problem: time.sleep(0.06 * (next(calls) == 0)) or honest(problem)


class Boaster(pl.Algorithm):
    problem_kinds = ("linear",)

    def solve(self, problem, **settings):
        time.sleep(0.02)
        result = honest(problem)
        result.seconds, result.counts = 1e-9, {"instructions": 1, "memory": 1}
        return result


def test_a_remembered_answer_or_a_false_clock_gains_nothing(own_registry):
    pl.register("boaster", Boaster)
    cheats = {
        "by name": remembering(lambda problem: problem.name),
        "by data": remembering(lambda problem: problem.c.tobytes() + problem.A.data.tobytes()),
        "by shape": remembering(lambda problem: (problem.shape, problem.offset > 1)),
    }
    others = {"warm": warm_starting(), "importing": slow_to_import(), "boaster": "boaster"}
    problems = {f"lp{n}": pl.generators.lpgen(n, 9).replace(name=f"lp{n}") for n in (5, 6)}
    comparison = pl.compare(cheats | others, problems, repeats=3)
    for run in comparison.runs:
        assert run.remembered == (run.contestant in (*cheats, "warm")), run
        assert run.seconds >= 0.03 * (run.contestant in cheats)
        if run.contestant == "boaster":
            assert run.seconds >= 0.02 and not run.counts
    assert set(comparison.analysis("iterations").values("warm").round()) == {50}
    notes = " ".join(comparison.notes)
    assert "by data remembers earlier solves on 2" in notes and "exceeds processor time" in notes
    assert max(comparison.analysis("cpu-time").values("boaster")) < 0.01


def loose(problem, tolerance):
    result = honest(problem)
    result.x, result.verification = result.x * (1 + 30 * tolerance), None
    return result


def borrower(problem):
    return dataclasses.replace(honest(problem), rescues=("simplex",), finished_by="dual-simplex")


def hoarder(problem):
    np.ones(5 * 10**6).sum()
    return honest(problem)


def test_rescues_are_shown_and_strict_allows_none():
    usual = pl.compare([loose, borrower], CUBES, repeats=1)
    assert [(run.outcome, run.rescues) for run in usual.runs[:2]] == [
        ("solved", ("tighten", "tighten")),
        ("solved", ("simplex",)),
    ]
    [table] = [each for each in usual._document().tables if each.title == "Rescues"]
    assert table.rows == [
        [1, 2, 2, "tighten (2)", None],
        [2, 2, 2, "simplex (2)", "dual-simplex (2)"],
    ]
    strict = pl.compare([loose, borrower], CUBES, repeats=1, strict=True)
    assert [run.outcome for run in strict.runs] == ["inaccurate", "failed"] * 2
    assert "--strict" in strict._document().command


def test_strict_reaches_nested_algorithms_and_the_identity_of_runs(own_registry):
    @pl.register("wrapper")
    class Wrapper(pl.Algorithm):
        problem_kinds = ("linear",)
        inner: pl.Algorithm = pl.use("highs-simplex")

    [usual], [strict] = (contestants("wrapper", strict)[0] for strict in (False, True))
    assert "recovery=none" in strict.entry.full_name and "standard" not in strict.entry.full_name
    assert strict.entry.name == "wrapper" and strict.entry.code != usual.entry.code
    with pytest.raises(pl.InputError, match="strict"):
        contestants("highs-simplex[recovery=standard]", strict=True)


def test_a_run_that_another_method_finished_earns_no_win(simulated):
    fair = simulated(np.outer(np.arange(1, 13), [1.0, 2.0]))
    assert fair.analysis().winner == "c0"
    runs = [dataclasses.replace(fair.runs[0], finished_by="another"), *fair.runs[1:]]
    plan = Plan(fair.settings, fair.contestant_entries, fair.problem_entries, [])
    helped = pl.Comparison(plan, runs).analysis()
    assert helped.winner is None and "earn no win" in helped.verdict
    assert "c0 solved 11 of 12 (was rescued by another method on 1)" in helped.verdict


@pytest.mark.sweep
def test_memory_instructions_and_proofs_come_from_extra_solves(toy):
    pytest.importorskip("gmpy2")
    field = ["toy", "toy[laps=2]", hoarder, "toy-pessimist", "toy-point"]
    asked = {"memory": True, "instructions": True, "certify": True}
    comparison = pl.compare(field, CUBES, repeats=1, **asked)
    assert comparison.analysis("memory").values("hoarder") == pytest.approx(4e7, rel=0.1)
    assert max(comparison.analysis("memory").values("toy")) < 1e7
    counted = comparison.analysis("instructions")
    assert counted.values("toy[laps=2]") / counted.values("toy") == pytest.approx(2, rel=0.1)
    assert "hoarder" not in counted.names
    proofs = [(run.proof, run.outcome) for run in comparison.runs[2:5]]
    assert proofs == [("proved", "solved"), ("refuted", "wrong"), ("proved", "solved")]


@pytest.mark.parametrize(
    ("draw", "mean", "least"),
    [("standard_normal", 0, 0.94), ("laplace", 0, 0.94), ("standard_exponential", 1, 0.9)],
)
def test_an_interval_is_true_or_absent(draw, mean, least):
    random = np.random.default_rng(0)
    assert np.isnan(statistics.ratio_interval(random.normal(size=5))[1:]).all()
    samples = getattr(random, draw)(size=(500, 6))
    _, low, high = np.log([statistics.ratio_interval(each) for each in samples]).T
    assert np.mean((low <= mean) & (mean <= high)) >= least


@pytest.mark.parametrize(
    ("line", "file"),
    [("0::/pod/job", "pod/memory.max"), ("4:memory:/job", "memory/memory.limit_in_bytes")],
)
def test_the_default_memory_limit_is_within_a_containers(line, file, tmp_path, monkeypatch):
    (tmp_path / file).parent.mkdir()
    (tmp_path / file).write_text("500000000\n")
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / "cgroup").write_text(f"1:cpu:/\n{line}\n")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN", tmp_path)
    assert memory.memory_share(2) == pytest.approx(0.2)


def test_work_that_instructions_miss_brings_a_caution():
    costs = {"base": (1000, 1.0), "compiled": (500, 0.55), "through Python": (300, 3.5)}
    runs = [
        Measurement(name, "p", Outcome.SOLVED, cpu_seconds=cpu, counts={"instructions": count})
        for name, (count, cpu) in costs.items()
    ]
    (note,) = cautions(runs, Settings())
    assert "(through Python takes 0.30 and 3.50 of those of base)" in note
