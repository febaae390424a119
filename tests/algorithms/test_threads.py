import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

import pivotlab as pl
from pivotlab.algorithms.roles.system import quasi_definite as system
from pivotlab.pipeline.threads import cores

PROBLEM = pl.generators.lpgen(150, 300)


def blas_threads():
    pools = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
    return {pool["num_threads"] for pool in pools if "scipy" in pool["filepath"]}


def seen_during(threads, also=lambda: None):
    seen = set()

    def watch(progress):
        also()
        seen.update(blas_threads())

    pl.solve(PROBLEM, "mehrotra", threads=threads, iteration_limit=1, callback=watch)
    return seen


def test_threads_hold_for_the_solve_and_are_then_restored():
    pl.solve(PROBLEM, "mehrotra")
    before = blas_threads()
    assert [seen_during(count) for count in (1, 10**6)] == [{1}, {cores()}]
    with pytest.raises(ZeroDivisionError):
        seen_during(2, lambda: 1 / 0)
    assert blas_threads() == before


def test_a_result_does_not_depend_on_what_else_is_running():
    def solve(threads):
        return pl.solve(PROBLEM, "todd-burrell[projection=qr]", threads=threads).x

    alone, counts = {count: solve(count) for count in (1, 2)}, [1, 2] * 4
    with ThreadPoolExecutor(4) as pool:
        for count, x in zip(counts, pool.map(solve, counts)):
            assert np.array_equal(x, alone[count])


@pytest.mark.parametrize("threads", [0, 1.5, True, "2"])
def test_threads_are_validated_on_the_quick_path_too(threads):
    with pytest.raises(pl.InputError, match="threads must be a whole number"):
        pl.solve(pl.generators.dense_qp(3, 2), "goldfarb-idnani", threads=threads)


def test_a_solve_inside_another_gives_the_threads_back():
    assert seen_during(1, lambda: seen_during(2)) == {1}


@pytest.mark.parametrize("name", ["mehrotra", "auto[choice=interior]"])
def test_a_shared_factorisation_gives_the_same_numbers_whoever_does_it(name, monkeypatch):
    problem, before = pl.generators.transportation(700, 900, seed=3), threading.active_count()
    alone = pl.solve(problem, name, threads=1)
    scheduled = []
    original = system.new_schedule
    monkeypatch.setattr(system, "new_schedule", lambda f: scheduled.append(1) or original(f))
    first, second = (pl.solve(problem, name, threads=2) for _ in range(2))
    monkeypatch.setattr("pivotlab.pipeline.threads.helpers", lambda *_: contextlib.nullcontext())
    unhelped = pl.solve(problem, name, threads=2)
    assert len(scheduled) == 3 and threading.active_count() == before
    assert np.array_equal(first.x, second.x) and np.array_equal(first.x, unhelped.x)
    assert first.status == "optimal" and first.objective == pytest.approx(alone.objective, 1e-8)
    assert first.iterations <= alone.iterations + 2
