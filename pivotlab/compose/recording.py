"""`record`: copy a strategy's recorded fields to its tape, in compiled code or in Python."""

from __future__ import annotations

from typing import Any

from numba.core import cgutils, types
from numba.extending import intrinsic

from pivotlab.compose.fields import ByteVector, IntVector
from pivotlab.compose.kernel import kernel
from pivotlab.compose.record import Record

_DATA, _SHAPE = 32, 40  # offsets in an array field


class Tape(Record):
    """Each call adds two entries of `shapes` and a run of `data`, for each field in turn."""

    addresses: IntVector
    dimensions: IntVector
    item_bytes: IntVector
    shapes: IntVector
    data: ByteVector  # as long as the limit. Only the pages that are used take memory
    used: int
    calls: int
    dropped: int


@intrinsic
def peek(typing_context: Any, address: Any, like: Any) -> Any:
    """Read a number of the type of `like` at an address."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(builder.inttoptr(arguments[0], arguments[1].type.as_pointer()))

    return like(types.int64, like), generate


@intrinsic
def _copy(typing_context: Any, target: Any, source: Any, size: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = (builder.inttoptr(each, cgutils.voidptr_t) for each in arguments[:2])
        cgutils.raw_memcpy(builder, *pointers, arguments[2], 1)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.int64), generate


@kernel
def record(strategy: Any) -> None:
    """Note the present values of all the strategy's `recorded` fields, as one decision."""
    _append(strategy._recorded_fields)


@kernel
def _append(tape: Tape) -> None:
    """Once a call does not fit, no later one is kept, so that small ones are not favoured."""
    addresses, dimensions, count = tape.addresses, tape.dimensions, len(tape.addresses)
    size = 16 * count * (tape.calls + 1) + tape.used
    for k in range(count):
        size += tape.item_bytes[k] * _extent(tape, k, 0) * _extent(tape, k, 1)
    if tape.dropped or size > len(tape.data):
        tape.dropped += 1
        return
    for k in range(count):
        rows, columns, at = _extent(tape, k, 0), _extent(tape, k, 1), 2 * (count * tape.calls + k)
        tape.shapes[at], tape.shapes[at + 1] = rows, columns
        source = peek(addresses[k] + _DATA, size) if dimensions[k] else addresses[k]
        size = tape.item_bytes[k] * rows * columns
        _copy(tape.data.ctypes.data + tape.used, source, size)
        tape.used += size
    tape.calls += 1


@kernel
def _extent(tape: Tape, k: int, axis: int) -> int:
    return peek(tape.addresses[k] + _SHAPE + 8 * axis, k) if axis < tape.dimensions[k] else 1
