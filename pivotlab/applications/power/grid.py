"""`Grid`: the in-service part of a power system, and the naming of its outages."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

from pivotlab.applications.power.costs import Cost
from pivotlab.compose import IntVector, Vector
from pivotlab.errors import InputError

_OUTAGE = re.compile(r"(?:(branch|gen):(\d{1,9}))|(?:(?:line:)?(\d{1,15})-(\d{1,15}))", re.ASCII)


@dataclass(frozen=True, eq=False)
class Buses:
    number: IntVector
    is_reference: Any
    load: Vector  # MW
    reactive_load: Vector  # MVAr
    conductance: Vector  # MW at 1 p.u.
    susceptance: Vector  # MVAr at 1 p.u.
    kilovolts: Vector
    lowest_voltage: Vector
    highest_voltage: Vector


@dataclass(frozen=True, eq=False)
class Generators:
    number: IntVector  # the row in the case's table, from 1
    bus: IntVector  # an index into `Buses`
    least: Vector  # MW
    most: Vector
    least_reactive: Vector
    most_reactive: Vector
    base_mva: Vector
    ramp: Vector  # MW in 30 minutes; infinite where the case gives none
    costs: tuple[Cost, ...] | None
    reactive_costs: tuple[Cost, ...] | None = None
    capability: Any = None  # for each: Pc1, Pc2, Qc1min, Qc1max, Qc2min, Qc2max


@dataclass(frozen=True, eq=False)
class Branches:
    number: IntVector  # the row in the case's table, from 1
    source: IntVector  # indices into `Buses`
    target: IntVector
    resistance: Vector
    reactance: Vector
    charging: Vector
    rating: Vector  # infinite for no limit
    tap: Vector
    shift: Vector  # radians
    least_angle: Vector
    most_angle: Vector


@dataclass(frozen=True, eq=False)
class DcLines:
    """Each takes a transfer P at its source, and gives `P - fixed_loss - loss_share * P`."""

    number: IntVector  # the row in the case's table, from 1
    source: IntVector
    target: IntVector
    least: Vector  # MW
    most: Vector
    fixed_loss: Vector
    loss_share: Vector
    least_reactive: Vector  # MVAr given at each source, and then at each target
    most_reactive: Vector
    costs: tuple[Cost, ...]

    def injections(self, buses: int) -> tuple[Any, Any]:
        """Return the matrix on the transfers, and the constant, that give the power at each bus."""
        count = len(self.number)
        places = np.r_[self.source, self.target], np.tile(np.arange(count), 2)
        entries = np.r_[-np.ones(count), 1 - self.loss_share]
        matrix = scipy.sparse.csr_array((entries, places), (buses, count))
        return matrix, -np.bincount(self.target, self.fixed_loss, buses)


NO_DC_LINES = DcLines(*np.zeros((3, 0), int), *np.zeros((6, 0)), ())  # type: ignore[call-arg]


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """Make one with `read_case`. Results' arrays follow the order of these tables."""

    name: str
    base_mva: float
    buses: Buses
    generators: Generators
    branches: Branches
    dc_lines: DcLines = NO_DC_LINES

    def __repr__(self) -> str:
        sizes = (len(table.number) for table in (self.buses, self.generators, self.branches))
        return "<Grid {!r}: {} buses, {} generators, {} branches>".format(self.name, *sizes)

    @property
    def costs(self) -> tuple[Cost, ...]:
        if self.generators.costs is None:
            raise InputError(f"{self.name} has no mpc.gencost table, which a dispatch needs.")
        for number, cost in zip(self.generators.number, self.generators.costs):
            if not cost.is_convex:
                raise InputError(f"The cost of generator {number} of {self.name} is not convex.")
        return self.generators.costs

    def susceptances(self) -> Vector:
        """Return each branch's flow for a unit of angle, in MATPOWER's DC model."""
        for k in np.flatnonzero(self.branches.reactance == 0)[:1]:
            raise InputError(f"{self.describe(k)} has no reactance, which the DC model needs.")
        return 1 / (self.branches.reactance * self.branches.tap)

    def incidence(self) -> scipy.sparse.csr_array:
        """Return the matrix with a row for each branch: 1 at its source and -1 at its target."""
        count, ends = len(self.branches.number), np.r_[self.branches.source, self.branches.target]
        entries = np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), ends)
        return scipy.sparse.csr_array(entries, (count, len(self.buses.number)))

    def islands(self, without: Any = ()) -> IntVector:
        """Label each bus with its island, once the branches with these indices are out."""
        kept, size = np.ones(len(self.branches.number), bool), len(self.buses.number)
        kept[list(without)] = False
        links = np.ones(kept.sum()), (self.branches.source[kept], self.branches.target[kept])
        graph = scipy.sparse.coo_array(links, (size, size))
        return scipy.sparse.csgraph.connected_components(graph, directed=False)[1]

    def references(self) -> IntVector:
        """Return one bus of each island, the case's reference bus where it has one."""
        order = np.argsort(~self.buses.is_reference, kind="stable")
        return order[np.unique(self.islands()[order], return_index=True)[1]]

    def describe(self, branch: Any) -> str:
        ends = self.buses.number[[self.branches.source[branch], self.branches.target[branch]]]
        return f"branch:{self.branches.number[branch]} ({ends[0]}-{ends[1]})"

    def bus_index(self, number: int) -> int:
        found = np.flatnonzero(self.buses.number == number)
        if not len(found):
            raise InputError(f"{self.name} has no bus {number} in service.")
        return int(found[0])

    def outages(self, names: str | Iterable[str]) -> tuple[list[int], list[int]]:
        """Return the indices of the branches and of the generators that these names mean."""
        found: dict[str, set[int]] = {"branch": set(), "gen": set()}
        for name in [names] if isinstance(names, str) else names:
            parts = _OUTAGE.fullmatch(str(name).strip().lower())
            if parts is None:
                raise InputError(
                    f"{name!r} is not an outage. Write FROM-TO with two bus numbers, or branch:N "
                    "or gen:N with a row of the case's table."
                )
            if parts[1] is None:
                found["branch"].add(self._between(int(parts[3]), int(parts[4])))
                continue
            table: Any = self.branches if parts[1] == "branch" else self.generators
            if int(parts[2]) not in table.number:
                raise InputError(f"{self.name} has no {parts[0]} in service.")
            found[parts[1]].add(int(np.searchsorted(table.number, int(parts[2]))))
        return sorted(found["branch"]), sorted(found["gen"])

    def _between(self, first: int, second: int) -> int:
        i, j = self.bus_index(first), self.bus_index(second)
        source, target = self.branches.source, self.branches.target
        found = np.flatnonzero((source == i) & (target == j) | (source == j) & (target == i))
        if len(found) == 0:
            raise InputError(f"No branch in service joins buses {first} and {second}.")
        if len(found) > 1:
            choices = " or ".join(f"branch:{number}" for number in self.branches.number[found])
            raise InputError(f"Several branches join buses {first} and {second}. Say {choices}.")
        return int(found[0])
