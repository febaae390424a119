"""Watch what a strategy does to the driver's state, for the conformance checks."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from pivotlab.algorithms.roles.simplex_state import BTRANS, COUNTS, FTRANS, PRICING_OPERATIONS
from pivotlab.compose import Record, use
from pivotlab.compose.fields import declared_fields
from pivotlab.registry import Configuration

_OWN_WORK = FTRANS, BTRANS, PRICING_OPERATIONS
_FREE = "basis", "scratch", "counts"


def _state(record: Any, path: str) -> Iterator[tuple[str, Any]]:
    for name in declared_fields(type(record)).keys() - set(_FREE):
        with contextlib.suppress(AttributeError):  # the driver has not set it
            value = getattr(record, name)
            if isinstance(value, Record):
                yield from _state(value, f"{path}.{name}")
            elif value is not None:
                yield f"{path}.{name}", np.asarray(value).tobytes()


@contextlib.contextmanager
def noting_changes(changes: list[str], simplex: Any, pivot: Any = None) -> Iterator[None]:
    """List the fields that the block changes. Counts of a strategy's own work may rise."""

    def state() -> dict[str, Any]:
        return dict([*_state(simplex, "simplex"), *(_state(pivot, "pivot") if pivot else ())])

    before, counts, work = state(), simplex.counts.copy(), simplex.basis.work
    yield
    changes += [name for name, value in sorted(state().items()) if before.get(name) != value]
    for k, change in enumerate(simplex.counts - counts):
        if change < 0 or (change and k not in _OWN_WORK):
            changes.append(f"the count {COUNTS[k]}")
    changes += ["simplex.basis.work"] * (simplex.basis.work < work)


def watched(configuration: Configuration, role: Any, changes: list[str]) -> Configuration:
    """Return a strategy that passes each call on, and notes what that changed."""

    def passed_on(name: str, self: Any, *records: Any) -> Any:
        own: list[str] = []
        with noting_changes(own, *records):
            answer = getattr(self.inner, name)(*records)
        changes.extend(f"{name} changed {field}" for field in own)
        return answer

    def of_one(name: str) -> Any:
        return lambda self, simplex: passed_on(name, self, simplex)

    def of_two(name: str) -> Any:
        return lambda self, simplex, pivot: passed_on(name, self, simplex, pivot)

    namespace = {
        name: (of_one if function.__code__.co_argcount == 2 else of_two)(name)
        for name, function in role._functions.items()
    }
    namespace |= {
        "__annotations__": {"inner": role},
        "inner": use("dantzig"),
        "__module__": __name__,
    }
    cls = type(role)("Watched", (role,), namespace, compiled=False)
    return Configuration("watched", "watched", cls, frozenset(["inner"]), {"inner": configuration})
