"""A kept nonlinear solve, against cold solves of the same problems."""

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.sequences import loops


@pytest.mark.parametrize(
    "name", [None, "barrier[hessian=differences]", "sqp", "projected-lagrangian"]
)
def test_random_edits(name):
    first = pl.generators.oscillator(6)
    model, rng = pl.EditableProgram(first, name), np.random.default_rng(0)
    for step in range(16):
        if step % 4 == 1:
            model.update(c=10.0 ** rng.integers(-6, 0) * rng.normal(size=21), offset=rng.random())
        elif step % 4 == 2:
            model.set_bounds(16, *[(0.1, 0.1), (-np.inf, 0.3), (-1, 1), (-1e-7, 1e-7)][step // 4])
        else:
            state = rng.uniform(0, 0.1, 2) * 10.0 ** rng.integers(-3, 1)
            model.set_bounds([0, 7], state, state)
        kept, cold = model.solve(), pl.solve(model.problem)
        assert (kept.status, kept.objective) == ("optimal", pytest.approx(cold.objective, 2e-6))
        assert pl.verify(model.problem, kept).passed


def test_it_holds_its_survey_and_needs_few_steps():
    first, *later = loops.nonlinear_control(20, 12).replay().results
    assert first.counts["survey_evaluations"] > 0
    assert not any(each.counts["survey_evaluations"] for each in later)
    assert sum(each.iterations for each in later) < 0.6 * first.iterations * len(later)


def test_a_function_may_change_between_solves_and_may_raise():
    target = np.array([1e4, 2e4])

    def distance(x):
        if target[0] < 0:
            raise KeyError("no target")
        return (x - target) @ (x - target) + target[0] ** 2

    model = pl.EditableProgram(
        pl.NonlinearProgram(distance, [5e3, 5e3], lambda x: 2 * (x - target))
    )
    for size in (1e4, 1.1e4, 1e-4, -1, 3):
        target[:] = size, 2 * size
        if size < 0:
            with pytest.raises(KeyError):
                model.solve()
        else:
            assert model.solve().x == pytest.approx(target, 1e-4)
