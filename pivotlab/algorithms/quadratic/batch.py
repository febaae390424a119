"""Solve stacks of small QPs in compiled code, a share to each thread."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from pivotlab.algorithms.roles.qp_engine import (
    NOT_DEFINITE,
    DenseQp,
    Engine,
    new_qp,
    objective,
    solve_qp,
)
from pivotlab.compose import IntVector, Matrix, Vector, kernel
from pivotlab.errors import InputError, whole_number
from pivotlab.kernels.vectors import assign, fill
from pivotlab.pipeline.doubts import is_settled
from pivotlab.pipeline.run import FAILED, INFEASIBLE, NO_LIMIT, OPTIMAL, STATUSES, Control, Run
from pivotlab.pipeline.threads import cores
from pivotlab.problems.batch import BatchResult
from pivotlab.problems.data import arrays, dense
from pivotlab.problems.data.arrays import INFINITE_BOUND
from pivotlab.problems.data.convexity import symmetrise
from pivotlab.problems.quadratic import QuadraticProgram
from pivotlab.problems.result import TOLERANCE

_IRREGULAR = NOT_DEFINITE  # Python looks at such a problem, to say what is wrong with it
_WORK_IN_A_SHARE = 4e6  # multiplications, roughly: some milliseconds
_BY_CODE = np.array([STATUSES.get(code) for code in range(max(STATUSES) + 1)], object)


def solve_batch(method: Any, arguments: tuple[Any, ...], threads: int | None) -> BatchResult:
    run, workers = Run(), cores() if threads is None else whole_number(threads, "threads", 1)
    stacks, count, m, n = _stacks(*arguments)
    answers, outcomes = np.empty((count, 2 * (m + n) + 1)), np.empty((2, count), np.int64)
    size = max(1, min(-(-count // workers), int(_WORK_IN_A_SHARE / (1 + n * n * (m + n)))))

    def solve_share(first: int) -> None:
        stop = min(first + size, count)
        _solve_range(method.engine(), m, n, stacks, first, stop, answers, *outcomes)

    firsts = range(0, count, size)
    if workers == 1 or count * n * (m + n) < 20_000:
        list(map(solve_share, firsts))
    else:
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(solve_share, firsts))
    x, y, z, ray, value = np.split(answers, np.cumsum([n, m, n, m]), axis=1)
    status = _BY_CODE[np.maximum(outcomes[0], 0)]
    for k in np.flatnonzero((outcomes[0] == _IRREGULAR) | (outcomes[0] == FAILED)):
        result = _solve_alone(method, stacks, int(k), m, n)
        status[k], outcomes[1, k], value[k] = result.status, result.iterations, result.objective
        x[k], y[k], z[k] = result.x, result.row_duals, result.reduced_costs
        ray[k] = (
            result.ray if result.status == "infeasible" and result.ray is not None else math.nan
        )
    return BatchResult(status, x, value[:, 0], y, z, ray, outcomes[1], run.seconds, method.name)


def _floats(value: Any, name: str) -> Any:
    """Return a float array, without copying one that already suits compiled code."""
    if isinstance(value, np.ndarray) and value.dtype == np.float64 and value.flags.carray:
        return np.asarray(value)
    return arrays.real_array(value, name)


def _stacks(Q: Any, c: Any, A: Any, *bounds: Any) -> tuple[tuple[Matrix, ...], int, int, int]:
    """Return each argument with a flat row for each problem, or one row if it is shared."""
    c = _floats(c, "c")
    if c.ndim not in (1, 2):
        raise InputError(f"c must be a vector or a stack of them, but has shape {c.shape}.")
    n = c.shape[-1]
    A = _floats(np.zeros((0, n)) if A is None else A, "A")
    m = A.shape[-2] if A.ndim > 1 else 1
    absent = (-math.inf, math.inf) * 2
    given = Q, c, A, *(none if bound is None else bound for bound, none in zip(bounds, absent))
    shapes, stacks, counts = ((n, n), (n,), (m, n), (m,), (m,), (n,), (n,)), [], {}
    for name, value, shape in zip(dense.FIELDS, given, shapes):
        array = _floats(value, name)
        if array.ndim == 0 and name in dense.FIELDS[3:]:
            array = np.full(shape, array)
        if array.shape[1:] == shape:
            counts[name] = len(array)
        elif array.shape != shape:
            raise InputError(
                f"{name} has shape {array.shape}, but must be {shape} or a stack of it."
            )
        stacks.append(array.reshape(counts.get(name, 1), math.prod(shape)))
    if len(set(counts.values())) > 1:
        lengths = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise InputError(f"The stacks must hold equally many problems, but {lengths}.")
    return tuple(stacks), next(iter(counts.values()), 1), m, n


def _solve_alone(method: Any, stacks: tuple[Matrix, ...], k: int, m: int, n: int) -> Any:
    Q, c, A, *bounds = (stack[min(k, len(stack) - 1)] for stack in stacks)
    try:
        return method.solve(QuadraticProgram(Q.reshape(n, n), c, A.reshape(m, n), *bounds))
    except InputError as error:
        raise type(error)(f"Problem {k} of the batch: {error}") from None


@kernel
def _solve_range(
    engine: Engine,
    m: int,
    n: int,
    stacks: Any,
    first: int,
    stop: int,
    answers: Matrix,
    outcomes: IntVector,
    iterations: IntVector,
) -> None:
    qp, control = new_qp(m, n), Control()
    control.iteration_limit = control.pause_at = NO_LIMIT
    for k in range(first, stop):
        _gather(qp, stacks, k)
        control.iterations, outcomes[k] = 0, _IRREGULAR
        if dense.is_sound(qp.data, m, n) and symmetrise(qp.Q, n):
            outcomes[k] = _report(qp, solve_qp(engine, qp, control), answers[k])
        iterations[k] = control.iterations


@kernel
def _gather(qp: DenseQp, stacks: Any, k: int) -> None:
    data, at = qp.data, 0
    for stack in stacks:
        assign(data[at : at + stack.shape[1]], stack[min(k, len(stack) - 1)])
        at += stack.shape[1]
    for i in range(len(data) - 2 * (qp.rows + qp.columns), len(data)):
        data[i] *= math.inf if abs(data[i]) >= INFINITE_BOUND else 1.0


@kernel
def _report(qp: DenseQp, outcome: int, answer: Vector) -> int:
    """Write x, the multipliers, the ray and the objective. Return the outcome, once verified."""
    m, n, y, z = qp.rows, qp.columns, qp.multipliers[: qp.rows], qp.multipliers[qp.rows :]
    fill(answer, math.nan)
    if outcome == INFEASIBLE:
        assign(answer[m + 2 * n : -1], qp.ray)
        return outcome if dense.proves_infeasible(qp.data, n, qp.ray) else FAILED
    assign(answer[:n], qp.x)
    assign(answer[n : m + 2 * n], qp.multipliers)
    answer[-1] = objective(qp)
    if outcome != OPTIMAL:
        return outcome
    measures = dense.measure(qp.data, qp.x, y, z, (answer[-1], 0.0, 1.0, TOLERANCE))
    return outcome if is_settled(measures, TOLERANCE) else FAILED
