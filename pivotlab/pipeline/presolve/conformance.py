"""The promises of the `presolve` and `rule` roles, which `pivotlab check` tests."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pivotlab.pipeline.algorithm import instantiate
from pivotlab.pipeline.model import model_of
from pivotlab.pipeline.presolve.role import Presolve
from pivotlab.pipeline.presolve.rules.role import PresolveRule
from pivotlab.pipeline.promises import require
from pivotlab.problems import generators
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import BASIC
from pivotlab.registry import Configuration, configure, items_of, listed

_REMOVED = "presolve_rows_removed", "presolve_columns_removed"


def _restores_an_optimum(configuration: Configuration) -> None:
    """What it restores is an optimum of the original model, with an optimal basis."""
    host, plain = configure("dual-simplex"), configure("dual-simplex[presolve=none]")
    host.values["presolve"] = configuration
    for seed in range(10):
        for problem in (
            generators.staircase(4, 3, 1, seed),
            generators.transportation(4, 9, 2, seed),
        ):
            result = host.cls(host).solve(problem)
            if result.status != "optimal" or result.rescues:
                raise AssertionError(f"On {problem.name} the solution failed verification.")
            if plain.cls(plain).solve(problem, start=result).iterations:
                raise AssertionError(f"On {problem.name} the basis was not optimal.")


def _counts_what_it_removes(configuration: Configuration) -> None:
    """Its counters, `rows_removed` and `columns_removed`, match the reduced model."""
    for seed in range(5):
        model = model_of(generators.staircase(4, 3, 1, seed))
        reduced = (presolve := instantiate(configuration)).reduce(model)
        counted = presolve.rows_removed, presolve.columns_removed
        removed = model.rows - reduced.rows, model.columns - reduced.columns
        require(counted == removed, f"It counted {counted}, but removed {removed}.")


def _awkward_lps() -> Iterator[LinearProgram]:
    """Yield small sparse LPs with an optimum, and with something for most reductions to do."""
    for seed in range(150):
        random = np.random.default_rng(seed)
        m, n = random.integers(2, 9, 2)
        A = random.integers(-2, 3, (m, n)) * (random.random((m, n)) < 0.4)
        A = np.c_[A, 2 * A[:, 0]][[*range(m), 0]]
        point = random.integers(0, 3, n + 1)
        centre = np.r_[A @ point, point]
        low, high = centre + [[-1], [1]] * random.choice([0, 1, 3, np.inf, np.inf], (2, m + n + 2))
        duals = random.integers(-2, 3, m + n + 2) * (random.random(m + n + 2) < 0.6)
        duals *= np.isfinite(np.where(duals > 0, low, high))
        c, sides = A.T @ duals[: m + 1] + duals[m + 1 :], (low[: m + 1], high[: m + 1])
        yield LinearProgram(c, A, *sides, low[m + 1 :], high[m + 1 :], name=f"random LP {seed}")


def _undoes_its_steps(configuration: Configuration) -> str:
    """Alone and before the others, it keeps the optimum, and its undoing gives a basic one."""
    host = configure("dual-simplex")
    standard, removed = host.values["presolve"], []
    others = [
        rule for rule in items_of(standard.values["rules"]) if rule.word != configuration.word
    ]
    for rules in (configuration, listed([configuration, *others]), listed(others)):
        host.values["presolve"] = replace(standard, values=standard.values | {"rules": rules})
        solver, counts = host.cls(host), []
        for problem in _awkward_lps():
            result = solver.solve(problem)
            counts.append(sum(result.counts.get(name, 0) for name in _REMOVED))
            is_right = result.status == "optimal" and not result.rescues
            require(is_right, f"On {problem.name} the restored solution failed verification.")
            basic = np.r_[result.basis.columns, result.basis.rows] == BASIC
            is_basis = basic.sum() == problem.shape[0]
            require(is_basis, f"On {problem.name} the restored basis has the wrong size.")
        removed.append(counts)
    used = any(removed[0]) or removed[1] != removed[2]  # it may only prepare for another rule
    return "" if used else "It removed nothing from these problems, so its undoing is untested."


CHECKS: dict[type, list[Callable[[Configuration], Any]]] = {
    Presolve: [_restores_an_optimum, _counts_what_it_removes],
    PresolveRule: [_undoes_its_steps],
}
