import numpy as np
import pytest

import pivotlab as pl
from pivotlab.sequences import loops
from tests.sequences.test_kept import edit_matrices, edit_vectors, first_problem


def recorded(form, steps=25, reshapes=True):
    rng, model = np.random.default_rng(3), pl.EditableProgram(first_problem(form, 1))
    sequence, results = model.record("random"), []
    for _ in range(steps):
        (edit_matrices if reshapes and rng.random() < 0.4 else edit_vectors)(model, rng)
        results.append(model.solve())
        if results[-1].status != "optimal":
            model.update(row_lower=None, row_upper=5, lower=0, upper=4)
    return sequence, results


@pytest.mark.parametrize(
    ("form", "name", "module"),
    [
        ("linear", "primal-simplex", "numpy"),
        ("linear", "highs-simplex", "highspy"),
        ("linear", "clp", "cylp"),
        ("linear", "glpk", "swiglpk"),
        ("sparse", "piqp", "piqp"),
        ("sparse", "osqp", "osqp"),
        ("dense", "daqp", "daqp"),
    ],
)
def test_every_contestant_gets_the_recorded_edits(form, name, module):
    pytest.importorskip(module)
    sequence, results = recorded(form)
    replay = sequence.replay(name)
    assert len(replay.results) == len(results)
    for found, expected in zip(replay.results, results):
        assert (found.status == "optimal") == (expected.status == "optimal")
        if expected.status == "optimal":
            assert found.objective == pytest.approx(expected.objective, rel=1e-5, abs=1e-5)
    assert (replay.cold_steps == 0) == (name in ("primal-simplex", "highs-simplex"))
    assert replay.cold_steps < len(results) - 1


def test_a_recording_keeps_the_numbers_of_the_moment_and_no_refused_edit():
    model, c = pl.EditableProgram(pl.LinearProgram([1, 1], upper=1, maximize=True)), np.ones(2)
    sequence = model.record()
    for _ in range(3):
        c += 1
        model.update(c=c)
        with pytest.raises(pl.InputError):
            model.set_costs(5, 1.0)
        model.solve()
    model.problem.upper[0] = 2
    model.solve()
    assert [each.objective for each in sequence.replay().results] == [4, 6, 8, 12]


def test_mistakes_are_named():
    problem = pl.generators.lpgen(3, 4)
    with pytest.raises(pl.InputError, match="yields to solve"):
        pl.EditSequence(problem, lambda model: None)
    with pytest.raises(pl.InputError, match="no solve"):
        pl.EditableProgram(problem).record().replay()
    for name in (None, "dual-simplex"):
        with pytest.raises(pl.InputError, match="not one solve"):
            pl.solve(loops.cutting_planes(3, 3), name)


def test_a_comparison_takes_a_sequence_as_one_problem(tmp_path):
    pytest.importorskip("cylp")
    sequences = [loops.cutting_planes(5, 12), loops.dive(10)]
    pl.compare(["dual-simplex", "clp"], sequences, out=tmp_path, permutations=1, repeats=1)
    comparison = pl.load_comparison(tmp_path)
    runs = {(run.problem, run.contestant): run for run in comparison.runs}
    assert len(comparison.runs) == 4
    ours, theirs = (runs["cutting-planes-5", name] for name in ("dual-simplex", "clp"))
    assert ours.outcome == theirs.outcome == "solved"
    assert (ours.steps["cold_solves"], theirs.steps["cold_solves"]) == (0, 11)
    assert ours.steps["median"] <= ours.steps["worst"] < ours.seconds
    assert ours.steps["cold"] > 0
    assert ours.iterations == sum(r.iterations for r in sequences[0].replay("dual-simplex").results)
    assert "Warm over cold" in str(comparison)


@pytest.mark.sweep
@pytest.mark.parametrize("suite", ["lp-sequences", "qp-sequences", "nlp-sequences"])
def test_the_default_answers_every_step_of_the_suites(suite):
    from pivotlab.problems.sets import suites

    for case in suites.suite(suite):
        assert all(result.verification.passed for result in case.load().replay().results)
