"""Each option of the MINOS methods does what it says."""

import pytest

import pivotlab as pl
from pivotlab import registry
from pivotlab.algorithms.roles.basis.bartels_golub import BartelsGolub
from pivotlab.comparison.checking import awkward


@pytest.mark.parametrize("trial", awkward.trials("linear"), ids=lambda trial: trial.case.name)
def test_the_general_loop_solves_lps(trial):
    problem = trial.case.load()
    result = pl.solve(problem, "reduced-gradient[general_loop=true]")
    assert result.status == trial.status and "basis_changes" in result.counts
    if trial.status == "optimal":
        assert result.objective == pytest.approx(pl.solve(problem, "highs-simplex").objective)


def test_by_default_an_lp_takes_the_simplex_loop():
    assert "basis_changes" not in pl.solve(pl.generators.beale(), "reduced-gradient").counts


@pytest.mark.parametrize(
    "setting", ["penalty_growth=1000", "penalty_decay=1", "release_share=0", "release_threshold=1"]
)
def test_an_option_changes_the_path_and_not_the_answer(setting):
    problems = pl.generators.chain(10), pl.generators.growth(40), pl.generators.bent(20, 60, 10)
    usual, other = (
        [pl.solve(problem, name) for problem in problems]
        for name in ("projected-lagrangian", f"projected-lagrangian[{setting}]")
    )
    assert [each.objective for each in other] == pytest.approx([each.objective for each in usual])
    assert [each.iterations for each in other] != [each.iterations for each in usual]


def test_an_inaccurate_update_makes_the_basis_stricter(monkeypatch):
    tables = {role: registry.registered(role) for role in (None, *registry.roles())}
    monkeypatch.setattr(registry, "_tables", tables)

    @pl.register("shaky")
    class Shaky(BartelsGolub):
        def replace(self, position, entering, column):
            return False

    problem = pl.generators.growth(10)
    shaky, sound = (
        pl.solve(problem, f"projected-lagrangian[basis={form}]")
        for form in ("shaky", "bartels-golub")
    )
    assert shaky.status == "optimal"
    assert shaky.counts["stabilisations"] > sound.counts["stabilisations"] == 0
