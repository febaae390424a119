"""The promises of the `presolve` role, which `pivotlab check` tests."""

from __future__ import annotations

from collections.abc import Callable

from pivotlab.algorithms.base import instantiate
from pivotlab.algorithms.model import model_of
from pivotlab.algorithms.presolve.role import Presolve
from pivotlab.algorithms.promises import require
from pivotlab.problems import generators
from pivotlab.registry import Configuration, configure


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
            if result.status != "optimal" or result.counts.get("further_passes"):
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


CHECKS: dict[type, list[Callable[[Configuration], None]]] = {
    Presolve: [_restores_an_optimum, _counts_what_it_removes]
}
