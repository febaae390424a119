"""Statistics on plain arrays. The unit of evidence is always a problem."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.special
import scipy.stats

_RESAMPLES = 2000
_EXACT_UP_TO = 200
_TIE = 1e-12  # logarithms of equal ratios differ by round-off


def geometric_mean(values: Any, shift: float = 0.0, axis: int = 0) -> Any:
    """Return `exp(mean(log(values + shift))) - shift`."""
    with np.errstate(divide="ignore"):
        return np.exp(np.log(np.asarray(values, float) + shift).mean(axis)) - shift


@functools.lru_cache(maxsize=32)
def _draws(size: int, seed: int) -> Any:
    """Return how often each bootstrap sample holds each row."""
    random = np.random.default_rng(seed)
    draws = (np.bincount(random.integers(size, size=size), None, size) for _ in range(_RESAMPLES))
    return np.array([draw.astype(np.uint8) for draw in draws])


def fewest_problems(level: float) -> int:
    """Return the fewest that can show anything: all fall on one side with at most this chance."""
    return max(3, math.ceil(1 - math.log2(level)))


def ratio_interval(log_ratios: Any, level: float = 0.05, seed: int = 0) -> tuple[float, ...]:
    """Return a geometric-mean ratio and its interval, which is NaN for too few problems.

    The interval spans Student's, which is exact for normal logarithms, and the studentised
    bootstrap's, which follows their skew. The latter is kept within the ratios that were seen.
    """
    logs, size = np.asarray(log_ratios, float), len(log_ratios)
    if size < fewest_problems(level):
        return math.exp(logs.mean()) if size else math.nan, math.nan, math.nan
    mean, error = logs.mean(), logs.std(ddof=1) / math.sqrt(size)
    means, squares = (_draws(size, seed) @ np.power.outer(logs - mean, [1, 2]) / size).T
    errors = np.sqrt(np.maximum(squares - means**2, _TIE**2) / (size - 1))
    pivots = np.quantile(means / errors, [1 - level / 2, level / 2])
    low, high = np.clip(mean - pivots * error, logs.min(), logs.max())
    width = error * scipy.special.stdtrit(size - 1, 1 - level / 2)
    return tuple(np.exp([mean, min(low, mean - width), max(high, mean + width)]).tolist())


def family_interval(
    log_ratios: Any, families: Any, level: float = 0.05, seed: int = 0
) -> tuple[float, ...]:
    """Widen `ratio_interval` to span the cluster-robust one, where problems share a family."""
    value, low, high = ratio_interval(log_ratios, level, seed)
    labels, places = np.unique(families, return_inverse=True)
    if math.isnan(low) or not 1 < (count := len(labels)) < len(places):
        return value, low, high
    sums = np.bincount(places, np.asarray(log_ratios) - math.log(value))
    shares = np.bincount(places) / len(places)
    # The jackknife's form, which holds up where one family is much larger than the rest.
    error = math.sqrt((count - 1) / count * ((sums / (1 - shares)) ** 2).sum()) / len(places)
    width = math.exp(min(error * scipy.special.stdtrit(count - 1, 1 - level / 2), 100))
    return value, min(low, value / width), max(high, value * width)


def signed_rank_test(differences: Any) -> tuple[float, int]:
    """Return Wilcoxon's two-sided p-value, and the sign of the side that the ranks favour.

    Zeros are dropped, and ties share their mean rank. The p-value is that of flipping the signs
    of these very ranks, so it holds whatever the ties: exactly, or for many by the normal law.
    """
    nonzero = np.asarray(differences, float)
    nonzero = nonzero[np.abs(nonzero) > _TIE]
    if not len(nonzero):
        return 1.0, 0
    nonzero = nonzero[np.argsort(np.abs(nonzero))]
    ties = np.cumsum(np.diff(np.abs(nonzero), prepend=0) > _TIE)
    ranks = (2 * scipy.stats.rankdata(ties)).astype(int)  # doubled, so that they are whole
    balance = int(np.sign(nonzero) @ ranks)
    if len(ranks) <= _EXACT_UP_TO:
        tail = _rank_sums(tuple(ranks.tolist()))[(ranks.sum() - abs(balance)) // 2]
    else:
        step = np.gcd.reduce(ranks)  # half of the least step between balances, for continuity
        tail = scipy.special.ndtr((step - abs(balance)) / math.sqrt(ranks @ ranks))
    return min(1.0, 2 * float(tail)), int(np.sign(balance))


@functools.lru_cache(maxsize=64)
def _rank_sums(ranks: tuple[int, ...]) -> Any:
    """Return the chance that a random subset of the ranks sums to at most 0, 1, 2 and so on."""
    ways, reach = np.zeros(sum(ranks) // 2 + 1), 1
    ways[0] = 1
    for rank in ranks:
        reach = min(reach + rank, len(ways))
        ways[rank:reach] += ways[: max(reach - rank, 0)].copy()
    return np.cumsum(ways) / 2.0 ** len(ranks)


def sign_test(wins: int, losses: int) -> float:
    """Return the two-sided p-value of a split this uneven, if each side is as likely."""
    tail = scipy.special.bdtr(min(wins, losses), wins + losses, 0.5) if wins + losses else 1
    return min(1.0, 2 * float(tail))


def holm(p_values: Any) -> Any:
    """Adjust p-values so that the chance of any false finding among them is at most the level."""
    raw = np.asarray(p_values, float)
    order, adjusted = np.argsort(raw), np.empty(len(raw))
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1.0)


@dataclass(frozen=True)
class TTest:
    t: float
    p_value: float
    degrees_of_freedom: int

    def critical_value(self, level: float) -> float:
        return float(scipy.stats.t.ppf(1 - level / 2, self.degrees_of_freedom))


def pooled_t_test(first: Any, second: Any) -> TTest:
    """The two-sample t-test with pooled variance, as Woo and Park use it. It ignores pairing."""
    a, b = np.asarray(first, float), np.asarray(second, float)
    freedom = len(a) + len(b) - 2
    if min(len(a), len(b)) < 2:
        return TTest(math.nan, math.nan, freedom)
    with np.errstate(all="ignore"):
        test = scipy.stats.ttest_ind_from_stats(
            a.mean(), a.std(ddof=1), len(a), b.mean(), b.std(ddof=1), len(b)
        )
    return TTest(float(test.statistic), float(test.pvalue), freedom)


def performance_ratios(costs: Any, solved: Any) -> Any:
    """Return Dolan and Moré's ratios to the best on each problem (row); infinite if unsolved."""
    finite = np.where(solved, costs, np.inf)
    with np.errstate(invalid="ignore"):
        return np.where(solved, finite / finite.min(axis=1, keepdims=True, initial=np.inf), np.inf)
