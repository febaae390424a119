"""Each test runs fresh interpreters against a cache of its own."""

import json
import os
import shutil
import subprocess
import sys
import textwrap

import pytest

DRIVER = """
from abc import abstractmethod
import pivotlab as pl
from leaf import weight

class Step(pl.Strategy, role="step"):
    @abstractmethod
    def size(self, k: int) -> float: ...

class State(pl.Record):
    step: Step

@pl.kernel
def drive(state):
    return weight(state.step.size(3))
"""
LEAF = "import pivotlab as pl\nSCALE = {}\n@pl.kernel\ndef weight(x):\n    return {}\n"
SCRIPT = """
import json
from driver import State, Step, drive
from pivotlab.compose import activity

class {name}(Step):
    def size(self, k):
        return k * {factor}

print(json.dumps([drive(State(step={name}())), activity.compiled]))
"""


class Project:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache"

    def edit_leaf(self, scale=1, body="SCALE * x"):
        (self.folder / "leaf.py").write_text(LEAF.format(scale, body))

    def start(self, name="Double", factor=2.0, cache=None):
        environment = os.environ | {
            "PIVOTLAB_CACHE": str(cache or self.cache),
            "PYTHONDONTWRITEBYTECODE": "1",
        }
        # -c leaves no source file for the strategy, as in a notebook or the REPL.
        command = [sys.executable, "-c", SCRIPT.format(name=name, factor=factor)]
        return subprocess.Popen(command, cwd=self.folder, env=environment, stdout=subprocess.PIPE)

    def run(self, **choices):
        return finish(self.start(**choices))


def finish(process):
    output, _ = process.communicate(timeout=300)
    assert process.returncode == 0
    return json.loads(output)


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("warm"))
    (project.folder / "driver.py").write_text(DRIVER)
    project.edit_leaf()
    for value, compiled in map(finish, [project.start(), project.start()]):  # both at once
        assert value == 6 and compiled
    return project


@pytest.fixture
def project(warm, tmp_path):
    shutil.copytree(warm.folder, tmp_path / "project")
    return Project(tmp_path / "project")


def test_a_later_process_compiles_nothing_after_two_filled_the_cache_at_once(project):
    assert project.run() == [6, []]


@pytest.mark.parametrize("name", ["Triple", "Double"])
def test_a_new_or_edited_strategy_recompiles_only_itself(project, name):
    value, compiled = project.run(name=name, factor=3.0)
    assert (value, set(compiled)) == (9, {f"{name}.size"})


@pytest.mark.parametrize("edit", [{"scale": 10}, {"body": "SCALE * x + 54"}])
def test_editing_a_kernel_or_its_constant_invalidates_callers_in_other_files(project, edit):
    project.edit_leaf(**edit)
    value, compiled = project.run()
    assert (value, set(compiled)) == (60, {"weight", "drive"})


def test_damaged_files_cost_only_a_recompile(project):
    for number, file in enumerate(sorted(project.cache.rglob("*.bin"))):
        data = file.read_bytes()
        file.write_bytes([data[: len(data) // 2], b"", data[:-99] + bytes(99)][number % 3])
    value, compiled = project.run()
    assert value == 6 and "drive" in compiled
    assert project.run() == [6, []]


def test_an_unwritable_cache_costs_only_a_recompile(project):
    value, compiled = project.run(cache=project.folder / "driver.py" / "under-a-file")
    assert value == 6 and "drive" in compiled


def test_an_installed_package_registers_through_its_entry_point(tmp_path):
    metadata = tmp_path / "extra-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: extra\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[pivotlab.plugins]\nextra = extra_rules\n")
    source = """
        import pivotlab as pl

        @pl.register("last")
        class Last(pl.PrimalPricing):
            def choose(self, simplex):
                for j in range(simplex.variables - 1, -1, -1):
                    if simplex.gain[j] > 0:
                        return j
                return -1
        """
    (tmp_path / "extra_rules.py").write_text(textwrap.dedent(source))
    script = (
        "import pivotlab as pl; p = pl.LinearProgram([-1, -2], [[1, 1]], None, 3);"
        "print(pl.solve(p, 'primal-simplex[pricing=last]').objective)"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert float(output) == -6
