import numpy as np
import pytest
import scipy.optimize

import pivotlab as pl


def distance(x, centre):
    return (x - centre) @ (x - centre)


@pytest.mark.parametrize("options", [{}, {"algorithm": "sqp[potential=1]"}])
def test_it_is_a_method_of_scipy_and_agrees_with_slsqp(options):
    given = {
        "args": (np.array([1, 2.5]),),
        "bounds": [(0, None), (0, None)],
        "constraints": [
            {"type": "ineq", "fun": lambda x, k: k - x @ x, "args": (4,)},
            {"type": "eq", "fun": lambda x: x[0] - x[1] + 0.5},
        ],
        "tol": 1e-9,
    }
    theirs = scipy.optimize.minimize(distance, [2, 0], method="SLSQP", **given)
    ours = scipy.optimize.minimize(distance, [2, 0], method=pl.minimize, options=options, **given)
    assert ours.success and ours.nfev > ours.nit > 0
    assert ours.x == pytest.approx(theirs.x, abs=1e-6) and ours.fun == pytest.approx(theirs.fun)
    assert ours.jac == pytest.approx(2 * (ours.x - [1, 2.5]))


def test_a_joint_gradient_a_callback_and_a_limit():
    def both(x):
        return scipy.optimize.rosen(x), scipy.optimize.rosen_der(x)

    seen = []
    found = pl.minimize(both, [-1.2, 1], jac=True, callback=seen.append)
    assert found.x == pytest.approx([1, 1]) and np.array_equal(seen[-1], found.x)
    with pytest.warns(pl.PivotlabWarning, match="ignores ftol"):
        assert pl.minimize(both, [-1.2, 1], jac=True, maxiter=3, ftol=1).status == 1
    with pytest.raises(pl.InputError, match="eq or ineq"):
        pl.minimize(both, [0, 0], jac=True, constraints={"type": "le", "fun": sum})


DISC = {"type": "ineq", "fun": lambda x: 1 - x @ x}
each_algorithm = pytest.mark.parametrize("algorithm", [None, "projected-lagrangian"])


@each_algorithm
@pytest.mark.parametrize("rows", [(), DISC])
def test_the_callback_and_maxiter_go_by_major_iterations(algorithm, rows):
    def run(**options):
        return pl.minimize(
            scipy.optimize.rosen, [-1.2, 1], constraints=rows, algorithm=algorithm, **options
        )

    seen, whole = [], run()
    assert run(callback=seen.append).nit == whole.nit == len(seen) > 3
    assert run(maxiter=whole.nit + 1).success
    cut = run(maxiter=3)
    assert (cut.status, cut.nit) == (1, 3)


@each_algorithm
def test_stop_iteration_ends_the_run_at_that_point(algorithm):
    seen = []

    def stop(intermediate_result):
        seen.append(intermediate_result)
        if len(seen) == 2:
            raise StopIteration

    found = pl.minimize(scipy.optimize.rosen, [-1.2, 1], callback=stop, algorithm=algorithm)
    assert (found.status, found.success, found.nit) == (99, False, 2) and found.nfev > 2
    assert np.array_equal(found.x, seen[1].x) and found.fun == scipy.optimize.rosen(found.x)


@pytest.mark.filterwarnings("ignore::scipy.optimize.OptimizeWarning")
def test_multipliers_are_those_of_slsqp():
    unit = np.eye(6)
    rows = [
        scipy.optimize.LinearConstraint(unit[:2], [-np.inf, 3], [-1, 3]),
        {"type": "ineq", "fun": lambda x: x[2] - 4},
        scipy.optimize.NonlinearConstraint(lambda x: x[3:5], [5, -9], [9, -6]),
        {"type": "eq", "fun": lambda x: x[5] + 7},
    ]
    theirs, ours = (
        scipy.optimize.minimize(lambda x: x @ x, np.ones(6), method=method, constraints=rows)
        for method in ("SLSQP", pl.minimize)
    )
    assert ours.multipliers == pytest.approx(theirs.multipliers, abs=1e-3)


def test_crossed_bounds_are_infeasible():
    found = pl.minimize(sum, [0, 0], bounds=[(0, 1), (2, 1)])
    assert (found.status, found.success) == (2, False)


def test_hess_reaches_an_algorithm_that_reads_it_and_is_otherwise_named_as_ignored():
    def run(algorithm):
        given = {"jac": lambda x, a: a * x, "hess": lambda x, a: np.diag(a), "method": pl.minimize}
        return scipy.optimize.minimize(
            lambda x, a: 1 + a @ x**2 / 2,
            [1, 2],
            (np.array([1.0, 30.0]),),
            options={"algorithm": algorithm},
            **given,
        )

    assert run("sqp[hessian=exact]").nit == 1
    with pytest.warns(Warning, match="hess"):
        assert run("sqp").nit > 1
