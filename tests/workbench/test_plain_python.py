"""Strategies that run in the interpreter."""

import gc
import traceback

import numpy as np
import pytest

import pivotlab as pl
from pivotlab import registry
from pivotlab.comparison.checking import awkward, hosts
from pivotlab.compose.origin import is_ours
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.simplex import load_column, sparse_vector

PROBLEM = pl.generators.lpgen(15, 20)


def primal(rule):
    return f"primal-simplex[pricing={rule}]"


@pl.register("wary")
class Wary(pl.PrimalPricing):
    penalty: float = pl.option(10.0, minimum=1)
    left_at: pl.IntVector
    passed_over: int = pl.counter()
    merit: float = pl.traced()

    def start(self, simplex):
        self.left_at = np.full(simplex.variables, -100)

    def choose(self, simplex):
        best, self.merit = -1, 0.0
        for j, gain in enumerate(simplex.gain):
            merit = gain / self.penalty if self.is_recent(simplex, j) else gain
            self.passed_over += merit < gain
            if merit > self.merit:
                best, self.merit = j, merit
        return best

    def is_recent(self, simplex, j):
        return simplex.iteration - self.left_at[j] < 5

    def update(self, simplex, pivot):
        if pivot.position >= 0:
            self.left_at[pivot.leaving] = simplex.iteration


def test_the_switch_keeps_every_pivot_count_and_trace():
    fast, slow = (
        pl.pivot_log(PROBLEM, primal(f"wary[penalty=3, compiled={each}]")) for each in (True, False)
    )
    assert slow.result.algorithm == primal("wary[penalty=3.0, compiled=false]")
    assert str(registry.configure(slow.result.algorithm)) == slow.result.algorithm
    assert len(fast) > 5 and fast.first_difference(slow) is None
    assert fast.result.counts == slow.result.counts and fast.result.counts["passed_over"] > 0
    assert np.array_equal(fast.columns["merit"], slow.columns["merit"])
    assert (fast.columns["merit"] > 0).all()


def test_a_scikit_learn_model_prices():
    from sklearn.tree import DecisionTreeRegressor

    @pl.register("learnt")
    class Learnt(pl.PrimalPricing, compiled=False):
        model: DecisionTreeRegressor

        def start(self, simplex):
            gains = np.geomspace(1e-9, 1e6, 300)[:, None]
            self.model = DecisionTreeRegressor().fit(gains, np.log(gains))

        def choose(self, simplex):
            found = np.flatnonzero(simplex.gain)
            return (
                found[self.model.predict(simplex.gain[found, None]).argmax()] if len(found) else -1
            )

    result = pl.solve(PROBLEM, primal("learnt"))
    assert result.objective == pytest.approx(pl.solve(PROBLEM, "primal-simplex").objective)


def test_an_error_keeps_its_traceback_and_names_its_line():
    @pl.register("overreaching")
    class Overreaching(pl.PrimalPricing, compiled=False):
        def choose(self, simplex):
            return simplex.gain[simplex.variables + 7]

    line = Overreaching._functions["choose"].__code__.co_firstlineno + 1
    with pytest.raises(pl.StrategyError, match=rf"IndexError.*python.py, line {line}\)") as caught:
        pl.solve(PROBLEM, primal("overreaching"))
    assert traceback.extract_tb(caught.value.__cause__.__traceback__)[-1].name == "choose"


@pytest.mark.parametrize("answer", [None, 1.5, "1", 2**70])
def test_an_answer_of_the_wrong_type_is_refused(answer):
    @pl.register("mistyped")
    class Mistyped(pl.PrimalPricing, compiled=False):
        def choose(self, simplex):
            return answer

    with pytest.raises(pl.StrategyError, match="must return an int"):
        pl.solve(PROBLEM, primal("mistyped"))


def test_it_solves_with_the_drivers_basis_and_may_call_super():
    errors = []

    @pl.register("peeking")
    class Peeking(Wary, compiled=False):
        def choose(self, simplex):
            vector = sparse_vector(simplex.rows)
            load_column(vector, simplex.matrix, simplex.basic[2])
            simplex.basis.solve(vector)
            errors.append(abs(vector.values - np.eye(simplex.rows)[2]).max())
            return super().choose(simplex)

    assert pl.solve(PROBLEM, primal("peeking")).status == "optimal"
    assert len(errors) > 5 and max(errors) < 1e-9


def test_a_nested_strategy_lives_as_long_as_its_holder():
    @pl.register("remembering")
    class Remembering(pl.Reinversion, compiled=False):
        def due(self, simplex):
            self.seen = [*getattr(self, "seen", []), simplex]
            return len(self.seen) == 2

    @pl.register("holding")
    class Holding(pl.Reinversion):
        inner: pl.Reinversion = pl.use("remembering")

        def due(self, simplex):
            return self.inner.due(simplex)

    holder = instantiate(registry.configure("holding", pl.Reinversion))
    gc.collect()
    assert not holder.due(pl.Simplex()) and holder.inner.due(pl.Simplex())


def test_a_comparison_marks_it_and_judges_counts_alone(tmp_path):
    problems = [pl.generators.lpgen(8, 12, seed=seed) for seed in range(3)]
    found = pl.compare([primal("wary[compiled=true|false]")], problems, repeats=1, trace=True)
    assert {run.outcome for run in found.runs} == {"solved"}
    assert "no verdict on time between plain Python" in found.verdict
    assert found.analysis().winner is None and "(plain Python)" in found._repr_html_()
    for metric in ("iterations", "passed_over", "merit"):
        assert found.analysis(metric).ratio(found.contestants[1]).value == pytest.approx(1)


def every_strategy():
    found = (each for role in registry.roles() for each in registry.expand("*", role))
    return [each for each in found if is_ours(each.cls.__module__)]


@pytest.mark.sweep
@pytest.mark.parametrize("usual", every_strategy(), ids=lambda c: f"{c.cls._role.__name__}-{c}")
def test_each_built_in_strategy_takes_the_same_path(usual):
    plain = registry.configure(f"{usual}[compiled=false]", usual.cls._role)
    if not hosts.hosts(usual) or usual.word == "timing":
        pytest.skip("It has no host, or goes by the clock.")
    fast, slow = (hosts.main_first(each)[0][1] for each in (usual, plain))
    problem = awkward.trials(fast.cls.problem_kinds[0])[1].case.load()
    results = [each.cls(each).solve(problem, seed=0, iteration_limit=500) for each in (fast, slow)]
    assert results[0].status == results[1].status
    assert results[0].iterations == results[1].iterations
    assert results[0].objective == pytest.approx(results[1].objective, rel=1e-9, nan_ok=True)


@pytest.mark.sweep
def test_it_runs_on_dask():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **local) as cluster:
        grid, address = primal("wary[compiled=true|false]"), cluster.scheduler_address
        fast, slow = pl.compare([grid], [PROBLEM], scheduler=address, repeats=1).runs
    assert fast.outcome == slow.outcome == "solved" and fast.counts == slow.counts
