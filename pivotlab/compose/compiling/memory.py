"""Loads and stores that tell LLVM what they cannot overlap, so that it can keep more in registers.

An array's elements never overlap a record's fields, and fields at different offsets never
overlap each other. Arrays may overlap one another.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import types

_word = ir.IntType(64)
DATA, SHAPE = 4, 5  # members of Numba's array structure


def tag(instruction: Any, region: str) -> Any:
    """Mark a load or store as touching one named region only."""
    module = instruction.module
    root = module.add_metadata([ir.MetaDataString(module, "pivotlab")])
    kind = module.add_metadata([ir.MetaDataString(module, region), root, _word(0)])
    instruction.set_metadata("tbaa", module.add_metadata([kind, kind, _word(0)]))
    return instruction


def is_plain_access(array: Any, index: Any) -> bool:
    """Say whether an index picks one number from a C-contiguous array."""
    if not isinstance(array, types.Array) or array.layout != "C" or not array.aligned:
        return False
    parts = list(index) if isinstance(index, types.BaseTuple) else [index]
    integers = all(isinstance(part, types.Integer) for part in parts)
    return (
        integers
        and len(parts) == array.ndim
        and isinstance(array.dtype, types.Number | types.Boolean)
    )


def element_pointer(
    context: Any, builder: Any, array: Any, kind: Any, index: Any, wraparound: bool
) -> Any:
    """Generate an element's address. Only with `wraparound` may a variable index be negative."""
    if isinstance(kind, types.BaseTuple):
        parts = [(part, builder.extract_value(index, axis)) for axis, part in enumerate(kind)]
    else:
        parts = [(kind, index)]
    offset = None
    for axis, (part, value) in enumerate(parts):
        position = context.cast(builder, value, part, types.int64)
        wraps = part.literal_value < 0 if isinstance(part, types.Literal) else wraparound
        if wraps and part.signed:
            from_end = builder.add(position, builder.extract_value(array, [SHAPE, axis]))
            position = builder.select(
                builder.icmp_signed("<", position, _word(0)), from_end, position
            )
        if offset is not None:
            row = builder.mul(offset, builder.extract_value(array, [SHAPE, axis]), flags=["nsw"])
            position = builder.add(row, position, flags=["nsw"])
        offset = position
    return builder.gep(builder.extract_value(array, DATA), [offset], inbounds=True)
