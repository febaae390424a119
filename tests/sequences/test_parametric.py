import numpy as np
import pytest

import pivotlab as pl
from tests.awkward import awkward_lp, highs

WYNDOR = pl.LinearProgram([3, 5], [[1, 0], [0, 2], [3, 2]], None, [4, 12, 18], maximize=True)


def test_a_textbook_example():
    by_costs = pl.parametric(WYNDOR, costs=[2, -1])
    assert by_costs.breakpoints == pytest.approx([9 / 7, 5])
    np.testing.assert_allclose([piece.x for piece in by_costs.pieces], [[2, 6], [4, 3], [4, 0]])
    by_rhs = pl.parametric(WYNDOR, rhs=[0, 0, -1])
    assert (by_rhs.breakpoints, by_rhs.status) == (pytest.approx([6, 18]), "infeasible")
    assert pl.parametric(WYNDOR, rhs=[0, 0, -1], until=3).objective(3) == pytest.approx(33)


@pytest.mark.parametrize("kind", ["plain", "degenerate", "free", "ranged", "repeated", "sparse"])
@pytest.mark.parametrize("what", ["costs", "rhs"])
def test_every_piece_and_the_ending_agree_with_highs(kind, what):
    for seed in range(12):
        problem = awkward_lp(kind, seed)
        change = np.random.default_rng(seed).integers(-2, 3, problem.shape[what == "costs"])

        def at(t, p=problem, change=change):
            moved = (
                {"row_lower": p.row_lower + t * change, "row_upper": p.row_upper + t * change}
                if what == "rhs"
                else {"c": p.c + t * change}
            )
            return highs(p.replace(**moved))

        analysis = pl.parametric(problem, **{what: change}, until=20)
        for piece in analysis.pieces:
            for t in np.linspace(piece.start, piece.end, 3):
                assert analysis.objective(t) == pytest.approx(at(t)[1], abs=1e-6)
        if analysis.status == "optimal":
            assert analysis.pieces[-1].end == 20
        else:
            assert (
                at(analysis.pieces[-1].end + 1e-3 if analysis.pieces else 0)[0] == analysis.status
            )


def test_bad_arguments_are_named():
    for arguments in ({}, {"costs": [1, 1], "rhs": [1, 1, 1]}, {"costs": [1]}):
        with pytest.raises(pl.InputError, match="costs"):
            pl.parametric(WYNDOR, **arguments)
