import threading

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.compose.compiling.counting import counting
from pivotlab.pipeline import run


@pl.kernel
def roots(count):
    total = 0.0
    for k in range(count):
        total += np.sqrt(k + total)
    return total


@pl.kernel
def product(a):
    return a @ a


def instructions(function, *arguments):
    function(*arguments)
    with counting() as count:
        function(*arguments)
        return count()


def test_the_count_grows_with_the_work_and_ignores_other_threads():
    small, middle, large = (instructions(roots, 4000 * k) for k in (1, 2, 3))
    assert large - middle == middle - small > 4000

    def beside_another_thread():
        (other := threading.Thread(target=roots, args=[10**5])).start()
        other.join()
        roots(4000)

    assert instructions(beside_another_thread) == small


@pytest.mark.sweep
def test_blas_is_charged_by_its_operations():
    assert instructions(product, np.ones((200, 200))) == pytest.approx(200**3 / 4, rel=0.02)


def test_a_users_strategy_is_counted_and_pauses_repeat(toy, monkeypatch):
    monkeypatch.setattr(run, "SLICE_SECONDS", 1e-5)
    problem = pl.generators.beale()

    def count(name):
        pauses = []
        result = pl.solve(problem, name, instructions=True, callback=pauses.append)
        return result.counts["instructions"], len(pauses)

    assert count("toy[laps=400]") == count("toy[laps=400]") > (160_000, 1)
    assert count("toy[laps=400]")[1] > 1
    halved = count("toy[laps=400, stride=toy-even[size=2]]")[0]
    assert halved == pytest.approx(count("toy[laps=400]")[0] / 2, rel=0.02)
    assert "instructions" not in pl.solve(problem, "toy").counts
    stuck = pl.solve(problem, "toy[stride=toy-stuck]", instructions=True, time_limit=0.1)
    assert stuck.status == "time-limit"


@pytest.mark.parametrize(
    "name", ["highs-simplex", "toy-honest", "toy[stride=toy-even[compiled=false]]"]
)
def test_work_that_cannot_be_seen_is_not_counted_as_none(name, toy):
    with pytest.raises(pl.UnsupportedError, match="cannot be counted"):
        pl.solve(pl.generators.beale(), name, instructions=True)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "suite"),
    [
        *((name, "generated") for name in ("auto", "primal-simplex", "mehrotra", "pdhg")),
        *((name, "generated-qp") for name in ("goldfarb-idnani", "mehrotra")),
        *((name, "generated-nlp") for name in ("sqp", "barrier")),
    ],
)
def test_counts_repeat_wherever_the_arrays_lie_and_leave_the_path_alone(name, suite):
    from pivotlab.problems.sets import suites

    random, litter = np.random.default_rng(0), []
    for case in suites.suite(suite)[:12]:
        problem, counts = case.load(), set()
        for _ in range(4):
            litter = [*litter[::2], *map(np.zeros, random.integers(1, 40, 200))]
            result = pl.solve(problem, name, instructions=True, iteration_limit=2000)
            counts.add(result.counts["instructions"])
        assert len(counts) == 1, case.name
        assert result.iterations == pl.solve(problem, name, iteration_limit=2000).iterations
