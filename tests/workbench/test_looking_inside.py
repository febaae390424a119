"""The pivot log, and the log of a long solve."""

import io

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.cli import main, progress_log

BARE = "presolve=none, scaling=none, crash=slack"


@pytest.mark.parametrize("method", ["primal-simplex", "dual-simplex"])
def test_replaying_the_log_gives_its_pivots_and_the_final_basis(method):
    problem = pl.generators.transportation(4, 5)
    log = pl.pivot_log(problem, f"{method}[{BARE}]")
    frame, (m, n) = log.to_frame(), problem.shape
    matrix, basic = np.hstack([problem.A.toarray(), np.eye(m)]), list(range(n, n + m))
    assert list(frame.index) == list(range(1, log.result.iterations + 1))
    for row in frame[frame.leaving >= 0].itertuples():
        position = basic.index(row.leaving)
        column = np.linalg.solve(matrix[:, basic], matrix[:, row.entering])
        assert row.pivot == pytest.approx(column[position])
        assert row.degenerate == (row.step < 1e-12)
        basic[position] = row.entering
    status = np.append(log.result.basis.columns, log.result.basis.rows)
    assert sorted(basic) == list(np.flatnonzero(status == pl.problems.result.BASIC))
    assert frame.degenerate.sum() == log.result.counts["degenerate_pivots"]


def test_one_command_shows_where_two_part(tmp_path, capsys):
    pl.write(problem := pl.generators.lpgen(15, 20), file := str(tmp_path / "p.mps"))
    names = [f"primal-simplex[pricing={rule}]" for rule in ("devex", "dantzig")]
    entering = [pl.pivot_log(problem, name).columns["entering"] for name in names]
    first = next(k for k, (a, b) in enumerate(zip(*entering), 1) if a != b)
    assert main(["pivots", file, *names]) == 0
    assert f"They part at iteration {first}." in capsys.readouterr().out
    assert main(["pivots", file, names[0], names[0]]) == 0
    assert "the same pivots" in capsys.readouterr().out
    assert main(["pivots", file, "mehrotra"]) == 2


def test_the_progress_log_shows_rows_of_the_trace(monkeypatch):
    monkeypatch.setattr("pivotlab.pipeline.run.SLICE_SECONDS", 2e-4)
    monkeypatch.setattr(progress_log, "_FIRST_SECONDS", 0.0)
    problem, stream = pl.generators.lpgen(200, 300, 0.05), io.StringIO()
    logged = pl.solve(problem, "dual-simplex", callback=progress_log.ProgressLog(stream))
    trace = pl.solve(problem, "dual-simplex", trace=True).trace
    rows = [row for line in stream.getvalue().splitlines() if len(row := line.split()) == 4]
    assert rows[0] == ["iteration", "objective", "infeasibility", "seconds"] and len(rows) > 2
    assert logged.iterations == len(trace["iteration"]) and logged.trace is None
    for iteration, objective, _, _ in rows[1:]:
        assert float(objective) == pytest.approx(trace["objective"][int(iteration) - 1])
