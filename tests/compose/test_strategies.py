import numpy as np
import pytest

import pivotlab as pl
from pivotlab.compose import activity
from pivotlab.problems import generators

PROBLEM = generators.lpgen(8, 12)


@pytest.fixture(autouse=True)
def private_registry(own_registry):
    pass


def solve_with(cls, role="pricing", driver="primal-simplex", options=""):
    pl.register("mine", cls)
    return pl.algorithm(f"{driver}[{role}=mine{options}, presolve=none]").solve(PROBLEM)


class LeastRecent(pl.PrimalPricing):
    patience: int = 3
    entered: pl.IntVector

    def start(self, simplex):
        self.entered = np.zeros(simplex.variables, np.int64)

    def choose(self, simplex):
        best = -1
        for j in range(simplex.variables):
            if simplex.gain[j] > 0 and (best < 0 or self.age(j) < self.age(best)):
                best = j
        return best

    def age(self, j):
        return self.entered[j] // self.patience

    def update(self, simplex, pivot):
        self.entered[pivot.entering] = simplex.iteration


def test_a_users_rule_solves_and_compiles_nothing_but_itself():
    expected = pl.solve(PROBLEM, "primal-simplex[presolve=none]")
    pl.algorithm("primal-simplex[pricing=dantzig]")  # for the role's default methods
    before = len(activity.compiled)
    result = solve_with(LeastRecent, options="[patience=5]")
    assert result.objective == pytest.approx(expected.objective)
    assert result.algorithm == "primal-simplex[presolve=none, pricing=mine[patience=5]]"
    assert all(label.startswith("LeastRecent.") for label in activity.compiled[before:])


def test_an_inherited_method_calls_an_overridden_helper():
    class Latest(LeastRecent):
        def age(self, j):
            if j >= 0:
                raise ValueError("the subclass's helper")
            return 0

    with pytest.raises(pl.StrategyError, match="the subclass's helper"):
        solve_with(Latest)


def test_profiling_counts_a_users_calls():
    pl.register("mine", LeastRecent)
    result = pl.solve(PROBLEM, "primal-simplex[pricing=mine]", profile=True)
    assert result.profile["pricing.update"][0] == result.iterations
    assert 0 < sum(seconds for _, seconds in result.profile.values()) < result.seconds


class Missing(pl.PrimalPricing):
    pass


class WrongParameters(pl.PrimalPricing):
    def choose(self):
        return 0


class WrongReturn(pl.PrimalPricing):
    def choose(self, simplex):
        return simplex.gain[0]


class SometimesReturns(pl.PrimalPricing):
    def choose(self, simplex):
        if simplex.gain[0] > 0:
            return 0


class Misspelt(pl.PrimalPricing):
    def choose(self, simplex):
        count = 0
        return simplex.gian[count]


def plain_function(x):
    return x


class CallsPython(pl.PrimalPricing):
    def choose(self, simplex):
        return plain_function(0)


class WrongState(pl.PrimalPricing):
    counts: pl.IntVector

    def choose(self, simplex):
        self.counts = np.zeros(3)
        return 0


class ListState(LeastRecent):
    seen: list


def line(method, offset=0):
    return f"line {getattr(method, '__wrapped__', method).__code__.co_firstlineno + offset}"


@pytest.mark.parametrize(
    ("cls", "words"),
    [
        (Missing, ["Missing lacks", "choose(self, simplex)"]),
        (WrongParameters, ["WrongParameters.choose", "choose(self, simplex)"]),
        (WrongReturn, ["WrongReturn.choose", line(WrongReturn.choose), "an int", "a float"]),
        (SometimesReturns, ["SometimesReturns.choose", "nothing on others"]),
        (Misspelt, ["Misspelt.choose", line(Misspelt.choose, 2), "gian"]),
        (CallsPython, ["CallsPython.choose", "@pivotlab.kernel"]),
        (WrongState, ["WrongState.choose", line(WrongState.choose, 1), "int64", "float64"]),
        (ListState, ["ListState.seen", "Vector"]),
    ],
)
def test_a_mistake_gets_a_short_message_at_assembly(cls, words):
    pl.register("mine", cls)
    with pytest.raises(pl.CompileError) as caught:
        pl.algorithm("primal-simplex[pricing=mine]")
    message = str(caught.value)
    assert all(word in message for word in words), message
    assert len(message) < 500 and not any("numba" in str(f.path) for f in caught.traceback)


class Unset(pl.PrimalPricing):
    weights: pl.Vector

    def choose(self, simplex):
        return int(self.weights[3])


class Raises(pl.PrimalPricing):
    def choose(self, simplex):
        raise ZeroDivisionError("no idea")


class Constant(pl.PrimalPricing):
    answer: int = 0

    def choose(self, simplex):
        return self.answer


class ConstantRatio(pl.PrimalRatio):
    def choose(self, simplex, pivot):
        return simplex.rows


class ConstantDual(pl.DualPricing):
    def choose(self, simplex):
        return -7


@pytest.mark.parametrize(
    ("cls", "choices", "message"),
    [
        (Unset, {}, r"Unset\.choose: self\.weights is used before start"),
        (Raises, {}, r"pricing strategy mine raised ZeroDivisionError in Raises\.choose: no idea"),
        (Constant, {"options": "[answer=999]"}, r"mine\[answer=999\] \(Constant\).*out of range"),
        (Constant, {"options": "[answer=-1]"}, "although a variable has a positive gain"),
        (Constant, {"options": "[answer=15]"}, "gain is not positive"),
        (ConstantRatio, {"role": "ratio"}, "ratio strategy mine.*out of range"),
        (ConstantDual, {"driver": "dual-simplex"}, "ConstantDual.*out of range"),
    ],
)
def test_a_failure_at_run_time_names_the_strategy(cls, choices, message):
    with pytest.raises(pl.StrategyError, match=message):
        solve_with(cls, **choices)


def test_the_innermost_strategy_is_blamed():
    @pl.register("sulky")
    class Sulky(pl.Reinversion):
        def due(self, simplex):
            raise RuntimeError("not today")

    with pytest.raises(pl.StrategyError, match=r"reinversion\.second strategy sulky"):
        pl.solve(PROBLEM, "dual-simplex[reinversion=any[second=sulky]]")


def test_a_plugin_file_is_loaded_again_once_it_changes(tmp_path):
    plugin = tmp_path / "my presets.py"
    for basis in ("qr", "reid"):
        plugin.write_text(f"import pivotlab\npivotlab.register('mine', 'pfi[basis={basis}]')\n")
        pl.load_plugin(plugin)
        assert f"basis={basis}" in pl.algorithm("mine").configuration.full_name
    plugin.write_text("x = 1\nx / 0\n")
    with pytest.raises(pl.InputError, match="line 2: ZeroDivisionError"):
        pl.load_plugin(plugin)
    assert plugin.resolve() not in pl.registry.loaded_plugins()
