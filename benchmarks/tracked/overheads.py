"""Small fixed costs: a call through a table, a tiny QP, a batch, and the power studies."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

import pivotlab as pl
from pivotlab.applications import power
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.registry import configure


class Caller(pl.Record):
    criterion: pl.Reinversion
    simplex: pl.Simplex


@pl.kernel
def call_often(caller: Caller, times: int) -> None:
    for _ in range(times):
        caller.criterion.due(caller.simplex)


def idle_caller() -> Caller:
    return Caller(criterion=instantiate(configure("never", pl.Reinversion)), simplex=pl.Simplex())


class Table:
    def setup(self) -> None:
        self.caller = idle_caller()
        self.time_a_million_calls()

    def time_a_million_calls(self) -> None:
        call_often(self.caller, 10**6)


class TinyQps:
    def setup(self) -> None:
        problem, self.solver = pl.generators.dense_qp(10, 20), pl.algorithm("goldfarb-idnani")
        self.Q, self.A, self.sides = problem.Q.copy(), problem.A.copy(), problem.row_upper.copy()
        self.costs = 3 * np.random.default_rng(0).normal(size=(1000, 10))
        self.time_one_from_arrays()
        self.time_a_batch()

    def time_one_from_arrays(self) -> None:
        self.solver.solve(pl.QuadraticProgram(self.Q, self.costs[0], self.A, row_upper=self.sides))

    def time_a_batch(self) -> None:
        self.solver.solve_batch(self.Q, self.costs, self.A, row_upper=self.sides)


def pegase() -> Path:
    return Path(os.environ.get("PIVOTLAB_DATA", "")) / "pglib" / "pglib_opf_case1354_pegase.m"


class Power:
    params, param_names = [7, 1354], ("buses",)

    def setup(self, buses: int) -> None:
        if buses > 7 and not pegase().exists():
            raise NotImplementedError  # asv's way to skip
        self.relief = power.Relief(power.read_case(pegase() if buses > 7 else None))
        worst = power.contingencies(self.relief.base)[0].branch
        self.outage = f"branch:{self.relief.grid.branches.number[worst]}"
        self.time_relief(buses)

    def time_screening(self, buses: int) -> None:
        power.contingencies(self.relief.base)

    def time_relief(self, buses: int) -> None:
        self.relief.after(self.outage)


class CopiedDantzig(pl.PrimalPricing):
    """What a user would write for the built-in `dantzig`."""

    def start(self, simplex):
        self.ignores_row = True

    def choose(self, simplex):
        gain, best, largest = simplex.gain, -1, 0.0
        for j in range(len(gain)):
            if gain[j] > largest:
                best, largest = j, gain[j]
        return best


def copy_and_original() -> list[str]:
    pl.register("copied-dantzig", CopiedDantzig)  # late, or every registry benchmark would list it
    return [f"primal-simplex[pricing={rule}]" for rule in ("copied-dantzig", "dantzig")]


class CopiedRule:
    def track_time_over_the_original(self) -> float:
        problem, names = pl.generators.lpgen(200, 300, 0.05), copy_and_original()
        rounds = [[pl.solve(problem, name).seconds for name in names] for _ in range(100)]
        return float(np.divide(*np.min(rounds, axis=0)))

    track_time_over_the_original.unit = "ratio"


class DenseQps:
    params, param_names = ["30x60", "100x200", "20x500", "200x50"], ("shape",)

    def setup(self, shape: str) -> None:
        self.problem = pl.generators.dense_qp(*map(int, shape.split("x")))
        self.time_solve(shape)

    def time_solve(self, shape: str) -> None:
        pl.solve(self.problem, "goldfarb-idnani")
