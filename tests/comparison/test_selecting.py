"""Families, where each contestant wins, and the selector."""

import dataclasses
import string

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.comparison.analysis.families import families_of, guessed
from pivotlab.comparison.analysis.statistics import family_interval

pytestmark = pytest.mark.usefixtures("own_registry")
NAMES = ["dual-simplex", "primal-simplex"]


@pytest.fixture
def described(simulated):
    def described(seconds, columns, families, names=NAMES):
        problems = [f"{string.ascii_lowercase[k] * 3}{i}" for i, k in enumerate(families)]
        comparison = simulated(seconds, names, problems=problems)
        comparison.problem_entries = [
            dataclasses.replace(entry, features={k: float(v[i]) for k, v in columns.items()})
            for i, entry in enumerate(comparison.problem_entries)
        ]
        return comparison

    return described


def planted(described):
    """The primal is twice as fast on wide problems, and three times as slow on the rest."""
    random = np.random.default_rng(0)
    shape, seconds = 10 ** random.uniform(-1, 1, 60), np.ones((60, 2))
    seconds[:, 1] = np.where(shape < 1, 0.5, 3) * random.lognormal(0, 0.05, 60)
    columns = {"density": random.random(60), "rows_per_column": shape}
    return described(seconds, columns, np.arange(60) % 20)


def test_families_are_guessed_from_names():
    groups = [
        ["sc50a", "SC105"],
        ["scagr7", "scagr25"],
        ["pilot", "pilot87", "pilot.ja", "pilotnov"],
        ["greenbea", "greenbeb"],
        ["kennington-cre-a", "kennington-cre-b"],
        ["kennington-ken-07", "kennington-ken-11"],
        ["neos1", "neos-3116779-oban"],
        ["25fv47"],
        ["모형1", "모형2"],
    ]
    assert (
        list(families_of([name for each in groups for name in each]).members().values()) == groups
    )
    assert guessed(["pilotnov", "pilot4"]) == {"pilotnov": "pilot", "pilot4": "pilot"}


def test_families_may_be_given_in_several_ways(tmp_path):
    names, expected = ["a1", "a2", "b1"], {"a1": "x", "a2": "y", "b1": "x"}
    (file := tmp_path / "families.csv").write_text("?1, x\na2,y\n")
    for given in (expected, {"x": ["*1"], "y": ["a2"]}, expected.get, file):
        assert families_of(names, given).of == expected
    for given, cause in (({"c": "x"}, "none of"), ({"*": "x"}, "one family"), (3, "must be")):
        with pytest.raises(pl.InputError, match=cause):
            families_of(names, given)


@pytest.mark.parametrize("share", [0.01, 0.3, 0.99])
def test_no_split_parts_a_family_or_leaves_a_side_empty(share):
    for seed in range(30):
        sizes = np.random.default_rng(seed).integers(1, 9, 2 + seed % 5)
        families = families_of([f"{'abcdef'[k]}{i}" for k, n in enumerate(sizes) for i in range(n)])
        aside = families.set_aside(share, seed)
        assert 0 < len(aside) < sizes.sum()
        assert all(len({name in aside for name in own}) == 1 for own in families.members().values())


def test_a_suite_is_split_by_family_or_else_with_a_warning():
    sides = [set(guessed([case.name for case in side]).values()) for side in pl.split("generated")]
    assert all(sides) and len(sides[0] ^ sides[1]) == 5
    with pytest.warns(pl.PivotlabWarning, match="one family"):
        assert list(map(len, pl.split("klee-minty"))) == [7, 3]


def test_the_interval_holds_when_a_familys_problems_are_alike():
    random, families = np.random.default_rng(0), np.repeat(range(6), [2, 3, 5, 5, 10, 20])
    samples = (random.normal(size=6)[families] + random.normal(0, 0.1, 45) for _ in range(300))
    ends = np.array([family_interval(logs, families)[1:] for logs in samples])
    assert ((ends[:, 0] < 1) & (ends[:, 1] > 1)).mean() > 0.9


def test_the_report_finds_a_planted_feature(described):
    comparison = planted(described)
    wins = comparison.analysis().wins
    clue = wins.clues("primal-simplex")[0]
    assert clue.feature == "rows_per_column" and clue.correlation < -0.7 and clue.p_value < 0.001
    times = np.array([run.seconds for run in comparison.runs]).reshape(-1, 2)
    assert wins.count("primal-simplex") == (times[:, 1] < 1).sum()
    assert wins.virtual_best().value == pytest.approx(np.exp(np.log(times.min(axis=1)).mean()))
    assert "rows_per_column is low" in str(comparison) and "virtual best" in str(comparison)
    assert comparison.plot("wins").axes[0].get_xlabel() == "rows_per_column"
    assert comparison.to_frame().density[0] == comparison.problem_entries[0].features["density"]


def test_a_selector_learns_the_planted_rule_and_works_by_its_name(described, tmp_path):
    selector = pl.fit_selector(planted(described), "by-shape")
    assert selector.best_single == "dual-simplex" and "clearly better" in selector.verdict
    assert selector.virtual_best.value <= selector.score.value < selector.score.high < 0.9
    for shape, chosen in (((3, 20), "primal-simplex"), ((20, 3), "dual-simplex")):
        problem = pl.generators.lpgen(*shape)
        result, own = pl.solve(problem, "by-shape"), pl.solve(problem, chosen)
        assert (result.algorithm, result.counts) == ("by-shape", own.counts)
        assert f"chose {chosen}" in result.message
        assert pl.solve(problem, selector.rule).objective == own.objective
    selector.save(tmp_path / "plugin.py")
    pl.register("by-shape", "dual-simplex")
    pl.load_plugin(tmp_path / "plugin.py")
    assert pl.algorithm("by-shape").feature == "rows_per_column"


def test_a_selector_earns_nothing_by_knowing_a_family_again(described):
    """Each family has its own winner and its own features, at random, and many members."""
    fooled, honest, explained = 0, 0, 0
    for seed in range(20):
        random, families = np.random.default_rng(seed), np.repeat(range(8), 6)
        columns = {name: random.random(8)[families] for name in ("rows", "columns", "density")}
        seconds = np.exp(random.normal(size=(8, 2))[families] + random.normal(0, 0.01, (48, 2)))
        comparison = described(seconds, columns, families)
        honest += "is clearly better" in pl.fit_selector(comparison).verdict
        fooled += "is clearly better" in pl.fit_selector(comparison, families="each").verdict
        explained += comparison.analysis().wins.clues(NAMES[0])[0].p_value <= 0.05
    assert honest <= 1 and explained <= 2 and fooled >= 10


def test_what_gives_no_selector_is_refused(described, simulated):
    columns, families = {"rows": range(8)}, range(8)
    with pytest.raises(pl.InputError, match=r"two or more.*mine is left out"):
        pl.fit_selector(described(np.ones((8, 2)), columns, families, ["dual-simplex", "mine"]))
    with pytest.raises(pl.InputError, match="no features"):
        pl.fit_selector(simulated(np.ones((8, 2)), NAMES))
    with pytest.raises(pl.InputError, match="already taken"):
        pl.fit_selector(planted(described), "mehrotra")
    with pytest.raises(pl.InputError, match="Did you mean rows"):
        pl.algorithm("by-feature[feature=rws, threshold=1, below=auto, above=auto]")
