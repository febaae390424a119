"""The stages that the families share: units, scaling, presolve of QPs, and saddle systems."""

from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import pivotlab as pl
from pivotlab import registry
from pivotlab.pipeline.assembly import instantiate
from pivotlab.pipeline.model import model_of
from pivotlab.pipeline.presolve.conformance import _awkward_lps
from pivotlab.pipeline.scaling import scales_for
from tests.families import RESCALINGS, rescaled

STAIRS = pl.generators.staircase(4)


def heated_rod(cells, horizon):
    """Control of diffusion. The exponential couples distant cells by entries down to 1e-15."""
    flow = np.eye(cells, k=1) + np.eye(cells, k=-1) - 2 * np.eye(cells)
    F, G = scipy.linalg.expm(0.3 * flow), np.eye(cells)[:, ::4]
    states = np.kron(np.eye(horizon, k=-1), F) - np.eye(horizon * cells)
    A = scipy.sparse.csc_array(np.hstack([states, np.kron(np.eye(horizon), G)]))
    side = np.r_[-F @ np.cos(np.arange(cells)), np.zeros(len(states) - cells)]
    limit = np.r_[np.full(len(states), 3.0), np.full(A.shape[1] - len(states), 0.2)]
    Q = scipy.sparse.eye_array(len(limit))
    return pl.QuadraticProgram(Q, 0 * limit, A, side, side, -limit, limit)


def test_tiny_entries_do_not_decide_the_units():
    problem = heated_rod(12, 25)
    plain = pl.solve(problem, "mehrotra[recovery=none]")
    assert plain.status == "optimal" and plain.iterations <= 15
    assert "unit_changes" not in plain.counts
    for how in RESCALINGS:
        changed, factor = rescaled(problem, how, 0)
        result = pl.solve(changed, "mehrotra[recovery=none]")
        assert result.objective == pytest.approx(factor * plain.objective, rel=1e-6), how
        assert result.iterations <= 25, how


@pytest.mark.parametrize("name", registry.registered(pl.Scaling))
def test_an_entry_far_below_its_neighbours_moves_no_scale(name):
    rng = np.random.default_rng(0)
    A = 10.0 ** rng.uniform(-2, 2, (8, 12)) * (rng.random((8, 12)) < 0.5)
    dusty = np.where(A == 0, 1e-13 * rng.random(A.shape), A)
    rule = instantiate(registry.configure(name, pl.Scaling))
    clean, found = (scales_for(rule, model_of(pl.LinearProgram(A[0], M))) for M in (A, dusty))
    assert np.allclose(np.r_[clean], np.r_[found], rtol=1e-8)


@pytest.mark.parametrize("method", ["dual-simplex", "mehrotra", "pdhg"])
def test_one_scaling_role_serves_each_method(method, own_registry):
    calls = []

    @pl.register("ruiz")  # a program of an earlier release may have had this name
    class Mine(pl.Scaling, compiled=False):
        def compute(self, model, row_scale, column_scale):
            calls.append(len(model.cost))
            row_scale[:] = 2

    for each in registry.expand(f"{method}[scaling=*]"):
        result = pl.solve(STAIRS, str(each))
        assert result.objective == pytest.approx(pl.solve(STAIRS).objective, rel=1e-5), each
    assert len(calls) == 1


def test_a_preconditioner_and_a_scaling_are_not_both_taken():
    by_scaling, by_rule = (
        pl.algorithm(f"pdhg[{k}=ruiz]").solve(STAIRS) for k in ("scaling", "preconditioner")
    )
    assert by_scaling.iterations == by_rule.iterations != pl.solve(STAIRS, "pdhg").iterations
    with pytest.raises(pl.IncompatibleError, match="Give only one"):
        pl.algorithm("pdhg[scaling=none, preconditioner=ruiz]")


def test_presolve_keeps_the_optimum_of_a_qp():
    removed = 0
    for seed, lp in enumerate(_awkward_lps()):
        rng, n = np.random.default_rng(seed), lp.shape[1]
        root = rng.integers(-2, 3, (3, n)) * (rng.random(n) < 0.5)
        Q, sides = scipy.sparse.csc_array(root.T @ root), (lp.row_lower, lp.row_upper)
        sense = -1 if seed % 2 else 1
        qp = pl.QuadraticProgram(
            sense * Q, sense * lp.c, lp.A, *sides, lp.lower, lp.upper, 3, seed % 2
        )
        result, whole = pl.solve(qp, "mehrotra"), pl.solve(qp, "mehrotra[presolve=none]")
        assert result.status == "optimal" and len(result.rescues) <= len(whole.rescues), seed
        assert result.objective == pytest.approx(whole.objective, abs=1e-5), seed
        removed += result.counts.get("presolve_columns_removed", 0)
    assert removed > 300


def test_a_rule_for_lps_never_sees_a_qp(own_registry):
    @pl.register("lp-only")
    class LpOnly(pl.PresolveRule, compiled=False):
        def apply(self, w):
            assert not w.is_quadratic

    qp = pl.QuadraticProgram(scipy.sparse.eye_array(2), [1, 1], [[1, 0]], 1)
    assert pl.solve(qp, "mehrotra[presolve=standard[extra=lp-only]]").objective == pytest.approx(1)


@pytest.mark.parametrize("system", registry.registered(pl.SaddleSystem))
def test_one_system_role_serves_both_interior_methods(system):
    for problem, method in ((STAIRS, "mehrotra"), (pl.generators.chain(6), "barrier")):
        result = pl.solve(problem, f"{method}[system={system}]")
        assert result.status == "optimal" and not result.finished_by
        assert result.objective == pytest.approx(pl.solve(problem, method).objective, rel=1e-6)


def test_an_inexact_system_is_told_mu_and_is_not_refined(own_registry):
    registry.run_file(Path(__file__).parents[2] / "examples" / "roles" / "saddle_system.py")
    name = "mehrotra[system=conjugate-gradients[forcing={}], recovery=none]"
    loose, tight = (pl.solve(STAIRS, name.format(forcing)) for forcing in (0.1, 1e-12))
    assert loose.status == tight.status == "optimal" and loose.counts["refinements"] == 0
    assert loose.counts["steps"] <= tight.counts["steps"]
