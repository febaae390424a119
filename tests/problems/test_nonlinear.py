import dataclasses

import cloudpickle
import numba
import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

import pivotlab as pl
from pivotlab.problems.sets import suites


def banded(x):
    return x[:-1] ** 2 * np.sin(x[1:])


def banded_jacobian(x):
    bands = [2 * x[:-1] * np.sin(x[1:]), x[:-1] ** 2 * np.cos(x[1:])]
    return scipy.sparse.diags_array(bands, offsets=[0, 1], shape=(len(x) - 1, len(x))).tocsr()


def test_rows_keep_their_order_and_functions_get_their_own_variables():
    problem = pl.NonlinearProgram(
        lambda x: x @ x,
        [1, 2, 3],
        constraints=[LinearConstraint([1, 1, 1], 0, 9), NonlinearConstraint(np.square, 1, [4, 5])],
        c=[0, 0, 10],
        linear_terms=[[0, 0, 0], [0, 0, 1], [1, 0, 0]],
        objective_variables=1,
        constraint_variables=2,
    )
    for each in (problem, cloudpickle.loads(cloudpickle.dumps(problem))):
        at = each.evaluate([1, 2, 3])
        assert (at.objective, at.activities.tolist()) == (31, [6, 4, 5])
        assert at.gradient == pytest.approx([2, 0, 10])
        assert np.allclose(at.jacobian.toarray(), [[1, 1, 1], [2, 0, 1], [1, 4, 0]])
        assert (each.row_lower.tolist(), each.row_upper.tolist()) == ([0, 1, 1], [9, 4, 5])


def test_differences_stay_within_the_bounds_and_use_sparsity():
    x, points = np.linspace(1, 2, 50), []

    def recorded(x):
        points.append(x)
        return banded(x)

    lower, upper = x - np.tile([0, 1], 25), x + np.tile([1, 0], 25)
    rows = NonlinearConstraint(recorded, 0, 1, finite_diff_jac_sparsity=banded_jacobian(x))
    problem = pl.NonlinearProgram(None, x, None, lower, upper, rows)
    points.clear()
    assert abs(problem.evaluate(x).jacobian - banded_jacobian(x)).max() < 1e-8
    assert len(points) == 5 and np.all((lower <= points) & (points <= upper))


def test_a_sparse_jacobian_may_vanish_at_the_start():
    rows = NonlinearConstraint(banded, 0, 1, lambda x: banded_jacobian(x) + 0 * banded_jacobian(x))
    problem, x = pl.NonlinearProgram(None, np.zeros(200), constraints=rows), np.linspace(1, 2, 200)
    assert abs(problem.evaluate(x).jacobian - banded_jacobian(x)).max() == 0
    assert problem.evaluate(x).jacobian.nnz == 398


def test_compiled_functions_are_called_without_python(monkeypatch):
    weights = np.array([1.0, 2.0])

    @numba.njit
    def objective(x):
        if x[0] > 50:
            raise OverflowError("too far")
        return weights[0] * x[0] + weights[1] * x[1]

    @pl.kernel
    def circle(x):
        return x[0] ** 2 + x[1] ** 2

    @numba.njit
    def slopes(x):
        return np.array([x[0], 2 * x[1], x[0]])

    rows = NonlinearConstraint(circle, 5, 5, pl.SparseJacobian([0, 0, 0], [0, 1, 0], slopes))
    problem = pl.NonlinearProgram(objective, [-1, 0], constraints=rows)
    monkeypatch.delattr("pivotlab.problems.callables.functions.interpreted")
    assert pl.solve(problem).x == pytest.approx([-1, -2])
    with pytest.raises(OverflowError, match="too far"):
        problem.evaluate([60, 0])


def test_verify_names_the_wrong_entry():
    def solve(gradient, jacobian):
        rows = NonlinearConstraint(banded, -9, 9, jacobian)
        problem = pl.NonlinearProgram(lambda x: x @ x, np.zeros(3), gradient, constraints=rows)
        return pl.solve(problem, "projected-lagrangian[verify=true]")

    assert solve(lambda x: 2 * x, banded_jacobian).status == "optimal"
    with pytest.raises(pl.InputError, match=r"gradient\[1\] is given as"):
        solve(lambda x: [2, 3, 2] * x, banded_jacobian)
    with pytest.raises(pl.InputError, match=r"Jacobian\[1, 0\] is given as 1,"):
        solve(None, lambda x: banded_jacobian(x) + np.eye(2, 3, -1))


@pytest.mark.parametrize("case", suites.suite("generated-nlp")[::2], ids=lambda case: case.name)
def test_the_generated_problems_have_true_derivatives(case):
    assert pl.solve(case.load(), "projected-lagrangian[verify=true]").status == "optimal"


def test_the_verifier_refuses_each_broken_condition():
    rows = NonlinearConstraint(lambda x: [x @ x, x[0]], -np.inf, [2, 5])
    problem = pl.NonlinearProgram(None, [0, 0], constraints=rows, c=[-1, -1])
    true = pl.Result(pl.Status.OPTIMAL, np.ones(2), -2, np.array([-0.5, 0]), np.zeros(2))
    assert pl.verify(problem, true).passed
    for changes in (
        {"x": np.full(2, 1.001), "objective": -2.002, "row_duals": [-0.5 / 1.001, 0]},
        {"x": np.full(2, 0.5), "objective": -1, "row_duals": [-1, 0]},
        {"x": -np.ones(2), "objective": 2, "row_duals": [0.5, 0]},
        {"row_duals": [-0.4, 0]},
        {"row_duals": [0, 0], "reduced_costs": [-1, -1]},
        {"row_duals": [np.nan, 0]},
        {"objective": -2.1},
        {"status": pl.Status.UNBOUNDED},
        {"status": pl.Status.INFEASIBLE, "ray": np.array([-1.0, 0])},
    ):
        assert pl.verify(problem, dataclasses.replace(true, **changes)).passed is False, changes


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"objective": 3}, "must be a function"),
        ({"objective": lambda x: x}, "returned 2 numbers, but must return 1"),
        ({"objective": lambda x: None}, "must return real numbers"),
        ({"x0": [0, np.nan]}, r"x0\[1\] is nan"),
        ({"gradient": lambda x: [1, 2, 3]}, r"has shape \(3,\), but needs \(2,\)"),
        ({"constraints": [{"type": "eq"}]}, "is a dict"),
        ({"constraints": LinearConstraint([1, 2, 3], 0, 1)}, "there are 2 variables"),
        ({"constraints": NonlinearConstraint(np.sin, [0, 0, 0], 1)}, r"constraints\[0\].lb"),
        (
            {"constraints": NonlinearConstraint(sum, 0, 1, pl.SparseJacobian([1], [0], sum))},
            "at .1, 0",
        ),
        ({"linear_terms": [[1, 1]]}, "has 1 rows, but needs 0"),
        ({"objective_variables": 3}, "from 0 to 2"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(pl.InputError, match=message):
        pl.NonlinearProgram(**{"objective": sum, "x0": [0, 0]} | changes)
