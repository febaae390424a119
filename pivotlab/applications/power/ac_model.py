"""The AC optimal power flow as a nonlinear program, per unit.

Columns: angles, voltages, outputs, transfers on DC lines, reactive outputs, the reactive power at
the DC lines' ends, and the pieces of piecewise-linear costs. Rows: those of `ac_flows`, then the
angle differences, output = least + pieces, and the rows that tie reactive output to real.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from pivotlab.applications.power import ac_flows
from pivotlab.applications.power.dc_model import GenerationCosts, consecutive, selection
from pivotlab.applications.power.faults import series_admittances
from pivotlab.applications.power.grid import Grid
from pivotlab.applications.power.operating_point import Dispatch
from pivotlab.compose import Vector
from pivotlab.errors import InputError
from pivotlab.pipeline.api import solve
from pivotlab.problems.callables.blocks import SparseJacobian
from pivotlab.problems.callables.hessians import SparseHessian
from pivotlab.problems.nonlinear import NonlinearProgram
from pivotlab.problems.result import Status


class _Bound:
    """A kernel with its last arguments given. Unlike a closure, it compiles once for all grids."""

    def __init__(self, function: Any, *constants: Any) -> None:
        self.function, self.constants = function, constants

    def __call__(self, *arguments: Vector) -> Any:
        return self.function(*arguments, *self.constants)


class AcModel:
    """`problem`, whose objective is the cost over `scale`, and the slices of its columns."""

    def __init__(self, grid: Grid, segments: int | None = None, angle_limits: bool = True) -> None:
        self.grid, self.costs = grid, GenerationCosts(grid, segments, ac=True)
        buses, generators, lines, base = grid.buses, grid.generators, grid.dc_lines, grid.base_mva
        n, units, count = len(buses.number), len(generators.number), len(lines.number)
        slices = consecutive(n, n, units, count, units, 2 * count, len(self.costs.widths))
        self.angles, self.voltages, self.outputs, self.transfers = slices[:4]
        self.reactive, self.terminals, self.pieces = slices[4:]
        self.priced = slice(2 * n, 2 * n + len(self.costs.terms))
        self.ends, self.constants = _branch_ends(grid)

        reach = np.full(n, np.inf)
        reach[grid.references()] = 0
        least = np.r_[generators.least, lines.least, generators.least_reactive]
        most = np.r_[generators.most, lines.most, generators.most_reactive]
        least = np.r_[least, lines.least_reactive, 0 * self.costs.widths] / base
        most = np.r_[most, lines.most_reactive, self.costs.widths] / base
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
        c[self.priced], c[self.pieces] = terms[:, 1], self.costs.slopes * base / self.scale
        objective, gradient, hessian = _curved_cost(terms, self.outputs.start)
        flows, others = self._flow_rows(), self._linear_rows(angle_limits)
        self.problem = NonlinearProgram(
            objective,
            np.clip(start, lower, upper),
            gradient,
            lower,
            upper,
            [flows, others],
            hessian=hessian,
            c=c,
            offset=terms[:, 0].sum(),
            linear_terms=self._generation((len(flows.lb) + len(others.lb), len(c))),
            objective_variables=self.priced.stop if objective else 0,
            constraint_variables=2 * n,
            name=grid.name,
        )

    def _flow_rows(self) -> NonlinearConstraint:
        buses, base = self.grid.buses, self.grid.base_mva
        ends, constants = self.ends, self.constants
        shunts = np.column_stack([buses.conductance, buses.susceptance]) / base
        losses = self.grid.dc_lines.injections(len(shunts))[1]
        loads, limits = (
            -np.r_[buses.load - losses, buses.reactive_load] / base,
            constants[ends[:, 2] >= 0, 4] / 2,
        )
        rows, columns = ac_flows.pattern(ends, len(shunts))
        size, network = len(loads) + len(limits), (ends, constants, shunts)
        values = _Bound(ac_flows.row_values, *network, size)
        jacobian = SparseJacobian(rows, columns, _Bound(ac_flows.derivatives, *network, len(rows)))
        hessian = SparseHessian(
            *ac_flows.hessian_pattern(ends, len(shunts)),
            _Bound(ac_flows.second_derivatives, *network),
        )
        sides = np.r_[loads, np.full(len(limits), -np.inf)], np.r_[loads, limits]
        return NonlinearConstraint(values, *sides, jac=jacobian, hess=hessian)

    def _generation(self, shape: tuple[int, int]) -> Any:
        units, lines, buses = self.grid.generators, self.grid.dc_lines, self.angles.stop
        real = scipy.sparse.hstack([selection(units.bus, buses).T, lines.injections(buses)[0]])
        reactive = selection(np.r_[units.bus, lines.source, lines.target], buses).T
        terms = -scipy.sparse.block_diag([real, reactive], format="coo")
        return scipy.sparse.coo_array(
            (terms.data, (terms.row, terms.col + self.outputs.start)), shape
        )

    def _linear_rows(self, angle_limits: bool) -> LinearConstraint:
        branches, width, base = self.grid.branches, self.pieces.stop, self.grid.base_mva
        limited = angle_limits & (
            np.isfinite(branches.least_angle) | np.isfinite(branches.most_angle)
        )
        on_outputs, on_pieces = self.costs.links()
        angles, priced, pieces, real, reactive = (
            selection(np.arange(width)[part], width)
            for part in (self.angles, self.priced, self.pieces, self.outputs, self.reactive)
        )
        units, slopes, low, high = _reactive_ties(self.grid)
        matrix = [
            self.grid.incidence()[limited] @ angles,
            on_outputs @ priced + on_pieces @ pieces,
            reactive[units] - real[units].multiply(slopes[:, None]),
        ]
        sides = (
            np.r_[branches.least_angle[limited], self.costs.least / base, low / base],
            np.r_[branches.most_angle[limited], self.costs.least / base, high / base],
        )
        return LinearConstraint(scipy.sparse.vstack(matrix, format="csc"), *sides)


def _reactive_ties(grid: Grid) -> tuple[Any, Vector, Vector, Vector]:
    """Return the generator, the slope and the sides of each row on Q - slope * P.

    They are the two edges of a capability curve, and a dispatchable load's fixed power factor.
    """
    units, rows = grid.generators, []
    curves = np.zeros((0, 6)) if units.capability is None else units.capability
    for g in np.flatnonzero(curves[:, 0] != curves[:, 1]):
        first, second, low, high, next_low, next_high = curves[g]
        is_fixed = units.least_reactive[g] == units.most_reactive[g]
        is_empty = high <= low and next_high <= next_low and not is_fixed
        if is_empty or not np.isfinite(curves[g]).all():
            raise InputError(
                f"The capability curve of generator {units.number[g]} is empty or infinite."
            )
        rise, fall = (next_low - low) / (second - first), (next_high - high) / (second - first)
        rows += [(g, rise, low - rise * first, np.inf), (g, fall, -np.inf, high - fall * first)]
    is_load = (units.least < 0) & (units.most == 0)
    for g in np.flatnonzero(is_load & ((units.least_reactive == 0) != (units.most_reactive == 0))):
        slope = (units.least_reactive[g] + units.most_reactive[g]) / units.least[g]
        rows += [(g, slope, 0.0, 0.0)] if np.isfinite(slope) else []
    owners, slopes, lows, highs = np.array(rows).reshape(-1, 4).T
    return owners.astype(int), slopes, lows, highs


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


def _curved_cost(terms: Any, first: int) -> tuple[Any, Any, Any]:
    """Return the costs' terms above the first power and two derivatives, or None for each."""
    powers = np.arange(terms.shape[1])
    curved = terms * (powers > 1)
    if not curved.any():
        return None, None, None
    slopes = np.ascontiguousarray((curved * powers)[:, 1:])
    bends, own = np.ascontiguousarray((slopes * powers[:-1])[:, 1:]), first + np.arange(len(terms))
    hessian = SparseHessian(own, own, _Bound(_each_cost, first, bends))
    return _Bound(_cost, first, curved), _Bound(_cost_gradient, first, slopes), hessian


def _each_cost(x: Vector, first: int, terms: Any) -> Vector:
    return ac_flows.polynomials(x[first:], terms)


def _cost(x: Vector, first: int, terms: Any) -> float:
    return _each_cost(x, first, terms).sum()


def _cost_gradient(x: Vector, first: int, slopes: Any) -> Vector:
    return np.append(np.zeros(first), _each_cost(x, first, slopes))


def dispatch_ac(
    grid: Grid, segments: int | None, algorithm: Any, time_limit: Any, angle_limits: bool = True
) -> Dispatch:
    model, base = AcModel(grid, segments, angle_limits), grid.base_mva
    result = solve(model.problem, algorithm or "barrier", time_limit=time_limit)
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
        base * x[model.transfers],
    )
