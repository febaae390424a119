"""MATPOWER cases, version 2."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pivotlab.applications.power.costs import Cost
from pivotlab.applications.power.dc_model import DcModel
from pivotlab.applications.power.grid import NO_DC_LINES, Branches, Buses, DcLines, Generators, Grid
from pivotlab.applications.power.tables import Table, read_tables
from pivotlab.errors import PivotlabWarning
from pivotlab.problems.formats import text
from pivotlab.problems.formats.text import FilePath, FormatError
from pivotlab.problems.problem import Problem

_REFERENCE, _ISOLATED = 3, 4
_PIECEWISE, _POLYNOMIAL = 1, 2
_RAMP_30 = 18
_LARGEST = 1e15
_USED = {"version", "basemva", "bus", "gen", "branch", "gencost", "dcline", "dclinecost"}
_DESCRIPTIVE = {"areas", "bus_name", "gentype", "genfuel"}
_UNSUPPORTED = {
    "user constraints": ("a", "l", "u"),
    "user costs": ("n", "fparm", "h", "cw"),
    "user variables": ("z0", "zl", "zu"),
    "three-phase networks": ("bus3p", "gen3p", "load3p", "line3p", "xfmr3p", "shunt3p", "buslink"),
}


def read_case(path: FilePath | None = None) -> Grid:
    """Read a case, or with no path the built-in seven-bus grid."""
    path = Path(__file__).with_name("seven_bus.case") if path is None else path
    return _Reader(text.read_text(path), path).grid()


def parse_problem(
    content: bytes, path: FilePath, segments: int | None = None, angle_limits: bool = True
) -> Problem:
    """Return a case's DC optimal power flow, for `pivotlab.read`."""
    grid = _Reader(text.decode(content, path).decode(), path).grid()
    return DcModel(grid, segments, angle_limits=angle_limits).problem


class _Reader:
    def __init__(self, content: str, path: FilePath) -> None:
        self.path, self.tables = path, read_tables(content, path)

    def grid(self) -> Grid:
        version = self.tables.get("version")
        if version is None or str(np.ravel(version.rows)[:1]) not in ("['2']", "[2.]"):
            cause = "Only version 2 cases can be read, and they say mpc.version = '2'."
            raise FormatError(self.path, version.line if version else 0, cause)
        base = self._table("baseMVA", 1)
        self._require(base, base.rows[:, 0] > 0, "baseMVA must be positive")
        if base.rows.shape != (1, 1):
            raise FormatError(self.path, base.line, "baseMVA must be one number.")
        self._refuse_unsupported()
        self.base_mva = float(base.rows[0, 0])
        buses = self._buses()
        name = text.split_name(self.path)[0]
        tables = buses, self._generators(), self._branches(), self._dc_lines()
        unused = [
            f"mpc.{self.tables[key].name}" for key in self._others() if key not in _DESCRIPTIVE
        ]
        if unused:
            message = f"{self.path}: no model here uses {', '.join(unused)}."
            warnings.warn(message, PivotlabWarning, stacklevel=3)
        return Grid(name, self.base_mva, *tables)

    def _others(self) -> list[str]:
        """Return the fields that hold numbers, but are not among the standard tables."""
        return [key for key, table in self.tables.items() if table.lines and key not in _USED]

    def _refuse_unsupported(self) -> None:
        for what, keys in _UNSUPPORTED.items():
            if found := [self.tables[key] for key in self._others() if key in keys]:
                names = ", ".join(f"mpc.{table.name}" for table in found)
                cause = f"This case has {what} ({names}), which are not supported."
                raise FormatError(self.path, found[0].line, cause)

    def _table(self, name: str, columns: int, unlimited: tuple[int, ...] = ()) -> Table:
        table = self.tables.get(name.lower())
        if table is None or isinstance(table.rows, str):
            raise FormatError(self.path, 0, f"The case has no mpc.{name} table.")
        if len(table.rows) == 0:
            table.rows = np.zeros((0, columns))
        if table.rows.shape[1] < columns:
            cause = f"mpc.{name} needs {columns} columns, but has {table.rows.shape[1]}."
            raise FormatError(self.path, table.line, cause)
        bounded = np.delete(table.rows[:, :columns], unlimited, axis=1)
        self._require(table, (np.abs(bounded) < _LARGEST).all(axis=1), "A number is too large")
        return table

    def _require(self, table: Table, holds: Any, cause: str) -> None:
        for row in np.flatnonzero(~holds)[:1]:
            raise FormatError(self.path, table.lines[row], f"{cause}.")

    def _buses(self) -> Buses:
        table = self._table("bus", 13, (11,))
        numbers, kinds = table.rows[:, 0], table.rows[:, 1]
        whole = (numbers > 0) & (numbers == np.round(numbers))
        self._require(table, whole, "A bus number must be a positive whole number")
        first = np.isin(np.arange(len(numbers)), np.unique(numbers, return_index=True)[1])
        self._require(table, first, "This bus number is repeated")
        self._require(table, np.isin(kinds, (1, 2, 3, 4)), "A bus type must be 1, 2, 3 or 4")
        live = kinds != _ISOLATED
        if not live.any():
            raise FormatError(self.path, table.line, "No bus is in service.")
        self.places = dict(zip(numbers.tolist(), np.where(live, np.cumsum(live) - 1, -1).tolist()))
        bus = table.rows[live].T.copy()
        return Buses(bus[0].astype(int), bus[1] == _REFERENCE, *bus[[2, 3, 4, 5, 9, 12, 11]])

    def _bus_indices(self, table: Table, column: int) -> Any:
        """Return the bus that each row names, or -1 for an isolated one."""
        for line, number in zip(table.lines, table.rows[:, column].tolist()):
            if number not in self.places:
                raise FormatError(self.path, line, f"Bus {number:.15g} is not in mpc.bus.")
        return np.array([self.places[number] for number in table.rows[:, column].tolist()], int)

    def _generators(self) -> Generators:
        table = self._table("gen", 10, (3, 4, 8, 9))
        bus, rows = self._bus_indices(table, 0), table.rows
        live = (rows[:, 7] > 0) & (bus >= 0)
        sound = (rows[:, 9] <= rows[:, 8]) & (rows[:, 9] < _LARGEST) & (rows[:, 8] > -_LARGEST)
        self._require(table, ~live | sound, "Pmin is above Pmax, or one is infinite the wrong way")
        gen, kept = rows[live].T.copy(), np.flatnonzero(live)
        ramp = gen[_RAMP_30] if len(gen) > _RAMP_30 else np.zeros(len(kept))
        costs = reactive_costs = None
        if "gencost" in self.tables:
            cost_table = self._table("gencost", 4)
            if len(cost_table.rows) not in (len(rows), 2 * len(rows)):
                cause = f"There are {len(rows)} generators, but {len(cost_table.rows)} costs."
                raise FormatError(self.path, cost_table.line, cause)
            costs = tuple(self._cost(cost_table, k, rows[k, 9], rows[k, 8]) for k in kept.tolist())
            if len(cost_table.rows) > len(rows):
                reactive_costs = tuple(
                    self._cost(cost_table, len(rows) + k, rows[k, 4], rows[k, 3])
                    for k in kept.tolist()
                )
        capability = np.zeros((len(kept), 6))
        capability[:, : len(gen[10:16])] = gen[10:16].T
        base = np.where(gen[6] > 0, gen[6], self.base_mva)
        limits = gen[9], gen[8], gen[4], gen[3]
        return Generators(
            kept + 1,
            bus[live],
            *limits,
            base,
            np.where(ramp > 0, ramp, np.inf),
            costs,
            reactive_costs,
            capability,
        )

    def _cost(self, table: Table, k: int, least: float, most: float) -> Cost:
        model, count, values = table.rows[k, 0], table.rows[k, 3], table.rows[k, 4:]
        needed = 2 * count if model == _PIECEWISE else count
        if model not in (_PIECEWISE, _POLYNOMIAL):
            cause = "A cost's model must be 1 (piecewise linear) or 2 (polynomial)."
        elif count != int(count) or not 0 <= needed <= len(values):
            cause = f"This cost declares n = {count:g}, but has {len(values)} numbers after it."
        elif not np.all(np.abs(values := values[: int(needed)]) < _LARGEST):
            cause = "A number is too large."
        elif model == _POLYNOMIAL:
            return Cost(least, most, coefficients=np.r_[values[::-1], 0.0, 0.0, 0.0])
        elif count >= 2 and np.all(np.diff(values[::2]) > 1 / _LARGEST):
            return Cost(least, most, points=values.reshape(-1, 2))
        else:
            cause = "A piecewise-linear cost needs two or more points, by rising output."
        raise FormatError(self.path, table.lines[k], cause)

    def _dc_lines(self) -> DcLines:
        if "dcline" not in self.tables:
            return NO_DC_LINES
        table = self._table("dcline", 17, tuple(range(9, 15)))
        source, target = self._bus_indices(table, 0), self._bus_indices(table, 1)
        rows = table.rows
        live = (rows[:, 2] > 0) & (source >= 0) & (target >= 0)
        sound = (rows[:, 9] <= rows[:, 10]) & (rows[:, 9] < _LARGEST) & (rows[:, 10] > -_LARGEST)
        self._require(table, ~live | sound, "Pmin is above Pmax, or one is infinite the wrong way")
        self._require(table, ~live | (rows[:, 16] < 1), "A DC line's loss1 must be under 1")
        line, kept = rows[live].T.copy(), np.flatnonzero(live)
        # As in MATPOWER, a negative limit is on what the target gives.
        least, most = np.where(line[9:11] < 0, (line[9:11] + line[15]) / (1 - line[16]), line[9:11])
        costs = [Cost(*limits, coefficients=np.zeros(3)) for limits in zip(least, most)]
        if "dclinecost" in self.tables and len((prices := self._table("dclinecost", 4)).rows):
            if len(prices.rows) != len(rows):
                cause = f"There are {len(rows)} DC lines, but {len(prices.rows)} costs."
                raise FormatError(self.path, prices.line, cause)
            costs = [self._cost(prices, *each) for each in zip(kept.tolist(), least, most)]
        reactive = np.r_[line[11], line[13]], np.r_[line[12], line[14]]
        ends = source[live], target[live]
        return DcLines(kept + 1, *ends, least, most, line[15], line[16], *reactive, tuple(costs))

    def _branches(self) -> Branches:
        table = self._table("branch", 11, (5, 6, 7))
        source, target = self._bus_indices(table, 0), self._bus_indices(table, 1)
        live = (table.rows[:, 10] > 0) & (source >= 0) & (target >= 0)
        self._require(table, ~live | (source != target), "This branch joins a bus to itself")
        self._require(table, ~live | (table.rows[:, 5] >= 0), "A rating cannot be negative")
        branch = table.rows[live].T.copy()
        low, high = branch[11:13] if len(branch) >= 13 else np.zeros((2, live.sum()))
        unset = (low == 0) & (high == 0)
        return Branches(
            np.flatnonzero(live) + 1,
            source[live],
            target[live],
            branch[2],
            branch[3],
            branch[4],
            np.where(branch[5] > 0, branch[5], np.inf),
            np.where(branch[8] != 0, branch[8], 1.0),
            np.radians(branch[9]),
            np.where(unset | (low <= -360), -np.inf, np.radians(low)),
            np.where(unset | (high >= 360), np.inf, np.radians(high)),
        )
