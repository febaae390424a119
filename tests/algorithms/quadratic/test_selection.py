import numpy as np
import pytest

import pivotlab as pl
from pivotlab import registry
from tests.algorithms.quadratic_cases import KINDS, infeasible_qp, planted_qp
from tests.algorithms.role_checks import assert_keeps_promises


@pytest.mark.parametrize("name", registry.registered(pl.Selection))
def test_each_selection_solves(name):
    assert_keeps_promises(registry.configure(name, pl.Selection))
    solver = pl.algorithm(f"goldfarb-idnani[selection={name}]")
    for seed in range(6):
        assert solver.solve(infeasible_qp(seed)).status == "infeasible"
        for kind in KINDS:
            problem, x = planted_qp(kind, seed)
            np.testing.assert_allclose(solver.solve(problem).x, x, rtol=1e-5, atol=1e-6)


def test_each_selection_takes_the_constraint_that_defines_it():
    taken = set()
    for seed in range(10):
        rng = np.random.default_rng(seed)
        Q, A = np.diag(rng.uniform(0.01, 10, 5)), rng.normal(size=(20, 5)) * rng.random((20, 1))
        b = rng.normal(size=20)  # x = 0 is the unconstrained minimum, so this is the violation
        problem = pl.QuadraticProgram(Q, np.zeros(5), A, b)
        expected = {
            "most-violated": b.argmax(),
            "normalised": (b / np.linalg.norm(A, axis=1)).argmax(),
            "first-violated": (b > 0).argmax(),
            "steepest-edge": (b / np.sqrt(A**2 @ (1 / Q.diagonal()))).argmax(),
        }
        for name, row in expected.items():
            result = pl.solve(problem, f"goldfarb-idnani[selection={name}]", iteration_limit=1)
            assert np.flatnonzero(result.row_duals).tolist() == [row]
        taken.add(len(set(expected.values())))
    assert max(taken) > 2
