"""The operations of an expression, each with its value and its derivatives."""

from __future__ import annotations

import math

import numpy as np

from pivotlab.compose import kernel

#: A leaf has no operands. Its number is its value, or its place among the inputs or parameters.
INPUT, PARAMETER, CONSTANT = range(3)
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, ATAN2, MIN, MAX, WHEN, LESS, EQUAL = range(3, 14)
SIGN, FLOOR, NEGATE, ABS, SQRT, EXP, EXPM1, LOG, LOG1P, ERF = range(14, 24)
SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH, ASINH, ACOSH, ATANH = range(24, 36)

_WORDS = {"+": ADD, "-": SUBTRACT, "*": MULTIPLY, "/": DIVIDE, "^": POWER, "<": LESS, "=": EQUAL}
_WORDS |= {"atan2": ATAN2, "min": MIN, "max": MAX, "when": WHEN, "sign": SIGN, "floor": FLOOR}
_NAMED = "neg abs sqrt exp expm1 log log1p erf sin cos tan asin acos atan sinh cosh tanh"
#: By the word that stands for it in a formula. `a b when` is b if a is not zero, and else zero.
OPERATIONS = _WORDS | dict(zip(f"{_NAMED} asinh acosh atanh".split(), range(NEGATE, ATANH + 1)))

#: In postfix: w times the derivative by the operand a, and then by b. The result is r.
_DERIVATIVES = {
    ADD: ("w", "w"),
    SUBTRACT: ("w", "w neg"),
    MULTIPLY: ("w b *", "w a *"),
    DIVIDE: ("w 1 b / *", "w r b / neg *"),
    POWER: ("w b a b 1 - ^ * *", "w r r a log * when *"),
    ATAN2: ("w b a a * b b * + / *", "w a a a * b b * + / neg *"),
    MIN: ("1 b a < - w when", "b a < w when"),
    MAX: ("1 a b < - w when", "a b < w when"),
    WHEN: ("0", "a w when"),
    NEGATE: ("w neg",),
    ABS: ("w a sign *",),
    SQRT: ("w 0.5 r / *",),
    EXP: ("w r *",),
    EXPM1: ("w a exp *",),
    LOG: ("w 1 a / *",),
    LOG1P: ("w 1 1 a + / *",),
    ERF: (f"w {2 / math.sqrt(math.pi)} a a * neg exp * *",),
    SIN: ("w a cos *",),
    COS: ("w a sin neg *",),
    TAN: ("w 1 r r * + *",),
    ASIN: ("w 1 1 a a * - sqrt / *",),
    ACOS: ("w -1 1 a a * - sqrt / *",),
    ATAN: ("w 1 1 a a * + / *",),
    SINH: ("w a cosh *",),
    COSH: ("w a sinh *",),
    TANH: ("w 1 r r * - *",),
    ASINH: ("w 1 1 a a * + sqrt / *",),
    ACOSH: ("w 1 a a * 1 - sqrt / *",),
    ATANH: ("w 1 1 a a * - / *",),
}


def derivative_rules() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return where the rule `2 * operation + operand` starts, and its words' codes and numbers.

    The code of a, b, r or w is INPUT, and its number is its place in that list.
    """
    starts, words = [0], list[tuple[int, float]]()
    for operation in range(ATANH + 1):
        for rule in (*_DERIVATIVES.get(operation, ()), "0", "0")[:2]:
            for word in rule.split():
                if word in OPERATIONS:
                    words.append((OPERATIONS[word], 0.0))
                elif word.isalpha():
                    words.append((INPUT, "abrw".index(word)))
                else:
                    words.append((CONSTANT, float(word)))
            starts.append(len(words))
    codes, numbers = zip(*words)
    return np.array(starts, np.int32), np.array(codes, np.int32), np.array(numbers, float)


@kernel(inline=True)
def apply(operation: int, a: float, b: float) -> float:
    if operation == MULTIPLY:
        return a * b
    if operation == ADD:
        return a + b
    if operation == SUBTRACT:
        return a - b
    if operation == NEGATE:
        return -a
    if operation == DIVIDE:
        return a / b
    return _binary(operation, a, b) if operation < SIGN else _unary(operation, a)


@kernel
def _binary(operation: int, a: float, b: float) -> float:
    if operation == POWER:
        return a**b
    if operation == ATAN2:
        return math.atan2(a, b)
    if a != a or (b != b and operation != WHEN):  # outside a domain stays outside it
        return math.nan
    if operation == WHEN:
        return b if a != 0.0 else 0.0
    if operation == MIN:
        return min(a, b)
    if operation == MAX:
        return max(a, b)
    return 1.0 if (a < b if operation == LESS else a == b) else 0.0


@kernel
def _unary(operation: int, a: float) -> float:
    if operation == SQRT:
        return math.sqrt(a)
    if operation == EXP:
        return math.exp(a)
    if operation == LOG:
        return math.log(a)
    if operation == SIN:
        return math.sin(a)
    if operation == COS:
        return math.cos(a)
    if operation == ABS:
        return abs(a)
    if operation == SIGN:
        return 1.0 if a > 0.0 else -1.0 if a < 0.0 else a
    if operation == FLOOR:
        return np.floor(a)
    if operation == EXPM1:
        return math.expm1(a)
    if operation == LOG1P:
        return math.log1p(a)
    if operation == ERF:
        return math.erf(a)
    if operation == TAN:
        return math.tan(a)
    if operation == ASIN:
        return math.asin(a)
    if operation == ACOS:
        return math.acos(a)
    if operation == ATAN:
        return math.atan(a)
    if operation == SINH:
        return math.sinh(a)
    if operation == COSH:
        return math.cosh(a)
    if operation == TANH:
        return math.tanh(a)
    if operation == ASINH:
        return math.asinh(a)
    return math.acosh(a) if operation == ACOSH else math.atanh(a)
