"""The size of each variable.

It comes from the program itself, so it changes with the units as it should. A variable's reach is
the least move that changes some function by that function's scale.
"""

from __future__ import annotations

import math

import numpy as np

from pivotlab.compose import BoolVector, IntVector, Vector
from pivotlab.problems.callables.domain import enter_domain
from pivotlab.problems.callables.survey import Point, Survey, first_sizes, largest_by

_TELLING = 0.01  # a term that is this share of its function's largest shows its variable's size
_TRIAL_CHANGE = 0.1  # of a function's scale
_REACH_SHARE = 0.25  # cautious, since a first step may be twice a size
_SLIGHT = 1e-6  # in the caller's units
_FAINT = 1e5  # times the shortest reach
MANY = 20  # variables
_MOST_PROBES = MANY
_SAMPLE = 4


def begin(survey: Survey, x: Vector, known: Vector | None = None) -> tuple[Point, Vector]:
    """Return a point at or near x and the variables' sizes, given any `known` from before."""
    guess = first_sizes(x, survey.lower, survey.upper) if known is None else np.fmax(known, abs(x))
    at = enter_domain(survey, x, guess)
    if not at.is_finite:
        return at, guess
    is_blind = known is None and survey.is_differenced[0] and not at.values[0]
    if is_blind and ((plain := _plain_guess(survey, at.x)) > guess).any():
        at, guess = enter_domain(survey, at.x, plain), plain  # round-off may have hidden the steps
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
    if known is None:
        scales = _without_slight(survey, at, scales)
    terms = survey.terms(at, at.x)
    least = np.maximum(_TELLING * scales, 1e-6 * abs(at.values) * (scales > 0))[survey.functions]
    is_open = survey.by_column((terms >= least) & (least > 0)) == 0
    if known is None:
        guess = np.where(is_open, _plain_guess(survey, at.x), guess)
    reach = reach_of(survey, at, scales)
    doubtful = np.flatnonzero(is_open & survey.is_curved & (survey.lower < survey.upper))
    is_many = survey.problem._curved_columns > MANY
    if is_many:  # `_balanced` mends what slopes give, so only what has none needs trial moves
        _cut_chance_reaches(survey, at, reach, doubtful, scales)
        doubtful = doubtful[np.isinf(reach[doubtful])]
    if len(doubtful) > _MOST_PROBES:  # each costs a few evaluations of the whole program
        reach = _spread(survey, at, reach, is_open)
        doubtful = doubtful[np.isinf(reach[doubtful])]
    stride = len(doubtful) // _SAMPLE if len(doubtful) > _MOST_PROBES else 1
    for j in (sample := doubtful[stride // 2 :: stride]).tolist():
        first = reach[j] if reach[j] < 1e3 * max(guess[j], 1.0) else guess[j]
        reach[j] = _probe(survey, at, j, first, scales)
    if stride > 1:
        shares = reach[sample] / guess[sample]
        is_level = np.ptp(np.log(reach[sample])) < np.ptp(np.log(shares))  # as in a tail of x0
        reach[doubtful] = (
            np.median(reach[sample]) if is_level else guess[doubtful] * np.median(shares)
        )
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
    slack = np.minimum(at.values[1:] - problem.row_lower, problem.row_upper - at.values[1:])
    is_faint[1:] |= scales[1:] <= 1e-3 * slack
    return np.where(is_faint, np.maximum(scales, apart), scales)


def _without_slight(survey: Survey, at: Point, scales: Vector) -> Vector:
    """Take no scale from entries of x0 that may stand for zero, as in the tail of a peak."""
    is_slight = abs(at.x) < _SLIGHT
    slight = at.x * is_slight
    if slight.any():
        parts = at.slopes * slight[survey.columns]
        values = at.values - survey.by_function(parts)
        values[abs(values) <= 1e-3 * survey.by_function(abs(parts))] = 0.0
        scales = _scales(survey, Point(at.x - slight, values, at.slopes), None)
    if scales[0] <= 1e3 * is_slight.all() * abs(at.slopes[: len(slight)] @ slight):
        scales[0] = max(scales[0], _first_gain(survey, at))
    return scales


def _first_gain(survey: Survey, at: Point) -> float:
    """Return what its steepest variable can gain, as the scale of a curved objective with none."""
    guess = _plain_guess(survey, at.x)
    slopes = survey.problem._sense * at.slopes[: len(at.x)]
    ahead = np.where(slopes > 0, survey.lower, survey.upper)
    pulls = abs(slopes) * guess * survey.is_curved * (ahead != at.x)
    if not pulls[j := int(pulls.argmax())]:
        return 0.0
    only_objective = np.append(0.0, np.full(len(at.values) - 1, np.inf))
    reach = _probe(survey, at, j, guess[j], only_objective)
    is_curved = reach < max(survey.upper[j] - at.x[j], at.x[j] - survey.lower[j])
    return float(abs(slopes[j]) * reach) if is_curved else 0.0


def _plain_guess(survey: Survey, x: Vector) -> Vector:
    """Guess the sizes as if the slight entries were zero."""
    return np.maximum(first_sizes(x * (abs(x) >= _SLIGHT), survey.lower, survey.upper), abs(x))


def reach_of(survey: Survey, at: Point, scales: Vector) -> Vector:
    """Return the least move of each variable that changes a function by its scale."""
    rates = np.where(scales[survey.functions] > 0, abs(at.slopes) / scales[survey.functions], 0.0)
    return 1 / largest_by(survey.columns, rates, len(at.x))


def _cut_chance_reaches(
    survey: Survey, at: Point, reach: Vector, columns: IntVector, scales: Vector
) -> None:
    """A slope may be faint by chance. Moves over its reach would swamp the neighbours' curvatures.

    One trial tells whether the faint ones are so by chance, or because of their units.
    """
    least = reach[columns].min(initial=np.inf)
    faint = columns[reach[columns] > _FAINT * least]
    if sloped := np.count_nonzero(reach[faint] < np.inf):
        j = int(faint[np.argsort(reach[faint])[sloped // 2]])
        if (found := _probe(survey, at, j, least, scales)) < 1e-2 * reach[j]:
            reach[faint] = np.minimum(reach[faint], found)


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
