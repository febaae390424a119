"""Each promise that `check` tests has a strategy that breaks it."""

import pytest

import pivotlab as pl
from pivotlab.algorithms.simplex import conformance
from pivotlab.comparison.checking import promises
from pivotlab.registry import configure
from tests.algorithms.role_checks import assert_keeps_promises


def zero_the_counts(simplex, pivot):
    simplex.counts[:] = 0


def nudge_a_cost(simplex, pivot):
    simplex.true_cost[0] += 1e-12


def loosen(simplex, pivot):
    simplex.feasibility_tolerance = 1e-3


def swap_the_leaver(simplex, pivot):
    pivot.tolerance = 0.125


@pytest.mark.parametrize(
    ("method", "write", "named"),
    [
        ("update", zero_the_counts, "update changed the count"),
        ("update", loosen, "simplex.feasibility_tolerance"),
        ("confirm", nudge_a_cost, "confirm changed simplex.true_cost"),
        ("confirm", swap_the_leaver, "pivot.tolerance"),
    ],
)
def test_a_write_in_any_method_of_a_pricing_rule_is_seen(method, write, named, own_registry):
    class Writing(pl.DualPricing, compiled=False):
        def choose(self, simplex):
            return int(simplex.violation.argmax()) if simplex.violation.any() else -1

    setattr(
        Writing,
        method,
        lambda self, simplex, pivot: write(simplex, pivot) or method == "confirm" or None,
    )
    pl.register("writing", Writing)
    with pytest.raises(AssertionError, match=named):
        conformance._writes_nothing(configure("writing", pl.DualPricing))


@pytest.mark.sweep
@pytest.mark.parametrize("role", [pl.DualPricing, pl.PrimalPricing, pl.DualRatio, pl.PrimalRatio])
def test_the_built_in_rules_write_nothing(role):
    for configuration in pl.registry.expand("*", role):
        assert_keeps_promises(configuration)


def test_a_false_claim_on_an_awkward_problem_breaks_the_promise(own_registry):
    pytest.importorskip("highspy")

    @pl.register("careless")
    def careless(problem):
        result = pl.solve(problem, "highs-simplex")
        if problem.shape == (1, 1):
            result.x, result.verification = result.x + 5, None
        return result

    with pytest.raises(AssertionError, match="'one variable' it made a false claim"):
        promises._solves(configure("careless"), None, "linear")
