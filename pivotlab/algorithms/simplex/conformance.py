"""The promises of the simplex family's roles, which `pivotlab check` tests."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pivotlab.algorithms.simplex import tableau
from pivotlab.algorithms.simplex.degeneracy import Degeneracy
from pivotlab.algorithms.simplex.job import carry_on
from pivotlab.algorithms.simplex.pricing.roles import DualPricing, PrimalPricing
from pivotlab.algorithms.simplex.ratio.dual import DualRatio
from pivotlab.algorithms.simplex.ratio.primal import PrimalRatio
from pivotlab.algorithms.simplex.watched import noting_changes, watched
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.pipeline.promises import require
from pivotlab.pipeline.run import Run
from pivotlab.problems import generators
from pivotlab.problems.linear import LinearProgram
from pivotlab.registry import Configuration, configure

_SLACK = 1e-6
_WIDENED = "lower", "upper", "basic_lower", "basic_upper", "widened", "the count perturbations"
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


@contextlib.contextmanager
def _changing_only(simplex: Any, *allowed: str) -> Iterator[None]:
    with noting_changes(changes := list[str](), simplex):
        yield
    changes = [each for each in changes if each.removeprefix("simplex.") not in allowed]
    require(not changes, f"It changed {', '.join(changes)}.")


def _primal_step_is_feasible(configuration: Configuration) -> None:
    """The step to the position that it chooses keeps every basic variable within its bounds.
    Of the simplex it changes only bounds, by `widen`.
    """
    for task in _jobs("primal-simplex"):
        s, pivot, ratio = task.simplex, task.pivot, instantiate(configuration)
        ratio.start(s)
        for entering in np.flatnonzero(s.gain).tolist():
            pivot.entering, pivot.sign = entering, -np.sign(s.reduced_cost[entering])
            pivot.tolerance, pivot.step = 1e-9, np.nan
            tableau.compute_column(s, pivot)
            with _changing_only(s, *_WIDENED):
                position = ratio.choose(s, pivot)
            rate = pivot.sign * pivot.column.values
            require(-1 <= position < s.rows, f"It chose position {position} of {s.rows}.")
            room = np.where(rate > 0, s.basic_value - s.basic_lower, s.basic_upper - s.basic_value)
            step = room[position] / max(abs(rate[position]), 1e-300) if position >= 0 else 1e30
            step = step if np.isnan(pivot.step) or position < 0 else pivot.step
            require(not pivot.step < 0, f"It set the step {pivot.step}.")
            worst = (step * np.abs(rate) - room)[np.abs(rate) > 1e-9].max(initial=0)
            require(worst <= _SLACK, f"Its step takes a variable {worst:.1e} past a bound.")


def _dual_step_is_feasible(configuration: Configuration) -> None:
    """The step to the variable that it chooses changes the sign of no unflipped reduced cost.
    It changes nothing in the simplex.
    """
    for task in _jobs("dual-simplex"):
        s, pivot, ratio = task.simplex, task.pivot, instantiate(configuration)
        ratio.start(s)
        for position in np.flatnonzero(s.violation).tolist():
            pivot.position, pivot.leaving = position, int(s.basic[position])
            pivot.sign = np.sign(s.basic_value[position] - s.basic_upper[position]) or -1.0
            pivot.tolerance, pivot.flip_count = 1e-9, 0
            tableau.compute_inverse_row(s, pivot)
            tableau.compute_row(s, pivot)
            with _changing_only(s):
                entering = ratio.choose(s, pivot)
            size = pivot.sign * s.direction * pivot.row.values
            require(-1 <= entering < s.variables, f"It chose variable {entering}.")
            slack = s.direction * s.reduced_cost
            step = slack[entering] / max(size[entering], 1e-300) if entering >= 0 else 1e30
            size[pivot.flips[: pivot.flip_count]] = 0
            worst = (step * size - slack)[size > 1e-9].max(initial=0)
            require(worst <= _SLACK, f"Its step makes a reduced cost wrong by {worst:.1e}.")


def _chooses_a_candidate(configuration: Configuration) -> None:
    """It chooses a candidate whenever there is one."""
    is_primal = issubclass(configuration.cls, PrimalPricing)
    for task in _jobs("primal-simplex" if is_primal else "dual-simplex"):
        s, pricing = task.simplex, instantiate(configuration)
        candidates = np.flatnonzero(s.gain if is_primal else s.violation).tolist()
        pricing.start(s)
        pricing.refresh(s)
        choice = pricing.choose(s)
        require(choice in (candidates or [-1]), f"It chose {choice}, which is not a candidate.")


def _writes_nothing(configuration: Configuration) -> None:
    """No method changes the simplex or the pivot, or any count but to add its own work."""
    is_primal, changes = issubclass(configuration.cls, PrimalPricing), list[str]()
    host = configure(f"{'primal' if is_primal else 'dual'}-simplex[presolve=none, recovery=none]")
    pricing = watched(configuration, PrimalPricing if is_primal else DualPricing, changes)
    host = dataclasses.replace(host, values=host.values | {"pricing": pricing})
    for problem in (
        generators.staircase(4),
        generators.transportation(4, 5),
        generators.lpgen(8, 12),
    ):
        try:
            host.cls(host).solve(problem, iteration_limit=200)
        finally:  # a write explains whatever went wrong after it
            require(not changes, f"{'; '.join(list(dict.fromkeys(changes))[:3])}.")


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
    PrimalPricing: [_chooses_a_candidate, _writes_nothing],
    DualPricing: [_chooses_a_candidate, _writes_nothing],
}
