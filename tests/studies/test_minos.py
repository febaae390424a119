import pytest

import pivotlab as pl


def test_the_quick_study_judges_each_claim_by_counted_work(tmp_path):
    report = pl.study("minos", quick=True, out=tmp_path)
    linear, bends, sequences = report.tables
    assert [row[1] for row in linear.rows] == [6, 6, 6, 6]
    assert [row[1] for row in bends.rows] == [6, 6, 6] and bends.rows[0][2] < bends.rows[-1][2]
    assert all(row[1] >= 6 for row in sequences.rows)
    assert [claim.verdict for claim in report.claims[1:]] == ["fails", "holds", "holds"]


def test_it_takes_only_linear_programs():
    with pytest.raises(pl.InputError, match="takes linear programs"):
        pl.study("minos", quick=True, problems="generated-qp")
