import pivotlab as pl


def test_the_quick_study_measures_each_claim(tmp_path):
    report = pl.study("minos", quick=True, out=tmp_path)
    linear, bends, sequences = report.tables
    assert [row[1] for row in linear.rows] == [6, 6, 6, 6]
    assert [row[1] for row in bends.rows] == [3, 3, 3] and bends.rows[0][2] < bends.rows[-1][2]
    assert report.claims[-1].holds and all(row[1] == 3 for row in sequences.rows)
