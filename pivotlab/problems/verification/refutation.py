"""Trial points that can show a point to be no optimum, though it meets the KKT conditions."""

from __future__ import annotations

import numpy as np

from pivotlab.compose import Vector
from pivotlab.problems.callables.mending import mended, violations
from pivotlab.problems.callables.survey import Point, Survey
from pivotlab.problems.curvature import Curvature
from pivotlab.problems.data.least_change import is_small
from pivotlab.problems.verification.kkt import Claim
from pivotlab.problems.verification.small_sizes import beyond_sizes

_ONWARD = 1e-3  # of the way from x0
_SHORT = 1e-9  # of each variable: far less than the step of a difference
_CANCELLING = 100.0  # times the objective's slopes
_CANCELLING_IF_LARGE = 1e4  # of thousands of rows, some have a high price for good reason


def refutation(claim: Claim, y: Vector, x0: Vector) -> tuple[str, Vector | None]:
    """Return why the claim is wrong, or '', and any better point. `y` is for a minimum."""
    if contradicts_derivatives(
        claim.survey, claim.at, claim.sizes / claim.shares, np.concatenate(([1.0], -y))
    ):
        return "the derivatives do not match the functions there; verify=true names the entry", None
    if _has_false_differences(claim):
        return "so far from the origin, differences miss the slopes; give the gradient", None
    if not is_near_feasible(claim):
        return "the rows are violated, and Newton's method finds no feasible point nearby", None
    if _falls_onward(claim, y, x0):
        return "the objective still improves in the direction from x0", None
    if (better := _down_a_kink(claim)) is not None:
        return "no one variable gains, as at a kink, but they do together", better
    if (better := beyond_sizes(claim, y)) is not None:
        return "a slope is slight only over the variable's size, which is too small", better
    if (better := beyond_tangents(claim, y)) is not None:
        return "large multipliers cancel each other, and a feasible point nearby is better", better
    return "", None


def is_near_feasible(claim: Claim) -> bool:
    """A violation may be small only because x is large. If so, Newton's method must mend it."""
    survey, at = claim.survey, claim.at
    missed = claim.missed[1:]
    if (missed <= claim.round_off[1:]).all():
        return True
    if missed.max() <= claim.tolerance and claim.shares.min() == 1:
        return True
    allowed = np.full(len(missed), 1e-3 * (missed / claim.spans[1:])[missed > 0].max())
    allowed = np.nan_to_num(allowed * claim.spans[1:])
    return mended(survey, at.x, claim.sizes, allowed) is not None


def _has_false_differences(claim: Claim) -> bool:
    """A step that outspans the objective's bends gives huge slopes, whose round-off excuses all."""
    survey, at, value = claim.survey, claim.at, claim.at.values[0]
    is_excused = claim.round_off[0] > claim.tolerance * abs(value) and abs(value) > claim.zeros[0]
    if not (survey.is_differenced[0] and is_excused):
        return False
    slopes = at.slopes[: len(at.x)]
    there = survey.inside(at.x + _SHORT * np.sign(slopes) * abs(at.x))
    return bool(0 < abs(survey.values(there)[0] - value) < 1e-2 * slopes @ (there - at.x))


def _falls_onward(claim: Claim, y: Vector, x0: Vector) -> bool:
    """Go a little further from x0, where a narrow valley that no one variable sees may run."""
    survey, problem, at, sizes = claim.survey, claim.survey.problem, claim.at, claim.sizes
    way = at.x - x0
    way[(at.x == survey.lower) | (at.x == survey.upper)] = 0.0
    share = _ONWARD * min(1.0, (abs(at.x) / sizes).max() / (abs(way) / sizes).max())
    if not way.any() or not share > 0:
        return False
    values = survey.values(survey.inside(at.x + share * way))
    if not problem._sense * (at.values[0] - values[0]) > 0:
        return False
    before, after = claim.missed[1:], violations(problem, values)
    gain = problem._sense * (at.values[0] - values[0]) - 2 * abs(claim.counted(y)) @ after
    least = claim.tolerance * claim.objective_size + claim.zeros[0]
    return bool(gain > least and np.all(after <= before + 1e-12 * claim.terms[1:]))


def _down_a_kink(claim: Claim) -> Vector | None:
    """With no rows, follow the slopes that are left, if they promise a gain within a short way."""
    survey, at = claim.survey, claim.at
    if len(at.values) > 1:
        return None
    slopes = survey.problem._sense * at.slopes * claim.sizes
    rooms = np.where(slopes > 0, at.x - survey.lower, survey.upper - at.x)
    slopes = slopes * (rooms > _ONWARD * claim.sizes)
    least = claim.least_gain
    move = -10 * least * slopes / (slopes @ slopes)
    if not abs(move).max() <= _ONWARD:
        return None
    there = survey.inside(at.x + move * claim.sizes)
    gain = survey.problem._sense * (at.values[0] - survey.values(there)[0])
    return there if gain > least else None


def beyond_tangents(claim: Claim, y: Vector) -> Vector | None:
    """Where a curve touches another constraint, huge multipliers can balance any gradient."""
    pulls = (abs(y) * claim.spans[1:])[claim.survey.problem.nonlinear_rows]
    cancelling = _CANCELLING if is_small(*claim.survey.problem.shape) else _CANCELLING_IF_LARGE
    if not pulls.max(initial=0.0) > cancelling * claim.spans[0] > 0:
        return None
    curvature = Curvature(claim.survey, claim.at, y, claim.sizes, claim.tolerance)
    # Nearly dependent rows make each factorisation dear, and show curvature that leads nowhere.
    return curvature.downhill(max(10 * claim.spans[0] / pulls.max(), 1e-7), is_sparing=True)


def contradicts_derivatives(survey: Survey, at: Point, sizes: Vector, weights: Vector) -> bool:
    """Compare the slope of the functions' weighted sum, in one direction, with differences."""
    if all(block.derivative is None for _, block in survey.problem._blocks()):
        return False
    errors = []
    whole = abs(weights) @ (abs(at.values) + survey.by_function(survey.terms(at, sizes)))
    for length in (1e-4, 1e-5, 1e-6):
        move = survey.direction(at.x, length * sizes)
        near, far = (
            survey.values(survey.inside(at.x + share * move)) - at.values for share in (0.5, 1.0)
        )
        parts = at.slopes * move[survey.columns]
        error = weights @ (4 * near - far - survey.by_function(parts))
        doubt = abs(far - 2 * near) + 1e-4 * survey.by_function(abs(parts))
        errors.append(error / length)
        # Noise and curvature would give another error at each length.
        if not (
            abs(error) > abs(weights) @ doubt + 1e-13 * whole
            and abs(errors[-1] / errors[0] - 1) < 0.1
        ):
            return False
    return True
