"""Solve a large sparse system exactly, by iterative refinement with exact residuals (Wan, 2006).

Each step solves for the residual in floats, takes the next digit of every unknown from that, and
updates the residual in integers. A continued fraction then finds the common denominator. Rational
LU would take a gcd of huge numbers for each entry of the factors; this takes none.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse
from gmpy2 import mpz
from scipy.sparse.linalg import splu

from pivotlab.certification.program import Cleared, Rational, Sparse, cleared

_BITS = 24  # in a digit
_BASE = 1 << _BITS
_GUARD = 4  # digits beyond those that an answer needs


class IllConditioned(Exception):
    """Floats do not give even one digit of the solution."""


class Lifting:
    """The system whose rows are these, with keys from 0. Its numbers are sums of floats."""

    def __init__(self, rows: list[Sparse], tick: Callable[[], None]) -> None:
        self.tick, self.size = tick, len(rows)
        whole = [cleared(row) for row in rows]
        self.scales = [row.denominator for row in whole]
        self.shifts = np.array([scale.bit_length() - 1 for scale in self.scales])
        pattern = [k for row in rows for k in row], np.cumsum([0, *map(len, rows)])

        def matrix(values: Any) -> Any:
            return scipy.sparse.csr_array((values, *pattern), (self.size,) * 2)

        limbs = _limbs([entry for row in whole for entry in row.numerators.values()])
        self.limbs = scipy.sparse.vstack([matrix(limb) for limb in limbs], format="csr")
        self.limbs.eliminate_zeros()
        try:
            self.factors = splu(matrix([float(v) for row in rows for v in row.values()]).tocsc())
        except RuntimeError:
            raise IllConditioned from None

    def approximate(self, side: Sparse, digits: int) -> Cleared:
        """Return the solution to so many digits below its largest entry."""
        exponent, stream = self._expand(side)
        numerators = _numbers(np.array(list(itertools.islice(stream, digits))))
        return _shifted(numerators, mpz(1), exponent - _BITS * digits)

    def solve(self, side: Sparse) -> Cleared:
        """Return the exact solution, unless by a great chance. The caller checks it."""
        exponent, stream = self._expand(side)
        weights = np.random.default_rng(0).integers(1, 1 << 12, self.size)
        digits: list[Any] = []
        mixed: list[int] = []  # the digits of a sum that has every unknown's denominator
        denominator = None
        while denominator is None:
            more = list(itertools.islice(stream, len(digits) // 3 + 4 * _GUARD))
            digits, mixed = digits + more, mixed + [int(weights @ each) for each in more]
            denominator = _denominator(_number(mixed), _BITS * len(digits))
        count = min(len(digits), denominator.bit_length() // _BITS + 4 * _GUARD)
        bits, fractions = _BITS * count, _numbers(np.array(digits[:count]))
        half = mpz(1) << bits - 1
        numerators: list[Rational] = []
        for fraction in fractions:  # the sum may have lost a small factor of the denominator
            self.tick()
            lost = _denominator(fraction * denominator >> bits - 192, 192) or 1
            if lost > 1:
                denominator, numerators = lost * denominator, [lost * n for n in numerators]
            numerators.append(fraction * denominator + half >> bits)
        return _shifted(numerators, denominator, exponent)

    def _expand(self, side: Sparse) -> tuple[int, Iterator[Any]]:
        """Return e, and the digits of the solution over 2**e, which is below 1."""
        first = self.factors.solve(np.array([float(side.get(i, 0)) for i in range(self.size)]))
        if not np.isfinite(first).all():
            raise IllConditioned
        exponent = int(np.frexp(abs(first).max())[1]) + 1
        whole = cleared({i: value * self.scales[i] for i, value in side.items()})
        fraction = whole.denominator.bit_length() - 1 + exponent  # bits of the side, over 2**e
        low = max(-(-fraction // _BITS), 0)
        numerators = (whole.numerators.get(i, mpz(0)) for i in range(self.size))
        limbs = _limbs([each << _BITS * low - fraction for each in numerators])
        return exponent, self._digits(limbs, low)

    def _digits(self, side: Any, low: int) -> Iterator[Any]:
        """The residual is kept in limbs, of which `low` are below the point."""
        count = self.limbs.shape[0] // self.size
        residual = np.zeros((max(len(side), low + count) + 4, self.size), np.int64)
        residual[: len(side)] = side
        places = _BITS * (np.arange(len(residual))[:, None] - low) - self.shifts
        worths = np.ldexp(1.0, np.minimum(places, 900))
        while True:
            self.tick()
            residual[1:], residual[0] = residual[:-1].copy(), 0
            digit = np.rint(self.factors.solve((worths * residual).sum(axis=0)))
            if not abs(digit).max() < 64 * _BASE:
                raise IllConditioned
            residual[low : low + count] -= (self.limbs @ digit.astype(np.int64)).reshape(count, -1)
            for place in range(low, len(residual) - 1):
                carry = residual[place] + _BASE // 2 >> _BITS
                residual[place] -= carry << _BITS
                residual[place + 1] += carry
            yield digit.astype(np.int32)


def _limbs(numbers: list[Rational]) -> Any:
    """Split integers into digits, the lowest first. Each digit has its number's sign."""
    count = max((number.bit_length() for number in numbers), default=0) // _BITS + 1
    raw = b"".join(int(abs(number)).to_bytes(3 * count, "little") for number in numbers)
    digits = np.frombuffer(raw, np.uint8).reshape(-1, count, 3) @ (1 << np.arange(0, _BITS, 8))
    return digits.T * np.array([-1 if number < 0 else 1 for number in numbers])


def _numbers(digits: Any) -> list[Rational]:
    """Join each column of digits, the highest first. A digit may be negative, or over the base."""

    def joined(column: Any) -> Rational:
        raw = column.astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
        return mpz(int.from_bytes(raw, "little"))

    found, ones = [], joined(np.ones(len(digits), int))
    for column in digits[::-1].T:
        high = joined((column >> _BITS) + 128) - 128 * ones
        found.append(joined(column & _BASE - 1) + (high << _BITS))
    return found


def _number(digits: list[int]) -> Rational:
    if len(digits) == 1:
        return mpz(digits[0])
    half = len(digits) // 2
    return (_number(digits[:-half]) << _BITS * half) + _number(digits[-half:])


def _denominator(numerator: Rational, bits: int) -> Rational:
    """Return the denominator of a fraction far nearer to `numerator / 2**bits` than by chance."""
    a = mpz(1) << bits
    b, before, now = numerator % a, mpz(0), mpz(1)
    while 2 * now.bit_length() < bits - _GUARD * _BITS:
        if a.bit_length() - b.bit_length() > 2 * _BITS and b.bit_length() < now.bit_length() + 64:
            return now
        quotient, rest = divmod(a, b)
        a, b, before, now = b, rest, now, before + quotient * now
    return None


def _shifted(numerators: list[Rational], denominator: Rational, exponent: int) -> Cleared:
    up, down = max(exponent, 0), max(-exponent, 0)
    return Cleared({k: n << up for k, n in enumerate(numerators) if n}, denominator << down)
