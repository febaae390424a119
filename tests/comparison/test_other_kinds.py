import functools

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.comparison.running import tasks
from pivotlab.comparison.storing import identity


def quadratic(seed):
    random = np.random.default_rng(seed)
    root, A = random.normal(size=(5, 5)), random.normal(size=(4, 5))
    return pl.QuadraticProgram(root @ root.T + np.eye(5), random.normal(size=5), A, None, -1)


def test_quadratic_programs_are_shuffled_and_points_are_confirmed():
    def by_point(problem):
        return pl.solve(problem, "mehrotra").x

    problems = {"one": quadratic(1), "two": quadratic(2)}
    comparison = pl.compare(
        ["mehrotra", by_point, "dual-simplex"], problems, permutations=1, repeats=1
    )
    outcomes = [run.outcome for run in comparison.runs]
    assert outcomes == ["solved", "solved", "unsupported"] * 4, str(comparison)
    assert comparison.runs[0].objective == pytest.approx(comparison.runs[3].objective)
    assert not np.array_equal(tasks.shuffled(problems["one"], 1).c, problems["one"].c)
    assert "dual-simplex has no time on these problems" in str(comparison)


def nonlinear(centre):
    return pl.NonlinearProgram(
        lambda x: ((x - centre) ** 2).sum(), [0, 0], lambda x: 2 * (x - centre)
    )


@pytest.mark.skipif(not hasattr(pl, "NonlinearProgram"), reason="there is no nonlinear family")
def test_nonlinear_programs_travel_by_value_or_by_loader(tmp_path):
    def newton(problem):
        return problem.x0 - problem.gradient(problem.x0) / 2

    digests = [identity.problem_digest(nonlinear(centre)) for centre in (1, 1, 2)]
    assert digests[0] == digests[1] != digests[2]
    problems = [nonlinear(1), pl.Case("loaded", functools.partial(nonlinear, 2))]
    comparison = pl.compare(newton, problems, out=tmp_path, repeats=1, permutations=1)
    assert [(run.outcome, run.objective) for run in comparison.runs] == [("solved", 0)] * 2
    assert pl.compare(newton, problems, out=tmp_path, repeats=1).measured == 0
