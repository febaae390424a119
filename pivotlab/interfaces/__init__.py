"""pivotlab as a solver for the modelling tools, and their models as pivotlab's problems."""

from __future__ import annotations

import importlib
from typing import Any

from pivotlab.errors import InputError

__all__ = ["from_model"]

#: By package, the class that each of its models extends.
_MODELS = {"cvxpy": "Problem", "linopy": "Model", "pulp": "LpProblem", "pyomo": "BlockData"}
_MODELS["casadi"] = "Opti"


def tool_of(model: Any) -> str | None:
    """Name the package whose model this is, without importing any."""
    if isinstance(model, dict) and type(model.get("x")).__module__ == "casadi.casadi":
        return None if tool_of(model["x"]) else "casadi"  # what `nlpsol` takes
    for cls in type(model).__mro__:
        if _MODELS.get(package := cls.__module__.partition(".")[0]) == cls.__name__:
            return package
    return None


def from_model(model: Any, *, relax: bool = False, **numbers: Any) -> Any:
    """Return a CasADi, CVXPY, linopy, PuLP or Pyomo model as a problem. `relax` drops integrality.

    With CasADi's dictionary, give `x0`, `p`, `lbx`, `ubx`, `lbg` and `ubg` as to its solvers.
    """
    if (tool := tool_of(model)) is None:
        raise InputError(
            f"Expected a CasADi, CVXPY, linopy, PuLP or Pyomo model, not a {type(model).__name__}."
        )
    if numbers and tool != "casadi":
        raise InputError(f"Only CasADi's dictionary takes {min(numbers)}.")
    return importlib.import_module(f"{__name__}.{tool}").to_problem(model, relax, **numbers)
