"""A model's file in a run's identity and in a bundle, and decisions from the workers."""

import os
import shutil

import numpy as np
import pytest

import pivotlab as pl

PLUGIN = """
import numpy as np
import pivotlab as pl

@pl.register("learnt")
class Learnt(pl.Reinversion, compiled=False):
    weights: pl.Vector = pl.option([1e9])
    path: str = ""
    updates: int = pl.recorded()

    def due(self, simplex):
        self.updates = simplex.updates
        pl.record(self)
        return simplex.updates >= (np.load(self.path) if self.path else self.weights)[0]
"""
PROBLEMS = {"first": pl.generators.staircase(4), "second": pl.generators.staircase(5)}


@pytest.fixture
def compared(tmp_path, monkeypatch, own_registry):
    (work := tmp_path / "work").mkdir()
    monkeypatch.chdir(work)
    (work / "plugin.py").write_text(PLUGIN)
    pl.load_plugin("plugin.py")
    np.save(model := tmp_path / "Model.npy", [3.0])
    name = f'dual-simplex[reinversion=learnt[weights="{model}"]|learnt[path="../Model.npy"]]'
    return lambda: pl.compare(name, PROBLEMS, out="results", repeats=1)


def test_a_retrained_model_is_not_given_the_old_runs(compared):
    first = compared()
    decisions = first.decisions(first.contestants[0])
    own = pl.solve(PROBLEMS["second"], first.contestants[0]).decisions["reinversion"]
    frame = decisions.to_frame()
    assert frame[frame.problem == "second"].updates.tolist() == own["updates"].tolist()
    stored = compared()
    assert stored.measured == 0 and stored.decisions(first.contestants[1])["updates"].max() == 3
    np.save("../Model.npy", [7.0])
    again = compared()
    assert [again.decisions(name)["updates"].max() for name in again.contestants] == [7, 7]
    with pytest.raises(pl.InputError, match="Name the contestant"):
        again.decisions()


@pytest.mark.sweep
def test_a_bundle_holds_the_model_as_it_was_run(compared):
    compared()
    os.remove("../Model.npy")
    assert any(name.startswith("models/") for name in pl.bundle("results", "paper.zip"))
    assert pl.rerun("paper.zip", "again", trust=True).identical


@pytest.mark.sweep
def test_lost_decisions_are_made_again(compared):
    first = compared()
    shutil.rmtree("results/decisions")
    with pytest.raises(pl.InputError, match="missing"):
        first.decisions(first.contestants[0])
    assert compared().decisions(first.contestants[0]).calls > 10
