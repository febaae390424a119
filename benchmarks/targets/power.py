"""Screening beside SuperLU, and relief warm beside cold, on the 1354-bus PEGASE grid."""

from __future__ import annotations

import time

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from benchmarks.targets.shared import Row
from benchmarks.tracked.overheads import pegase
from pivotlab.applications import power


def _seconds(function, *arguments, **keywords) -> float:
    began = time.perf_counter()
    function(*arguments, **keywords)
    return time.perf_counter() - began


def _splu_seconds(point: power.Dispatch, branches: list[int]) -> float:
    """Time only the factorisation and the solve of each outage's nodal matrix."""
    grid, total = point.grid, 0.0
    incidence = grid.incidence()[:, np.setdiff1d(np.arange(len(point.prices)), grid.references())]
    injections = incidence.T @ point.flows
    for branch in branches:
        susceptances = grid.susceptances()
        susceptances[branch] = 0
        nodal = (incidence.T @ scipy.sparse.diags_array(susceptances) @ incidence).tocsc()
        total += _seconds(lambda matrix: scipy.sparse.linalg.splu(matrix).solve(injections), nodal)
    return total


def measure() -> list[Row]:
    relief = power.Relief(power.read_case(pegase()))
    found = power.contingencies(relief.base)
    screening = min(_seconds(power.contingencies, relief.base) for _ in range(3))
    splu = _splu_seconds(relief.base, [each.branch for each in found if not each.islanding])
    numbers = relief.grid.branches.number
    outages = [f"branch:{numbers[each.branch]}" for each in found if not each.secure][::10]
    relief.after(outages[0])
    warm, cold = np.sum(
        [[_seconds(relief.after, outage, warm=w) for w in (True, False)] for outage in outages], 0
    )
    return [
        ("Screening 1,354 buses, time over splu's for each outage", screening / splu, 0.1),
        (f"Relief of {len(outages)} outages, warm time over cold", warm / cold, 0.2),
    ]
