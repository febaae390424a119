"""What runs is what the source says now, by whichever route the code is reached."""

import json
import os
import random
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba import extending

import pivotlab as pl
from pivotlab.compose.seeding import seed_compiled

SOURCE = (Path(__file__).parent / "foreign.py").read_text()
UNPACK = (
    "import json, pickle, sys; drive, gauges = pickle.load(sys.stdin.buffer); "
    "print(json.dumps({name: drive(gauge()) for name, gauge in gauges.items()}))"
)


def python(folder, *arguments, factor=1, given=None):
    environment = os.environ | {"GAUGE_FACTOR": str(factor), "PIVOTLAB_CACHE": str(folder)}
    command = [sys.executable, "-B", *arguments]
    run = subprocess.run(command, cwd=folder, env=environment, input=given, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    return run.stdout


def script(folder, action, factor=1):
    (folder / "script.py").write_text(SOURCE.replace("* 1  #", f"* {factor}  #"))
    text = (folder / "script.py").read_text().replace("* 1,  #", f"* {factor},  #")
    (folder / "script.py").write_text(text)
    return python(folder, "script.py", action, factor=factor)


def other_than(value, readings):
    assert len(readings) == 14
    return {route: reading for route, reading in readings.items() if reading != value}


def test_edits_and_changed_globals_are_obeyed(tmp_path):
    first = json.loads(script(tmp_path, "change"))
    assert other_than(1, first["first"]) == other_than(5, first["changed"]) == {}
    again = json.loads(script(tmp_path, "read"))
    assert other_than(1, again["first"]) == {}
    assert again["compiled"].count("drive") == 2 * 5  # in two steps, for jitclass and overloads
    assert other_than(3, json.loads(script(tmp_path, "read", factor=3))["first"]) == {}


def test_overloads_and_jitclasses_reach_another_process(tmp_path):
    readings = python(tmp_path, "-c", UNPACK, given=script(tmp_path, "pack"))
    assert other_than(1, json.loads(readings)) == {}


def test_an_inlined_helper_keeps_negative_indexing():
    @numba.njit(inline="always")
    def at(values, k):
        return values[k]

    def overloaded(values, k): ...

    extending.overload(overloaded, inline="always")(lambda values, k: lambda values, k: values[k])
    values = np.arange(9.0)[4:]
    assert pl.kernel(lambda values, k: at(values, k))(values, -1) == 8
    assert pl.kernel(lambda values, k: overloaded(values, k))(values, -2) == 7


def test_a_helper_that_numba_compiled_earlier_is_not_trusted():
    factor = 2
    helper = numba.njit(lambda: factor)
    assert helper() == 2
    factor = 3
    assert pl.kernel(lambda: helper())() == 3


def test_an_overload_that_is_run_again_replaces_the_old():
    def stub(): ...

    def cell(value):
        @extending.overload(stub)
        def implement():
            return lambda: value

    caller = pl.kernel(lambda: stub())
    for value in (1, 2):
        cell(value)
        assert caller() == value


def test_equal_kernels_part_ways_when_one_changes():
    def pair():
        value = 1

        def change():
            nonlocal value
            value = 2

        return pl.kernel(lambda: value), change

    (first, change), (second, _) = pair(), pair()
    assert pl.kernel(lambda: first() + 10)() == 11
    change()
    assert (pl.kernel(lambda: second() + 20)(), first()) == (21, 2)


def test_a_method_that_is_assigned_later_is_obeyed():
    class Dial(pl.Strategy, role="dial"):
        def read(self) -> int:
            return 1

    class Other(Dial):
        pass

    drive = pl.kernel(lambda dial: dial.read())
    assert drive(Other()) == 1
    Other.read = lambda self: 2
    assert (drive(Other()), drive(Dial())) == (2, 1)


@pl.kernel
def draw():
    return np.random.random(), random.random()


def test_a_seed_reaches_compiled_code():
    draws = [(seed_compiled(seed), draw())[1] for seed in (1, 1, 2**70)]
    assert draws[0] == draws[1] and len({*draws[0], *draws[2]}) == 4
    with pytest.raises(pl.InputError, match="seed"):
        pl.solve(pl.generators.beale(), "highs-simplex", seed=-1)
