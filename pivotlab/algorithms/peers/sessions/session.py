"""`Session`: a peer's own state between edits. Its clock covers the calls that it lists."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pivotlab.compose import IntVector
from pivotlab.pipeline.run import Run
from pivotlab.problems.result import Result

Calls = list[Callable[[], Any]]


@dataclass(frozen=True)
class Change:
    """One edit of a problem, or several of its vectors."""

    kind: str  # "vectors", "matrices", or the name of a method that adds or removes
    before: Any
    after: Any
    removed: Any = None  # the indices

    def differing(self, *keys: str) -> IntVector:
        """Return the places at which any of these vectors has changed."""
        differs = [getattr(self.before, key) != getattr(self.after, key) for key in keys]
        return np.flatnonzero(np.any(differs, axis=0))


class Session:
    """Converting data happens in these methods, off the clock. The calls run on it."""

    def __init__(self, peer: Any, run: Run) -> None:
        self.peer, self.run = peer, run

    def set_up(self, problem: Any) -> Calls:
        """Begin with this problem, and forget any other."""
        raise NotImplementedError

    def update(self, change: Change) -> Calls | None:
        """Return None if the peer has no way to make this change."""
        raise NotImplementedError

    def solve(self) -> Any:
        """Run on the clock, and return whatever `result` needs."""
        raise NotImplementedError

    def result(self, problem: Any, found: Any) -> Result:
        raise NotImplementedError
