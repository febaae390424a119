"""Verdicts on a paper's claims, from the verified runs and the paired tests that `compare` uses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pivotlab.comparison.analysis import Analysis, Ratio, statistics
from pivotlab.studies.scaffold import Claim

LEVEL = 0.05
#: The least ratio of times that counts. A smaller one may not survive another machine or run.
TIME_MARGIN = 1.25
_FEWEST = 6  # pairs with which a signed-rank test can reach the level


@dataclass(frozen=True)
class Finding:
    """Whether one thing is clearly less than another: True, False if clearly more, or None."""

    ratio: Ratio
    is_less: bool | None
    pairs: int
    is_slight: bool = False  # it is clear, but within the margin


def paired(log_ratios: Any, margin: float = 1.0) -> Finding:
    """Judge paired measurements by Wilcoxon's test and the interval of their geometric mean."""
    logs = np.asarray(log_ratios, float)
    ratio = Ratio(*statistics.ratio_interval(logs, LEVEL, 0))
    p_value, side = statistics.signed_rank_test(logs)
    is_clear = p_value <= LEVEL and (ratio.high < 1 if side < 0 else side > 0 and ratio.low > 1)
    counts = is_clear and max(ratio.value, 1 / ratio.value) > margin
    return Finding(ratio, bool(side < 0) if counts else None, len(logs), is_clear and not counts)


def cheaper(analysis: Analysis, name: str, other: str) -> Finding:
    """Judge whether one contestant costs less than another, on the problems that both solved.

    One that solves fewer problems is never called cheaper.
    """
    if name not in analysis.names or other not in analysis.names:
        return paired([])
    margin = TIME_MARGIN if analysis.metric == "time" else 1.0
    found = paired(analysis.log_ratios(name, other, both_solved=True), margin)
    own, rival = (analysis.solved[:, analysis.column(each)].sum() for each in (name, other))
    is_hollow = found.is_less is not None and (own < rival if found.is_less else rival < own)
    return Finding(found.ratio, None, found.pairs) if is_hollow else found


def claim(statement: str, measured: str, findings: Sequence[Finding]) -> Claim:
    """A claim that each thing is less. It fails if any is clearly more."""
    answers = [each.is_less for each in findings]
    if False in answers:
        return Claim(statement, measured, False)
    if min((each.pairs for each in findings), default=0) < _FEWEST:
        return untested(statement, f"It needs {_FEWEST} problems that both sides solve. {measured}")
    is_slight = all(each.is_less or each.is_slight for each in findings)
    return Claim(statement, measured, True if all(answers) else None, is_slight=is_slight)


def all_cheaper(
    statement: str, analysis: Analysis, pairs: Sequence[tuple[str, str]], labels: Any = None
) -> Claim:
    """A claim that in each pair the first costs less. `labels` maps names to shorter ones."""
    findings, label = [cheaper(analysis, *pair) for pair in pairs], (labels or {}).get
    told = (f"{label(a, a)} over {label(b, b)}: {f.ratio}" for (a, b), f in zip(pairs, findings))
    return claim(statement, f"By {analysis.metric.replace('_', ' ')}, {'; '.join(told)}.", findings)


def untested(statement: str, reason: str) -> Claim:
    return Claim(statement, reason, None, is_testable=False)
