"""Single-branch outages, from one factorisation.

With the injections fixed, the DC equations form a square system in the flows and the angles.
An outage is a change of basis: the branch's flow leaves, and the logical variable of its law
enters. So the new solution is the old one with a single eta applied, as in the product form.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from pivotlab.algorithms.roles.basis.factorisation import Factorisation, FactorState
from pivotlab.applications.power.grid import Grid
from pivotlab.applications.power.operating_point import Dispatch
from pivotlab.compose import BoolVector, Matrix, Vector, kernel
from pivotlab.errors import InputError
from pivotlab.kernels.sparse import set_unit
from pivotlab.problems.result import Status

_OVERLOAD = 1e-6  # of the rating
_SINGULAR = 1e-9
_BRANCHES_A_CALL = 256  # so that Ctrl-C is seen


@dataclass(frozen=True)
class Contingency:
    """What the loss of one branch does. Branches are given by index."""

    branch: int
    islanding: bool  # then the flows are undefined until the islands are balanced
    overloads: int
    excess: float  # MW over the ratings, in all
    worst_branch: int | None
    worst_loading: float

    @property
    def secure(self) -> bool:
        return not self.islanding and self.overloads == 0


class OutageFlows:
    """The DC flows of an operating point, and what they become when one branch is lost."""

    def __init__(self, point: Dispatch, basis: str = "forrest-tomlin") -> None:
        if point.status != Status.OPTIMAL:
            raise InputError(f"There is no operating point: the dispatch is {point.status}.")
        grid = self.grid = point.grid
        susceptances, buses = grid.susceptances(), grid.buses
        free = np.setdiff1d(np.arange(len(buses.number)), grid.references())
        incidence = grid.incidence()[:, free]
        drops = -scipy.sparse.diags_array(susceptances) @ incidence
        identity = scipy.sparse.eye_array(len(susceptances))
        self._factors = Factorisation(
            scipy.sparse.block_array([[identity, drops], [incidence.T, None]]), basis
        )
        supply = np.bincount(grid.generators.bus, point.outputs, len(buses.number))
        if point.transfers is not None:
            carried, losses = grid.dc_lines.injections(len(buses.number))
            supply = supply + carried @ point.transfers + losses
        injections = supply + point.shed - point.spilt - buses.load - buses.conductance
        sides = np.r_[-susceptances * grid.branches.shift * grid.base_mva, injections[free]]
        self.base: Vector = self._factors.solve(sides)[: len(susceptances)].copy()
        self.islanding: BoolVector = _bridges(grid)

    def after(self, branch: int) -> Vector:
        """Return the flows without the branch that has this index."""
        if not 0 <= branch < len(self.base):
            raise InputError(f"branch must be from 0 to {len(self.base) - 1}, not {branch}.")
        flows = np.empty_like(self.base)
        if self.islanding[branch] or not _flows_after(
            self._factors._state, self.base, branch, flows
        ):
            raise InputError(f"The loss of {self.grid.describe(branch)} splits the grid.")
        return flows

    def screen(self) -> list[Contingency]:
        """Return every branch's outage: overloads first, the worst on top, and then islanding."""
        summary, ratings = np.zeros((len(self.base), 4)), self.grid.branches.rating
        for first in range(0, len(self.base), _BRANCHES_A_CALL):
            rows = summary[first : first + _BRANCHES_A_CALL]
            _screen(self._factors._state, self.base, ratings, self.islanding, first, rows)
        found = [
            Contingency(
                k, count < 0, max(0, int(count)), excess, int(worst) if load else None, load
            )
            for k, (count, excess, worst, load) in enumerate(summary.tolist())
        ]
        return sorted(found, key=lambda c: (not c.overloads, not c.islanding, -c.worst_loading))


def contingencies(point: Dispatch, basis: str = "forrest-tomlin") -> list[Contingency]:
    """Rank every single-branch outage at an operating point. `basis` names the form to use."""
    return OutageFlows(point, basis).screen()


@kernel
def _flows_after(state: FactorState, base: Vector, branch: int, flows: Vector) -> bool:
    set_unit(state.vector, branch)
    state.basis.solve(state.vector)
    eta, place = state.vector.values, state.place
    if abs(eta[place[branch]]) < _SINGULAR:
        return False
    step = base[branch] / eta[place[branch]]
    for k in range(len(base)):
        flows[k] = base[k] - step * eta[place[k]]
    flows[branch] = 0.0
    return True


@kernel
def _screen(
    state: FactorState, base: Vector, ratings: Vector, splits: BoolVector, first: int, rows: Matrix
) -> None:
    """Fill rows with: overloads (-1 for islanding), excess, the worst branch, its loading."""
    flows = np.empty(len(base))
    for at in range(len(rows)):
        row = rows[at]
        if splits[first + at] or not _flows_after(state, base, first + at, flows):
            row[0] = -1.0
            continue
        for k in range(len(flows)):
            size = abs(flows[k])
            if size > (1.0 + _OVERLOAD) * ratings[k]:
                row[0] += 1.0
                row[1] += size - ratings[k]
            if size / ratings[k] > row[3]:
                row[2], row[3] = k, size / ratings[k]


def _bridges(grid: Grid) -> BoolVector:
    """Mark the branches that lie on no loop, by a depth-first search (Tarjan, 1974)."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in grid.buses.number]
    for k, (i, j) in enumerate(zip(grid.branches.source.tolist(), grid.branches.target.tolist())):
        neighbours[i].append((j, k))
        neighbours[j].append((i, k))
    bridges, depth = np.zeros(len(grid.branches.number), bool), [-1] * len(neighbours)
    highest = depth.copy()  # the least depth that a bus's subtree reaches by another branch
    for root in grid.references().tolist():
        depth[root] = highest[root] = 0
        path = [(root, -1, iter(neighbours[root]))]
        while path:
            bus, arrival, rest = path[-1]
            for other, branch in rest:
                if depth[other] < 0:
                    depth[other] = highest[other] = len(path)
                    path.append((other, branch, iter(neighbours[other])))
                    break
                if branch != arrival:
                    highest[bus] = min(highest[bus], depth[other])
            else:
                path.pop()
                if path:
                    highest[path[-1][0]] = min(highest[path[-1][0]], highest[bus])
                    bridges[arrival] = highest[bus] == depth[bus]
    return bridges
