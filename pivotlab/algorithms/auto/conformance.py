"""The promise of the `choice` role, which `pivotlab check` tests."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

from pivotlab.algorithms.auto.choice import (
    DUAL_SIMPLEX,
    PRIMAL_SIMPLEX,
    SIFTING,
    Forecast,
    MethodChoice,
)
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.pipeline.promises import require
from pivotlab.registry import Configuration


def _names_a_method(configuration: Configuration) -> None:
    """It names a method for any forecast, and does not change the forecast."""
    rule = instantiate(configuration)
    shapes = (1, 0), (1, 1), (50, 10**5), (10**5, 50)
    stages = (-1, 0, 0), (DUAL_SIMPLEX, 60, 0), (DUAL_SIMPLEX, 10**5, 1), (SIFTING, 600, 0)
    stages += ((PRIMAL_SIMPLEX, 60, 1),)  # type: ignore[assignment]
    for (rows, columns), stage, interior in itertools.product(shapes, stages, (1e6, math.inf)):
        method, iterations, infeasible = stage
        given = {"rows": rows, "columns": columns, "nonzeros": columns, "method": method}
        given |= {"iterations": iterations, "infeasible": infeasible}
        work = {"spent": 1e3 * iterations, "iteration_work": min(1e3, 1e3 * iterations)}
        fields = given | work | {"interior_work": interior, "is_analysed": interior > 1e6}
        forecast = Forecast(**fields)
        chosen = rule.choose(forecast)
        require(chosen in range(PRIMAL_SIMPLEX + 1), f"It chose {chosen} for {fields}.")
        for name, value in fields.items():
            require(getattr(forecast, name) == value, f"It changed forecast.{name}.")


CHECKS: dict[type, list[Callable[[Configuration], None]]] = {MethodChoice: [_names_a_method]}
