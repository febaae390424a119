"""Long random series of edits, each against a cold solve."""

import copy
import pickle

import numpy as np
import pytest
import scipy.sparse

import pivotlab as pl
from pivotlab.problems.generators.control import oscillator
from pivotlab.sequences import loops
from tests.awkward import assert_agrees


def edit_vectors(model, rng):
    """Bounds come and go, and are fixed and freed. Some edits make the problem infeasible."""
    p = model.problem
    (m, n), choice = p.shape, rng.integers(7)
    i, j = int(rng.integers(m)), int(rng.integers(n))
    if choice == 0:
        model.update(c=p.c + rng.normal(size=n) * (rng.random(n) < 0.3))
    elif choice == 1:
        model.set_costs(j, rng.normal(0, 10))
    elif choice == 2:
        model.set_bounds(j, *[(0, 0), (0, 3), (-1, 1), (0, np.inf), (0.1, 0.1)][rng.integers(5)])
    elif choice == 3:
        model.set_row_bounds(
            i, *[(-np.inf, 9), (1, 1), (-2, 5), (-np.inf, np.inf)][rng.integers(4)]
        )
    elif choice == 4:
        model.update(row_upper=np.maximum(p.row_upper + rng.normal(0, 0.1, m), p.row_lower))
    elif choice == 5:
        model.update(row_lower=None, row_upper=rng.uniform(1, 9, m), lower=0, upper=4.0, offset=i)
    else:
        model.set_row_bounds(i, 1e4, 1e4)


def edit_matrices(model, rng):
    p = model.problem
    (m, n), choice = p.shape, rng.integers(7)
    if choice == 0:
        model.add_columns(rng.normal(size=2), rng.uniform(0, 2, (m, 2)), upper=2)
    elif choice == 1:
        model.add_rows(scipy.sparse.random_array((2, n), density=0.4, rng=rng), row_upper=3)
    elif choice == 2 and n > 5:
        model.remove_columns([int(rng.integers(n))])
    elif choice == 3 and m > 3:
        model.remove_rows(range(m - 2, m))
    elif choice == 4:
        model.set_coefficients(rng.integers(m, size=3), rng.integers(n, size=3), [0, 1, -1])
    elif choice == 5 and p.kind == "quadratic":
        model.update(Q=p.Q * rng.uniform(0.5, 2))
    else:
        values = p.A.data if scipy.sparse.issparse(p.A) else p.A
        model.update(A=values * rng.uniform(0.9, 1.1, values.shape))


def first_problem(form, maximize):
    rng, sign = np.random.default_rng(1), -1 if maximize else 1
    A, c = rng.uniform(0, 2, (8, 12)) * (rng.random((8, 12)) < 0.5), rng.normal(size=12)
    if form == "linear":
        return pl.LinearProgram(c, A, row_upper=5, upper=4, maximize=maximize)
    root = rng.normal(size=(12, 12)) * (rng.random((12, 12)) < 0.2)
    Q = sign * (root @ root.T + np.eye(12))
    A = scipy.sparse.csc_array(A) if form == "sparse" else A
    return pl.QuadraticProgram(Q, 5 * c, A, row_upper=5, lower=0, upper=4, maximize=maximize)


def follow(form, algorithm, seed, steps):
    rng = np.random.default_rng(seed)
    model, earlier = pl.EditableProgram(first_problem(form, seed % 2), algorithm), []
    for _ in range(steps):
        for _ in range(rng.integers(1, 3)):
            (edit_matrices if rng.random() < 0.15 else edit_vectors)(model, rng)
        result, problem = model.solve(), model.problem
        cold = pl.solve(problem, "dual-simplex" if form == "linear" else "mehrotra")
        assert result.status == cold.status
        assert pl.verify(problem, result).passed
        if cold.status == "optimal":
            assert result.objective == pytest.approx(cold.objective, rel=1e-6, abs=1e-6)
        elif rng.random() < 0.7:
            model.update(row_lower=None, row_upper=5, lower=0, upper=4)
        earlier.append((problem, result, copy.deepcopy(result)))
    for problem, result, then in earlier:
        assert np.array_equal(result.x, then.x, equal_nan=True)
        assert pl.verify(problem, result).passed


CASES = [
    ("linear", None),
    ("linear", "dual-simplex"),
    ("linear", "primal-simplex[pricing=steepest-edge]"),
    ("linear", "mehrotra[starting_point=active-set]"),
    ("dense", None),
    ("sparse", None),
    ("sparse", "mehrotra[starting_point=active-set]"),
    ("sparse", "mehrotra"),
]


@pytest.mark.parametrize(("form", "algorithm"), CASES)
def test_a_kept_solve_agrees_with_a_cold_one(form, algorithm):
    for seed in (0, 1):
        follow(form, algorithm, seed, 60)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("form", "algorithm"), [*CASES, ("sparse", "mehrotra[starting_point=warm]")]
)
def test_very_long_series(form, algorithm):
    for seed in range(2, 8):
        follow(form, algorithm, seed, 500)


def test_an_edit_of_a_vector_keeps_the_factors():
    model = pl.EditableProgram(pl.generators.lpgen(30, 50, 0.4))
    model.solve(), model.solve()
    model.set_costs(3, 50.0)
    result = model.solve()
    assert_agrees(model.problem, result)
    assert result.iterations > 0
    assert (result.algorithm, result.counts["reinversions_start"]) == ("primal-simplex", 0)
    model.set_bounds(int(result.x.argmax()), upper=0.0)
    result = model.solve()
    assert (result.algorithm, result.counts["reinversions_start"]) == ("dual-simplex", 0)


def test_a_users_rule_is_kept_too_and_counts_each_solve_apart(own_registry):
    @pl.register("first-violated")
    class First(pl.DualPricing, compiled=False):
        asked: int = pl.counter()

        def choose(self, simplex):
            self.asked += 1
            return next((i for i, each in enumerate(simplex.violation) if each > 0), -1)

    model = pl.EditableProgram(first_problem("linear", 0), "dual-simplex[pricing=first-violated]")
    result = model.solve()
    for _ in range(4):
        model.set_bounds(int(result.x.argmax()), upper=result.x.max() / 2)
        result = model.solve()
        assert_agrees(model.problem, result)
    assert result.counts["reinversions_start"] == 0
    assert 0 < model.solve().counts["asked"] < 4


def test_a_refused_update_changes_nothing():
    model = pl.EditableProgram(first_problem("sparse", 0))
    before, problem = model.solve(), model.problem
    for changes, cause in [
        ({"Q": -problem.Q}, "semidefinite|convex"),
        ({"A": np.ones(3)}, "3 values"),
        ({"A": np.ones((2, 12))}, "shape"),
        ({"upper": np.full(12, np.nan)}, r"upper\[0\]"),
        ({"lower": [0, 1]}, "shape"),
        ({"cost": 1}, "cannot be updated"),
    ]:
        with pytest.raises(pl.InputError, match=cause):
            model.update(c=np.zeros(12), **changes)
    assert model.solve().objective == pytest.approx(before.objective)


def test_values_on_a_pattern_may_pass_through_zero():
    model = pl.EditableProgram(pl.LinearProgram([-1, -1], [[1, 2]], row_upper=4, upper=9))
    model.update(A=[0.0, 2.0])
    assert model.solve().objective == pytest.approx(-11)
    model.update(A=[4.0, 1.0])
    assert model.solve().objective == pytest.approx(-4)


def test_writing_to_the_problem_is_an_edit_and_a_pickle_goes_on_warm():
    model = pl.EditableProgram(pl.generators.lpgen(30, 50, 0.4))
    model.solve(), model.solve()
    model.problem.A.data[:] *= 2
    model.problem.c[0] = 100
    assert_agrees(model.problem, model.solve())
    assert pickle.loads(pickle.dumps(model)).solve().iterations == 0
    model.problem = pl.generators.lpgen(5, 8)
    assert_agrees(pl.generators.lpgen(5, 8), model.solve())


def test_limits_and_crossed_bounds_leave_it_fit_to_go_on():
    model = pl.EditableProgram(pl.generators.lpgen(30, 50, 0.4))
    model.solve(), model.solve()
    model.update(c=np.arange(50.0))
    assert model.solve(iteration_limit=1).status == "iteration-limit"
    model.set_bounds(0, 2, 1)
    assert model.solve().status == "infeasible"
    model.set_bounds(0, 0, 1)
    assert_agrees(model.problem, model.solve(trace=True))


def test_a_start_that_is_worse_than_none_is_given_up():
    problem = pl.generators.klee_minty(16)
    worst = pl.solve(problem.replace(c=-problem.c))
    name = "auto[cleanup_pricing=dantzig, scaling=none]"
    cold = pl.solve(problem, name)
    for start in (worst, worst.basis):
        result = pl.solve(problem, name, start=start)
        assert result.counts["warm_starts_dropped"] == 1
        assert result.iterations < 2**16 / 20
        assert result.objective == pytest.approx(cold.objective)


def test_the_default_for_a_sparse_qp_uses_its_start():
    sequence = loops.sparse_control(6, 20, solves=3)
    problem = sequence.first.replace(**sequence.steps[2][0][2])
    cold = pl.solve(problem)
    warm = pl.solve(problem.replace(c=problem.c + 1e-3), start=cold)
    assert (warm.status, warm.iterations, warm.counts["warm_starts"]) == ("optimal", 0, 1)
    assert warm.counts["factorisations"] < cold.counts["factorisations"] / 2


def test_an_nlp_takes_new_sides_and_refuses_new_rows():
    model = pl.EditableProgram(oscillator(40))
    cold = model.solve()
    model.set_bounds(41, 0.99, 0.99)
    warm = model.solve()
    assert warm.status == "optimal"
    assert warm.iterations < cold.iterations
    assert warm.objective == pytest.approx(pl.solve(model.problem).objective, rel=1e-5)
    with pytest.raises(pl.UnsupportedError, match="only its vectors"):
        model.remove_rows(0)


def test_a_changed_bound_of_a_degenerate_lp_takes_no_more_pivots_than_it_needs():
    problem = pl.generators.transportation(12, 20)
    problem = problem.replace(c=np.ceil(problem.c / problem.c.max() * 2))
    model = pl.EditableProgram(problem, "dual-simplex")
    first = model.solve()
    model.set_bounds(j := int(first.x.argmax()), upper=first.x[j] - 1e-3)
    again = model.solve()
    assert again.status == "optimal" and again.counts["perturbations"] == 0
    assert again.iterations < first.iterations / 5
