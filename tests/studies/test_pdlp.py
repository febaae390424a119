import itertools

import pivotlab as pl
from pivotlab import registry
from pivotlab.studies import pdlp


def test_each_step_of_the_grid_changes_one_role_and_the_last_is_pdlp():
    steps = [each.choices for each in registry.expand(pdlp.grid())[:6]]
    for before, after in itertools.pairwise(steps):
        assert sum(before[key] != after[key] for key in before) == 1
    pdlp_choices = registry.configure("pdlp").choices
    assert steps[-1] == pdlp_choices | {"preconditioner": pdlp_choices["scaling"]}


def test_the_quick_study_finds_pdlp_ahead():
    report = pl.study("pdlp", quick=True)
    assert len(report.tables[0].rows) == 9 and report.tables[0].rows[5][1] == 6
    assert report.claims[-1].verdict == "holds"
