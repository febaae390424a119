from pathlib import Path

import numpy as np
import pytest

import pivotlab as pl


@pytest.fixture(scope="session")
def sample():
    return (Path(__file__).parent / "sample.mps").read_text()


@pytest.fixture(scope="session")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("formats")


@pytest.fixture(scope="session")
def read(scratch):
    def read(content, name="case.mps", **options):
        file = scratch / name
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return pl.read(file, **options)

    return read


@pytest.fixture(scope="session")
def numbers():
    """All that defines a problem, in a form that `==` compares exactly."""

    def numbers(problem):
        vectors = problem.c, problem.row_lower, problem.row_upper, problem.lower, problem.upper
        matrices = [getattr(problem, name) for name in "AQ" if hasattr(problem, name)]
        dense = [m.toarray() if hasattr(m, "toarray") else m for m in matrices]
        return [
            np.asarray(a).tolist() for a in (*vectors, *dense, problem.offset, problem.maximize)
        ]

    return numbers
