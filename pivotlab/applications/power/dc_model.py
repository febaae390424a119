"""The DC optimal power flow as an LP or a QP, in MW.

Columns: outputs, transfers on DC lines, flows, angles (in radians times the base MVA), load shed,
power spilt, and the pieces of piecewise-linear costs. Rows: each bus's balance, each branch's law
flow = b (angle_from - angle_to - shift), and output = least + pieces. Since flows are variables,
a limit on an angle difference is a bound, and an outage changes only bounds: it fixes the flow at
zero and frees the law.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.applications.power.grid import Grid
from pivotlab.compose import Vector
from pivotlab.errors import InputError, UnsupportedError, whole_number
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.quadratic import QuadraticProgram

MAX_SEGMENTS = 10_000


class GenerationCosts:
    """The costs as terms, and as pieces for those that are piecewise linear.

    They are on the outputs, then the transfers and, if `ac`, any reactive outputs that have costs.
    """

    def __init__(self, grid: Grid, segments: int | None, ac: bool = False) -> None:
        if segments is not None:
            whole_number(segments, "segments", 1, MAX_SEGMENTS)
        units, lines = grid.generators, grid.dc_lines
        reactive = (units.reactive_costs or ()) if ac else ()
        costs, highest_degree = (*grid.costs, *lines.costs, *reactive), np.inf if ac else 2
        labels = [f"generator {number}" for number in units.number]
        labels += [f"DC line {number}" for number in lines.number]
        labels += [f"the reactive output of generator {number}" for number in units.number]
        self.terms = np.zeros((len(costs), max([2, *(cost.degree for cost in costs)]) + 1))
        divided: list[int] = []
        owners, widths, slopes = [], [np.zeros(0)], [np.zeros(0)]
        for g, (cost, label) in enumerate(zip(costs, labels)):
            if g >= len(units.number) and not cost.is_convex:
                raise InputError(f"The cost of {label} of {grid.name} is not convex.")
            if cost.least == cost.most:
                self.terms[g, 0] = cost(np.array([cost.least]))[0]
            elif cost.coefficients is not None and (cost.degree < 2 or segments is None):
                if cost.degree > highest_degree:
                    cause = f"The cost of {label} has degree {cost.degree}"
                    raise UnsupportedError(f"{cause}. Give a number of segments (--segments).")
                self.terms[g, : cost.degree + 1] = cost.coefficients[: cost.degree + 1]
            elif cost.most - cost.least == np.inf:
                raise InputError(f"The piecewise cost of {label} needs finite limits.")
            else:
                outputs = cost.breakpoints(segments or 1)
                values = cost(outputs)
                self.terms[g, 0] = values[0]
                owners += [len(divided)] * (len(outputs) - 1)
                divided.append(g)
                widths.append(np.diff(outputs))
                slopes.append(np.diff(values) / widths[-1])
        self.divided, self.owners = np.array(divided, int), np.array(owners, int)
        self.least = np.array([costs[g].least for g in divided])
        self.widths, self.slopes = np.concatenate(widths), np.concatenate(slopes)

    def links(self) -> tuple[Any, Any]:
        """Return the matrices on the outputs and on the pieces whose sum is the least output."""
        return selection(self.divided, len(self.terms)), -selection(
            self.owners, len(self.divided)
        ).T


def selection(indices: Any, size: int) -> scipy.sparse.csr_array:
    """Return the matrix whose row k picks entry `indices[k]` of a vector."""
    entries = np.ones(len(indices)), (np.arange(len(indices)), indices)
    return scipy.sparse.csr_array(entries, (len(indices), size))


def consecutive(*sizes: int) -> list[slice]:
    ends = np.cumsum([0, *sizes]).tolist()
    return [slice(start, end) for start, end in itertools.pairwise(ends)]


class DcModel:
    """`problem`, and the slices that find each quantity in it.

    Load can be shed, and power spilt, only if `shedding_costs` gives each bus a price for that.
    """

    def __init__(
        self,
        grid: Grid,
        segments: int | None = None,
        shedding_costs: Vector | None = None,
        angle_limits: bool = True,
    ) -> None:
        self.grid, self.costs = grid, GenerationCosts(grid, segments)
        buses, generators, branches = grid.buses, grid.generators, grid.branches
        self.demand = buses.load + buses.conductance
        forced = np.bincount(generators.bus, np.maximum(generators.most, 0), len(self.demand))
        lines, (_, losses) = grid.dc_lines, grid.dc_lines.injections(len(self.demand))
        carried = np.maximum(np.r_[-lines.least, lines.most], 0)
        forced = forced + np.bincount(np.r_[lines.source, lines.target], carried, len(self.demand))
        surplus = forced + np.maximum(-self.demand, 0)
        relieves = shedding_costs is not None
        self.shed_at = np.flatnonzero(relieves & (self.demand > 0))
        self.spilt_at = np.flatnonzero(relieves & (surplus > 0))
        sizes = len(generators.bus), len(lines.number), len(branches.number), len(self.demand)
        more = len(self.shed_at), len(self.spilt_at), len(self.costs.widths)
        slices = consecutive(*sizes, *more)
        self.outputs, self.transfers, self.flows, self.angles = slices[:4]
        self.shed, self.spilt, self.pieces = slices[4:]
        self.balances, self.laws, self.links = consecutive(*sizes[:1:-1], len(self.costs.divided))

        reach = np.full(len(self.demand), np.inf)
        reach[grid.references()] = 0
        limits = self.demand[self.shed_at], surplus[self.spilt_at], self.costs.widths
        least, most = _flow_limits(grid, angle_limits)
        lower = np.concatenate([generators.least, lines.least, least, -reach, np.zeros(sum(more))])
        upper = np.concatenate([generators.most, lines.most, most, reach, *limits])
        c, priced = np.zeros(len(lower)), self.transfers.stop
        c[:priced], c[self.pieces] = self.costs.terms[:, 1], self.costs.slopes
        if shedding_costs is not None:
            c[self.shed], c[self.spilt] = shedding_costs[self.shed_at], shedding_costs.max()
        shifts = -grid.susceptances() * branches.shift * grid.base_mva
        sides = np.concatenate([self.demand - losses, shifts, self.costs.least])
        data = c, self._matrix(), sides, sides, lower, upper, self.costs.terms[:, 0].sum()
        self.problem: Any = LinearProgram(*data, name=grid.name)
        if self.costs.terms[:, 2].any():
            curvature = np.r_[2 * self.costs.terms[:, 2], np.zeros(len(c) - priced)]
            Q = scipy.sparse.diags_array(curvature)
            self.problem = QuadraticProgram(Q, *data, name=grid.name)

    def _matrix(self) -> Any:
        grid, buses = self.grid, len(self.demand)
        incidence, (on_outputs, on_pieces) = grid.incidence(), self.costs.links()
        carried = grid.dc_lines.injections(buses)[0]
        sources = scipy.sparse.hstack([selection(grid.generators.bus, buses).T, carried])
        relief = selection(self.shed_at, buses).T, -selection(self.spilt_at, buses).T
        drops = -scipy.sparse.diags_array(grid.susceptances()) @ incidence
        blocks = [
            [sources, -incidence.T, None, *relief, None],
            [None, scipy.sparse.eye_array(drops.shape[0]), drops, None, None, None],
            [on_outputs, None, None, None, None, on_pieces],
        ]
        return scipy.sparse.block_array(blocks, format="csc")


def _flow_limits(grid: Grid, angle_limits: bool) -> tuple[Vector, Vector]:
    branches = grid.branches
    if not angle_limits:
        return -branches.rating, branches.rating
    susceptances = grid.susceptances()
    angles = np.array([branches.least_angle, branches.most_angle]) - branches.shift
    ends = susceptances * grid.base_mva * angles
    least, most = np.where(susceptances > 0, ends, ends[::-1])
    return np.maximum(least, -branches.rating), np.minimum(most, branches.rating)
