"""The size of each variable.

It comes from the program itself, so it changes with the units as it should. A variable's reach is
the least move that changes some function by that function's scale.
"""

from __future__ import annotations

import math

import numpy as np

from pivotlab.compose import BoolVector, Vector
from pivotlab.problems.callables.domain import enter_domain
from pivotlab.problems.callables.survey import Point, Survey, first_sizes, largest_by

_TELLING = 0.01  # a term that is this share of its function's largest shows its variable's size
_TRIAL_CHANGE = 0.1  # of a function's scale
_REACH_SHARE = 0.25  # cautious, since a first step may be twice a size
MANY = 20  # variables
_MOST_PROBES = MANY
_SAMPLE = 4


def begin(survey: Survey, x: Vector, known: Vector | None = None) -> tuple[Point, Vector]:
    """Return a point at or near x and the variables' sizes, given any `known` from before."""
    guess = first_sizes(x, survey.lower, survey.upper) if known is None else np.fmax(known, abs(x))
    at = enter_domain(survey, x, guess)
    if not at.is_finite:
        return at, guess
    sizes = _variable_sizes(survey, at, guess, known)
    if survey.has_differences and (sizes > 4 * guess).any():
        at = survey.differentiate(at.x, sizes)
    return at, sizes


def function_scales(survey: Survey, at: Point, sizes: Vector) -> Vector:
    """Return what each function is divided by, or 0 if no variable changes it.

    Among many variables a size is often a position, far longer than any step. A row's curvature
    over that length would make the row look slight, so it counts in full only where slopes vanish.
    """
    spans = survey.function_sizes(at, sizes)
    if survey.problem._curved_columns > MANY:
        terms = survey.largest_terms(at, sizes)
        sloped = 1 + np.flatnonzero(terms[1:] > 1e-6 * spans[1:])
        spans[sloped] = np.maximum(terms, _TELLING * spans)[sloped]
    return spans


def _variable_sizes(survey: Survey, at: Point, guess: Vector, known: Vector | None) -> Vector:
    """A variable's size is its value, unless that is too small for any function to notice.

    It is then a share of the least move that changes some function by its largest term.
    """
    sizes, scales = abs(at.x), _scales(survey, at, known)
    terms = survey.terms(at, at.x)
    least = np.maximum(_TELLING * scales, 1e-6 * abs(at.values))[survey.functions]
    is_open = survey.by_column((terms >= least) & (least > 0)) == 0
    reach = reach_of(survey, at, scales)
    doubtful = np.flatnonzero(is_open & survey.is_curved & (survey.lower < survey.upper))
    is_many = survey.problem._curved_columns > MANY
    if is_many:  # `_balanced` mends what slopes give, so only what has none needs trial moves
        doubtful = doubtful[np.isinf(reach[doubtful])]
    if len(doubtful) > _MOST_PROBES:  # each costs a few evaluations of the whole program
        reach = _spread(survey, at, reach, is_open)
        doubtful = doubtful[np.isinf(reach[doubtful])]
    stride = len(doubtful) // _SAMPLE if len(doubtful) > _MOST_PROBES else 1
    for j in (sample := doubtful[stride // 2 :: stride]).tolist():
        first = reach[j] if reach[j] < 1e3 * max(guess[j], 1.0) else guess[j]
        reach[j] = _probe(survey, at, j, first, scales)
    if stride > 1:
        reach[doubtful] = guess[doubtful] * np.median(reach[sample] / guess[sample])
    reach = _spread(survey, at, reach, is_open)
    sizes = np.where(is_open & (_TELLING * reach > sizes), _REACH_SHARE * reach, sizes)
    width = survey.upper - survey.lower
    sizes = np.minimum(sizes, np.where(width > 0, width, np.inf))
    sizes = np.maximum(np.where((sizes > 0) & (sizes < np.inf), sizes, guess), abs(at.x))
    sizes = _without_outliers(survey, at, sizes, scales)
    if is_many:
        sizes = _balanced(survey, at, sizes, scales)
    if known is not None:
        sizes = np.maximum(np.clip(sizes, 1e-3 * known, 1e3 * known), abs(at.x))
    return sizes.clip(1e-150, 1e150)


def _scales(survey: Survey, at: Point, known: Vector | None) -> Vector:
    """Return each function's largest term or, if it has none, its distance from a side."""
    problem, scales = survey.problem, survey.largest_terms(at, at.x)
    sides = abs(np.array([problem.row_lower, problem.row_upper]) - at.values[1:])
    sides[np.isinf(sides)] = 0.0
    apart = np.concatenate((abs(at.values[:1]), np.maximum(*sides)))
    if known is not None:  # slopes vanish near an optimum, and terms in a row of zeros
        scales = np.maximum(scales, survey.function_sizes(at, abs(at.x)))
        is_void = scales + apart + abs(at.values) < 1e-6 * survey.largest_terms(at, known)
        scales[1:][is_void[1:]] = apart[1:][is_void[1:]] = 0.0
    if survey.problem._curved_columns > MANY:  # each of many variables has only its share
        apart /= np.maximum(survey.by_function(at.slopes != 0), 1)
    is_faint = scales <= 1e-6 * abs(at.values)
    return np.where(is_faint, np.maximum(scales, apart), scales)


def reach_of(survey: Survey, at: Point, scales: Vector) -> Vector:
    """Return the least move of each variable that changes a function by its scale."""
    rates = np.where(scales[survey.functions] > 0, abs(at.slopes) / scales[survey.functions], 0.0)
    return 1 / largest_by(survey.columns, rates, len(at.x))


def _spread(survey: Survey, at: Point, reach: Vector, is_open: BoolVector) -> Vector:
    """Size the variables that have no reach by those that share a function with them."""
    for _ in range(20):
        if (is_known := np.isfinite(reach) | ~is_open).all():
            break
        sizes = np.where(is_open, np.where(is_known, reach, 0.0), abs(at.x))
        found = reach_of(survey, at, survey.largest_terms(at, sizes))
        if not np.isfinite(found[~is_known]).any():
            break
        reach = np.where(is_known, reach, found)
    return reach


def _without_outliers(survey: Survey, at: Point, sizes: Vector, scales: Vector) -> Vector:
    """Cut a size that would swamp a row with no scale, as one found from a round-off slope does."""
    if scales.all():
        return sizes
    terms = survey.terms(at, sizes)
    entries = np.flatnonzero((scales[survey.functions] == 0) & (terms > 0))
    if not len(entries):
        return sizes
    entries = entries[np.lexsort((terms[entries], survey.functions[entries]))]
    _, firsts, counts = np.unique(survey.functions[entries], return_index=True, return_counts=True)
    ratios = terms[entries] / np.repeat(terms[entries[firsts + counts // 2]], counts)
    excess = largest_by(survey.columns[entries], ratios, len(sizes))
    return np.where(excess > 1e4, np.maximum(sizes / excess, abs(at.x)), sizes)


def _probe(survey: Survey, at: Point, j: int, distance: float, scales: Vector) -> float:
    """Return variable j's reach by trying moves, or infinity if it changes nothing."""
    rooms = survey.upper[j] - at.x[j], at.x[j] - survey.lower[j]
    sign, room = (1.0, rooms[0]) if rooms[0] >= rooms[1] else (-1.0, rooms[1])
    own = survey.columns == j
    slopes = np.zeros(len(scales))
    slopes[survey.functions[own]] = at.slopes[own]
    short, long, before, silent = 0.0, math.inf, 0.0, 0
    distance = min(_TRIAL_CHANGE * distance, room)
    for _ in range(20):
        rises, linear = (
            survey.moved(at.x, j, sign * distance) - at.values,
            sign * distance * slopes,
        )
        # A function with no scale still shows a length: that over which its slope changes.
        shares = np.where(scales > 0, rises / scales, np.where(slopes, rises / linear - 1, 0.0))
        change = float(abs(shares).max()) / _TRIAL_CHANGE
        is_straight = (abs(rises - linear) <= 0.5 * abs(linear) + 1e-2 * scales).all()
        power = 1.0 if is_straight and linear.any() else 0.5  # of the change, in the distance
        if 0.2 <= change <= 5:
            distance = min(distance / change**power, room)
            break
        if change < 1 and distance >= room:
            break
        if not change < 1:
            long = distance
        elif long == math.inf and before > 1e-6 and change < before * (distance / short) ** 0.3:
            return short  # the functions level off
        else:
            short, before, silent = distance, change, silent + (change < 1e-12)
        if silent > 4 and distance > 1e9:
            return math.inf
        if short > 0 and long < math.inf:
            distance = math.sqrt(short * long)
        else:
            factor = min(max(max(change, 1e-6) ** -power, 1e-3), 1e3) if change < 1e6 else 1e-3
            distance = min(max(distance * factor, 1e-15 * (change == 0)), room)
        if long < 1.5 * short:
            break
    return distance / (_TRIAL_CHANGE if is_straight else math.sqrt(_TRIAL_CHANGE))


def _balanced(survey: Survey, at: Point, sizes: Vector, scales: Vector) -> Vector:
    """Even out the curvatures, as the slopes at a nearby point show them.

    The values of many variables differ by chance, and a quasi-Newton method would spend an
    iteration on each one that is sized badly.
    """
    lower, upper, scale = survey.lower, survey.upper, scales[survey.functions]
    for _ in range(4):
        move = survey.direction(at.x, 1e-2 * sizes * survey.is_curved)
        there = survey.roughly_at(survey.inside(at.x + move))
        bends = np.sqrt(abs((there.slopes - at.slopes) / move[survey.columns]) / (2 * scale))
        is_bent = abs(there.slopes - at.slopes) > 1e-8 * abs(at.slopes)
        rates = np.fmax(is_bent * bends, np.where(is_bent, 0.1, 1.0) * abs(at.slopes) / scale)
        rates = largest_by(survey.columns, np.where(scale > 0, rates, 0.0), len(sizes))
        wanted = np.minimum(np.clip(_REACH_SHARE / rates, 1e-3 * sizes, 30 * sizes), upper - lower)
        wanted = np.where((move != 0) & (rates > 0), np.maximum(wanted, abs(at.x)), sizes)
        sizes, changes = wanted, abs(np.log2(wanted / sizes))
        if changes.max() < 2:
            break
    return sizes
