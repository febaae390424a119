import pytest

import pivotlab as pl
from benchmarks.targets import nonlinear as targets
from pivotlab.problems.sets import suites

pytest.importorskip("optiprofiler")
each_method = pytest.mark.parametrize("name", ["projected-lagrangian", "sqp", "barrier"])


@each_method
@pytest.mark.parametrize(
    ("label", "published"),
    [("HS39", -1), ("HS43", -44), ("HS61", -143.6461422), ("HS106", 7049.248)],
)
def test_a_few(name, label, published):
    result = pl.solve(pl.cutest(label), name)
    assert (result.status, result.objective) == ("optimal", pytest.approx(published))


def test_the_suite_is_the_whole_collection(data):
    assert [case.name for case in suites.suite("hock-schittkowski")] == list(targets.references())
    with pytest.raises(pl.InputError, match="no CUTEst problem named HS0"):
        pl.cutest("HS0")


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "least"), [("projected-lagrangian", 105), ("sqp", 105), ("barrier", 108), (None, 110)]
)
def test_enough_are_reached(name, least, data):
    missed, wrong = targets.hock_schittkowski(name, time_limit=60)
    assert len(missed) <= 115 - least and not wrong, (missed, wrong)


def test_several_starts_find_the_better_of_two_local_optima():
    problem = pl.cutest("HS44")
    alone, several = pl.solve(problem, "sqp"), pl.solve(problem, "multi-start[local=sqp]")
    assert several.objective == pytest.approx(-15) and several.objective < alone.objective - 1
    assert several.counts["starts"] == 10 and several.iterations > alone.iterations
    assert pl.verify(problem, several).passed
