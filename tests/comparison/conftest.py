import time
from pathlib import Path

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.comparison.storing.records import (
    ContestantEntry,
    Measurement,
    Outcome,
    Plan,
    ProblemEntry,
    Settings,
)


@pytest.fixture
def toy(own_registry):
    pytest.importorskip("highspy")
    pl.load_plugin(path := Path(__file__).parent / "toy.py")
    return path


@pytest.fixture
def cubes(tmp_path):
    """A folder of problems with 2, 3, 4 and 5 columns."""
    (folder := tmp_path / "cubes").mkdir()
    for size in range(2, 6):
        pl.write(pl.generators.klee_minty(size), folder / f"cube{size}.mps")
    return folder


@pytest.fixture(scope="session")
def eventually():
    def eventually(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    return eventually


@pytest.fixture(scope="session")
def simulated():
    """Make a comparison from a matrix of seconds, by problem and contestant. NaN is unsolved."""

    def simulated(seconds, names=None, choices=None, problems=None, unsolved=Outcome.TIMED_OUT):
        rows, columns = np.shape(seconds)
        names = names or [f"c{j}" for j in range(columns)]
        problems = problems or [f"p{i}" for i in range(rows)]
        field = [ContestantEntry(n, n, "a", c) for n, c in zip(names, choices or [{}] * columns)]
        runs = [
            Measurement(name, problem, unsolved)
            if np.isnan(value)
            else Measurement(name, problem, Outcome.SOLVED, 0, "optimal", value, 1, 9, 0.0)
            for problem, row in zip(problems, np.array(seconds, float).tolist())
            for name, value in zip(names, row)
        ]
        plan = Plan(Settings(), field, [ProblemEntry(name, name) for name in problems], [])
        return pl.Comparison(plan, runs)

    return simulated
