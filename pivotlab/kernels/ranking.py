"""Find the largest of many merits when few change at a time.

A merit is not negative, so its bits sort as an integer. Its low bits are replaced by its index,
which turns the search into an integer maximum that vectorises. Blocks remember their maximum.
"""

from __future__ import annotations

import numpy as np

from pivotlab.compose import IndexVector, IntVector, Record, Vector, kernel
from pivotlab.kernels.vectors import integers

_INDEX_MASK = 2**31 - 1
_BLOCK_BITS = 8


class Ranking(Record):
    keys: IntVector
    block_best: IntVector
    changed: IndexVector


@kernel
def new_ranking(size: int) -> Ranking:
    blocks = (size >> _BLOCK_BITS) + 1
    ranking = Ranking()
    ranking.keys = np.zeros(blocks << _BLOCK_BITS, np.int64)
    ranking.block_best, ranking.changed = np.zeros(blocks, np.int64), integers(blocks)
    return ranking


@kernel(inline=True)
def set_merit(keys: IntVector, changed: IndexVector, index: int, merit: float) -> None:
    """Set one merit, given a ranking's own arrays. Zero takes the index out of the running."""
    key = (np.float64(merit).view(np.int64) & ~_INDEX_MASK) | (_INDEX_MASK - index)
    keys[index] = key if merit > 0.0 else 0
    changed[index >> _BLOCK_BITS] = 1


@kernel
def rank_all(ranking: Ranking, sizes: Vector, weights: Vector) -> None:
    """Set every merit to its size squared over its weight."""
    keys, changed = ranking.keys, ranking.changed
    for k in range(len(sizes)):
        set_merit(keys, changed, k, sizes[k] * sizes[k] / weights[k])


@kernel
def best(ranking: Ranking) -> int:
    """Return the index with the largest merit, to six digits, the first if tied, or -1."""
    keys, block_best, changed, top = ranking.keys, ranking.block_best, ranking.changed, 0
    for block in range(len(block_best)):
        if changed[block]:
            largest, first = 0, block << _BLOCK_BITS
            for k in range(1 << _BLOCK_BITS):
                largest = max(largest, keys[first + k])
            block_best[block], changed[block] = largest, 0
        top = max(top, block_best[block])
    return _INDEX_MASK - (top & _INDEX_MASK) if top else -1
