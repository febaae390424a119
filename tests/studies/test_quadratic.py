import pytest

import pivotlab as pl


@pytest.mark.sweep
def test_the_tables_match_the_papers_facts(tmp_path):
    report = pl.study("quadratic", quick=True, out=tmp_path)
    states, *examples = report.tables[:9]
    assert [row[3] for row in states.rows] == [2, 2, 4, 3, 1, 4, 9, 13]
    assert round(states.rows[1][4], 1) == 11.4
    assert max(float(e) for table in examples for row in table.rows for e in row[2:4]) < 1e-6
    (optimal_start,) = [claim for claim in report.claims if "example 4" in claim.statement]
    assert optimal_start.holds is False
    assert len(report.figures) == 2
