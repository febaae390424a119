import io
import pickle

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.problems.formats.listing import IterationLog

NAMES = {"row_names": ["land", "water"], "column_names": ["oats", "corn"]}
FARM = pl.LinearProgram([-3, -5], [[3, 2], [1, 0]], row_upper=[18, 9], upper=[4, 6], **NAMES)


def test_a_result_is_read_by_name_or_index():
    result = pickle.loads(pickle.dumps(pl.solve(FARM)))
    assert (result.value("oats"), result.value(1), result.reduced_cost("corn")) == (2, 6, -3)
    assert (result.dual("land"), result.dual("water")) == (-1, 0)
    for wrong, message in (("oat", "oats"), (2, "there are 2"), (1.0, "name or its index")):
        with pytest.raises(pl.InputError, match=message):
            result.value(wrong)
    with pytest.raises(pl.InputError, match="Several"):
        pl.solve(FARM.replace(column_names=["a", "a"])).value("a")
    assert pl.solve(FARM.replace(column_names=None)).value("C1") == 6


@pytest.mark.parametrize("name", [None, "mehrotra", "goldfarb-idnani"])
def test_every_way_of_solving_keeps_the_names_that_the_problem_had_then(name):
    qp = pl.QuadraticProgram(np.eye(2), [-1, -2], [[3, 2], [1, 0]], row_upper=[18, 9], **NAMES)
    model = pl.EditableProgram(qp, name)
    results = [pl.solve(qp, name), *(model.solve() for _ in range(3))]
    model.remove_columns("oats")
    for result in (*results, model.solve()):
        assert result.value("corn") == pytest.approx(2, abs=1e-5)


def test_frames():
    result = pl.solve(FARM)
    assert result.to_frame().loc["corn"].tolist() == [6, -3, "at-upper"]
    assert result.to_frame("rows", FARM).loc["water"].tolist() == [0, 2, -np.inf, 9, "basic"]
    with pytest.raises(pl.InputError, match="2 rows"):
        result.to_frame("rows", pl.generators.beale())


def test_the_log_marks_each_change_of_method():
    log = IterationLog(stream := io.StringIO())
    result = pl.solve(pl.generators.staircase(6), "auto[choice=interior]", trace=True, callback=log)
    log.finish(result)
    crossing = f"-- after {result.counts['interior_iterations']} iterations: crossover"
    marks = [line for line in stream.getvalue().splitlines() if line.startswith("--")]
    assert marks == ["-- the interior method", crossing]
