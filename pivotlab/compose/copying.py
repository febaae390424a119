"""Copy a tree of records in compiled code, which is far quicker than making it again in Python."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from pivotlab.compose.record_type import MEMINFO, WORD, allocate

_word = ir.IntType(64)


@intrinsic
def copy_of_unused(typing_context: Any, record: Any) -> Any:
    """Copy a record and all that it holds. No array may be set in any, and none be held twice."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        original = builder.extract_value(arguments[0], 0)
        meminfo = builder.call(_copier(context, builder.module), [original])
        data = context.nrt.meminfo_data(builder, meminfo)
        return cgutils.make_anonymous_struct(builder, [meminfo, data])

    return record(record), generate


def _copier(context: Any, module: Any) -> Any:
    pointer = context.get_value_type(MEMINFO)
    shape = ir.FunctionType(pointer, [pointer])
    function = cgutils.get_or_insert_function(module, shape, "pivotlab_copy_record")
    if function.is_declaration:
        function.linkage = "internal"
        builder = ir.IRBuilder(function.append_basic_block())

        def place(data: Any, offset: Any, llvm_type: Any = _word) -> Any:
            return builder.bitcast(builder.gep(data, [offset]), llvm_type.as_pointer())

        def after(offset: Any, words: Any) -> Any:
            return builder.add(offset, builder.mul(builder.add(words, _word(1)), _word(WORD)))

        source = context.nrt.meminfo_data(builder, function.args[0])
        trailer = builder.load(place(source, _word(0)))
        owners = builder.load(place(source, trailer))
        meminfo = allocate(context, builder, after(trailer, owners), is_checked=False)
        data = context.nrt.meminfo_data(builder, meminfo)
        cgutils.raw_memcpy(builder, data, source, after(trailer, owners), 1)
        with cgutils.for_range(builder, owners) as loop:
            offset = builder.load(place(data, after(trailer, loop.index)))
            held = builder.load(place(data, offset, pointer))
            with builder.if_then(cgutils.is_not_null(builder, held)):
                copy = builder.call(function, [held])
                builder.store(copy, place(data, offset, pointer))
                contents = place(data, after(offset, _word(0)), cgutils.voidptr_t)
                builder.store(context.nrt.meminfo_data(builder, copy), contents)
        builder.ret(meminfo)
    return function
