"""How compiled code holds a record: a counted pointer to fields at known offsets.

A record's memory is: one word that locates the trailer; the fields, inherited ones first; and
the trailer, which lists the fields that own memory. Every record type therefore has the same
machine representation and the same destructor, and a subclass can stand in for its base.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils, imputils, types, typing
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    box,
    intrinsic,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from pivotlab.compose.compiling import memory
from pivotlab.compose.compiling.layouts import layouts
from pivotlab.compose.compiling.pipeline import Borrowable
from pivotlab.compose.kernel import Callee

WORD = 8
MEMINFO = types.MemInfoPointer(types.voidptr)
_word = ir.IntType(64)


class RecordType(Borrowable):
    """The Numba type of one `Record` class."""

    @property
    def layout(self) -> Any:
        return layouts[self.name]

    def can_convert_to(self, context: Any, other: Any) -> Any:
        is_base = isinstance(other, RecordType) and other.name in self.layout.ancestors()
        return Conversion.safe if is_base else None


class RecordModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("meminfo", MEMINFO), ("data", types.voidptr)])


register_model(RecordType)(RecordModel)


def field_pointer(builder: Any, record: Any, offset: Any, llvm_type: Any = _word) -> Any:
    """Generate the address of the field at `offset` bytes."""
    position = _word(offset) if isinstance(offset, int) else offset
    byte = builder.gep(builder.extract_value(record, 1), [position], inbounds=True)
    return builder.bitcast(byte, llvm_type.as_pointer())


def _tagged(instruction: Any, offset: Any) -> Any:
    return memory.tag(instruction, f"field {offset}") if isinstance(offset, int) else instruction


def load_field(context: Any, builder: Any, record: Any, offset: Any, kind: Any) -> Any:
    model = context.data_model_manager[kind]
    pointer = field_pointer(builder, record, offset, model.get_data_type())
    value = model.from_data(builder, _tagged(builder.load(pointer), offset))
    return imputils.impl_ret_borrowed(context, builder, kind, value)


def store_field(context: Any, builder: Any, record: Any, offset: Any, kind: Any, new: Any) -> None:
    model = context.data_model_manager[kind]
    pointer = field_pointer(builder, record, offset, model.get_data_type())
    old = model.load_from_data_pointer(builder, pointer)
    context.nrt.incref(builder, kind, new)
    _tagged(builder.store(model.as_data(builder, new), pointer), offset)
    context.nrt.decref(builder, kind, old)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, kind: RecordType, name: str) -> Any:
        return kind.layout.attribute_type(name)


@lower_getattr_generic(RecordType)
def _get(context: Any, builder: Any, kind: RecordType, record: Any, name: str) -> Any:
    layout = kind.layout
    if name not in layout.offsets:  # a method, whose value is the record that it is bound to
        return imputils.impl_ret_borrowed(context, builder, kind, record)
    field = layout.attribute_type(name)
    value = load_field(context, builder, record, layout.offsets[name], field)
    if layout.guarded and isinstance(field, types.Array | RecordType):
        data = cgutils.create_struct_proxy(field)(context, builder, value=value).data
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, data)):
            message = f"self.{name} is used before start() sets it"
            context.call_conv.return_user_exc(builder, AttributeError, (message,))
    return value


@lower_setattr_generic(RecordType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    layout = signature.args[0].layout
    field = layout.attribute_type(name)
    value = context.cast(builder, arguments[1], signature.args[1], field)
    store_field(context, builder, arguments[0], layout.offsets[name], field, value)


@lower_cast(RecordType, RecordType)
def _to_base(context: Any, builder: Any, source: Any, target: Any, record: Any) -> Any:
    if source.can_convert_to(context, target) is None:
        raise TypeError(f"Cannot use a {source} as a {target}")
    return record


def allocate(context: Any, builder: Any, size: Any, is_checked: bool = True) -> Any:
    """Generate the allocation of a record's memory, which the caller must fill at once."""
    destructor = _destructor(context, builder.module)
    meminfo = context.nrt.meminfo_alloc_dtor_unchecked(builder, size, destructor)
    if is_checked:  # only a function of Numba's convention can raise
        cgutils.guard_memory_error(context, builder, meminfo, "no memory for a record")
    return meminfo


def _destructor(context: Any, module: Any) -> Any:
    shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _word, cgutils.voidptr_t])
    function = cgutils.get_or_insert_function(module, shape, "pivotlab_release_record")
    if function.is_declaration:
        function.linkage = "internal"
        builder = ir.IRBuilder(function.append_basic_block())

        def word_at(offset: Any, llvm_type: Any = _word) -> Any:
            byte = builder.gep(function.args[0], [offset])
            return builder.load(builder.bitcast(byte, llvm_type.as_pointer()))

        trailer = word_at(_word(0))
        with cgutils.for_range(builder, word_at(trailer)) as loop:
            slot = builder.mul(builder.add(loop.index, _word(1)), _word(WORD))
            owner = word_at(word_at(builder.add(trailer, slot)), cgutils.voidptr_t)
            context.nrt.decref(builder, MEMINFO, owner)
        builder.ret_void()
    return function


def _from_meminfo(context: Any, builder: Any, meminfo: Any) -> Any:
    return cgutils.make_anonymous_struct(
        builder, [meminfo, context.nrt.meminfo_data(builder, meminfo)]
    )


class ConstructorType(Callee, types.Dummy):
    """The type of a `Record` class as compiled code sees it: calling it makes a blank record."""

    def __init__(self, made: RecordType) -> None:
        self.made = made
        super().__init__(f"class {made.name}")

    def get_call_type(self, context: Any, kinds: Any, keywords: Any) -> Any:
        return None if kinds or keywords else typing.signature(self.made, recvr=self)

    def generate(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        blank = self.made.layout.blank
        meminfo = allocate(context, builder, _word(len(blank)))
        record = _from_meminfo(context, builder, meminfo)
        source = context.insert_const_bytes(builder.module, blank)
        cgutils.raw_memcpy(builder, builder.extract_value(record, 1), source, _word(len(blank)), 1)
        return record


register_model(ConstructorType)(models.OpaqueModel)


@intrinsic
def is_set(typing_context: Any, field: Any) -> Any:
    """Say, in a kernel, whether a field that holds a record or an array has been given one."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        held = cgutils.create_struct_proxy(field)(context, builder, value=arguments[0])
        return cgutils.is_not_null(builder, held.data)

    return types.boolean(field), generate


is_set.only_borrows = True


def _wrap(name: str, meminfo: Any) -> Any:
    return layouts[name].wrap(meminfo)


@box(RecordType)
def _box(kind: RecordType, record: Any, c: Any) -> Any:
    wrap = c.pyapi.unserialize(c.pyapi.serialize_object(_wrap))
    name = c.pyapi.unserialize(c.pyapi.serialize_object(kind.name))
    meminfo = c.box(MEMINFO, c.builder.extract_value(record, 0))
    boxed = c.pyapi.call_function_objargs(wrap, [name, meminfo])
    for reference in (wrap, name, meminfo):
        c.pyapi.decref(reference)
    return boxed


@unbox(RecordType)
def _unbox(kind: RecordType, boxed: Any, c: Any) -> Any:
    holder = c.pyapi.object_getattr_string(boxed, "_meminfo")
    meminfo = c.unbox(MEMINFO, holder).value
    c.pyapi.decref(holder)
    return NativeValue(_from_meminfo(c.context, c.builder, meminfo))
