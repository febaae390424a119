import numpy as np
import pytest
from matplotlib.figure import Figure

import pivotlab as pl
from pivotlab.comparison.running import sources
from pivotlab.comparison.running.contestants import contestants


def test_a_plot_fits_a_column_or_the_users_axes(simulated, tmp_path):
    choices = [{"pricing": "old"}, {"pricing": "new"}]
    comparison = simulated(np.random.default_rng(0).lognormal(size=(9, 2)), choices=choices)
    for kind in ("profile", "ratios", "effects"):
        figure = comparison.plot(kind, width=3.3)
        assert figure.get_figwidth() == 3.3 and figure.get_tightbbox().width <= 3.3
    left, right = (own := Figure()).subplots(1, 2)
    assert comparison.plot("profile", right) is own and len(right.lines) == 2 and not left.lines
    for kind, words in ("profiles", "profile"), ("convergence", "trace=True"):
        with pytest.raises(pl.InputError, match=words):
            comparison.plot(kind)
    comparison.save(tmp_path, "latex")
    assert (tmp_path / "table-summary.tex").read_text().count(r"\begin{longtable}") == 1


def test_labels_name_contestants_and_leave_their_runs_reusable():
    pytest.importorskip("highspy")
    [plain], _ = contestants("highs-simplex")
    (first, second), _ = contestants({"A & B": "highs-simplex", "C": "highs-simplex"})
    assert (first.entry.name, first.entry.labelled) == ("A & B", "highs-simplex")
    assert plain.entry.code == first.entry.code != second.entry.code
    for bad in ({"Grid": "highs-simplex|highs-ipm"}, {3: "highs-ipm"}):
        with pytest.raises(pl.InputError, match="label"):
            contestants(bad)


@pytest.mark.parametrize(
    ("part", "sizes"),
    [(":cube3", "3"), (":*2,CUBE5", "25"), (":rows>2,size<=8", "34"), ("/cube[45].*", "45")],
)
def test_part_of_a_folder(part, sizes, cubes):
    assert [case.name for case in sources.cases(f"{cubes}{part}")] == [f"cube{n}" for n in sizes]


@pytest.mark.parametrize("part", ["nothing", "rows<1", "height<3", "rows<many", ""])
def test_a_selection_that_finds_nothing_is_an_error(part):
    with pytest.raises(pl.InputError):
        sources.cases(f"klee-minty:{part}")
