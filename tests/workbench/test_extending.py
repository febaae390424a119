"""Extending a built-in by name, options that are arrays or strings, and recorded decisions."""

import dataclasses
import pickle

import numpy as np
import pytest

import pivotlab as pl
from pivotlab import registry
from pivotlab.comparison.running import shipping
from pivotlab.compose import activity
from pivotlab.pipeline.assembly import instantiate
from pivotlab.problems.decisions import Column

STAIRS = pl.generators.staircase(6)
SteepestEdge = pl.DualPricing.named("steepest-edge")


def solved(pricing, **settings):
    return pl.solve(STAIRS, f"dual-simplex[pricing={pricing}]", **settings)


def declare_mine():
    @pl.register("mine")
    class Mine(SteepestEdge):
        weights: pl.Vector = pl.option(shape=2, minimum=0)  # the built-in has state of this name
        ranking: int = pl.counter()  # and private state of this one
        violations: pl.Vector = pl.recorded()
        chosen: int = pl.recorded()

        def choose(self, simplex):
            self.chosen, self.violations = super().choose(simplex), simplex.violation
            self.ranking += int(self.weights[0])
            pl.record(self)
            return self.chosen

    return Mine


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("Model.npy", [1, 0])
    declare_mine()
    return 'mine[weights="Model.npy"]'


def test_a_subclass_makes_the_same_pivots_and_compiles_none_of_the_built_in_again(model):
    usual, before = solved("steepest-edge"), len(activity.compiled)
    result = solved(model)
    assert not [label for label in activity.compiled[before:] if "SteepestEdge." in label]
    assert result.counts.pop("ranking") == result.decisions["pricing"].calls > usual.iterations > 20
    assert result.counts == usual.counts and np.array_equal(result.x, usual.x)


@pytest.mark.parametrize("switch", ["", ", compiled=false"])
def test_decisions_hold_each_calls_values(model, switch):
    decisions = solved(model[:-1] + switch + "]").decisions["pricing"]
    calls = list(zip(decisions.by_call("violations"), decisions["chosen"]))
    assert all(each[k] > 0 if k >= 0 else not each.any() for each, k in calls)
    assert len({each.tobytes() for each, _ in calls}) > 20
    frame = decisions.to_frame()
    picked = frame[frame.row == frame.chosen].violations
    assert picked.tolist() == [each[k] for each, k in calls if k >= 0]


def test_decisions_stay_within_their_limit_and_say_so(model):
    whole = solved(model).decisions["pricing"]
    part = solved(model[:-1] + ", record_limit=0.004]").decisions["pricing"]
    assert 0 < part.calls == whole.calls - part.dropped < whole.calls
    with pytest.warns(pl.PivotlabWarning, match="record_limit"):
        assert part["violations"].nbytes <= 4000
        assert part["chosen"].tolist() == whole["chosen"][: part.calls].tolist()


def test_matrices_are_stacked_and_keep_their_width_when_empty():
    def stacked(shapes):
        values = np.arange(float(np.prod(shapes, axis=1).sum()))
        return pl.Decisions({"table": Column(values, np.array(shapes), 2)})["table"]

    assert stacked([[1, 2], [0, 0], [2, 2]]).tolist() == [[0, 1], [2, 3], [4, 5]]
    assert stacked([[0, 3]]).shape == (0, 3)
    with pytest.raises(pl.InputError, match="different widths"):
        stacked([[1, 2], [1, 3]])


def test_a_retrained_model_is_read_again(model):
    first = solved(model).counts["ranking"]
    np.save("Model.npy", [3, 0])
    assert solved(model).counts["ranking"] == 3 * first


def test_a_subclass_reaches_a_worker_with_its_model(model):
    sent = registry.configure(f"dual-simplex[pricing={model}]")
    packed, expected = shipping.pack_contestant(sent, "it"), solved(model).counts
    np.save("Model.npy", [5, 0])
    received = pickle.loads(packed)
    assert received.cls(received).solve(STAIRS).counts == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        ([1, 2, 3], r"shape \(3,\), but needs \(2\)"),
        ([[1, 2]], "shape"),
        ([1, np.nan], "NaN"),
        ([1, -1], "at least 0"),
        ([1j, 1], "complex"),
        (np.array([{}, {}]), "pickle"),
    ],
)
def test_a_bad_model_is_refused(model, content, cause):
    if content is not None:
        np.save("bad.npy", content)
    with pytest.raises(pl.InputError, match=cause):
        solved("mine[weights=bad.npy]")


def test_an_option_with_no_default_must_be_set_but_spoils_no_grid(model):
    with pytest.raises(pl.IncompatibleError, match=r'mine\[weights="FILE.npy"\]'):
        solved("mine")
    assert "dual-simplex[pricing=mine]" in map(str, registry.expand("dual-simplex[pricing=*]"))


@pytest.mark.parametrize("text", ["Model.npy", 'a "b", [c] | d=*', "모형", ""])
def test_a_string_keeps_its_case_and_its_name_parses_back(text):
    @pl.register("noted")
    class Noted(pl.Reinversion.named("every"), compiled=False):
        path: str = "w.npy"
        table: pl.IntVector = pl.option([1, 2])

    given = registry.configure(f"Noted[path='{text}']", pl.Reinversion)
    for name in (str(given), given.full_name):
        strategy = instantiate(registry.configure(name, pl.Reinversion))
        assert (strategy.path, strategy.table.tolist(), strategy.iterations) == (text, [1, 2], 50)


def test_plain_python_may_take_a_private_name():
    @pl.register("plain")
    class Plain(SteepestEdge, compiled=False):
        def start(self, simplex):
            self.ranking = self.owners = "mine"
            super().start(simplex)
            assert self.weights.tolist() == [1] * simplex.rows

    assert solved("plain").counts == solved("steepest-edge").counts


def test_private_parts_and_bad_names_are_refused():
    class Nosy(SteepestEdge):
        def choose(self, simplex):
            return self.owners[0]

    class Caller(SteepestEdge):
        def start(self, simplex):
            super()._allocate(simplex)

    for cls, cause in ((Nosy, "owners is private"), (Caller, "no public method _allocate")):
        with pytest.raises(pl.CompileError, match=cause):
            cls()
    with pytest.raises(pl.InputError, match="Did you mean devex"):
        pl.DualPricing.named("devx")


@pytest.mark.sweep
def test_strings_and_chains_of_super_work_in_compiled_code():
    class First(pl.Reinversion.named("every")):
        mode: str = "Late"

        def due(self, simplex):
            return super().due(simplex=simplex) and self.agrees()

        def agrees(self):
            return False

    @pl.register("second")
    class Second(First):
        iterations: int = 7

        def due(self, simplex):
            for _ in range(2):
                if super().due(simplex):
                    return True
            return False

        def agrees(self):
            return self.mode == "Late" or super().agrees()

    def counts(name):
        return pl.solve(STAIRS, f"dual-simplex[reinversion={name}]").counts

    assert counts("second") == counts("every[iterations=7]") != counts("never")
    assert counts("second[mode=late]") == counts("never")


@pytest.mark.sweep
@pytest.mark.parametrize("role", registry.roles(), ids=lambda role: role.__name__)
def test_every_built_in_can_be_extended(role):
    from pivotlab.comparison.checking import awkward, hosts

    for name, built_in in registry.registered(role).items():
        usual = registry.configure(name, role)
        cls = type(built_in)("Heir", (role.named(name),), {"__module__": __name__})
        runs = []
        for each in (usual, dataclasses.replace(usual, cls=cls)):
            for _, host in hosts.main_first(each)[:1]:
                problem = awkward.trials(host.cls.problem_kinds[0])[0].case.load()
                result = host.cls(host).solve(problem, iteration_limit=200, seed=1)
                runs.append((result.status, result.iterations))
        assert runs[:1] == runs[1:] or name == "timing-model", name
