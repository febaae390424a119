"""Optimal power flow: the cheapest dispatch that the network can carry."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.applications.power.dc_model import DcModel
from pivotlab.applications.power.grid import Grid
from pivotlab.applications.power.operating_point import Dispatch
from pivotlab.errors import InputError, UnsupportedError
from pivotlab.pipeline.api import solve
from pivotlab.problems.result import Result, Status


def dispatch(
    grid: Grid,
    *,
    segments: int | None = None,
    ac: bool = False,
    algorithm: Any = None,
    time_limit: float | None = None,
    angle_limits: bool = True,
) -> Dispatch:
    """Solve the DC problem, or the AC one. `segments` makes polynomial costs piecewise linear."""
    if not isinstance(grid, Grid):
        raise InputError(f"Expected a grid from read_case, not a {type(grid).__name__}.")
    if ac:
        from pivotlab.applications.power.ac_model import dispatch_ac

        return dispatch_ac(grid, segments, algorithm, time_limit, angle_limits)
    model = DcModel(grid, segments, angle_limits=angle_limits)
    result = solve_dc(model.problem, algorithm, time_limit=time_limit)
    return read_dispatch(model, result, result.objective)


def solve_dc(problem: Any, algorithm: Any, **settings: Any) -> Result:
    try:
        return solve(problem, algorithm, **settings)
    except UnsupportedError as error:
        if problem.kind != "quadratic":
            raise
        raise UnsupportedError(f"{error} With segments (--segments), it is linear.") from None


def read_dispatch(model: DcModel, result: Result, objective: float) -> Dispatch:
    grid, x = model.grid, result.x
    shed, spilt = np.zeros((2, len(model.demand)))
    shed[model.shed_at], spilt[model.spilt_at] = x[model.shed], x[model.spilt]
    return Dispatch(
        grid,
        result,
        objective if result.status == Status.OPTIMAL else np.nan,
        x[model.outputs],
        x[model.flows],
        np.abs(x[model.flows]) / grid.branches.rating,
        result.row_duals[model.balances],
        np.degrees(x[model.angles] / grid.base_mva),
        shed,
        spilt,
        transfers=x[model.transfers],
    )
