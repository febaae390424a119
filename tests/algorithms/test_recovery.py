"""Recovery is in the open, can be turned off, and can be written by a user."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import pivotlab as pl
from pivotlab import registry
from tests import families
from tests.algorithms.quadratic_cases import planted_qp

EXAMPLES = Path(__file__).parents[2] / "examples"
STAIRS = pl.generators.staircase(4)


@pytest.fixture
def zeros(own_registry):
    @pl.register("zeros")
    class Zeros(pl.LinearSystem, compiled=False):
        def start(self, A, Q, ordering):
            self.nonzeros, self.operations = A.rows, A.rows

        def factorise(self, P, D):
            return 0

        def solve(self, x, y):
            x[:], y[:] = 0.0, 0.0


def test_every_built_in_algorithm_has_the_role():
    for each in registry.expand("*"):
        if each.cls.__module__.startswith("pivotlab.algorithms"):
            name = f"{each}[recovery=none]"
            assert registry.configure(name).parts["recovery"].word == "none"
    name = "mehrotra[scaling=ruiz, recovery=none]"
    assert pl.solve(STAIRS, name).algorithm == name


def test_a_result_names_its_rescues_and_the_method_that_finished(zeros):
    result = pl.solve(STAIRS, "mehrotra[system=zeros]")
    assert result.status == "optimal" and result.rescues[-1] == "crossover"
    assert "crossover" in result.finished_by and "crossover" in result.message
    alone = pl.solve(STAIRS, "mehrotra[system=zeros, recovery=none]")
    assert alone.status == "numerical-failure" and alone.rescues == ()
    plain = pl.solve(STAIRS, "mehrotra")
    assert (plain.rescues, plain.finished_by) == ((), "")


@pytest.mark.parametrize("name", ["auto", "dual-simplex", "primal-simplex", "mehrotra", "pdhg"])
def test_a_proof_on_the_whole_problem_is_no_rescue(name):
    A = [[1, 1, 0, 0], [1, -1, 0, 0], [1, 2, 1, 0], [0, 0, 0, 1]]
    sides = [4, -1, -np.inf, 1], [np.inf, 1, 5, 2]
    infeasible = pl.LinearProgram([1, 1, 1, 1], A, *sides)
    unbounded = infeasible.replace(c=[-1, -1, 0, 1], row_upper=[np.inf, 1, np.inf, 2])
    for problem, status in ((infeasible, "infeasible"), (unbounded, "unbounded")):
        result = pl.solve(problem, f"{name}[recovery=none]")
        assert (result.status, result.rescues) == (status, ()) and result.verification.passed


def test_a_users_recovery_chooses_the_steps(zeros):
    registry.run_file(EXAMPLES / "roles" / "recovery.py")
    result = pl.solve(STAIRS, "mehrotra[system=zeros, recovery=refine-then-pivot]")
    assert (result.rescues, result.finished_by) == (("refine", "pivot"), "dual-simplex")
    assert result.objective == pytest.approx(pl.solve(STAIRS).objective)


def test_a_recovery_that_goes_wrong_is_named_or_stopped(zeros):
    @pl.register("odd")
    class Odd(pl.Recovery):
        fault: int = pl.option(0)

        def propose(self, attempt):
            return (lambda: pl.Rescue("again"), lambda: "again", lambda: 1 / 0)[self.fault]()

    name = "mehrotra[system=zeros, presolve=none, recovery=odd[fault={}]]"
    tiny = pl.generators.beale()
    assert pl.solve(tiny, name.format(0)).rescues == ("again",) * 50
    assert pl.solve(tiny, name.format(0), iteration_limit=100).status == "iteration-limit"
    with pytest.raises(pl.StrategyError, match=r"odd.*must return a Rescue"):
        pl.solve(tiny, name.format(1))
    with pytest.raises(pl.StrategyError, match=r"odd.*ZeroDivisionError"):
        pl.solve(tiny, name.format(2))


def test_a_nonlinear_method_takes_no_step_that_it_is_not_given():
    circle = pl.generators.rosenbrock(2)
    from scipy.optimize import NonlinearConstraint

    ring = NonlinearConstraint(lambda x: x @ x, 1, 1, lambda x: 2 * x[None])
    problem = circle.replace(
        x0=[0, 0],
        constraints=[ring],
        objective=lambda x: x @ x * (2 + x[0]),
        gradient=None,
        hessian=None,
    )
    assert "nudge" in pl.solve(problem, "sqp").rescues
    alone = pl.solve(problem, "sqp[recovery=none]")
    assert alone.status != "optimal" and alone.rescues == () and alone.counts["restarts"] == 0


@pytest.mark.parametrize("name", ["auto", "dual-simplex", "primal-simplex", "mehrotra"])
def test_the_one_call_and_the_staged_way_give_the_same_solve(name):
    problems = STAIRS, STAIRS.replace(c=-STAIRS.c, maximize=True), pl.generators.staircase(30)
    for problem in (*problems, *problems):
        quick, staged = pl.solve(problem, name), pl.solve(problem, name, trace=True)
        assert quick.counts == staged.counts and quick.iterations == staged.iterations
        for field in ("x", "row_duals", "reduced_costs"):
            assert np.array_equal(getattr(quick, field), getattr(staged, field))


def test_a_pickled_algorithm_gains_the_roles_that_it_lacked():
    solver = pl.algorithm("dual-simplex[pricing=devex]")
    solver.solve(STAIRS)
    del solver.configuration.values["recovery"]
    copy = pickle.loads(pickle.dumps(solver))
    assert copy.configuration.parts["recovery"].word == "standard"
    assert copy.solve(STAIRS).status == "optimal"


def test_a_users_driver_gets_the_stages_that_it_declares(own_registry):
    registry.run_file(EXAMPLES / "admm.py")
    assert len((EXAMPLES / "admm.py").read_text().splitlines()) < 150
    plain = planted_qp("boxed", 2)[0]
    fixed = plain.replace(upper=np.r_[plain.lower[0], plain.upper[1:]])
    flipped = fixed.replace(Q=-fixed.Q, c=-fixed.c, maximize=True)
    for problem in (fixed, flipped, families.rescaled(fixed, "all", 0)[0]):
        cold, expected = pl.solve(problem, "admm"), pl.solve(problem)
        assert cold.status == expected.status == "optimal"
        assert cold.objective == pytest.approx(expected.objective, rel=1e-5)
        assert cold.counts["presolve_columns_removed"] > 0
        assert pl.solve(problem, "admm", start=expected).iterations == 25
    with pytest.raises(pl.InputError, match="start is of a problem with"):
        pl.solve(plain, "admm", start=pl.solve(STAIRS))


def test_a_users_driver_is_asked_again_with_a_tighter_tolerance(own_registry):
    @pl.register("rough")
    class Rough(pl.Algorithm):
        problem_kinds = ("quadratic",)
        recovery: pl.Recovery = pl.use("standard")

        def run(self, problem, run):
            x = np.linalg.solve(problem.Q, -problem.c) + 30 * run.tolerance
            result = pl.Result("optimal", x, x @ (problem.Q @ x / 2 + problem.c), [], 0 * x, 7)
            assert run.verify(result).passed == (run.start is not None)
            return result

    problem = pl.QuadraticProgram(np.eye(2), [1.0, 2.0])
    result = pl.solve(problem, "rough")
    assert (result.status, result.rescues, result.iterations) == ("optimal", ("refine",), 14)
    assert pl.solve(problem, "rough[recovery=none]").status == "numerical-failure"
