"""No tangent, symmetry or distance from the origin makes a nonlinear status false."""

from collections import Counter

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import pivotlab as pl
from tests import hard_nonlinear as hard
from tests.families import outcome

METHODS = ["sqp", "projected-lagrangian", "barrier"]


def tally(family, name, count, **settings):
    return Counter(
        outcome(pl.solve(problem, name, **settings), answer, floor=1e-6)
        for problem, answer in map(family, range(count))
    )


@pytest.mark.parametrize("family", hard.FAMILIES)
def test_a_few_of_each_family(family):
    name, count = ("sqp", 5) if family is hard.far_and_empty else (None, 10)
    assert tally(family, name, count) == {"right": count}


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("family", [hard.touching_bounds, hard.no_objective, hard.exponential_rows])
def test_no_method_is_wrong(family, name):
    ends = tally(family, name, 5)
    assert not ends["wrong"] and (ends["right"] == 5 or family is hard.exponential_rows)


@pytest.mark.parametrize("near", [1e-6, 1e-8, 1e-12])
def test_the_verifier_refuses_a_tangent(near):
    circle = NonlinearConstraint(lambda v: v @ v, 4, 4, lambda v: 2 * v)
    problem = pl.NonlinearProgram(None, [1, 1], None, -2, 2, circle, c=[1, 1])
    y = 0.5 / near
    claim = pl.Result(pl.Status.OPTIMAL, np.array([near, 2]), 2 + near, [y], [0, 1 - 4 * y])
    assert pl.verify(problem, claim).passed is False


@pytest.mark.parametrize("size", [3, 150])
def test_leaving_a_maximum_is_a_named_step(size):
    whole = LinearConstraint(np.ones(size), 1, 1)
    problem = pl.NonlinearProgram(lambda x: -x @ x, np.ones(size), lambda x: -2 * x, 0, None, whole)
    result = pl.solve(problem)
    assert result.objective == pytest.approx(-1) and "leave-saddle" in result.rescues
    assert "leave-saddle" not in pl.solve(problem.replace(maximize=True)).rescues


def test_a_leftover_side_is_borderline():
    row = LinearConstraint([1, 2, 0], -np.inf, -5e-17)
    result = pl.solve(pl.NonlinearProgram(lambda x: (x - 1) @ (x - 1), [1, 1, 3], None, 0, 9, row))
    assert result.objective == pytest.approx(2) and result.status == "optimal"
    assert "borderline" in result.message


def test_the_plain_residuals_are_in_the_problems_units():
    row = NonlinearConstraint(lambda x: x @ x, -np.inf, 2, lambda x: 2 * x)
    problem = pl.NonlinearProgram(None, [0, 0], constraints=row, c=[-10, -10])
    verdict = pl.verify(problem, pl.Result(pl.Status.OPTIMAL, [1, 2], -30, [-2], [0, 0]))
    found = verdict.primal_infeasibility, verdict.dual_infeasibility, verdict.complementarity
    assert found == (3, 6, 6)


@pytest.mark.sweep
def test_no_status_is_false_and_few_give_up():
    ends = Counter()
    for family in hard.FAMILIES:
        print(family.__name__, dict(found := tally(family, None, 170, time_limit=20)))
        ends += found
    assert not ends["wrong"] and ends["gave up"] <= 0.01 * ends.total(), ends
