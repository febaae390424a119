"""`certify`, and the `Proof` that it gives."""

from __future__ import annotations

import importlib.util
import math
import numbers
import time
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from pivotlab.errors import InputError, UnsupportedError
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.problem import Problem
from pivotlab.problems.result import Result, Status


@dataclass(frozen=True, repr=False)
class Proof:
    """What exact arithmetic says about a result.

    `status` is the problem's true status, and is None only if time ran out. `objective` is the true
    optimum, if there is one. Both are given even where the result is refuted.
    """

    proved: bool
    status: Status | None
    objective: Fraction | None = None
    message: str = ""
    refuted: bool = False  # shown to be wrong, rather than left undecided
    pivots: int = 0  # that mended the basis
    seconds: float = 0.0

    def __repr__(self) -> str:  # an objective can have more digits than Python will print
        return f"<Proof: {self.message}>"


def require_certifiable(problem: Any) -> None:
    """Raise if `certify` cannot take this problem, so that a caller learns it before solving."""
    if not isinstance(problem, Problem):
        raise InputError(f"Expected a problem, but got a {type(problem).__name__}.")
    if not isinstance(problem, LinearProgram):
        raise UnsupportedError(f"Only an LP can be certified, but this one is {problem.kind}.")
    if importlib.util.find_spec("gmpy2") is None:
        raise UnsupportedError("Exact proofs need gmpy2: pip install 'pivotlab[exact]'.")


def certify(problem: LinearProgram, result: Result, *, time_limit: float | None = 60.0) -> Proof:
    """Prove or refute an LP's result in rational arithmetic, taking each float as exact.

    A basis or a ray that misses by round-off is refined until one holds. The result is proved if
    its status is the true one, and its objective is within its tolerance of the true optimum.
    """
    require_certifiable(problem)
    if not isinstance(result, Result):
        raise InputError(f"Expected a result, but got a {type(result).__name__}.")
    seconds = math.inf if time_limit is None else time_limit
    if isinstance(seconds, bool) or not isinstance(seconds, numbers.Real) or not seconds >= 0:
        raise InputError(f"time_limit must be a number that is not negative, not {time_limit!r}.")
    from pivotlab.certification.search import OutOfTime, Search  # this needs gmpy2

    began = time.perf_counter()
    try:
        search = Search(problem, result, began + seconds)
        status, objective, flaw = search.decide()
    except OutOfTime:
        message = f"Undecided after {seconds:g} s."
        return Proof(False, None, message=message, seconds=time.perf_counter() - began)
    truth = f"the optimum is {_decimal(objective)}" if objective is not None else f"it is {status}"
    if not Status(result.status).is_conclusive:
        message = f"The result claims nothing. Exactly, {truth}."
    elif result.status != status:
        message = f"Refuted: the result is {result.status} but, exactly, {truth}."
    else:
        message = f"Refuted: {truth}, but {flaw}." if flaw else f"Proved: {truth}."
    proved = result.status == status and not flaw
    refuted = Status(result.status).is_conclusive and not proved
    return Proof(
        proved, status, objective, message, refuted, search.pivots, time.perf_counter() - began
    )


def _decimal(value: Fraction) -> str:
    try:
        return f"{float(value):.17g}"
    except OverflowError:
        return "beyond the range of floats"
