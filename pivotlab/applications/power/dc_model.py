"""The DC optimal power flow as an LP or a QP, in MW.

Columns: outputs, flows, angles (in radians times the base MVA), load shed, power spilt, and the
pieces of piecewise-linear costs. Rows: each bus's balance, each branch's law
flow = b (angle_from - angle_to - shift), and output = least + pieces. Since flows are variables,
an outage changes only bounds: it fixes the flow at zero and frees the law.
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
    """The costs as terms on the outputs, and as pieces for those that are piecewise linear."""

    def __init__(self, grid: Grid, segments: int | None, highest_degree: float = 2) -> None:
        if segments is not None:
            whole_number(segments, "segments", 1, MAX_SEGMENTS)
        costs = grid.costs
        self.terms = np.zeros((len(costs), max([2, *(cost.degree for cost in costs)]) + 1))
        divided: list[int] = []
        owners, widths, slopes = [], [np.zeros(0)], [np.zeros(0)]
        for g, (cost, number) in enumerate(zip(costs, grid.generators.number)):
            if cost.least == cost.most:
                self.terms[g, 0] = cost(np.array([cost.least]))[0]
            elif cost.coefficients is not None and (cost.degree < 2 or segments is None):
                if cost.degree > highest_degree:
                    cause = f"The cost of generator {number} has degree {cost.degree}"
                    raise UnsupportedError(f"{cause}. Give a number of segments (--segments).")
                self.terms[g, : cost.degree + 1] = cost.coefficients[: cost.degree + 1]
            elif cost.most - cost.least == np.inf:
                raise InputError(f"Generator {number} needs finite limits for a piecewise cost.")
            else:
                outputs = cost.breakpoints(segments or 1)
                values = cost(outputs)
                self.terms[g, 0] = values[0]
                owners += [len(divided)] * (len(outputs) - 1)
                divided.append(g)
                widths.append(np.diff(outputs))
                slopes.append(np.diff(values) / widths[-1])
        self.divided, self.owners = np.array(divided, int), np.array(owners, int)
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
        self, grid: Grid, segments: int | None = None, shedding_costs: Vector | None = None
    ) -> None:
        self.grid, self.costs = grid, GenerationCosts(grid, segments)
        buses, generators, branches = grid.buses, grid.generators, grid.branches
        self.demand = buses.load + buses.conductance
        forced = np.bincount(generators.bus, np.maximum(generators.most, 0), len(self.demand))
        surplus = forced + np.maximum(-self.demand, 0)
        relieves = shedding_costs is not None
        self.shed_at = np.flatnonzero(relieves & (self.demand > 0))
        self.spilt_at = np.flatnonzero(relieves & (surplus > 0))
        sizes = len(generators.bus), len(branches.number), len(self.demand)
        more = len(self.shed_at), len(self.spilt_at), len(self.costs.widths)
        slices = consecutive(*sizes, *more)
        self.outputs, self.flows, self.angles, self.shed, self.spilt, self.pieces = slices
        self.balances, self.laws, self.links = consecutive(*sizes[:0:-1], len(self.costs.divided))

        reach = np.full(len(self.demand), np.inf)
        reach[grid.references()] = 0
        limits = self.demand[self.shed_at], surplus[self.spilt_at], self.costs.widths
        lower = np.concatenate([generators.least, -branches.rating, -reach, np.zeros(sum(more))])
        upper = np.concatenate([generators.most, branches.rating, reach, *limits])
        c = np.zeros(len(lower))
        c[self.outputs], c[self.pieces] = self.costs.terms[:, 1], self.costs.slopes
        if shedding_costs is not None:
            c[self.shed], c[self.spilt] = shedding_costs[self.shed_at], shedding_costs.max()
        shifts = -grid.susceptances() * branches.shift * grid.base_mva
        sides = np.concatenate([self.demand, shifts, generators.least[self.costs.divided]])
        data = c, self._matrix(), sides, sides, lower, upper, self.costs.terms[:, 0].sum()
        self.problem: Any = LinearProgram(*data, name=grid.name)
        if self.costs.terms[:, 2].any():
            curvature = np.r_[2 * self.costs.terms[:, 2], np.zeros(len(c) - sizes[0])]
            Q = scipy.sparse.diags_array(curvature)
            self.problem = QuadraticProgram(Q, *data, name=grid.name)

    def _matrix(self) -> Any:
        grid, buses = self.grid, len(self.demand)
        incidence, (on_outputs, on_pieces) = grid.incidence(), self.costs.links()
        sources = selection(grid.generators.bus, buses).T
        relief = selection(self.shed_at, buses).T, -selection(self.spilt_at, buses).T
        drops = -scipy.sparse.diags_array(grid.susceptances()) @ incidence
        blocks = [
            [sources, -incidence.T, None, *relief, None],
            [None, scipy.sparse.eye_array(drops.shape[0]), drops, None, None, None],
            [on_outputs, None, None, None, None, on_pieces],
        ]
        return scipy.sparse.block_array(blocks, format="csc")
