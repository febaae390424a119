"""pivotlab as a solver for CVXPY, PuLP and Pyomo, and their models as pivotlab's problems."""

from __future__ import annotations

import importlib
from typing import Any

from pivotlab.errors import InputError

__all__ = ["from_model"]

#: By package, the class that each of its models extends.
_MODELS = {"cvxpy": "Problem", "linopy": "Model", "pulp": "LpProblem", "pyomo": "BlockData"}


def tool_of(model: Any) -> str | None:
    """Name the package whose model this is, without importing any."""
    for cls in type(model).__mro__:
        if _MODELS.get(package := cls.__module__.partition(".")[0]) == cls.__name__:
            return package
    return None


def from_model(model: Any, *, relax: bool = False) -> Any:
    """Return a CVXPY, PuLP or Pyomo model as an LP or a QP. `relax` drops integrality."""
    if (tool := tool_of(model)) is None:
        raise InputError(f"Expected a CVXPY, PuLP or Pyomo model, not a {type(model).__name__}.")
    return importlib.import_module(f"{__name__}.{tool}").to_problem(model, relax)
