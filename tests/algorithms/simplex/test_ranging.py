import numpy as np
import pytest

import pivotlab as pl
from pivotlab.problems import generators


def test_a_textbook_example():
    problem = pl.LinearProgram([3, 5], [[1, 0], [0, 2], [3, 2]], None, [4, 12, 18], maximize=True)
    ranges = pl.ranging(problem, pl.solve(problem))
    np.testing.assert_allclose([ranges.cost_lower, ranges.cost_upper], [[0, 2], [7.5, np.inf]])
    np.testing.assert_allclose([ranges.rhs_lower, ranges.rhs_upper], [[2, 6, 12], [np.inf, 18, 24]])


def moved(values, index, value):
    values = values.copy()
    values[index] = value
    return values


@pytest.mark.parametrize("problem", [generators.lpgen(8, 12, 0.6), generators.staircase(2, 3, 1)])
def test_the_basis_is_optimal_just_inside_each_range_and_not_just_outside(problem):
    result = pl.solve(problem)
    ranges = pl.ranging(problem, result)

    def with_side(i, value):
        equation = problem.row_lower[i] == problem.row_upper[i]
        lower = moved(problem.row_lower, i, value) if equation else problem.row_lower
        return problem.replace(row_lower=lower, row_upper=moved(problem.row_upper, i, value))

    def with_cost(j, value):
        return problem.replace(c=moved(problem.c, j, value))

    for change, lows, highs in (
        (with_cost, ranges.cost_lower, ranges.cost_upper),
        (with_side, ranges.rhs_lower, ranges.rhs_upper),
    ):
        for k, ends in enumerate(zip(lows, highs)):
            for end, outward in zip(ends, (-1e-3, 1e-3)):
                for shift, stays in ((-outward, True), (outward, False))[: 1 + np.isfinite(end)]:
                    value = end + shift if np.isfinite(end) else 1e6 * outward
                    again = pl.solve(change(k, value), "primal-simplex", start=result)
                    assert (again.iterations == 0 and again.status == "optimal") == stays


def test_it_needs_an_optimum_of_the_same_problem():
    problem = generators.lpgen(4, 5)
    with pytest.raises(pl.InputError, match="optimal result"):
        pl.ranging(problem.replace(c=problem.c + 1), pl.solve(problem))


@pytest.mark.parametrize("seed", range(3))
def test_a_variables_bound_keeps_the_basis_just_inside_its_range_and_not_outside(seed):
    problem = generators.lpgen(6, 9, 0.7, seed)
    problem = problem.replace(upper=0.6 * pl.solve(problem).x.max())
    result = pl.solve(problem)
    ranges, tried = pl.ranging(problem, result), 0
    assert {0, 1, 2} <= set(result.basis.columns)
    for side, intervals in (("lower", ranges.lower_bounds), ("upper", ranges.upper_bounds)):
        for j, k in np.argwhere(np.isfinite(intervals)):
            for shift, stays in ((-1e-4, k == 1), (1e-4, k == 0)):
                bounds = moved(getattr(problem, side), j, intervals[j, k] + shift)
                again = pl.solve(problem.replace(**{side: bounds}), "dual-simplex", start=result)
                is_same = again.status == "optimal" and again.iterations == 0
                assert is_same == stays
                tried += 1
    assert tried > 40
