"""The tests that CVXPY, PuLP and Pyomo ship for solvers, run from their installed packages."""

import functools
import importlib
import unittest

import pytest

import pivotlab as pl

pytestmark = [pytest.mark.sweep, pytest.mark.filterwarnings("ignore")]


def run_each(calls, least):
    """Run them all. One may only be skipped, or meet the refusal of a model that is no LP or QP."""
    passed, failed = [], {}
    for name, call in calls.items():
        try:
            call()
            passed.append(name)
        except (unittest.SkipTest, pl.UnsupportedError) as reason:
            print(f"{name}: {reason}")
        except Exception as error:
            failed[name] = repr(error)
    print(f"{len(passed)} passed of {len(calls)}")
    assert not failed and len(passed) >= least, "\n".join(map(str, failed.items()))


def test_cvxpy():
    pytest.importorskip("cvxpy")
    from cvxpy.tests import solver_test_helpers as standard
    from cvxpy.tests.test_qp_solvers import QPTestBase

    from pivotlab.interfaces.cvxpy import Pivotlab

    class Models(QPTestBase):
        def solve_QP(self, problem, solver):
            return problem.solve(solver=solver)

    def of_model(name):
        (case := Models()).setUp()
        getattr(case, name)(Pivotlab())

    calls = {}
    for name, method in vars(QPTestBase).items():
        if getattr(method, "__code__", None) and method.__code__.co_varnames[1:2] == ("solver",):
            calls[name] = functools.partial(of_model, name)
    for suite in ("LPs", "QPs", "InfeasibleProblems"):
        suite = getattr(standard, f"StandardTest{suite}")
        for name in (name for name in vars(suite) if name.startswith(("test_lp", "test_qp"))):
            calls[name] = functools.partial(getattr(suite, name), Pivotlab())
    for name in ("norm_2", "mat_norm_2", "test_lp_7"):  # two cones, and one that needs SDPA
        del calls[name]
    run_each(calls, 34)


def test_pulp(tmp_path, monkeypatch):
    pytest.importorskip("pulp")
    from pulp.tests.test_pulp import BaseSolverTest

    from pivotlab.interfaces.pulp import Pivotlab

    class Ours(BaseSolverTest.PuLPTest):
        solveInst = Pivotlab

    monkeypatch.chdir(tmp_path)
    names = unittest.defaultTestLoader.getTestCaseNames(Ours)
    run_each({name: Ours(name).debug for name in names}, 72)


def test_pyomo(tmp_path, monkeypatch):
    """Each test that it runs on HiGHS is run on pivotlab."""
    pytest.importorskip("pyomo")
    from pivotlab.interfaces.pyomo import Pivotlab

    suites = importlib.import_module("pyomo.contrib.solver.tests.solvers.test_solvers")
    monkeypatch.chdir(tmp_path)
    legacy = suites.pyo.SolverFactory  # the tests of the older interface ask for this name
    monkeypatch.setitem(legacy._cls, "pivotlab_v2", legacy.get_class("pivotlab"))
    calls = {}
    for suite in (
        suites.TestDualSignConvention,
        suites.TestSolvers,
        suites.TestLegacySolverInterface,
    ):
        for name in (name for name in vars(suite) if name.endswith("_highs")):
            test = getattr(suite, name).place_as  # the test before its arguments were bound
            arguments = (suite(), "pivotlab", Pivotlab, None)[: test.__code__.co_argcount]
            calls[name] = functools.partial(test, *arguments)
    run_each(calls, 44)
