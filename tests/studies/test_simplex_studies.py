import pytest

import pivotlab as pl


def verdict(report, words):
    (claim,) = [claim for claim in report.claims if words in claim.statement]
    return claim.holds


@pytest.mark.sweep
def test_product_form(tmp_path):
    report = pl.study("product-form", quick=True, out=tmp_path)
    assert verdict(report, "Packed storage") is True
    numbered = {table.title.partition(":")[0] for table in report.tables}
    assert numbered >= {f"Table {k}" for k in (5, 6, 7, 8)}
    assert verdict(report, "near the number of rows") is None
    assert all(row[1] == 8 for row in report.tables[-1].rows)
    assert len(list(tmp_path.rglob("*.pdf"))) == len(report.figures)


def test_bartels_golub(tmp_path):
    report = pl.study("bartels-golub", quick=True, out=tmp_path)
    assert verdict(report, "recovered") is verdict(report, "less memory") is True
    assert all(row[1] == 9 for table in report.tables[1:] for row in table.rows)


def test_a_dense_eta_file_costs_what_the_thesis_works_out():
    """Its example has 3 rows and two pivots: 5 products and 2 additions for each eta applied."""
    from pivotlab.studies import eta_counts

    seed = next(s for s in range(50) if len(eta_counts.sample((3, 8), 1, s).actual) == 2)
    counts = eta_counts.operations((3, 8), 1, seed, eta_counts.sample((3, 8), 1, seed))
    assert counts[0].tolist() == counts[1].tolist() == [[5, 2], [5, 2], [15, 6]]
