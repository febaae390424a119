"""Modules that an earlier release had elsewhere. Pickles name a class by its module."""

from __future__ import annotations

import functools
import importlib
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: The new name of each module or package that a released pickle or manual can name.
MOVED = {
    "algorithms.api": "pipeline.api",
    "algorithms.automatic": "algorithms.auto",
    "algorithms.barrier.system": "algorithms.roles.system.indefinite",
    "algorithms.base": "pipeline.algorithm",
    "algorithms.interior.ordering": "algorithms.roles.system.ordering",
    "algorithms.interior.system": "algorithms.roles.system.quasi_definite",
    "algorithms.linprog": "interfaces.scipy.linprog",
    "algorithms.minimisation": "algorithms.roles.minimisation",
    "algorithms.minimize": "interfaces.scipy.minimize",
    "algorithms.nonlinear": "pipeline.nonlinear",
    "algorithms.nonlinear.direction": "algorithms.minos.direction",
    "algorithms.nonlinear.minos": "algorithms.minos.method",
    "algorithms.nonlinear.reduced_gradient": "algorithms.minos",
    "algorithms.nonlinear.reduced_gradient.minos": "algorithms.minos.method",
    "algorithms.nonlinear.sequential_qp": "algorithms.sqp",
    "algorithms.nonlinear.sequential_qp.sqp": "algorithms.sqp.method",
    "algorithms.nonlinear.sqp": "algorithms.sqp.method",
    "algorithms.presolve": "pipeline.presolve",
    "algorithms.quadratic.engine": "algorithms.roles.qp_engine",
    "algorithms.run": "pipeline.run",
    "algorithms.simplex.algorithms": "algorithms.simplex.method",
    "algorithms.simplex.basis": "algorithms.roles.basis",
    "algorithms.simplex.crash": "algorithms.roles.crash",
    "algorithms.simplex.factorisation": "algorithms.roles.basis.factorisation",
    "algorithms.simplex.scaling": "pipeline.scaling",
    "algorithms.simplex.state": "algorithms.roles.simplex_state",
    "comparison.contestants": "comparison.running.contestants",
    "comparison.measuring": "comparison.running.measuring",
    "comparison.records": "comparison.storing.records",
    "comparison.statistics": "comparison.analysis.statistics",
    "comparison.store": "comparison.storing.store",
    "problems.blocks": "problems.callables.blocks",
    "problems.collections": "problems.sets.collections",
    "problems.cutest": "problems.sets.cutest",
    "problems.evaluation": "problems.callables.evaluation",
    "problems.nonlinear_generators": "problems.generators.nonlinear",
    "problems.quadratic_generators": "problems.generators.quadratic",
    "problems.suites": "problems.sets.suites",
    "registry.catalogue": "registry",
    "registry.configuration": "_naming.configuration",
}
_PREFIX = "pivotlab."


def _new_name(name: str) -> str | None:
    old = name.removeprefix(_PREFIX) if name.startswith(_PREFIX) else ""
    package = old
    while package and package not in MOVED:
        package = package.rpartition(".")[0]
    return _PREFIX + MOVED[package] + old.removeprefix(package) if package else None


class _Forwarder:
    """Imports an old name as a module that looks in the new one."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if (new := _new_name(name)) is None or importlib.util.find_spec(new) is None:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = importlib.import_module(_new_name(module.__name__) or "")
        vars(module)["__getattr__"] = functools.partial(getattr, home)


def install() -> None:
    sys.meta_path.append(_Forwarder())
