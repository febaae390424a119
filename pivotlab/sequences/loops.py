"""Generated sequences of the loops in which solvers are mostly used."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.problems import generators
from pivotlab.problems.generators.control import oscillator
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.quadratic import QuadraticProgram
from pivotlab.problems.result import Result, Status
from pivotlab.problems.sets.suites import Case, case
from pivotlab.sequences.editable import EditableProgram
from pivotlab.sequences.recorded import EditSequence

Steps = Generator[None, Result, None]


def flux_variability(problem: LinearProgram, columns: int) -> EditSequence:
    """Hold the objective near its best, and find the range of each of so many columns."""

    def steps(model: EditableProgram) -> Steps:
        best = (yield).objective - problem.offset
        slack = 0.1 * abs(best)
        sides = (best - slack, np.inf) if problem.maximize else (-np.inf, best + slack)
        model.add_rows(problem.c, *sides)
        model.update(c=0.0)
        for j in np.unique(np.linspace(0, problem.shape[1] - 1, columns).astype(int)).tolist():
            for sign in (1.0, -1.0):
                model.set_costs(j, sign)
                yield
            model.set_costs(j, 0.0)

    return EditSequence(problem, steps, f"flux-variability-{problem.name}")


def metabolism(reactions: int, seed: int = 0) -> EditSequence:
    """Return flux variability on a random network with a known steady state."""
    rng, species = np.random.default_rng(seed), 7 * reactions // 10
    rows = rng.integers(species, size=(reactions, 3)).ravel()
    sizes = (rng.integers(1, 3, (reactions, 3)) * [-1, 1, 1]).ravel()
    S = scipy.sparse.csc_array((sizes, (rows, np.repeat(np.arange(reactions), 3))))
    uptake = S @ rng.uniform(0, 10, reactions)
    lower, c = np.where(rng.random(reactions) < 0.3, -100, 0), np.eye(1, reactions)[0]
    problem = LinearProgram(c, S, uptake, uptake, lower, 100, maximize=True, name=str(reactions))
    return flux_variability(problem, 50)


def column_generation(items: int, seed: int = 0) -> EditSequence:
    """Return cutting stock, with the best pattern added at each step."""
    rng, roll = np.random.default_rng(seed), 1000
    widths, demands = rng.integers(50, 600, items), rng.integers(1, 100, items)

    def steps(model: EditableProgram) -> Steps:
        while True:
            duals = (yield).row_duals
            if duals @ (pattern := _best_pattern(widths, duals, roll)) <= 1 + 1e-6:
                return
            model.add_columns(1.0, pattern)

    first = LinearProgram(np.ones(items), np.diag(roll // widths), row_lower=demands)
    return EditSequence(first, steps, f"column-generation-{items}")


def _best_pattern(widths: Any, values: Any, roll: int) -> Any:
    """Solve the knapsack problem by dynamic programming."""
    best, last = np.zeros(roll + 1), np.full(roll + 1, -1)
    for item in np.flatnonzero(values > 0):
        for _ in range(roll // widths[item]):
            gained = best[: -widths[item]] + values[item]
            better = widths[item] + np.flatnonzero(gained > best[widths[item] :] + 1e-12)
            best[better], last[better] = gained[better - widths[item]], item
    pattern, room = np.zeros(len(widths)), roll
    while (item := last[room]) >= 0:
        pattern[item] += 1
        room -= widths[item]
    return pattern


def cutting_planes(dimension: int, cuts: int, seed: int = 0) -> EditSequence:
    """Return Kelley's method over a ball."""

    def steps(model: EditableProgram) -> Steps:
        for _ in range(cuts):
            x = (yield).x
            model.add_rows(x / np.linalg.norm(x), row_upper=1.0)

    c = np.random.default_rng(seed).normal(size=dimension)
    return EditSequence(LinearProgram(c, lower=-1, upper=1), steps, f"cutting-planes-{dimension}")


def diving(problem: LinearProgram, depth: int) -> EditSequence:
    """Round one fractional variable at a time, and turn the other way if that is infeasible."""

    def steps(model: EditableProgram) -> Steps:
        lower, upper, result = problem.lower.copy(), problem.upper.copy(), (yield)
        for _ in range(depth):
            is_open = (np.floor(result.x) >= lower) & (np.ceil(result.x) <= upper)
            distance = abs(result.x - np.round(result.x)) * is_open
            if result.status != Status.OPTIMAL or distance.max() < 1e-6:
                return
            j = int(distance.argmax())
            down, up = (lower[j], np.floor(result.x[j])), (np.ceil(result.x[j]), upper[j])
            for lower[j], upper[j] in (up, down):
                model.set_bounds(j, lower[j], upper[j])
                if (result := (yield)).status == Status.OPTIMAL:
                    break

    return EditSequence(problem, steps, f"diving-{problem.name}")


def dive(rows: int, seed: int = 0) -> EditSequence:
    return diving(generators.lpgen(rows, 2 * rows, min(1.0, 10 / rows), seed), 50)


def _plant(masses: int) -> tuple[Any, Any]:
    """Return the dynamics of a chain of masses and springs, with a force on every other one."""
    springs = np.eye(masses, k=1) + np.eye(masses, k=-1) - 2 * np.eye(masses)
    one, step = np.eye(masses), 0.3
    A = np.block([[one + step**2 * springs, step * one], [step * springs, one]])
    return A, np.vstack([step**2 * one[:, ::2], step * one[:, ::2]])


def _disturbed(masses: int, solves: int, seed: int) -> Any:
    """Return a first state, and then a small push for each step, with a large one now and then."""
    rng = np.random.default_rng(seed)
    pushes = 0.02 * rng.normal(size=(solves + 1, 2 * masses))
    pushes[::25] *= 25
    return pushes


def sparse_control(masses: int, horizon: int, solves: int = 100, seed: int = 0) -> EditSequence:
    """Return predictive control, with the states as variables. The first rows take the state."""
    (A, B), pushes = _plant(masses), _disturbed(masses, solves, seed)
    (n, forces), each = B.shape, scipy.sparse.eye_array(horizon)
    earlier = scipy.sparse.kron(scipy.sparse.eye_array(horizon, k=-1), A)
    rows = scipy.sparse.hstack(
        [scipy.sparse.eye_array(n * horizon) - earlier, -scipy.sparse.kron(each, B)]
    )
    counts = n * horizon, forces * horizon
    Q, limits = scipy.sparse.diags_array(np.repeat([1.0, 0.1], counts)), np.repeat([5, 0.5], counts)
    first = QuadraticProgram(Q, np.zeros(len(limits)), rows, 0, 0, -limits, limits)

    def steps(model: EditableProgram) -> Steps:
        state, sides = pushes[0], np.zeros(n * horizon)
        for push in pushes[1:]:
            sides[:n] = A @ state
            model.update(row_lower=sides, row_upper=sides)
            state = (yield).x[:n] + push

    return EditSequence(first, steps, f"sparse-control-{masses}x{horizon}")


def condensed_control(masses: int, horizon: int, solves: int = 100, seed: int = 0) -> EditSequence:
    """Return the same control with only the forces as variables. The rows limit the positions."""
    (A, B), pushes = _plant(masses), _disturbed(masses, solves, seed)
    powers = [np.linalg.matrix_power(A, k) for k in range(horizon + 1)]
    free = np.vstack(powers[1:])
    forced = np.block(
        [[powers[abs(i - j)] @ B * (j <= i) for j in range(horizon)] for i in range(horizon)]
    )
    is_position, size = np.arange(len(free)) % len(A) < masses, forced.shape[1]
    Q = forced.T @ forced + 0.1 * np.eye(size)
    first = QuadraticProgram(Q, np.zeros(size), forced[is_position], -5, 5, -0.5, 0.5)

    def steps(model: EditableProgram) -> Steps:
        state = pushes[0]
        for push in pushes[1:]:
            drift = free @ state
            sides = {"row_lower": -5 - drift[is_position], "row_upper": 5 - drift[is_position]}
            model.update(c=forced.T @ drift, **sides)
            state = A @ state + B @ (yield).x[: B.shape[1]] + push

    return EditSequence(first, steps, f"condensed-control-{masses}x{horizon}")


def nonlinear_control(horizon: int, solves: int = 30, seed: int = 0) -> EditSequence:
    """Return predictive control of van der Pol's oscillator. Two fixed variables take the state."""
    rng, now = np.random.default_rng(seed), np.array([0, horizon + 1])

    def steps(model: EditableProgram) -> Steps:
        for _ in range(solves):
            state = (yield).x[now + 1] + 0.02 * rng.normal(size=2)
            state[0] = max(state[0], -0.25)
            model.set_bounds(now, state, state)

    return EditSequence(oscillator(horizon), steps, f"nonlinear-control-{horizon}")


def linear_cases() -> list[Case]:
    return [
        *(case(metabolism, size) for size in (200, 1000)),
        *(case(column_generation, size) for size in (20, 60)),
        *(case(cutting_planes, *sizes) for sizes in ((10, 100), (40, 200))),
        *(case(dive, size) for size in (50, 300)),
    ]


def quadratic_cases() -> list[Case]:
    shapes = (2, 10), (4, 15), (6, 20), (10, 30)
    return [case(loop, *shape) for loop in (sparse_control, condensed_control) for shape in shapes]


def nonlinear_cases() -> list[Case]:
    return [case(nonlinear_control, horizon) for horizon in (20, 50, 100)]
