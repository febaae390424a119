"""CUTEst problems in Python, from Gratton and Toint's S2MPJ through the optiprofiler package."""

from __future__ import annotations

import csv
import importlib
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pivotlab.errors import InputError
from pivotlab.problems.nonlinear import NonlinearProgram
from pivotlab.problems.sets.suites import Case

_SMALL = 50  # variables and rows


def _library() -> Any:
    try:
        return importlib.import_module("optiprofiler.problem_libs.s2mpj")
    except ImportError as error:
        raise InputError(
            f"CUTEst problems need optiprofiler ({error}). "
            "Install it with: pip install 'pivotlab[cutest]'"
        ) from None


def cutest(name: str, *parameters: float) -> NonlinearProgram:
    """Return a CUTEst problem by name, such as "HS71". Some take parameters that set their size."""
    from scipy.optimize import LinearConstraint, NonlinearConstraint

    try:
        p = _library().s2mpj_load(name, *parameters)
    except ModuleNotFoundError:
        raise InputError(f"There is no CUTEst problem named {name} in S2MPJ.") from None
    constraints: list[Any] = []
    if p.m_nonlinear_eq:
        constraints.append(NonlinearConstraint(p.ceq, 0, 0, p.jceq, partial(_weighted, p.hceq)))
    if p.m_nonlinear_ub:
        constraints.append(
            NonlinearConstraint(p.cub, -np.inf, 0, p.jcub, partial(_weighted, p.hcub))
        )
    if p.m_linear_eq:
        constraints.append(LinearConstraint(p.aeq, p.beq, p.beq))
    if p.m_linear_ub:
        constraints.append(LinearConstraint(p.aub, -np.inf, p.bub))
    return NonlinearProgram(p.fun, p.x0, p.grad, p.xl, p.xu, constraints, hessian=p.hess, name=name)


def _weighted(hessians: Any, x: Any, weights: Any) -> Any:
    return np.tensordot(weights, hessians(x), 1)


def _catalogue() -> list[dict[str, str]]:
    with Path(_library().__file__).with_name("probinfo_python.csv").open() as file:
        return list(csv.DictReader(file))


def _cases(names: list[str]) -> list[Case]:
    return [Case(name, partial(cutest, name)) for name in names]


def _is_hock_schittkowski(name: str) -> bool:
    return re.fullmatch(r"HS\d+", name) is not None


def hock_schittkowski_cases() -> list[Case]:
    names = filter(_is_hock_schittkowski, (row["problem_name"] for row in _catalogue()))
    return _cases(sorted(names, key=lambda name: int(name[2:])))


def _with_first_derivatives(name: str) -> NonlinearProgram:
    return cutest(name).replace(hessian=None)


def _rowless_cases(kind: str) -> list[Case]:
    """Return the problems of one of the catalogue's kinds, as a user of NumPy would give them."""
    rows = [row for row in _catalogue() if row["ptype"] == kind and row["isfeasibility"] == "0"]
    names = [row["problem_name"] for row in rows]
    return [Case(name, partial(_with_first_derivatives, name)) for name in names]


def unconstrained_cases() -> list[Case]:
    return _rowless_cases("u")


def bounded_cases() -> list[Case]:
    return _rowless_cases("b")


def small_cases() -> list[Case]:
    """Return the other constrained problems that are small and have an objective."""
    return _cases(
        [
            row["problem_name"]
            for row in _catalogue()
            if int(row["dim"]) <= _SMALL and 0 < int(row["mcon"]) <= _SMALL
            if row["isfeasibility"] == "0" and not row["problem_name"].startswith("HS")
        ]
    )
