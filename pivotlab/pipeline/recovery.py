"""The `recovery` role: what follows an attempt that failed."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

from pivotlab.errors import InputError
from pivotlab.problems.problem import Problem
from pivotlab.problems.result import Result
from pivotlab.registry import base_class, register


@dataclass(frozen=True)
class Rescue:
    """One more attempt at a problem. It skips presolve, and shares the solve's limits."""

    name: str  # as `result.rescues` will show it
    algorithm: str | None = None  # another one, to take over
    start: Any = None  # a result or a basis. Without one, the attempt starts cold
    tightening: float = 1.0  # a factor on the method's own tolerances
    other_units: bool = False  # natural units if the first attempt had the given, and vice versa
    _step: Callable[[], None] | None = field(default=None, repr=False)  # replaces the attempt

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name):
            raise InputError(f"A rescue needs a name, not {self.name!r}.")
        if not isinstance(self.algorithm, str | None):
            raise InputError(f"A rescue's algorithm must be a name, not {self.algorithm!r}.")
        if not (isinstance(self.tightening, int | float) and 0 < self.tightening <= 1):
            raise InputError(f"tightening must be above 0 and at most 1, not {self.tightening!r}.")


@dataclass(frozen=True)
class Attempt:
    """What a recovery strategy sees of a solve that has no sure answer yet."""

    problem: Problem  # as the caller gave it
    result: Result  # of the last attempt, with its `verification`
    rescues: tuple[str, ...]  # the names of those that have run
    remedy: Callable[[], Rescue | None]  # each call gives the next of the standard steps, or None


class Recovery:
    """See an attempt that failed, and propose the next or stop.

    It runs in plain Python, and only once an attempt has failed. Every solve gets a new instance.
    """

    _role: ClassVar[Any]
    _role_name: ClassVar[str] = "recovery"
    _functions: ClassVar[dict[str, Any]]
    _is_named_last: ClassVar[bool] = True

    @classmethod
    def named(cls, name: str) -> Any:
        """Return the recovery strategy of that name, as a class to extend."""
        return base_class(cls, name)

    @abstractmethod
    def propose(self, attempt: Attempt) -> Rescue | None:
        """Return the next attempt, or None to end with the best result so far."""


Recovery._role, Recovery._functions = Recovery, {"propose": Recovery.propose}


@register("standard")
class StandardRecovery(Recovery):
    """Take the standard steps in turn: the cheapest and most likely first."""

    def propose(self, attempt: Attempt) -> Rescue | None:
        return attempt.remedy()


@register("none")
class NoRecovery(Recovery):
    """Keep what the first attempt gave."""

    def propose(self, attempt: Attempt) -> Rescue | None:
        return None
