"""The best answer so far, judged on the program as it was before scaling and conversion."""

from __future__ import annotations

import math

import numpy as np

from pivotlab.algorithms.interior.program import Program, Scaled
from pivotlab.compose import Record, Vector, kernel
from pivotlab.kernels.packed import add_product
from pivotlab.kernels.vectors import assign, dot, fill, largest
from pivotlab.problems.verification.convex import claim_residuals
from pivotlab.problems.verification.evidence import Evidence, new_evidence, set_curvature
from pivotlab.problems.verification.rays import NOTHING, infeasibility

ACCEPTABLE = 5e-7  # the error at which a method that can get no further still has an optimum
_OBJECTIVE_SHARE = 1e-5  # of the scaled program's unit, which is the scale of an objective near 0


class Answer(Record):
    x: Vector
    y: Vector
    z: Vector
    objective: float
    infeasibility: float
    slackness: float  # the gap, in the objective's units
    error: float  # the worst of the relative primal residual, dual residual and gap


class Incumbent(Record):
    program: Program
    tolerance: float
    acceptable: float
    objective_floor: float
    is_settled: bool  # near zero
    is_strict: bool  # errors are the verifier's own, which cost several times as much to find
    evidence: Evidence  # of `program`, if strict
    best: Answer
    trial: Answer
    ray: Vector
    activity: Vector
    terms: Vector


@kernel
def _new_answer(program: Program) -> Answer:
    answer = Answer()
    answer.x, answer.z = np.zeros(program.A.columns), np.zeros(program.A.columns)
    answer.y, answer.error, answer.infeasibility = np.zeros(program.A.rows), math.inf, math.inf
    return answer


@kernel
def new_incumbent(program: Program, tolerance: float) -> Incumbent:
    incumbent, rows = Incumbent(), program.A.rows
    incumbent.program, incumbent.tolerance = program, tolerance
    incumbent.best, incumbent.trial = _new_answer(program), _new_answer(program)
    incumbent.ray, incumbent.activity = np.zeros(rows), np.zeros(rows)
    incumbent.terms, incumbent.objective_floor = np.zeros(rows), 1.0
    incumbent.acceptable = ACCEPTABLE
    return incumbent


@kernel
def _evidence(p: Program) -> Evidence:
    bounds = p.row_lower, p.row_upper, p.lower, p.upper
    return new_evidence(p.A.starts, p.A.indices, p.A.values, *bounds, p.cost, 1.0)


@kernel
def make_strict(incumbent: Incumbent) -> None:
    incumbent.evidence, incumbent.is_strict = _evidence(incumbent.program), True


@kernel
def begin_again(incumbent: Incumbent) -> None:
    """Forget the best answer, and judge the next ones as the verifier will."""
    incumbent.best, incumbent.is_settled = _new_answer(incumbent.program), False
    make_strict(incumbent)


@kernel
def offer(incumbent: Incumbent, scaled: Scaled, x: Vector, y: Vector) -> bool:
    """Judge a point of the scaled program, keep it if it is the best, and say whether it is."""
    trial = incumbent.trial
    for j in range(len(trial.x)):
        trial.x[j] = scaled.shift[j] + scaled.column_scale[j] * x[j]
    for i in range(len(trial.y)):
        trial.y[i] = scaled.cost_unit * scaled.row_scale[i] * y[i]
    incumbent.objective_floor = min(1.0, _OBJECTIVE_SHARE * scaled.cost_unit)
    return _consider(incumbent)


@kernel
def offer_unscaled(incumbent: Incumbent, x: Vector, y: Vector) -> bool:
    assign(incumbent.trial.x, x)
    assign(incumbent.trial.y, y)
    return _consider(incumbent)


@kernel
def _consider(incumbent: Incumbent) -> bool:
    program, trial, best = incumbent.program, incumbent.trial, incumbent.best
    if not max(largest(trial.x), largest(trial.y)) < 1e100:
        return False
    for j in range(len(trial.x)):
        trial.x[j] = min(max(trial.x[j], program.lower[j]), program.upper[j])
    _clear_unsupported(program, trial.y)
    _judge(incumbent, trial)
    if incumbent.is_strict:
        _verify(incumbent, trial)
    if not trial.error < best.error:
        return False
    assign(best.x, trial.x)
    assign(best.y, trial.y)
    assign(best.z, trial.z)
    best.objective, best.error = trial.objective, trial.error
    best.infeasibility, best.slackness = trial.infeasibility, trial.slackness
    return True


@kernel
def _clear_unsupported(program: Program, y: Vector) -> None:
    for i in range(len(y)):
        if abs(program.row_lower[i] if y[i] > 0.0 else program.row_upper[i]) == math.inf:
            y[i] = 0.0


@kernel(inline=True)
def _with_round_off(size: float, terms: float) -> float:
    """Allow for cancellation in a sum, but not so far that a diverging iterate looks accurate."""
    return size + min(1e-3 * terms, 1e4 * size)


@kernel
def _judge(incumbent: Incumbent, answer: Answer) -> None:
    """Complete an answer from its x and y, and measure its error."""
    program, x, y, z = incumbent.program, answer.x, answer.y, answer.z
    starts, indices, values = program.A.starts, program.A.indices, program.A.values
    activity, row_terms = incumbent.activity, incumbent.terms
    fill(activity, 0.0)
    fill(row_terms, 0.0)
    fill(z, 0.0)
    add_product(z, 1.0, program.Q, x)
    answer.objective = program.offset + dot(program.cost, x) + 0.5 * dot(z, x)
    dual = slackness = dual_drift = 0.0
    for j in range(len(x)):
        reduced, terms = program.cost[j] + z[j], abs(z[j])
        size = 1.0 + abs(reduced)
        for k in range(starts[j], starts[j + 1]):
            i = indices[k]
            reduced, terms = reduced - values[k] * y[i], terms + abs(values[k] * y[i])
            activity[i] += values[k] * x[j]
            row_terms[i] += abs(values[k] * x[j])
        error = abs(reduced) / _with_round_off(size, terms)
        bound = program.lower[j] if reduced > 0.0 else program.upper[j]
        remote = abs(bound) > 1e3 * (1.0 + abs(x[j])) and error <= incumbent.tolerance
        if remote or abs(bound) == math.inf:
            z[j], dual, dual_drift = 0.0, max(dual, error), dual_drift + reduced * x[j]
        else:
            z[j], slackness = reduced, slackness + reduced * (x[j] - bound)
    primal = primal_drift = 0.0
    for i in range(len(y)):
        nearest = min(max(activity[i], program.row_lower[i]), program.row_upper[i])
        size = _with_round_off(1.0 + abs(nearest), row_terms[i])
        primal = max(primal, abs(activity[i] - nearest) / size)
        if y[i] != 0.0:
            bound = program.row_lower[i] if y[i] > 0.0 else program.row_upper[i]
            slackness += y[i] * (nearest - bound)
            primal_drift += y[i] * (activity[i] - nearest)
    size = incumbent.objective_floor + abs(answer.objective)
    gap = (slackness + abs(primal_drift) + abs(dual_drift)) / size
    answer.slackness = slackness
    answer.infeasibility, answer.error = primal, max(primal, dual, gap)


@kernel
def _verify(incumbent: Incumbent, answer: Answer) -> None:
    e, Q, offset = incumbent.evidence, incumbent.program.Q, incumbent.program.offset
    set_curvature(e, Q.starts, Q.indices, Q.values, answer.x)
    errors = claim_residuals(e, answer.x, answer.y, answer.z, answer.objective, offset, 0.0)
    answer.infeasibility, answer.error = errors[0], max(errors[0], errors[1], errors[2])


@kernel
def settle_near_zero(incumbent: Incumbent) -> None:
    """If the objective is mostly gap, put on its bound each variable that is nearly there.

    An objective of 0 then comes out as 0, not as a small share of the costs.
    """
    best, program = incumbent.best, incumbent.program
    if best.slackness > incumbent.acceptable * abs(best.objective):
        make_strict(incumbent)
        _verify(incumbent, best)
        x, size, error = best.x.copy(), incumbent.evidence.size, best.error
        for j in range(len(x)):
            bound = program.lower[j] if best.z[j] > 0.0 else program.upper[j]
            x[j] = bound if abs(x[j] - bound) <= incumbent.acceptable * size[j] else x[j]
        best.error = max(error, incumbent.tolerance)
        offer_unscaled(incumbent, x, best.y)


@kernel
def offer_ray(incumbent: Incumbent, scaled: Scaled, x: Vector, y: Vector) -> bool:
    """Say whether the scaled multipliers `y` prove the program infeasible, by Farkas' lemma.

    Weight that leaks to a column with no bound counts against the proof, the more so where the
    iterate `x` is large. So multipliers that only grow along an optimal face prove nothing.
    """
    program, ray = incumbent.program, incumbent.ray
    starts, indices, values = program.A.starts, program.A.indices, program.A.values
    for i in range(len(ray)):
        ray[i] = scaled.row_scale[i] * y[i]
    _clear_unsupported(program, ray)
    margin = size = leak = exposure = 0.0
    for i in range(len(ray)):
        if ray[i] != 0.0:
            term = ray[i] * (program.row_lower[i] if ray[i] > 0.0 else program.row_upper[i])
            margin, size = margin + term, size + abs(term)
    for j in range(program.A.columns):
        weight = terms = 0.0
        for k in range(starts[j], starts[j + 1]):
            weight += values[k] * ray[indices[k]]
            terms += abs(values[k] * ray[indices[k]])
        bound = program.upper[j] if weight > 0.0 else program.lower[j]
        if abs(bound) < math.inf:
            margin, size = margin - weight * bound, size + abs(weight * bound)
        else:
            exposure += abs(weight) * scaled.column_scale[j] * (1.0 + abs(x[j]))
            leak = max(leak, abs(weight) if abs(weight) > 1e-10 * terms else 0.0)
    decisive = margin > 1e-11 * size and margin > 1e-10 * largest(ray)
    if not (decisive and leak <= 5e-9 * margin and exposure <= 1e-3 * margin):
        return False
    return infeasibility(_evidence(program), ray) != NOTHING
