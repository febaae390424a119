"""Not counted is not zero."""

import pytest

import pivotlab as pl
from pivotlab import registry
from pivotlab.algorithms.roles.basis import conformance as basis_checks
from pivotlab.algorithms.roles.basis.dense import ExplicitInverse
from pivotlab.algorithms.roles.system import conformance as system_checks
from pivotlab.pipeline.presolve import conformance as presolve
from pivotlab.registry import Configuration


class Silent(pl.Basis):
    """A correct form that keeps no counters."""

    inner: pl.Basis = pl.use("forrest-tomlin")

    def start(self, rows):
        self.inner.start(rows)

    def factorise(self, matrix, basic):
        return self.inner.factorise(matrix, basic)

    def solve(self, vector):
        self.inner.solve(vector)

    def solve_entering(self, vector):
        self.inner.solve_entering(vector)

    def solve_transposed(self, vector):
        self.inner.solve_transposed(vector)

    def replace(self, position, entering, column):
        return self.inner.replace(position, entering, column)


class Counting(ExplicitInverse):
    pass


def choice(cls):
    values = {"drop_tolerance": 1e-14}
    values |= {"inner": registry.configure("forrest-tomlin", pl.Basis)} if cls is Silent else {}
    return Configuration("mine", "mine", cls, frozenset(), values)


def counts(cls, criterion):
    host = registry.configure(f"dual-simplex[reinversion={criterion}, presolve=none]")
    host.values["basis"] = choice(cls)
    result = host.cls(host).solve(pl.generators.lpgen(60, 120))
    assert result.status == "optimal"
    return result.counts


@pytest.mark.parametrize("criterion", ["work", "storage"])
def test_a_form_with_no_counters_reports_none_and_is_still_reinverted(criterion):
    silent, counting = counts(Silent, criterion), counts(Counting, criterion)
    uncounted = {"basis_operations", "reinversion_operations", "total_operations"}
    assert set(counting) - set(silent) == uncounted | {"largest_basis_nonzeros"}
    assert silent["reinversions_operations"] > 0 == counting["reinversions_operations"]


def test_check_tests_the_counters():
    with pytest.raises(AssertionError, match="nonzeros is 0"):
        basis_checks._keeps_its_counters(choice(Silent))
    basis_checks._keeps_its_counters(choice(Counting))


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("role", "promise"),
    [
        (pl.Basis, basis_checks._keeps_its_counters),
        (pl.LinearSystem, system_checks._counts_its_factor),
        (pl.Presolve, presolve._counts_what_it_removes),
    ],
)
def test_built_in_strategies_keep_their_counters(role, promise):
    for each in registry.expand("*", role):
        promise(each)
