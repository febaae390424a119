"""Numbers with no pattern, which are the same in every solve."""

from __future__ import annotations

from pivotlab.compose import kernel

_GOLDEN_RATIO = 0.6180339887498949


@kernel(inline=True)
def next_random(state: int) -> tuple[int, float]:
    """Advance a linear congruential generator. Return its state, and a number in [0, 1)."""
    state = (state * 25214903917 + 11) & (2**48 - 1)
    return state, state / 2.0**48


@kernel
def irregular(k: int) -> float:
    """Return the k-th of a sequence in [1, 1.5) in which ratios and differences do not tie."""
    return 1.0 + 0.5 * ((k * _GOLDEN_RATIO) % 1.0) ** 1.5
