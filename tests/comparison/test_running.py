import importlib
import os
import subprocess
import sys

import numpy as np
import pytest
import threadpoolctl

import pivotlab as pl
from pivotlab.comparison.running import tasks
from pivotlab.comparison.running.measuring import Job, measure
from pivotlab.comparison.running.process import Worker, WorkFailed
from pivotlab.comparison.storing.records import ContestantEntry, ProblemEntry, Settings

SMALL = [pl.generators.klee_minty(size) for size in (2, 3)]


def outcomes(comparison, name):
    return [run.outcome for run in comparison.runs if run.contestant == name]


def test_no_claim_is_trusted(toy):
    expected = {
        "toy-cheat": "wrong",
        "toy-honest": "solved",
        "toy-liar": "wrong",
        "toy-sloppy": "inaccurate",
        "toy-point": "solved",
        "toy-poor-point": "wrong",
        "toy-pessimist": "wrong",
        "toy-quitter": "failed",
        "toy-picky": "unsupported",
        "toy-raiser": "crashed",
        "toy[stride=toy-stuck]": "iteration-limit",
    }
    comparison = pl.compare(list(expected), SMALL, repeats=2, iteration_limit=1000)
    assert {name: outcomes(comparison, name) for name in expected} == {
        name: [outcome] * 2 for name, outcome in expected.items()
    }
    assert "KeyError: 'lost'" in str(comparison)
    assert "toy-point" not in comparison.analysis("iterations").names


def test_the_tolerance_decides_the_outcome(toy):
    comparison = pl.compare(["toy-sloppy", "toy-liar"], SMALL[0], repeats=1, tolerance=1e-3)
    assert [run.outcome for run in comparison.runs] == ["solved", "wrong"]


def test_a_seed_repeats_each_run_and_differs_between_problems(toy):
    first, again, other = (
        pl.compare("toy-gambler", SMALL, seed=s, repeats=2).runs for s in (1, 1, 2)
    )
    assert [run.counts for run in first] == [run.counts for run in again]
    assert len({count for run in first + other for count in run.counts.values()}) == 8
    alone = pl.solve(SMALL[0], "toy-gambler", seed=first[0].seed)
    assert alone.counts["compiled"] == first[0].counts["compiled"]


def solved_in(seconds):
    times = {"seconds": seconds, "cpu_seconds": seconds}
    return {"outcome": "solved", "status": "optimal", "counts": {}, **times}


def test_all_times_come_from_one_process_and_one_span():
    class Fragile:
        """The contestant x ends the process on its third solve. Each process is slower."""

        def __init__(self):
            self.memory, self.turns, self.slowness = {}, [], 1

        def call(self, task, key, *arguments, seconds):
            self.turns += [key] * (task is tasks.solve)
            if key == "x" and self.turns.count("x") == 4:
                self.memory, self.slowness = {}, 10
                raise WorkFailed("crashed", "")
            noise = self.turns.count(key) * (key == "noisy")
            return solved_in(1e-4 * (self.slowness + noise))

    field = [(ContestantEntry(name, name), b"") for name in ("steady", "x", "noisy")]
    job = Job(ProblemEntry("p", "p"), b"", 0, field, Settings(repeats=4))
    steady, crashed, noisy = (done.measurement for done in measure(Fragile(), job))
    assert (steady.seconds, noisy.seconds) == pytest.approx((1e-3, 1.75e-3))
    assert (steady.samples, noisy.samples, crashed.seconds) == (4, 4, None)


def test_the_allocator_is_not_tuned_and_the_conditions_are_stored(monkeypatch, tmp_path):
    def look(problem):
        tuned = sum(name.startswith("MALLOC_") for name in os.environ)
        return pl.Result(pl.Status.NUMERICAL_FAILURE, counts={"tuned": tuned})

    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    pl.compare(look, SMALL[0], out=tmp_path)
    stored = pl.load_comparison(tmp_path)
    assert stored.runs[0].counts == {"tuned": 0} and "MALLOC_*" in stored.machines[0]["allocator"]


def test_turns_are_interleaved_in_seeded_order_after_a_warm_up():
    class Recorder:
        def __init__(self):
            self.memory, self.turns = {}, []

        def call(self, task, key, *arguments, seconds):
            self.turns += [key] * (task is tasks.solve)
            return solved_in(1e-3 if self.turns.count(key) > 1 else 99)

    def turns(seed):
        field = [(ContestantEntry(name, name), b"") for name in "abcdef"]
        worker, job = Recorder(), Job(ProblemEntry("p", "p"), b"", 0, field, Settings(seed=seed))
        assert {done.measurement.seconds for done in measure(worker, job)} == {1e-3}
        return "".join(worker.turns)

    rounds = turns(0)[:12:2], turns(0)[12:18], turns(0)[18:]
    assert len(set(rounds)) == 3 and all(sorted(each) == list("abcdef") for each in rounds)
    assert turns(0) == turns(0) != turns(1)


def test_a_crash_a_hang_or_a_leak_costs_one_cell(toy):
    comparison = pl.compare(["toy-segfault", "toy-honest"], SMALL, repeats=1)
    assert outcomes(comparison, "toy-segfault") == ["crashed", "solved"]
    assert outcomes(comparison, "toy-honest") == ["solved", "solved"]
    assert "SIGSEGV" in comparison.runs[0].message
    names = ["toy[stride=toy-endless]", "toy-glutton", "toy-point"]
    comparison = pl.compare(names, SMALL[0], time_limit=0.3, memory_limit=0.6)
    assert [run.outcome for run in comparison.runs] == ["timed-out", "out-of-memory", "unverified"]


def test_a_grid_with_permutations_profiles_and_traces(toy, cubes, tmp_path):
    (cubes / "broken.mps").write_text("NAME\nROWS\n")
    (cubes / "twin.mps").write_bytes((cubes / "cube2.mps").read_bytes())
    with pytest.warns(pl.PivotlabWarning, match="left out"):
        comparison = pl.compare(
            "toy[stride=toy-even[size=1|4], laps=1|13]",
            cubes,
            **{"jobs": 2, "repeats": 3, "permutations": 2, "profile": True, "trace": True},
        )
    assert len(comparison.runs) == 2 * 4 * 3
    assert {(run.outcome, run.remembered) for run in comparison.runs} == {("solved", False)}
    assert all(run.samples == 3 or run.seconds > 0.25 for run in comparison.runs)
    notes = " ".join(comparison.notes)
    assert all(cause in notes for cause in ("unlucky", "cut short", "same as cube2"))
    (effect,) = comparison.analysis("strides").effects
    assert (effect.role, effect.ratio.value) == ("stride", pytest.approx(0.25, rel=0.02))
    run = comparison.runs[0]
    assert run.profile["stride.length"][0] == run.iterations == run.trace["iteration"][-1]
    assert "stride.length" in str(comparison)
    assert "convergence.pdf" in [path.name for path in comparison.save(tmp_path, "pdf")]


def test_shuffling_changes_the_order_and_not_the_problem():
    problem = pl.generators.staircase(3)
    other = tasks.shuffled(problem, 1)
    assert not np.array_equal(other.c, problem.c)
    assert not np.array_equal(other.row_upper, problem.row_upper)
    first, second = (pl.solve(each, "highs-simplex").objective for each in (problem, other))
    assert first == pytest.approx(second)


def test_workers_have_one_thread_and_are_reused():
    with Worker() as worker:
        pid = worker.call(os.getpid, seconds=120)
        worker.call(np.dot, 1, 1, seconds=120)
        pools = worker.call(threadpoolctl.threadpool_info, seconds=120)
        assert {pool["num_threads"] for pool in pools} == {1}
        assert worker.call(os.getpid, seconds=120) == pid != os.getpid()


def test_code_with_no_source_file_is_compared(toy):
    script = toy.read_text() + (
        "\npl.register('brisk', 'toy[stride=toy-even[size=2]]')"
        "\ndef by_name(problem): return pl.solve(problem, 'brisk')"
        "\ncomparison = pl.compare(['toy', lambda p: honest(p).x, by_name], pl.generators.beale())"
        "\nprint([(str(run.outcome), run.iterations) for run in comparison.runs])"
    )
    run = subprocess.run([sys.executable, "-"], input=script, capture_output=True, text=True)
    assert run.stdout == "[('solved', 400), ('solved', None), ('solved', 200)]\n", run.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"names": []}, "no contestant"),
        ({"names": "toy[laps=13]"}, "unlucky"),
        ({"problems": "generatd"}, "Did you mean generated"),
        ({"problems": [3]}, "Expected a suite"),
        ({"time_limit": 0}, "above 0"),
        ({"timelimit": 1}, "Did you mean time_limit"),
        ({"jobs": 0}, "at least 1"),
        ({"out": os.devnull}, "Cannot use the store"),
    ],
)
def test_bad_input(arguments, cause, toy):
    with pytest.raises(pl.InputError, match=cause):
        pl.compare(**{"names": "toy", "problems": SMALL} | arguments)


def test_tuning_drops_the_worse_and_scores_on_unseen_problems(toy):
    problems = [pl.generators.lpgen(2, columns) for columns in range(2, 14)]
    tuning = pl.tune("toy[stride=toy-even[size=2|5|10]]", problems, metric="iterations", repeats=1)
    assert tuning.survivors == [tuning.winner] == ["toy[stride=toy-even[size=10]]"]
    assert list(tuning.dropped.values()) == [6, 6]
    assert (tuning.baseline, tuning.score.value) == ("toy", pytest.approx(0.1, rel=0.05))
    assert len(set(tuning.held_out.problems) - set(tuning.training.problems)) == 4
    assert "4 held-out problems" in str(tuning)


OWN_RULE = """
from __future__ import annotations
import pivotlab as pl
from pivotlab.algorithms.simplex.reinversion import Every

@pl.register("own-every")
class OwnEvery(Every):
    iterations: int = 2
    seen: pl.IntVector

comparison = pl.compare("primal-simplex[reinversion=own-every|every[iterations=2]|every]",
                        pl.generators.staircase(6), repeats=1)
own, same, other = (run.counts for run in comparison.runs)
assert own == same != other, comparison.runs
"""


def test_a_scripts_strategy_runs_in_a_built_in_driver():
    run = subprocess.run([sys.executable, "-"], input=OWN_RULE, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_tuning_says_when_the_baseline_wins(toy):
    problems = [pl.generators.lpgen(2, columns) for columns in range(2, 14)]
    grid, best = "toy[stride=toy-even[size=2|10]]", "toy[stride=toy-even[size=10]]"
    tuning = pl.tune(grid, problems, metric="iterations", baseline=best, repeats=1)
    assert "won the race. It is the baseline" in str(tuning)


def test_a_global_that_is_set_in_an_imported_module_reaches_the_worker(tmp_path, monkeypatch):
    source = (
        "import pivotlab as pl\nSTEPS = 1\n"
        "def counted(problem):\n    return pl.Result('numerical-failure', counts={'steps': STEPS})"
    )
    (tmp_path / "counting.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "counting", module := importlib.import_module("counting"))
    module.STEPS = 7
    assert pl.compare(module.counted, SMALL[0]).runs[0].counts == {"steps": 7}


def test_a_poor_point_is_refuted_in_any_units(toy):
    cube = SMALL[0]
    problems = [cube.replace(c=1e-12 * cube.c), cube.replace(offset=1e9)]
    comparison = pl.compare(["dual-simplex", "toy-poor-point"], problems, repeats=1)
    assert [run.outcome for run in comparison.runs] == ["solved", "wrong"] * 2
