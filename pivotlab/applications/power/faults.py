"""Symmetrical three-phase fault currents.

The classical assumptions hold: a bolted fault, 1 p.u. everywhere before it, each generator a
source behind its subtransient reactance, and no loads, shunts or line charging. The current at
bus k is then 1 / Z_kk, where Z is the inverse of the admittance matrix Y = G + jB. What is
factorised is its real form, [[G, -B], [B, G]].
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.algorithms.roles.basis.factorisation import Factorisation, FactorState
from pivotlab.applications.power.grid import Grid
from pivotlab.compose import Vector, kernel
from pivotlab.errors import InputError
from pivotlab.kernels.sparse import set_unit
from pivotlab.problems.data import arrays

_BUSES_A_CALL = 256  # so that Ctrl-C is seen


class FaultStudy:
    """A grid's factorised admittances.

    `reactance` is each generator's, per unit on its own MVA base. `reactances` gives others
    by generator number.
    """

    def __init__(
        self,
        grid: Grid,
        reactance: float = 0.2,
        reactances: Mapping[int, float] | None = None,
        basis: str = "bartels-golub",
    ) -> None:
        self.grid, self._lost = grid, set[int]()
        own = np.full(len(grid.generators.number), arrays.finite_number(reactance, "reactance"))
        for number, value in (reactances or {}).items():
            own[grid.outages(f"gen:{number}")[1]] = arrays.finite_number(value, "A reactance")
        if np.any(own <= 0):
            raise InputError("A generator's reactance must be positive.")
        self._sources = grid.generators.base_mva / (1j * own * grid.base_mva)
        self._tripped = set[int]()
        self._matrix, self._live = self._admittances()
        self._factors = Factorisation(self._matrix, basis)

    def _admittances(self) -> tuple[Any, Any]:
        """Return the real form of Y, and which buses a generator can still feed."""
        grid, size = self.grid, len(self.grid.buses.number)
        source, target = grid.branches.source, grid.branches.target
        series = series_admittances(grid)
        series[list(self._lost)] = 0
        turns = grid.branches.tap * np.exp(1j * grid.branches.shift)
        running = np.ones(len(self._sources), bool)
        running[list(self._tripped)] = False
        islands, fed = grid.islands(self._lost), grid.generators.bus[running]
        live = np.isin(islands, islands[fed])
        # A dead island is earthed at one bus, which keeps Y regular and changes no live current.
        firsts = np.unique(islands, return_index=True)[1]
        earthed = firsts[~live[firsts]]
        values = [series / np.abs(turns) ** 2, -series / turns.conj(), -series / turns, series]
        values += [self._sources[running], np.full(len(earthed), -1j)]
        rows = np.concatenate([source, source, target, target, fed, earthed])
        columns = np.concatenate([source, target, source, target, fed, earthed])
        Y = scipy.sparse.csc_array((np.concatenate(values), (rows, columns)), (size, size))
        real, imaginary = Y.copy().real, Y.copy().imag
        return scipy.sparse.block_array([[real, -imaginary], [imaginary, real]], format="csc"), live

    def lose(self, outages: str | Iterable[str]) -> None:
        """Take branches or generators out, by replacing the columns of the factors that change."""
        branches, generators = self.grid.outages(outages)
        self._lost.update(branches)
        self._tripped.update(generators)
        matrix, self._live = self._admittances()
        difference = abs(matrix - self._matrix)
        changes = difference.sum(axis=0) > 1e-14 * abs(matrix).sum(axis=0)
        # Added earthing goes in first, so that no matrix on the way is singular.
        growth = np.tile(abs(matrix.diagonal(len(self._live))), 2)
        growth -= np.tile(abs(self._matrix.diagonal(len(self._live))), 2)
        for column in sorted(np.flatnonzero(changes).tolist(), key=lambda k: -growth[k]):
            self._factors.replace(column, matrix[:, [column]])
        self._matrix = matrix

    def currents(self) -> Vector:
        """Return each bus's fault current, per unit. Times the base MVA, it is the fault level."""
        impedances = np.empty(len(self._live))
        for first in range(0, len(impedances), _BUSES_A_CALL):
            _impedances(self._factors._state, first, impedances[first : first + _BUSES_A_CALL])
        return np.where(self._live, 1 / impedances, 0.0)

    def kiloamperes(self, currents: Vector) -> Vector:
        """Convert per-unit currents. A bus whose voltage the case leaves out gets NaN."""
        kilovolts = np.where(self.grid.buses.kilovolts > 0, self.grid.buses.kilovolts, np.nan)
        return currents * self.grid.base_mva / (math.sqrt(3) * kilovolts)


def series_admittances(grid: Grid) -> Any:
    impedances = grid.branches.resistance + 1j * grid.branches.reactance
    for k in np.flatnonzero(impedances == 0)[:1]:
        raise InputError(f"{grid.describe(k)} has no impedance.")
    return 1 / impedances


@kernel
def _impedances(state: FactorState, first: int, sizes: Vector) -> None:
    solved, place = state.vector.values, state.place
    for k in range(len(sizes)):
        set_unit(state.vector, first + k)
        state.basis.solve(state.vector)
        sizes[k] = math.hypot(solved[place[first + k]], solved[place[first + k + len(place) // 2]])
