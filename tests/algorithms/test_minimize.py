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
