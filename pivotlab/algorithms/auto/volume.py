"""Approximate duals by the volume algorithm (Barahona and Anbil, 2000), as a start for sifting.

It is a subgradient method on the Lagrangian of the rows. Each step starts from the best duals
so far, and follows a running average of the subgradients. One step is one pass over A.
"""

from __future__ import annotations

import math

from pivotlab.compose import Record, Vector, kernel
from pivotlab.kernels.vectors import add_multiple, assign, dot, fill, floats
from pivotlab.pipeline.model import Model
from pivotlab.pipeline.run import OPTIMAL, PAUSED, Control, must_pause

_AIM = 0.1  # each step aims at a bound that is better by this share


class Volume(Record):
    model: Model
    control: Control
    passes: int  # left to take
    best: Vector  # the duals with the highest bound
    bound: float
    trial: Vector
    slope: Vector  # the subgradient at `trial`
    average: Vector
    reach: float  # how far a variable goes where it has no bound
    typical_cost: float
    boldness: float
    failures: int  # steps in a row that did not raise the bound


@kernel
def ascend(v: Volume) -> int:
    if v.boldness == 0.0:
        _start(v)
    while v.passes > 0:
        if must_pause(v.control):
            return PAUSED
        _judge(v, _lagrangian(v))
        _step(v)
        v.passes -= 1
    return OPTIMAL


@kernel
def _start(v: Volume) -> None:
    model, rows = v.model, v.model.rows
    v.best, v.trial, v.slope, v.average = floats(rows), floats(rows), floats(rows), floats(rows)
    v.boldness, v.reach = 0.1, 1.0
    for i in range(rows):
        side = min(abs(model.row_lower[i]), abs(model.row_upper[i]))
        v.reach = max(v.reach, side if side < math.inf else 0.0)
    for cost in model.cost:
        v.typical_cost += abs(cost) / model.columns
    v.bound = _lagrangian(v)
    assign(v.average, v.slope)
    _step(v)


@kernel
def _lagrangian(v: Volume) -> float:
    """Return the bound that the trial duals give, and set its subgradient."""
    model, y, slope, total, reach = v.model, v.trial, v.slope, 0.0, v.reach
    starts, indices, values = model.starts, model.indices, model.values
    cost, lower, upper = model.cost, model.lower, model.upper
    fill(slope, 0.0)
    for j in range(model.columns):
        reduced = cost[j]
        for k in range(starts[j], starts[j + 1]):
            reduced -= values[k] * y[indices[k]]
        x = lower[j] if reduced >= 0.0 else upper[j]
        if x != 0.0:
            x = x if abs(x) < math.inf else min(max(math.copysign(reach, x), lower[j]), upper[j])
            total += reduced * x
            for k in range(starts[j], starts[j + 1]):
                slope[indices[k]] -= values[k] * x
    for i in range(model.rows):
        low, high = model.row_lower[i], model.row_upper[i]
        side = low if y[i] > 0.0 else high if y[i] < 0.0 else min(max(-slope[i], low), high)
        total, slope[i] = total + side * y[i], slope[i] + side
    return total


@kernel
def _judge(v: Volume, bound: float) -> None:
    """Keep the trial if it is better, and blend its subgradient in so as to shorten the average."""
    agrees = dot(v.slope, v.average) >= 0.0
    add_multiple(v.slope, -1.0, v.average)
    share = -dot(v.average, v.slope) / max(dot(v.slope, v.slope), 1e-30)
    add_multiple(v.average, min(max(share, 0.01), 0.1), v.slope)
    if bound > v.bound:
        v.bound, v.failures = bound, 0
        v.boldness = min(2.0, v.boldness * (2.0 if agrees else 1.1))
        assign(v.best, v.trial)
    else:
        v.failures += 1
        v.boldness *= 0.67 if v.failures % 2 == 0 else 1.0


@kernel(inline=True)
def _allowed(model: Model, i: int, dual: float) -> float:
    side = model.row_lower[i] if dual > 0.0 else model.row_upper[i]
    return dual if abs(side) < math.inf else 0.0


@kernel
def _step(v: Volume) -> None:
    model, way, best = v.model, v.slope, v.best
    for i in range(model.rows):
        way[i] = _allowed(model, i, v.average[i]) if best[i] == 0.0 else v.average[i]
    length = v.boldness * (_AIM * abs(v.bound) + v.typical_cost) / max(dot(way, way), 1e-30)
    for i in range(model.rows):
        v.trial[i] = _allowed(model, i, best[i] + length * way[i])
