"""Single-instruction operations on the bits of a 64-bit word, for compiled code only."""

from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

__all__ = ["leading_zeros", "trailing_zeros"]
