"""A time limit ends work that would take minutes, and no overflow or fork ends in a crash."""

import os
import signal
import threading
import time

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import NonlinearConstraint

import pivotlab as pl
from benchmarks.targets import limits
from pivotlab.compose import interrupts
from pivotlab.kernels.symmetric import ordering, symbolic
from pivotlab.pipeline.threads import blas_threads


@pytest.fixture
def no_grace(monkeypatch):
    monkeypatch.setattr(interrupts, "_GRACE_SECONDS", 0.0)


def test_the_first_factorisation_is_left_at_the_limit(no_grace):
    result = pl.solve(limits.random_lp(10_000), "mehrotra", time_limit=0.05)
    assert result.status == "time-limit" and "no point" in result.message


def test_differences_are_left_at_the_limit_with_the_last_point(no_grace):
    result = pl.solve(limits.long_row(50_000, False), "projected-lagrangian", time_limit=0.05)
    assert result.status == "time-limit" and result.objective == (result.x**4).sum() == 50_000


def test_the_survey_of_sizes_makes_no_call_after_the_limit(no_grace):
    calls = []

    def slope(x):
        calls.append(x)
        time.sleep(0.02)
        return 4 * (x - np.arange(99)) ** 3

    problem = pl.NonlinearProgram(lambda x: ((x - np.arange(99)) ** 4).sum(), np.ones(99), slope)
    calls.clear()
    assert pl.solve(problem, time_limit=0.01).status == "time-limit" and len(calls) <= 2


def test_an_outer_limit_is_not_taken_for_an_inner_solves_own(no_grace):
    problem = limits.random_lp(10_000)
    with interrupts.deadline(0.05), pytest.raises(interrupts.OutOfTime):
        pl.solve(problem, "mehrotra", time_limit=600)


@pytest.mark.sweep
@pytest.mark.parametrize("phase", limits.PHASES)
def test_every_phase_ends_at_the_limit(phase):
    make, size, name = limits.PHASES[phase]
    assert pl.solve(make(size), name, time_limit=0.5).status == "time-limit"


@pytest.mark.sweep
@pytest.mark.parametrize("threads", [1, 2])
def test_a_later_factorisation_is_left_with_the_last_point(no_grace, threads):
    problem, before = limits.random_lp(4000), threading.active_count()
    name = "mehrotra[presolve=none]"
    first = pl.solve(problem, name, iteration_limit=1, threads=threads).seconds
    for share in (1.5, 1.7, 2.0):
        result = pl.solve(problem, name, time_limit=share * first, threads=threads)
        assert result.status == "time-limit" and np.isfinite(result.x).all()
    assert threading.active_count() == before


def test_the_work_of_an_ordering_is_bounded_and_costs_little_fill():
    A = limits.random_lp(20_000).A
    pattern = scipy.sparse.block_array([[None, A], [A.T, None]], format="csr")
    graph, found = (pattern.indptr.astype(np.int32), pattern.indices.astype(np.int32)), []
    for is_bounded in (True, False):
        quotient = ordering._quotient_graph(*graph, True)
        budget = quotient.budget
        quotient.budget = budget if is_bounded else 2**62
        order = ordering._eliminate_all(quotient)
        assert symbolic.is_permutation(order, pattern.shape[0])
        found.append((quotient.work / budget, symbolic.count_factor(*graph, order, 0).operations))
    (work, operations), (full_work, least_operations) = found
    assert work < 1.2 < 1.5 < full_work and operations < 1.05 * least_operations


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_forked_while_another_thread_has_the_blas_setting():
    problem, inside, leave = pl.generators.lpgen(5, 9), threading.Event(), threading.Event()
    pl.solve(problem, "mehrotra", threads=1)

    def hold():
        with blas_threads(1):
            inside.set()
            leave.wait()

    (thread := threading.Thread(target=hold)).start()
    inside.wait()
    if not (child := os.fork()):
        signal.alarm(30)
        os._exit(pl.solve(problem, "mehrotra", threads=1).status != "optimal")
    leave.set()
    thread.join()
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize("count", [30, pytest.param(600, marks=pytest.mark.sweep)])
def test_rows_that_overflow_end_in_a_status(count):
    random = np.random.default_rng(0)
    for _ in range(count):
        x0, side = 30 * random.normal(size=3), 10.0 ** random.integers(0, 12)
        rows = NonlinearConstraint(np.exp, side, np.inf, jac=lambda x: np.diag(np.exp(x)))
        problem = pl.NonlinearProgram(None, x0, c=np.ones(3), constraints=rows)
        result = pl.solve(problem, "sqp", iteration_limit=200)
        assert result.status != "optimal" or np.allclose(result.x, np.log(side), atol=1e-3)


@pytest.mark.sweep
def test_a_built_in_strategy_that_overflows_is_a_numerical_failure():
    random, messages = np.random.default_rng(0), []
    for _ in range(300):
        c, *A = random.normal(size=(3, 3)) * 10.0 ** random.uniform(-300, 300, (3, 3))
        result = pl.solve(pl.LinearProgram(c, A, -1, 1, -1, 1), "pdhg", iteration_limit=300)
        messages += [result.message] * (result.status == "numerical-failure")
    assert any("broke down" in message for message in messages)


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore")
def test_qps_whose_numbers_span_every_exponent_end_in_a_status():
    random, statuses = np.random.default_rng(0), set()
    for _ in range(500):
        B, A = random.normal(size=(2, 3, 3)) * 10.0 ** random.uniform(-150, 150, (2, 3, 3))
        c = random.normal(size=3) * 10.0 ** random.uniform(-300, 300, 3)
        problem = pl.QuadraticProgram(B @ B.T, c, A, -1, 1, lower=[0, -np.inf, -1])
        statuses.add(pl.solve(problem, iteration_limit=300).status)
    assert {"optimal", "numerical-failure"} <= statuses
