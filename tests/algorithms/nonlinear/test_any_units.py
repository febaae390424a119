"""The statuses of nonlinear programs are true, whatever the units."""

import collections
import dataclasses
import itertools
import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen, rosen_der

import pivotlab as pl
from pivotlab.problems.generators import nonlinear as generators
from tests.algorithms.nonlinear import known_optima

METHODS = ["projected-lagrangian", "sqp", "barrier"]
each_method = pytest.mark.parametrize("name", METHODS)
each_family = pytest.mark.parametrize("family", known_optima.FAMILIES, ids=lambda f: f.__name__)


@each_method
@each_family
def test_known_optima_in_odd_units(name, family):
    for seed, differenced in itertools.product(range(4), (False, True)):
        verdict, result = known_optima.outcome(family, seed, name, differenced)
        assert verdict == "right", (seed, differenced, result)


@pytest.mark.sweep
@pytest.mark.parametrize("name", [None, *METHODS])
def test_no_answer_is_wrong_and_few_give_up(name):
    runs = list(itertools.product(known_optima.FAMILIES, range(100, 200), (False, True)))
    tally = collections.Counter(known_optima.outcome(f, seed, name, d)[0] for f, seed, d in runs)
    assert tally["wrong"] == 0 and tally["gave up"] <= 0.02 * len(runs), tally


@pytest.mark.sweep
def test_hock_and_schittkowskis_problems_in_odd_units(data):
    pytest.importorskip("optiprofiler")
    from benchmarks.targets import nonlinear as targets

    gave_up, labels = [], list(targets.references())
    for seed, label in enumerate(labels):
        plain = pl.cutest(label).replace(hessian=None)  # so that the same method solves both
        problem, factor = known_optima.in_other_units(plain, np.random.default_rng(seed))
        expected, result = (pl.solve(each, time_limit=60) for each in (plain, problem))
        if result.status == "optimal":
            assert result.objective / factor == pytest.approx(expected.objective, 1e-5, 1e-9), label
        else:
            assert not result.status.is_conclusive, label
            gave_up.append(label)
    assert len(gave_up) <= 0.02 * len(labels), gave_up


@each_family
@pytest.mark.parametrize("seed", range(3))
def test_the_verifier_refuses_what_is_short_of_the_optimum_in_any_units(family, seed):
    random = np.random.default_rng(seed)
    plain, value = family(random)
    problem, factor = known_optima.in_other_units(plain, random)
    whole = pl.solve(problem, "sqp")
    assert pl.verify(problem, whole).passed
    for limit in np.unique(np.geomspace(1, whole.iterations, 6).astype(int) - 1):
        early = pl.solve(problem, "sqp", iteration_limit=int(limit))
        if abs(early.objective / factor - value) > 1e-5 * abs(value) + 1e-13:
            claim = dataclasses.replace(early, status=pl.Status.OPTIMAL)
            assert pl.verify(problem, claim).passed is False


@each_method
@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("start", [0.0, 1.0, 1e-20])
def test_a_start_that_hides_the_units(name, unit, start):
    problem = pl.NonlinearProgram(
        lambda x: 1 + (x[0] / unit - 1) ** 2 + (x[1] * unit - 2) ** 2, [start, start]
    )
    assert pl.solve(problem, name).x == pytest.approx([unit, 2 / unit], rel=1e-4, abs=0)


@each_method
@pytest.mark.parametrize("power", [1, 2, 6])
def test_an_optimum_of_zero_at_zero_twice_in_a_row(name, power):
    start = np.array([3.0, 0.5])
    for _ in range(2):
        problem = pl.NonlinearProgram(
            lambda x: (x**power).sum(), start, lower=0 if power == 1 else -1
        )
        result = pl.solve(problem, name)
        assert result.status == "optimal" and result.objective <= (
            1e-9 if name == "barrier" else 1e-15
        )
        start = result.x


@each_method
def test_a_small_slope_with_a_long_way_to_go(name):
    slopes = np.array([1, -1 - 1e-8])
    row = LinearConstraint([1, -1], 0, np.inf)
    problem = pl.NonlinearProgram(lambda x: slopes @ x, [0, 0], lambda x: slopes, 0, 1e12, row)
    assert pl.solve(problem, name).objective == pytest.approx(-1e4, rel=1e-6)


@each_method
@pytest.mark.parametrize("factor", [1e-12, 1, 1e12])
@pytest.mark.parametrize(
    "row",
    [
        NonlinearConstraint(lambda x: x[0] * x[1], 2, np.inf),
        NonlinearConstraint(lambda x: x[0] * x[1], 1, 1),
        NonlinearConstraint(lambda x: x[1] - x[0] ** 2, 0, 0),
    ],
)
def test_unbounded_along_a_curve(name, factor, row):
    problem = pl.NonlinearProgram(lambda x: -factor * x[0], [1, 1], constraints=row)
    assert pl.solve(problem, name).status == "unbounded"


@each_method
@pytest.mark.parametrize("volume", [1e-10, 1e-4, 1e14])
def test_a_row_that_ends_far_from_its_size_at_the_start(name, volume):
    row = NonlinearConstraint(lambda x: x[0] ** 2 * x[1], volume, volume)
    can = pl.NonlinearProgram(lambda x: x[0] * (x[0] + x[1]), [1, 1], lower=0, constraints=row)
    assert pl.solve(can, name).x == pytest.approx((volume / 2) ** (1 / 3) * np.array([1, 2]), 1e-4)


@each_method
def test_a_huge_optimum_is_not_called_unbounded(name):
    problem = pl.NonlinearProgram(lambda x: -(x[0] ** 2), [1], lower=0, upper=1e15)
    result = pl.solve(problem, name)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1e30, 1e-7))


@each_method
@pytest.mark.parametrize(
    ("objective", "gradient"),
    [
        (lambda x: np.log(x[0]), None),
        (lambda x: -1 / x[0], None),
        (lambda x: -1 / x[0], lambda x: [x[0] ** -2, 0]),
        (lambda x: (x[0] - x[1]) ** 2 - x[0], None),
    ],
)
def test_a_pole_or_an_endless_valley_is_not_called_optimal(name, objective, gradient):
    result = pl.solve(pl.NonlinearProgram(objective, [1, 1], gradient, lower=0), name)
    assert result.status in ("unbounded", "numerical-failure") and np.isfinite(result.objective)


@each_method
def test_a_small_contradiction_is_not_called_optimal(name):
    rows = LinearConstraint([[1, 1], [1, 1]], [2e-9, -np.inf], [np.inf, 1e-9])
    problem = pl.NonlinearProgram(lambda x: x @ x, [1, 1], constraints=rows)
    assert pl.solve(problem, name).status == "infeasible"


@each_method
def test_a_gradient_that_vanishes_in_the_wrong_place(name):
    problem = pl.NonlinearProgram(lambda x: ((x - 1) ** 2).sum(), [3, 3], lambda x: 2 * (x - 1.5))
    result = pl.solve(problem, name)
    assert result.status == "numerical-failure" and "verify=true" in result.message


@each_method
def test_a_start_at_a_saddle_is_left(name):
    row = LinearConstraint([1, 1], -np.inf, 2)
    problem = pl.NonlinearProgram(np.prod, [0, 0], lower=0, constraints=row, maximize=True)
    assert pl.solve(problem, name).objective == pytest.approx(1)


@each_method
def test_a_run_cut_short_ends_inside_the_domain(name):
    for seed, limit in itertools.product(range(3), range(25)):
        problem, _ = known_optima.entropy(np.random.default_rng(seed))
        result = pl.solve(problem, name, iteration_limit=limit)
        assert result.objective == problem.objective(result.x) < 0


def test_looking_around_the_start_may_overflow():
    problem = pl.NonlinearProgram(lambda x: math.exp(x[0] * x[0] * x[1]) + (x[1] - 1) ** 2, [0, 0])
    assert pl.solve(problem).objective == pytest.approx(1)


@each_method
def test_the_tolerance_is_obeyed_both_ways(name):
    problem = pl.NonlinearProgram(
        lambda x: 1 + ((x - 1) ** 4).sum(), [3, -2], lambda x: 4 * (x - 1) ** 3
    )
    loose, usual, tight = (pl.solve(problem, name, tolerance=t) for t in (1e-2, 1e-6, 1e-11))
    assert loose.iterations < usual.iterations < tight.iterations
    for result in (loose, usual, tight):
        assert result.status == "optimal" and result.objective - 1 <= result.tolerance
    assert pl.verify(problem, loose, 1e-11).passed is False


@each_method
@pytest.mark.parametrize("tolerance", [1e-3, 1e-9])
def test_other_tolerances_with_rows(name, tolerance):
    for seed in range(8):
        problem, value = known_optima.planted(np.random.default_rng(seed))
        result = pl.solve(problem, name, tolerance=tolerance)
        assert (result.status, result.objective) == ("optimal", pytest.approx(value, tolerance))


def test_the_default_goes_by_size_and_by_what_is_given():
    assert pl.solve(pl.NonlinearProgram(rosen, [-1.2, 1], rosen_der)).algorithm == "projected-bfgs"
    small = generators.growth(10)
    assert pl.solve(small).algorithm == "barrier"
    assert pl.solve(small.replace(hessian=None)).algorithm == "sqp"
    large = generators.growth(100)
    assert pl.solve(large).algorithm == "barrier"
    assert pl.solve(large.replace(hessian=None)).algorithm == "barrier"
    dense = pl.NonlinearProgram(
        lambda x: np.exp(x @ x), np.full(200, 0.1), lambda x: 2 * x * np.exp(x @ x)
    )
    assert pl.solve(dense).algorithm == "projected-bfgs"
    row = LinearConstraint(np.ones(200), 1, 1)
    assert pl.solve(dense.replace(constraints=row)).algorithm == "projected-lagrangian"
    assert pl.solve(large.replace(gradient=None)).algorithm == "projected-lagrangian"


def test_many_variables_in_odd_units_that_all_start_at_zero():
    random = np.random.default_rng(0)
    units, best = 10.0 ** random.integers(-8, 9, 300), random.normal(size=300)
    problem = pl.NonlinearProgram(
        lambda x: np.cosh(x / units - best).sum(),
        np.zeros(300),
        lambda x: np.sinh(x / units - best) / units,
    )
    assert pl.solve(problem).x / units == pytest.approx(best, abs=1e-5)


def test_a_start_of_many_random_numbers_far_from_a_linear_row():
    random = np.random.default_rng(0)
    best, start = random.normal(size=300), random.normal(1, size=300)
    row = LinearConstraint(np.ones(300), best.sum() + 30, best.sum() + 30)
    problem = pl.NonlinearProgram(
        lambda x: np.cosh(x - best).sum(), start, lambda x: np.sinh(x - best), constraints=row
    )
    result = pl.solve(problem, "reduced-gradient", iteration_limit=300)
    assert result.x == pytest.approx(best + 0.1, abs=1e-5)


def test_a_slope_of_round_off_gives_no_size_that_hides_a_violation():
    A = [[1, 1e-17, 0, 0], [1, 1, 1, 0], [0, 0, 1, -1], [1, 0, 0, 1]]
    rows = NonlinearConstraint(lambda x: A @ x - [1, 0, 0, 2], 0, 0, lambda x: np.array(A))
    problem = pl.NonlinearProgram(lambda x: 1.0, np.zeros(4), constraints=rows)
    for x, is_feasible in (([1.0, -2, 1, 1], True), ([1.0, 5, 1, 1], False)):
        claim = pl.Result(pl.Status.OPTIMAL, np.array(x), 1.0, np.zeros(4), np.zeros(4))
        assert pl.verify(problem, claim).passed == is_feasible


@pytest.mark.parametrize(
    ("problem", "name", "most"),
    [
        (pl.generators.chain(30), "projected-lagrangian", 130),
        (pl.generators.growth(20), "sqp", 100),
    ],
)
def test_far_positions_and_small_linear_variables_cost_few_iterations(problem, name, most):
    result = pl.solve(problem, name)
    assert result.status == "optimal" and result.iterations <= most


def test_a_linear_variables_unit_does_not_change_the_path_of_sqp():
    problem, units = pl.generators.growth(20), np.repeat([1, 1, 2.0**20], 20)
    output, *linear = problem.constraints
    converted = problem.replace(
        constraints=[output, *(LinearConstraint(row.A / units, row.lb, row.ub) for row in linear)],
        linear_terms=problem.linear_terms / units,
        **{name: getattr(problem, name) * units for name in ("x0", "lower", "upper")},
    )
    assert pl.solve(converted, "sqp").iterations == pl.solve(problem, "sqp").iterations
