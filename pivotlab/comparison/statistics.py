"""Statistics on plain arrays. The unit of evidence is always a problem."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.special
import scipy.stats

_RESAMPLES = 2000
_EXACT_UP_TO = 50


def geometric_mean(values: Any, shift: float = 0.0, axis: int = 0) -> Any:
    """Return `exp(mean(log(values + shift))) - shift`."""
    with np.errstate(divide="ignore"):
        return np.exp(np.log(np.asarray(values, float) + shift).mean(axis)) - shift


def resampled_means(values: Any, seed: int = 0) -> Any:
    """Return the means of bootstrap samples of the rows. A seed draws the same for any columns."""
    random, size, block = np.random.default_rng(seed), len(values), 50
    draws = (random.integers(size, size=(block, size)) for _ in range(_RESAMPLES // block))
    return np.concatenate([values[draw].mean(axis=1) for draw in draws])


def interval_tail(size: int, level: float) -> float:
    """Return the lower percentile, widened as Student's t is, or few problems cover too little."""
    width = math.sqrt(size / (size - 1)) * scipy.special.stdtrit(size - 1, level / 2)
    return float(scipy.special.ndtr(width))


def ratio_interval(log_ratios: Any, level: float = 0.05, seed: int = 0) -> tuple[float, ...]:
    """Return a geometric-mean ratio and its bootstrap interval, which needs three problems."""
    logs = np.asarray(log_ratios, float)
    if len(logs) < 3:
        return math.exp(logs.mean()) if len(logs) else math.nan, math.nan, math.nan
    tail = interval_tail(len(logs), level)
    ends = np.quantile(resampled_means(logs, seed), [tail, 1 - tail])
    return tuple(np.exp([logs.mean(), *ends]).tolist())


def signed_rank_test(differences: Any) -> tuple[float, int]:
    """Return Wilcoxon's two-sided p-value, and the sign of the side that the ranks favour."""
    nonzero = np.asarray(differences, float)
    nonzero = nonzero[np.abs(nonzero) > 1e-12]
    if not len(nonzero):
        return 1.0, 0
    method = "exact" if len(nonzero) <= _EXACT_UP_TO else "approx"
    side = np.sign(np.sign(nonzero) @ scipy.stats.rankdata(np.abs(nonzero)))
    return float(scipy.stats.wilcoxon(nonzero, method=method).pvalue), int(side)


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
