import numpy as np
import pytest

import pivotlab as pl
from tests.algorithms.quadratic_cases import infeasible_qp, planted_qp


@pytest.mark.parametrize("name", ["daqp", "quadprog", "piqp", "clarabel", "osqp"])
def test_answers_and_duals_are_translated(name):
    pytest.importorskip(name)
    problems = [planted_qp(kind, seed) for kind in ("boxed", "unconstrained") for seed in (0, 1)]
    for problem, x in problems:
        result = pl.solve(problem, name)
        assert result.verification.passed, (problem, result)
        np.testing.assert_allclose(result.x, x, atol=1e-3)
    assert pl.solve(pl.generators.portfolio(10), name).verification.passed
    assert pl.solve(infeasible_qp(3), name).status != "optimal"


@pytest.mark.parametrize("name", ["HS268", "QPCSTAIR", "QSCFXM3"])
def test_piqp_is_told_the_accuracy_that_we_verify(name, data):
    pytest.importorskip("piqp")
    (file,) = (data / "maros-meszaros").glob(f"{name}.*")
    assert pl.solve(pl.read(file), "piqp").status == "optimal"
