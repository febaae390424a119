"""Each promise that `check` tests has a strategy that breaks it."""

import contextlib
import inspect
import itertools

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.algorithms.simplex import conformance
from pivotlab.comparison.checking import promises
from pivotlab.compose.fields import declared_fields
from pivotlab.registry import Configuration, _defaults, configure
from tests.algorithms.role_checks import assert_keeps_promises

# A spoilt presolve can take the process down, as compiled code has no bounds checks.
ROLES = [
    r for r in pl.registry.roles() if issubclass(r, pl.Strategy) and "presolve" not in r.__module__
]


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


def saboteurs(role):
    """Yield strategies that do nothing or spoil what they are given, and return a constant."""
    for number, flag, spoils in itertools.product((-1, 0, 10**9), (False, True), (False, True)):
        answers = {"int": number, "float": float(number), "bool": flag}

        def method(function, answers=answers, spoils=spoils):
            def act(*arguments):
                for each in arguments if spoils else ():
                    spoil(each)
                kinds = function.__annotations__
                alike = dict(zip(kinds.values(), arguments))  # an argument of the result's type
                return (alike | answers).get(kinds.get("return"))

            names = ", ".join(inspect.signature(function).parameters)
            return eval(
                f"lambda {names}: act({names.removeprefix('self').lstrip(', ')})", {"act": act}
            )

        methods = {k: method(f) for k, f in role._functions.items() if not k.startswith("_")}
        cls = type(role)("Saboteur", (role,), methods | {"__module__": __name__}, compiled=False)
        yield Configuration("saboteur", "saboteur", cls, frozenset(), _defaults(cls, 0))


def spoil(value):
    if isinstance(value, np.ndarray) and value.dtype == float and value.flags.writeable:
        value[...] = np.nan
    for name in declared_fields(type(value)) if isinstance(value, pl.Record) else ():
        with contextlib.suppress(AttributeError):
            if isinstance(field := getattr(value, name), np.ndarray):
                spoil(field)


def is_broken(check, configuration):
    try:
        check(configuration)
    except AssertionError:
        return True
    except Exception as error:  # a driver's refusal shows that it works, but a mere crash does not
        return isinstance(error, ValueError) and "must be" in str(error)
    return False


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("role", ROLES)
def test_every_promise_can_be_broken(role):
    checks = promises._role_checks(role)
    kept = [c.__name__ for c in checks if not any(is_broken(c, s) for s in saboteurs(role))]
    assert not kept
