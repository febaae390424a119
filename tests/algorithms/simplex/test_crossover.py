import numpy as np
import pytest

import pivotlab as pl
from pivotlab.pipeline.run import Run
from pivotlab.problems import generators


def crossover(problem, optimum, run):
    run._judge = lambda result: pl.verify(problem, result)
    return pl.algorithm("mehrotra")._cross_over(problem, optimum, run)


@pytest.mark.parametrize("seed", range(5))
def test_the_middle_of_an_optimal_face_is_pushed_to_an_optimal_vertex(seed):
    problem = generators.transportation(10, 30, seed=seed)
    problem = problem.replace(c=problem.c // 40)  # many ties
    ends = [pl.solve(problem, name) for name in ("dual-simplex", "pfi", "goldfarb-reid")]
    fields = ("x", "objective", "row_duals", "reduced_costs")
    middle = pl.Result(
        pl.Status.OPTIMAL, *(np.mean([getattr(r, f) for r in ends], 0) for f in fields)
    )
    assert not np.allclose(middle.x, ends[0].x)
    vertex = crossover(problem, middle, Run())
    assert pl.verify(problem, vertex).passed
    assert vertex.counts["crossover_pushes"] > 0 == vertex.counts["crossover_iterations"]


def test_a_guessed_basis_saves_most_pushes():
    problem = generators.staircase(40)
    guessed, slack = (
        pl.solve(problem, f"auto[choice=interior, crossover_start={start}]").counts
        for start in ("guessed", "slack")
    )
    assert guessed["crossover_pushes"] < 0.3 * slack["crossover_pushes"]
