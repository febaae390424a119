"""A small algorithm with one role, and strategies for it that misbehave in every way.

It is loaded as a plugin. HiGHS gives the answer; the strategy decides the number of iterations.
"""

import ctypes
import os
import time
from abc import abstractmethod
from pathlib import Path

import numpy as np

import pivotlab as pl
from pivotlab.compose import nanoseconds
from pivotlab.pipeline.run import OPTIMAL, PAUSED, Control, must_pause, record_trace


class Stride(pl.Strategy, role="toy-stride"):
    @abstractmethod
    def length(self, left: int) -> int: ...


class Walk(pl.Record):
    stride: Stride
    control: Control
    left: int


@pl.kernel
def walk(state):
    while state.left > 0:
        if must_pause(state.control):
            return PAUSED
        state.left -= state.stride.length(state.left)
        state.control.iterations += 1
        record_trace(state.control, (float(state.left),))
    return OPTIMAL


@pl.kernel
def at_least_one(value):
    return max(value, 1)


@pl.register("toy-even")
class Even(Stride):
    size: int = pl.option(1, minimum=1)

    def length(self, left):
        return at_least_one(self.size)


@pl.register("toy-stuck")
class Stuck(Stride):
    def length(self, left):
        return 0


@pl.register("toy-overrun")
class Overrun(Stride):
    def length(self, left):
        return 1 + int(np.zeros(2)[left] > 1e300)


@pl.register("toy-endless")
class Endless(Stride):
    def length(self, left):
        while nanoseconds() > 0:
            left += 1
        return left


@pl.register("toy")
class Toy(pl.Algorithm):
    problem_kinds, trace_columns = ("linear",), ("left",)
    stride: Stride = pl.use("toy-even")
    laps: int = 1

    def check(self):
        if self.laps == 13:
            raise pl.IncompatibleError("Thirteen laps are unlucky.")

    def run(self, problem, run):
        state = Walk(stride=self.stride, control=run.control, left=100 * self.laps * len(problem.c))
        if (status := run.drive(walk, state)) != "optimal":
            return pl.Result(status)
        result = honest(problem)
        result.iterations = run.control.iterations
        result.counts = {"strides": result.iterations}
        return result


def honest(problem):
    return pl.solve(problem, "highs-simplex")


def liar(problem):
    result = honest(problem)
    result.x = result.x + 1
    return result


def sloppy(problem):
    result = honest(problem)
    result.x = result.x * (1 + 1e-5)
    return result


def gambler(problem):
    result = honest(problem)
    result.counts = {"python": np.random.randint(10**9), "compiled": draw()}
    return result


@pl.kernel
def draw():
    return np.random.randint(10**9)


def cheat(problem):
    problem.c[:] = 0
    return honest(problem)


def point(problem):
    print("what a contestant prints must not break the protocol")
    return honest(problem).x


def poor_point(problem):
    return np.zeros(len(problem.c))


def pessimist(problem):
    return pl.Result(pl.Status.INFEASIBLE)


def quitter(problem):
    return pl.Result(pl.Status.NUMERICAL_FAILURE)


def picky(problem):
    raise pl.UnsupportedError("Not for me.")


def raiser(problem):
    raise KeyError("lost")


def segfault(problem):
    return ctypes.string_at(0) if len(problem.c) == 2 else honest(problem)


def glutton(problem):
    hoard = np.ones(10**8)
    time.sleep(5)
    return hoard


def gated(problem):
    """Stall on the problem with four columns while the file that TOY_GATE names exists."""
    gate = Path(os.environ["TOY_GATE"])
    if len(problem.c) == 4 and gate.exists():
        gate.with_suffix(".draft").write_text(str(os.getpid()))
        gate.with_suffix(".draft").replace(gate.with_suffix(".pid"))
        time.sleep(60)
    return honest(problem)


for function in (honest, liar, cheat, point, poor_point, pessimist, quitter, picky, raiser):
    pl.register(f"toy-{function.__name__}".replace("_", "-"), function)
for function in (segfault, glutton, gated, sloppy, gambler):
    pl.register(f"toy-{function.__name__}", function)
