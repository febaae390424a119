"""No tangent, symmetry or distance from the origin makes a nonlinear status false."""

import itertools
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


def bump_problem(size, width, rows, start, units, is_shifted, has_gradient):
    """Return a convex fit to a peak from a start with tiny entries, and its optimum as a QP."""
    bump = np.exp(-width * np.linspace(-0.8, 1, size) ** 2)
    bump, D = bump / bump.max(), np.diff(np.eye(size), axis=0)
    H = 2 * np.eye(size) + 10 * D.T @ D
    A, sides = {"slack": (D, (-0.1, 0.1)), "ordered": (D[: size // 3], (0, np.inf))}[rows]
    x0 = {"bump": bump, "faint": 1e-25 * bump, "flat": 1e-10 + 0 * bump}[start]

    def misfit(x):
        return ((x - bump) ** 2).sum() + 5 * (np.diff(x) ** 2).sum()

    shift = is_shifted * misfit(x0)
    exact = pl.solve(pl.QuadraticProgram(H, -2 * bump, A, *sides, lower=0))
    problem = pl.NonlinearProgram(
        lambda x: misfit(x / units) - shift,
        x0 * units,
        (lambda x: (H @ (x / units) - 2 * bump) / units) if has_gradient else None,
        lower=0,
        constraints=LinearConstraint(A / units, *sides),
    )
    return problem, misfit(exact.x) - shift


@pytest.mark.parametrize("start", ["bump", "faint", "flat"])
@pytest.mark.parametrize("rows", ["slack", "ordered"])
@pytest.mark.parametrize(("size", "width"), [(3, 60), (15, 600), (30, 60)])
def test_tiny_entries_in_x0_give_no_false_optimum(size, width, rows, start):
    mixed = 10.0 ** np.random.default_rng(size).uniform(-6, 6, size)
    kinds = (True, False)[: 1 + (size < 30)]
    for units, is_shifted, has_gradient in itertools.product((1, mixed), (0, 1), kinds):
        problem, least = bump_problem(size, width, rows, start, units, is_shifted, has_gradient)
        may_give_up = units is mixed and start == "flat" and not has_gradient
        result = pl.solve(problem, iteration_limit=1000 if may_give_up else None)
        if result.status.is_conclusive or not may_give_up:
            assert (result.status, result.objective) == ("optimal", pytest.approx(least, abs=1e-4))


@pytest.mark.parametrize("has_gradient", [True, False])
def test_a_size_that_is_too_small_excuses_no_slope(has_gradient):
    x, units = np.array([2e-5, 1e-5, 1]), np.array([1e12, 1e12, 1])
    problem = pl.NonlinearProgram(
        lambda x: ((x / units - 1) ** 2).sum(),
        x * [1, 1, 1e6],
        (lambda x: 2 * (x / units - 1) / units) if has_gradient else None,
        constraints=LinearConstraint([[1, -1, 0]], 0, np.inf),
    )
    claim = pl.Result(pl.Status.OPTIMAL, x, problem.objective(x), np.zeros(1), np.zeros(3))
    assert "size" in pl.verify(problem, claim).reason
