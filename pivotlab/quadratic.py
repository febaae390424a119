"""The record and the kernel for the strategies of `goldfarb-idnani`. See `docs/quadratic.md`."""

from pivotlab.algorithms.quadratic.selection import Constraints, free_length

__all__ = ["Constraints", "free_length"]
