"""The AC optimal power flow as a nonlinear program, per unit.

Columns: angles, voltages, real and reactive outputs, and the pieces of piecewise-linear costs.
Rows: those of `ac_flows`, then the angle differences, then output = least + pieces.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from pivotlab.algorithms.api import solve
from pivotlab.applications.power import ac_flows
from pivotlab.applications.power.dc_model import GenerationCosts, consecutive, selection
from pivotlab.applications.power.dispatch import Dispatch
from pivotlab.applications.power.faults import series_admittances
from pivotlab.applications.power.grid import Grid
from pivotlab.compose import Vector, kernel
from pivotlab.kernels.vectors import copy_into, floats
from pivotlab.problems.callables.blocks import SparseJacobian
from pivotlab.problems.nonlinear import NonlinearProgram
from pivotlab.problems.result import Status


class AcModel:
    """`problem`, whose objective is the cost over `scale`, and the slices of its columns."""

    def __init__(self, grid: Grid, segments: int | None = None) -> None:
        self.grid, self.costs = grid, GenerationCosts(grid, segments, np.inf)
        buses, generators, base = grid.buses, grid.generators, grid.base_mva
        n, units = len(buses.number), len(generators.number)
        slices = consecutive(n, n, units, units, len(self.costs.widths))
        self.angles, self.voltages, self.outputs, self.reactive, self.pieces = slices
        self.ends, self.constants = _branch_ends(grid)

        reach = np.full(n, np.inf)
        reach[grid.references()] = 0
        least = np.r_[generators.least, generators.least_reactive, 0 * self.costs.widths] / base
        most = np.r_[generators.most, generators.most_reactive, self.costs.widths] / base
        lower, upper = (
            np.r_[-reach, buses.lowest_voltage, least],
            np.r_[reach, buses.highest_voltage, most],
        )
        start = np.zeros(len(lower))
        start[self.voltages] = 1
        start[self.outputs] = (
            np.nan_to_num((generators.least + generators.most) / 2, posinf=0, neginf=0) / base
        )

        prices = np.abs(np.r_[self.costs.terms[:, 1], self.costs.slopes])
        self.scale = base * (np.median(prices[prices > 0]) if prices.any() else 1.0)
        terms = self.costs.terms * base ** np.arange(self.costs.terms.shape[1]) / self.scale
        c = np.zeros(len(lower))
        c[self.outputs], c[self.pieces] = terms[:, 1], self.costs.slopes * base / self.scale
        objective, gradient = _curved_cost(terms, self.outputs.start)
        flows, others = self._flow_rows(), self._linear_rows()
        self.problem = NonlinearProgram(
            objective,
            np.clip(start, lower, upper),
            gradient,
            lower,
            upper,
            [flows, others],
            c=c,
            offset=terms[:, 0].sum(),
            linear_terms=self._generation((len(flows.lb) + len(others.lb), len(c))),
            objective_variables=self.outputs.stop if objective else 0,
            constraint_variables=2 * n,
            name=grid.name,
        )

    def _flow_rows(self) -> NonlinearConstraint:
        buses, base = self.grid.buses, self.grid.base_mva
        ends, constants = self.ends, self.constants
        shunts = np.column_stack([buses.conductance, buses.susceptance]) / base
        loads, limits = (
            -np.r_[buses.load, buses.reactive_load] / base,
            constants[ends[:, 2] >= 0, 4] / 2,
        )
        rows, columns = ac_flows.pattern(ends, len(shunts))
        size, entries = len(loads) + len(limits), len(rows)

        @kernel
        def values(x: Vector) -> Vector:
            return ac_flows.row_values(x, ends, constants, shunts, size)

        @kernel
        def derivatives(x: Vector) -> Vector:
            return ac_flows.derivatives(x, ends, constants, shunts, entries)

        sides = np.r_[loads, np.full(len(limits), -np.inf)], np.r_[loads, limits]
        return NonlinearConstraint(values, *sides, jac=SparseJacobian(rows, columns, derivatives))

    def _generation(self, shape: tuple[int, int]) -> Any:
        sources = selection(self.grid.generators.bus, self.angles.stop).T
        terms = -scipy.sparse.block_diag([sources, sources], format="coo")
        return scipy.sparse.coo_array(
            (terms.data, (terms.row, terms.col + self.outputs.start)), shape
        )

    def _linear_rows(self) -> LinearConstraint:
        branches, width = self.grid.branches, self.pieces.stop
        limited = np.isfinite(branches.least_angle) | np.isfinite(branches.most_angle)
        on_outputs, on_pieces = self.costs.links()
        pick = [
            selection(np.arange(width)[part], width)
            for part in (self.angles, self.outputs, self.pieces)
        ]
        matrix = [
            self.grid.incidence()[limited] @ pick[0],
            on_outputs @ pick[1] + on_pieces @ pick[2],
        ]
        least = self.grid.generators.least[self.costs.divided] / self.grid.base_mva
        sides = (
            np.r_[branches.least_angle[limited], least],
            np.r_[branches.most_angle[limited], least],
        )
        return LinearConstraint(scipy.sparse.vstack(matrix, format="csc"), *sides)


def _branch_ends(grid: Grid) -> tuple[Any, Any]:
    """Return `ends` and `constants`: each branch's source end, and then each one's target end."""
    branches, series = grid.branches, series_admittances(grid)
    turns, own = branches.tap * np.exp(1j * branches.shift), series + 0.5j * branches.charging
    near, far = np.r_[own / branches.tap**2, own], -np.r_[series / turns.conj(), series / turns]
    ratings = np.tile(branches.rating, 2) / grid.base_mva
    rated = np.isfinite(ratings)
    limit_rows = np.where(rated, 2 * len(grid.buses.number) + np.cumsum(rated) - 1, -1)
    buses = np.r_[branches.source, branches.target], np.r_[branches.target, branches.source]
    constants = np.column_stack([near.real, near.imag, far.real, far.imag, ratings])
    return np.column_stack([*buses, limit_rows]), constants


def _curved_cost(terms: Any, first: int) -> tuple[Any, Any]:
    """Return the costs' terms above the first power, and their gradient, or None for none."""
    curved = terms * (np.arange(terms.shape[1]) > 1)
    if not curved.any():
        return None, None
    slopes = np.ascontiguousarray((curved * np.arange(terms.shape[1]))[:, 1:])

    @kernel
    def cost(x: Vector) -> float:
        return ac_flows.polynomials(x[first:], curved).sum()

    @kernel
    def gradient(x: Vector) -> Vector:
        values = floats(len(x))
        copy_into(values[first:], ac_flows.polynomials(x[first:], slopes), len(slopes))
        return values

    return cost, gradient


def dispatch_ac(grid: Grid, segments: int | None, algorithm: Any, time_limit: Any) -> Dispatch:
    model, base = AcModel(grid, segments), grid.base_mva
    result = solve(model.problem, algorithm or "projected-lagrangian", time_limit=time_limit)
    x, buses = result.x, len(grid.buses.number)
    flows = base * ac_flows.end_flows(x[: 2 * buses].copy(), model.ends, model.constants)
    apparent = np.hypot(*flows.T).reshape(2, -1).max(axis=0)
    return Dispatch(
        grid,
        result,
        model.scale * result.objective if result.status == Status.OPTIMAL else np.nan,
        base * x[model.outputs],
        flows[: len(apparent), 0],
        apparent / grid.branches.rating,
        -model.scale / base * result.row_duals[:buses],
        np.degrees(x[model.angles]),
        np.zeros(buses),
        np.zeros(buses),
        x[model.voltages],
        base * x[model.reactive],
    )
