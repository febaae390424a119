"""The promises of the simplex family's roles, which `pivotlab check` tests."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pivotlab.algorithms.simplex import tableau
from pivotlab.algorithms.simplex.degeneracy import Degeneracy
from pivotlab.algorithms.simplex.job import carry_on
from pivotlab.algorithms.simplex.pricing.roles import DualPricing, PrimalPricing
from pivotlab.algorithms.simplex.ratio.dual import DualRatio
from pivotlab.algorithms.simplex.ratio.primal import PrimalRatio
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.pipeline.promises import require
from pivotlab.pipeline.run import Run
from pivotlab.problems import generators
from pivotlab.problems.linear import LinearProgram
from pivotlab.registry import Configuration, configure

_SLACK = 1e-6
_SHARED = ("cost", "lower", "upper", "status", "value", "basic", "basic_value", "direction")


def paused(name: str, problem: LinearProgram, iterations: int) -> tuple[Any, Any]:
    """Stop a simplex method after so many iterations. Return it and what its loops share."""
    configuration = configure(name)
    solver = configuration.cls(configuration)._with_strategies([])
    job = solver.at_basis(problem, None, run := Run(iteration_limit=iterations))
    carry_on(job, run)
    return solver, job.shared


def _jobs(algorithm: str) -> Iterator[Any]:
    for seed in range(12):
        problem = generators.staircase(3, 4, 2, seed)
        yield paused(f"{algorithm}[presolve=none, crash=slack]", problem, seed)[1]
    for iterations in range(0, 12, 2):  # ties and degenerate steps, and at last no candidate
        for problem in (generators.transportation(3, 4), generators.beale()):
            yield paused(f"{algorithm}[presolve=none, crash=slack]", problem, iterations)[1]


def _primal_step_is_feasible(configuration: Configuration) -> None:
    """The step to the position that it chooses keeps every basic variable within its bounds."""
    for task in _jobs("primal-simplex"):
        s, pivot, ratio = task.simplex, task.pivot, instantiate(configuration)
        ratio.start(s)
        for entering in np.flatnonzero(s.gain).tolist():
            pivot.entering, pivot.sign = entering, -np.sign(s.reduced_cost[entering])
            pivot.tolerance, pivot.step = 1e-9, np.nan
            tableau.compute_column(s, pivot)
            position, rate = ratio.choose(s, pivot), pivot.sign * pivot.column.values
            require(-1 <= position < s.rows, f"It chose position {position} of {s.rows}.")
            room = np.where(rate > 0, s.basic_value - s.basic_lower, s.basic_upper - s.basic_value)
            step = room[position] / max(abs(rate[position]), 1e-300) if position >= 0 else 1e30
            step = step if np.isnan(pivot.step) or position < 0 else pivot.step
            require(not pivot.step < 0, f"It set the step {pivot.step}.")
            worst = (step * np.abs(rate) - room)[np.abs(rate) > 1e-9].max(initial=0)
            require(worst <= _SLACK, f"Its step takes a variable {worst:.1e} past a bound.")


def _dual_step_is_feasible(configuration: Configuration) -> None:
    """The step to the variable that it chooses changes the sign of no unflipped reduced cost."""
    for task in _jobs("dual-simplex"):
        s, pivot, ratio = task.simplex, task.pivot, instantiate(configuration)
        ratio.start(s)
        for position in np.flatnonzero(s.violation).tolist():
            pivot.position, pivot.leaving = position, int(s.basic[position])
            pivot.sign = np.sign(s.basic_value[position] - s.basic_upper[position]) or -1.0
            pivot.tolerance, pivot.flip_count = 1e-9, 0
            tableau.compute_inverse_row(s, pivot)
            tableau.compute_row(s, pivot)
            entering, size = ratio.choose(s, pivot), pivot.sign * s.direction * pivot.row.values
            require(-1 <= entering < s.variables, f"It chose variable {entering}.")
            slack = s.direction * s.reduced_cost
            step = slack[entering] / max(size[entering], 1e-300) if entering >= 0 else 1e30
            size[pivot.flips[: pivot.flip_count]] = 0
            worst = (step * size - slack)[size > 1e-9].max(initial=0)
            require(worst <= _SLACK, f"Its step makes a reduced cost wrong by {worst:.1e}.")


def _leaves_the_simplex_alone(configuration: Configuration) -> None:
    """It chooses a candidate whenever there is one, and does not change the driver's state."""
    is_primal = issubclass(configuration.cls, PrimalPricing)
    for task in _jobs("primal-simplex" if is_primal else "dual-simplex"):
        s, pricing = task.simplex, instantiate(configuration)
        field = "gain" if is_primal else "violation"
        before = {name: getattr(s, name).copy() for name in (*_SHARED, field)}
        pricing.start(s)
        pricing.refresh(s)
        choice, candidates = pricing.choose(s), np.flatnonzero(before[field]).tolist()
        require(choice in (candidates or [-1]), f"It chose {choice}, which is not a candidate.")
        for name, values in before.items():
            require(np.array_equal(values, getattr(s, name)), f"It changed simplex.{name}.")


def _keeps_the_basis_feasible(configuration: Configuration) -> None:
    """It only widens bounds, keeps reduced costs' signs, and says when it has changed anything."""
    remedy, kept = instantiate(configuration), ("status", "value", "basic", "basic_value")
    calls = (
        ("primal-simplex", "start_primal", ()),
        ("primal-simplex", "break_primal_stall", (0,)),
        ("primal-simplex", "shift_bounds", ()),
        ("dual-simplex", "start_dual", (1e-6,)),
        ("dual-simplex", "break_dual_stall", ()),
    )
    for algorithm, method, arguments in calls:
        for task in _jobs(algorithm):
            s = task.simplex
            old = {name: getattr(s, name).copy() for name in (*_SHARED, "reduced_cost")}
            said = getattr(remedy, method)(s, *arguments)
            changed = [name for name in old if not np.array_equal(old[name], getattr(s, name))]
            barred = (*kept, "cost") if algorithm == "primal-simplex" else (*kept, "lower", "upper")
            require(not set(changed) & set(barred), f"{method} changed {', '.join(changed)}.")
            require(said or not changed, f"{method} changed the problem, but returned False.")
            is_wider = (s.lower <= old["lower"]).all() and (s.upper >= old["upper"]).all()
            require(is_wider, f"{method} narrowed a bound.")
            if method == "break_dual_stall":
                shift = s.reduced_cost - old["reduced_cost"]
                require(np.allclose(shift, s.cost - old["cost"], atol=1e-12), "Use shift_cost.")
                slack = np.minimum(s.direction * old["reduced_cost"], 0) - _SLACK
                require((s.direction * s.reduced_cost >= slack).all(), "A sign is now wrong.")


CHECKS: dict[type, list[Callable[[Configuration], None]]] = {
    Degeneracy: [_keeps_the_basis_feasible],
    PrimalRatio: [_primal_step_is_feasible],
    DualRatio: [_dual_step_is_feasible],
    PrimalPricing: [_leaves_the_simplex_alone],
    DualPricing: [_leaves_the_simplex_alone],
}
