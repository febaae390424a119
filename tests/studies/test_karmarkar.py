import math

import pivotlab as pl


def test_the_tables_stand_beside_the_papers(tmp_path):
    report = pl.study("karmarkar", quick=True, out=tmp_path)
    times, _, projections, steps, projection_tests, step_tests, _ = report.tables
    assert len(times.rows) == 12 and all(math.isfinite(v) for row in times.rows for v in row[1:])
    assert [round(row[-1], 2) for row in projections.rows[-3:]] == [1, 0.39, 0.26]
    assert [row[-1] for row in projection_tests.rows[:3]] == [8.73, 9.86, 1.32]
    assert len(step_tests.rows) == 18
    fixed, *computed = (row[3] for row in steps.rows[-4:])
    assert fixed > 5 * max(computed)


def test_the_users_problems_are_used():
    report = pl.study("karmarkar", problems=[pl.generators.beale()], quick=True)
    assert [row[0] for row in report.tables[0].rows] == ["given"]
    assert {claim.verdict for claim in report.claims} == {"cannot be tested"}
