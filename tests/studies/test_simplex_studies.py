import pivotlab as pl


def verdict(report, words):
    (claim,) = [claim for claim in report.claims if words in claim.statement]
    return claim.holds


def test_product_form(tmp_path):
    report = pl.study("product-form", quick=True, out=tmp_path)
    assert verdict(report, "Packed storage") is True
    assert all(row[1] == 8 for row in report.tables[-1].rows)
    assert len(list(tmp_path.rglob("*.pdf"))) == len(report.figures)


def test_bartels_golub(tmp_path):
    report = pl.study("bartels-golub", quick=True, out=tmp_path)
    assert verdict(report, "recovered") is verdict(report, "less memory") is True
    assert all(row[1] == 9 for table in report.tables[1:] for row in table.rows)
