import numpy as np
import pytest

import pivotlab as pl
from pivotlab.studies.judging import all_cheaper, claim, paired


def test_each_verdict_can_come_out():
    noise = np.random.default_rng(0).normal(0, 0.02, 12)
    verdicts = [
        claim("", "", [paired(logs, 1.25)]).verdict
        for logs in (noise - 1, noise + 1, noise, noise - 0.1, noise[:3] - 1)
    ]
    level, slight = "no clear difference", "clear, but under the threshold"
    assert verdicts == ["holds", "fails", level, slight, "cannot be tested"]


def test_a_contestant_that_solves_fewer_problems_is_not_called_cheaper():
    problems = [pl.generators.klee_minty(size) for size in range(3, 13)]
    names = ["pfi[scaling=none]", "goldfarb-reid[scaling=none]"]
    analysis = pl.compare(names, problems, repeats=1, iteration_limit=600).analysis("iterations")
    assert all_cheaper("", analysis, [names[::-1]]).verdict == "holds"
    assert all_cheaper("", analysis, [names]).verdict == "fails"
    analysis.solved[-4:, analysis.column(names[1])] = False
    assert all_cheaper("", analysis, [names[::-1]]).holds is None


@pytest.mark.parametrize("name", ["karmarkar", "product-form", "bartels-golub", "quadratic"])
def test_problems_of_the_wrong_kind_are_refused(name):
    wrong = pl.generators.beale() if name == "quadratic" else pl.generators.seo_ryu(1)
    with pytest.raises(pl.InputError, match="This study takes"):
        pl.study(name, problems=[wrong], quick=True)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "name", ["karmarkar", "product-form", "bartels-golub", "quadratic", "minos"]
)
def test_five_runs_give_the_same_verdicts(name):
    runs = {tuple(each.holds for each in pl.study(name).claims) for _ in range(5)}
    assert len(runs) == 1
