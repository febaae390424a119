"""Additions to a user's compiled code: ways out of endless loops, and checks that name a line."""

from __future__ import annotations

from typing import Any

from llvmlite import ir as llvm_ir
from numba.core import analysis, cgutils, ir, types

from pivotlab.compose.clock import emit_nanoseconds
from pivotlab.compose.compiling import memory
from pivotlab.compose.interpreting import watchdog
from pivotlab.compose.interpreting.python_calls import emit_call

_word = llvm_ir.IntType(64)
_TURNS = 64  # of a loop, between looks at the clock
_NANOSECONDS = 50_000_000  # between visits to Python


def open_ended_jumps(blocks: dict[int, Any]) -> set[int]:
    """Return the ids of the jumps that repeat a `while` loop. `for` loops must still vectorise."""
    graph = analysis.compute_cfg_from_blocks(blocks)
    dominators, found = graph.dominators(), set()
    for label, block in blocks.items():
        for target in block.terminator.get_targets():
            if target in dominators.get(label, ()) and not _iterates(blocks[target]):
                found.add(id(block.terminator))
    return found


def _iterates(block: Any) -> bool:
    values = (statement.value for statement in block.body if isinstance(statement, ir.Assign))
    return any(isinstance(value, ir.Expr) and value.op == "iternext" for value in values)


def emit_poll(context: Any, builder: Any) -> None:
    """Generate a visit to Python, made only when the loop has run for long."""
    turns, due = _zeroed_once(builder), _zeroed_once(builder)
    count = builder.add(builder.load(turns), _word(1))
    builder.store(count, turns)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.urem(count, _word(_TURNS)))):
        now, when = emit_nanoseconds(builder), builder.load(due)
        with cgutils.if_unlikely(builder, builder.icmp_signed(">=", now, when)):
            builder.store(builder.add(now, _word(_NANOSECONDS)), due)
            with builder.if_then(cgutils.is_not_null(builder, when)):
                emit_call(context, builder, watchdog.poll)


def _zeroed_once(builder: Any) -> Any:
    with builder.goto_entry_block():
        slot = builder.alloca(_word)
        builder.store(_word(0), slot)
    return slot


def emit_bounds_check(
    context: Any, builder: Any, array: Any, kind: Any, index: Any, wraparound: bool, where: str
) -> None:
    """Generate a test of each integer in an index, which raises an error that says `where`."""
    parts = [(kind, index)]
    if isinstance(kind, types.BaseTuple):
        parts = [(part, builder.extract_value(index, axis)) for axis, part in enumerate(kind)]
    for axis, (part, value) in enumerate(parts):
        if isinstance(part, types.SliceType):
            continue
        if not isinstance(part, types.Integer):
            return  # Numba's own check remains
        position = context.cast(builder, value, part, types.int64)
        size = builder.extract_value(array, [memory.SHAPE, axis])
        wraps = part.signed and (wraparound or isinstance(part, types.Literal))
        is_low = builder.icmp_signed("<", position, builder.neg(size) if wraps else _word(0))
        is_outside = builder.or_(is_low, builder.icmp_signed(">=", position, size))
        with cgutils.if_unlikely(builder, is_outside):
            message = f"index is out of bounds {where}"
            context.call_conv.return_user_exc(builder, IndexError, (message,))
