"""Each role can be filled from outside: the examples use only the public API."""

import re
import shlex
from pathlib import Path

import pytest

import pivotlab as pl
from pivotlab import registry
from pivotlab.comparison.checking import hosts
from tests.algorithms.role_checks import assert_keeps_promises

EXAMPLES = sorted((Path(__file__).parents[2] / "examples" / "roles").glob("*.py"))
PUBLIC = (
    r"pivotlab( as pl| import (interior|pdhg|presolve|quadratic|nonlinear|driving)"
    r"|\.\w+ import .*)$"
)


@pytest.mark.parametrize("file", EXAMPLES, ids=lambda file: file.stem)
def test_an_example_runs_and_keeps_its_roles_promises(file, own_registry):
    text = file.read_text()
    for line in re.findall(r"^(?:from|import) (pivotlab.*)", text, re.M):
        assert re.match(PUBLIC, line), line
    registry.run_file(file)
    (name,) = re.findall(r'register\("(.*)"\)', text)
    assert_keeps_promises(*hosts.named(name))
    grid = shlex.split(re.search(r"pivotlab compare (.*) \\", text)[1])[0]
    mine, other = (pl.algorithm(str(each)) for each in registry.expand(grid))
    problems = {
        "linear": [pl.generators.staircase(6), pl.generators.beale()],
        "quadratic": [pl.generators.dense_qp(10, 30)],
        "nonlinear": [pl.generators.rosenbrock(4), pl.generators.chain(6)],
    }
    for problem in problems[mine.problem_kinds[0]]:
        result = mine.solve(problem, profile=True)
        assert result.status == "optimal" and not result.rescues
        assert result.objective == pytest.approx(other.solve(problem).objective, 1e-6, 1e-8)
