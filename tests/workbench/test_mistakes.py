"""A mistake in a strategy is named, with its place and its remedy, and can be got out of."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import pivotlab as pl

PROBLEM = pl.generators.lpgen(15, 20)
RULE = """\
import numba, numpy as np, pivotlab as pl
TABLE = {{"weight": 2.0}}
@numba.njit
def spin(n):
    while n > 0:
        n = n % 5 + 1
    return n
@pl.kernel(inline=True)
def larger(a, b):
    return a > b
@pl.register("faulty")
class Faulty(pl.PrimalPricing{keywords}):
    {member}
    def choose(self, simplex):
        {statement}
        best = np.argmax(simplex.gain)
        return best if larger(simplex.gain[best], 0.0) else -1
"""
NAME = "primal-simplex[pricing=faulty]"


@pytest.fixture
def written(tmp_path):
    file = tmp_path / "faulty.py"

    def write(statement="pass", member="", keywords=""):
        file.write_text(RULE.format(statement=statement, member=member, keywords=keywords))

        return file

    return write


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"member": "def updte(self, s, p): pass"}, r"faulty.py, line 13.*Did you mean update\?"),
        ({"member": "def on_start(self, s): pass"}, r"Did you mean start\?"),
        ({"statement": "self.seen = np.zeros(3)"}, r"(?s)faulty.py, line 15.*`seen: pl.Vector`"),
        ({"statement": "x = self.weight"}, r"(?s)faulty.py, line 15.*`weight: float`"),
        ({"statement": "x = simplex.gains"}, r"(?s)faulty.py, line 15.*Did you mean gain"),
        ({"statement": "x = TABLE['weight']"}, r"(?s)faulty.py, line 15.*compiled=False"),
        ({"member": "seen: dict"}, r"faulty.py, line 13.*compiled=False"),
        ({"member": "seen: float = pl.counter()"}, r"faulty.py, line 13.*must be an int"),
    ],
)
def test_it_is_refused_with_the_line_and_the_remedy(written, fault, message):
    pl.load_plugin(written(**fault))
    with pytest.raises(pl.CompileError, match=message):
        pl.algorithm(NAME)


def test_a_cell_may_run_again_with_its_class_renamed():
    cell = "@pl.register('renamed')\nclass {}(pl.Reinversion):\n def due(self, s): return False\n"
    scope = {"__name__": "notebook", "pl": pl}
    exec(cell.format("First"), scope)
    exec(cell.format("Second"), scope)
    assert (
        pl.algorithm("dual-simplex[reinversion=renamed]").configuration.parts["reinversion"].cls
        is scope["Second"]
    )
    with pytest.raises(pl.InputError, match="already taken"):
        exec(cell.format("Third") + cell.format("Fourth"), scope)


@pytest.mark.parametrize("keywords", ["", ", compiled=False"])
def test_an_endless_loop_ends_at_the_time_limit_or_at_ctrl_c(written, keywords):
    pl.load_plugin(written("while simplex.iteration == 2: pass", keywords=keywords))
    pl.solve(PROBLEM, NAME, iteration_limit=1)
    result = pl.solve(PROBLEM, NAME, time_limit=0.2)
    assert (result.status, result.iterations) == ("time-limit", 2)
    assert "still running in Faulty.choose" in result.message
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        pl.solve(PROBLEM, NAME)


def started(plugin, code="", **variables):
    script = (
        f"import pivotlab as pl; pl.load_plugin({str(plugin)!r}); {code}\n"
        f"print(pl.solve(pl.generators.lpgen(15, 20), {NAME!r}).status)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", script], env=os.environ | variables, **pipes)


def test_a_loop_that_cannot_be_reached_says_how_to_get_out(written):
    with started(written("print('in'); simplex.rows += spin(1)"), PYTHONUNBUFFERED="1") as process:
        try:
            assert process.stdout.readline() == "in\n"
            process.send_signal(signal.SIGINT)
            assert any(f"kill {process.pid}" in line for line in process.stderr)
        finally:
            process.kill()


def sweep(*values):
    return pytest.param(*values, marks=pytest.mark.sweep)


@pytest.mark.parametrize(
    ("variable", "statement", "shown"),
    [
        ("DISABLE_JIT=1", "print(type(spin).__name__, TABLE)", "function {'weight'"),
        ("DEBUGINFO=1", "spin(0)", ""),
        sweep("DUMP_LLVM=1", "pass", "Faulty_choose"),
        sweep("DUMP_ASSEMBLY=1", "pass", "Faulty_choose"),
        sweep("DUMP_OPTIMIZED=1", "pass", "Faulty_choose"),
        sweep("DUMP_ANNOTATION=1", "pass", "np.argmax"),
        sweep("DUMP_IR=1", "pass", "argmax"),
        *(
            sweep(each, "spin(0)", "")
            for each in (
                *("ENABLE_PROFILING=1", "DEVELOPER_MODE=1", "JIT_COVERAGE=1", "NRT_STATS=1"),
                *("OPT=0", "OPT=max", "BOUNDSCHECK=1", "CPU_NAME=generic", "LOOP_VECTORIZE=0"),
            )
        ),
    ],
)
def test_numbas_switches_are_obeyed(written, variable, statement, shown):
    name, value = variable.split("=")
    output, errors = started(written(statement), **{f"NUMBA_{name}": value}).communicate()
    assert output.endswith("optimal\n") and shown in output, errors


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["NUMBA_DISABLE_JIT", "NUMBA_DEBUGINFO"])
def test_they_are_obeyed_with_an_empty_cache(written, tmp_path, name):
    output, errors = started(
        written(), **{name: "1", "PIVOTLAB_CACHE": str(tmp_path)}
    ).communicate()
    assert output == "optimal\n", errors


def test_check_names_the_line_of_an_index_out_of_bounds(written):
    pl.load_plugin(written("x = simplex.basic_value[simplex.rows + simplex.iteration]"))
    broken = [each.detail for each in pl.check("faulty").findings if not each.holds]
    assert broken and all("faulty.py, line 15): x = simplex.basic_value" in b for b in broken)


def test_check_finds_that_sr1_goes_indefinite():
    @pl.register("sr1")
    class Sr1(pl.QuasiNewton, compiled=False):
        def start(self, size):
            self.H = np.eye(size)

        def reset(self):
            self.start(len(self.H))

        def direction(self, gradient, result):
            result[:] = -self.H @ gradient

        def update(self, step, change):
            if step @ change <= 0:
                return False
            error = step - self.H @ change
            if abs(error @ change) > 1e-8 * np.linalg.norm(error) * np.linalg.norm(change):
                self.H += np.outer(error, error) / (error @ change)
            return True

    from pivotlab.algorithms.roles.minimisation.conformance import CHECKS
    from pivotlab.registry import configure

    with pytest.raises(AssertionError, match="not positive definite"):
        for promise in CHECKS[pl.QuasiNewton]:
            promise(configure("sr1", pl.QuasiNewton))


def test_a_librarys_object_in_compiled_code_gets_the_remedy():
    from sklearn.linear_model import LinearRegression

    model = LinearRegression().fit([[0.0], [1.0]], [0.0, 1.0])

    class Learnt(pl.Reinversion):
        def due(self, simplex):
            return model.predict(simplex.gain)[0] > LinearRegression().tol

    with pytest.raises(pl.CompileError, match=r"(?s)mistakes.py, line \d+.*compiled=False"):
        Learnt()
