"""Give a strategy the tape on which it records its decisions, and read that back."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.compose.fields import ArrayKind, declared_fields
from pivotlab.compose.recording import Tape
from pivotlab.compose.strategy import address_of
from pivotlab.problems.decisions import Column, Decisions


def has_tape(cls: type) -> bool:
    return "_recorded_fields" in declared_fields(cls)


def _forms(strategy: Any) -> dict[str, tuple[Any, int]]:
    """Return each recorded field's type of entry, and its number of dimensions."""
    kinds = {
        k: f.kind for k, f in declared_fields(type(strategy)).items() if f.shown_in == "decisions"
    }
    return {
        name: (np.dtype(kind.dtype), kind.ndim)
        if isinstance(kind, ArrayKind)
        else (np.dtype(kind), 0)
        for name, kind in kinds.items()
    }


def insert_tape(strategy: Any) -> None:
    forms, limit = _forms(strategy), int(1e6 * strategy.record_limit)
    strategy._recorded_fields = Tape(
        addresses=np.array([address_of(strategy, name) for name in forms], np.int64),
        dimensions=np.array([dimensions for _, dimensions in forms.values()], np.int64),
        item_bytes=np.array([dtype.itemsize for dtype, _ in forms.values()], np.int64),
        shapes=np.empty(limit // 8, np.int64),
        data=np.empty(limit, np.int8),
    )


def rewind(strategy: Any) -> None:
    tape = strategy._recorded_fields
    tape.used = tape.calls = tape.dropped = 0


def read(strategy: Any) -> Decisions:
    tape, forms = strategy._recorded_fields, _forms(strategy)
    shapes = tape.shapes[: 2 * len(forms) * tape.calls].reshape(-1, len(forms), 2)
    sizes, data = shapes.prod(axis=2) * tape.item_bytes, tape.data[: tape.used]
    columns = {}
    for k, (name, (dtype, dimensions)) in enumerate(forms.items()):
        is_own = np.repeat(np.tile(np.arange(len(forms)) == k, tape.calls), sizes.ravel())
        columns[name] = Column(data[is_own].view(dtype), shapes[:, k].copy(), dimensions)
    return Decisions(columns, tape.dropped)
