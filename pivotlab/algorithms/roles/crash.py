"""The `crash` role and its strategies."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import ClassVar

from pivotlab.algorithms.roles.simplex_state import Simplex
from pivotlab.compose import Strategy, kernel, option
from pivotlab.kernels.vectors import integers
from pivotlab.problems.result import AT_LOWER, BASIC
from pivotlab.registry import register

_RANKS = 3
_LENGTH_CLASSES = 32


class Crash(Strategy, role="crash"):
    """Choose the first basis of a cold start."""

    @abstractmethod
    def choose(self, simplex: Simplex) -> None:
        """Edit `simplex.status`, which holds the slack basis.

        The driver mends a choice that is singular or has the wrong number of basic variables.
        """


@register("slack")
class Slack(Crash):
    """Start from the logical variables."""

    _is_stateless: ClassVar[bool] = True

    def choose(self, simplex: Simplex) -> None:
        pass


@register("triangular")
class Triangular(Crash):
    """Swap columns for the logicals of equality rows while the basis stays triangular.

    Free columns are tried first and boxed ones last, and within each kind the short ones first.
    A column is taken if it has a large entry in a row that no column taken so far meets.
    """

    threshold: float = option(0.1, above=0, maximum=1, doc="The pivot's share of its column.")
    costless: bool = option(False, doc="Take only columns with no cost, so the duals stay zero.")

    def choose(self, simplex: Simplex) -> None:
        _crash_triangular(simplex, self.threshold, self.costless)


@kernel(inline=True)
def _preference(s: Simplex, j: int) -> int:
    bounds = (s.lower[j] > -math.inf) + (s.upper[j] < math.inf)
    length = s.matrix.starts[j + 1] - s.matrix.starts[j]
    return bounds * _LENGTH_CLASSES + min(length, _LENGTH_CLASSES - 1)


@kernel
def _crash_triangular(s: Simplex, threshold: float, costless: bool) -> None:
    starts, indices, values = s.matrix.starts, s.matrix.indices, s.matrix.values
    places, order, met = (
        integers(_RANKS * _LENGTH_CLASSES + 1),
        integers(s.columns),
        integers(s.rows),
    )
    for j in range(s.columns):
        places[_preference(s, j) + 1] += 1
    for kind in range(len(places) - 1):
        places[kind + 1] += places[kind]
    for j in range(s.columns):
        order[places[_preference(s, j)]] = j
        places[_preference(s, j)] += 1
    for j in order:
        if costless and s.true_cost[j] != 0.0:
            continue
        row, size, largest = -1, 0.0, 0.0
        free = s.lower[j] == -math.inf and s.upper[j] == math.inf
        for k in range(starts[j], starts[j + 1]):
            low, high = s.lower[s.columns + indices[k]], s.upper[s.columns + indices[k]]
            largest = max(largest, abs(values[k]))
            wanted = low == high or (free and min(-low, high) < math.inf)
            if wanted and not met[indices[k]] and abs(values[k]) > size:
                row, size = indices[k], abs(values[k])
        if row >= 0 and size >= threshold * largest and s.lower[j] < s.upper[j]:
            s.status[j], s.status[s.columns + row] = BASIC, AT_LOWER
            for k in range(starts[j], starts[j + 1]):
                met[indices[k]] = 1
