"""`Analysis`: all that is said of one metric of a comparison."""

from __future__ import annotations

import collections
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from pivotlab.comparison.analysis.standing import Ratio, Standing
from pivotlab.comparison.analysis.verdict import verdict
from pivotlab.comparison.analysis.wins import Wins


@dataclass(frozen=True)
class Effect:
    """What one choice costs against another, with all other choices held equal."""

    algorithm: str
    role: str
    choice: str
    reference: str
    ratio: Ratio
    matches: int  # how many settings of the other roles it is averaged over


class Analysis(Standing):
    """The costs, the tests between contestants, the effect of each role, and the verdict."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Keep only the choices, which an earlier release's pickle has too. The rest is derived."""
        vars(self).update(
            {key: state[key] for key in ("comparison", "metric", "baseline", "level")}
        )

    def __getattr__(self, name: str) -> Any:
        # Not at unpickling, since the comparison may still be incomplete then.
        if "comparison" not in vars(self) or "shift" in vars(self):
            raise AttributeError(f"'Analysis' object has no attribute {name!r}")
        super().__init__(self.comparison, self.metric, self.baseline or None, self.level)
        return getattr(self, name)

    @functools.cached_property
    def wins(self) -> Wins:
        """The virtual best contestant, and the features that go with each one's wins."""
        return Wins(self)

    @functools.cached_property
    def effects(self) -> list[Effect]:
        entries = [e for e in self.comparison.contestant_entries if e.name in self.names]
        groups: dict[tuple[str, str], dict[str, dict[Any, str]]] = collections.defaultdict(dict)
        for entry in entries:
            for role, choice in entry.choices.items():
                others = tuple(item for item in entry.choices.items() if item[0] != role)
                groups[entry.algorithm, role].setdefault(choice, {})[others] = entry.name
        found = []
        for (algorithm, role), choices in groups.items() if len(self.logs) else ():
            (reference, base), *rest = choices.items()
            for choice, names in rest:
                if matches := [(name, base[key]) for key, name in names.items() if key in base]:
                    ratio = self._interval(self._mean_log_ratios(matches))
                    found.append(Effect(algorithm, role, choice, reference, ratio, len(matches)))
        return found

    def _mean_log_ratios(self, matches: list[tuple[str, str]]) -> Any:
        """Average, for each problem, over those pairs of contestants that both solved it."""
        paired = np.array([self._paired(*match) for match in matches])
        changes = np.array([self._log_ratios(*match, slice(None)) for match in matches])
        known = paired.any(axis=0)
        return (changes * paired).sum(axis=0)[known] / paired.sum(axis=0)[known]

    @property
    def verdict(self) -> str:
        return verdict(self)
