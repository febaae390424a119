"""`Record`: a mutable structure, declared by annotations, shared by Python and compiled code."""

from __future__ import annotations

import functools
import struct
import sys
from typing import TYPE_CHECKING, Any

import numpy as np
from numba import from_dtype
from numba.core import types, typing
from numba.core.typing.typeof import typeof_impl
from numba.extending import intrinsic

from pivotlab.compose import activity, freshness, record_type
from pivotlab.compose.compiling.layouts import layouts
from pivotlab.compose.compiling.pipeline import Style
from pivotlab.compose.fields import REQUIRED, ArrayKind, Field, declared_fields, place_of, private
from pivotlab.compose.kernel import Kernel
from pivotlab.compose.origin import is_settled
from pivotlab.compose.record_type import WORD, ConstructorType, RecordType
from pivotlab.errors import CompileError

_SCALARS = {int: (types.int64, "q"), float: (types.float64, "d"), bool: (types.boolean, "?")}
_POINTER = struct.Struct("q")
_TEXT_WORDS, _TEXT_OWNER = 6, 4 * WORD  # a string as Numba holds it, and the place of its meminfo
_ANY_RECORD = RecordType("any record")


def numba_type(kind: Any) -> Any:
    """Return the Numba type for a field's or an argument's declared kind."""
    if kind is None:
        return types.none
    if Field(kind=kind).is_text:
        return types.unicode_type
    if isinstance(kind, ArrayKind):
        return types.Array(from_dtype(np.dtype(kind.dtype)), kind.ndim, "C")
    return kind._layout.type if isinstance(kind, RecordClass) else _SCALARS[kind][0]


class Layout:
    """Where a class's fields lie in memory."""

    guarded = False  # whether compiled code tests an array for being unset before it reads it

    def __init__(self, cls: RecordClass) -> None:
        self.cls, self.fields, self.is_settled = cls, declared_fields(cls), is_settled(cls)
        bases = [base for base in cls.__bases__ if isinstance(base, RecordClass)]
        if len(bases) > 1:
            raise CompileError(f"{cls.__name__} can extend only one record or strategy.")
        self.base: Any = bases[0]._layout if bases else None
        self.offsets: dict[str, int] = dict(self.base.offsets) if self.base else {}
        for name in [k for k in self.offsets if private(k) in self.fields.keys() - self.offsets]:
            self.offsets[private(name)] = self.offsets.pop(name)
        if not getattr(cls, "_compiled", True):  # its own strings are mere attributes
            self.fields = {
                k: field
                for k, field in self.fields.items()
                if k in self.offsets or not field.is_text
            }
        self.end: int = self.base.end if self.base else WORD
        self.reserve()
        for name, field in self.fields.items():
            if name not in self.offsets:
                self.offsets[name] = self.end
                self.end += WORD * self._words(field)
        self.owners = [name for name, f in self.fields.items() if f.kind not in _SCALARS]
        layouts.by_class_name.setdefault(cls.__name__, []).append(self)

    def reserve(self) -> None:
        """Make room before the class's own fields, for a subclass that needs it."""

    def _words(self, field: Field) -> int:
        if isinstance(field.kind, ArrayKind):
            return 5 + 2 * field.kind.ndim
        if isinstance(field.kind, RecordClass):
            return 2
        if field.kind in _SCALARS:
            return 1
        if field.is_text and field.is_option and hasattr(self.cls, "_role"):
            return _TEXT_WORDS
        raise CompileError(
            f"{place_of(self.cls, field.name)} cannot be a {field.kind}. Use int, float, bool, "
            "Vector, Matrix, IntVector, IndexVector, ByteVector, BoolVector or a Record. A "
            "strategy with compiled=False may hold anything."
        )

    def describe(self) -> list[Any]:
        """List all that compiled code depends on, for the fingerprint."""
        kinds = [
            (
                name,
                f.kind if isinstance(f.kind, RecordClass) else str(f.kind),
                f.is_option and not (f.is_text or isinstance(f.kind, ArrayKind)) and f.default,
            )
            for name, f in self.fields.items()
        ]
        return [self.cls.__name__, self.base and self.base.cls, kinds]

    @functools.cached_property
    def type(self) -> RecordType:
        name = f"{self.cls.__name__}#{freshness.watch(self, self.cls).key[:16]}"
        layouts[name] = self
        return RecordType(name)

    def forget(self) -> None:
        """Drop all that an edit to a user's code may have outdated."""
        for name in () if self.is_settled else ("type", "blank"):
            vars(self).pop(name, None)

    def ancestors(self) -> list[str]:
        return [self.type.name, *(self.base.ancestors() if self.base else [])]

    def attribute_type(self, name: str) -> Any:
        return numba_type(self.fields[name].kind) if name in self.fields else None

    @functools.cached_property
    def blank(self) -> bytes:
        """The memory of a new record: options at their defaults, the rest zero."""
        owners = [self.offsets[k] + _TEXT_OWNER * self.fields[k].is_text for k in self.owners]
        memory = bytearray(self.end) + struct.pack(f"{len(owners) + 1}q", len(owners), *owners)
        struct.pack_into("q", memory, 0, self.end)
        for name, field in self.fields.items():
            if field.is_option and field.kind in _SCALARS and field.default is not REQUIRED:
                struct.pack_into(_SCALARS[field.kind][1], memory, self.offsets[name], field.default)
        return bytes(memory)

    def adopt(self, record: Any) -> None:
        """Take note of a new instance of a user's class."""

    def wrap(self, meminfo: Any) -> Any:
        record: Any = object.__new__(self.cls)  # type: ignore[arg-type]
        record._meminfo = meminfo
        return record

    def install_properties(self) -> None:
        for name, field in self.fields.items():
            make = _scalar_property if field.kind in _SCALARS else _owner_property
            setattr(self.cls, name, make(self.offsets[name], field))


def _scalar_property(offset: int, field: Field) -> property:
    codec = struct.Struct(_SCALARS[field.kind][1])

    def put(record: Record, value: Any) -> None:
        try:
            codec.pack_into(record._meminfo, offset, value)
        except (struct.error, TypeError):
            if not isinstance(value, float | np.floating | np.bool_):
                name, kind = f"{type(record).__name__}.{field.name}", field.kind.__name__
                raise TypeError(
                    f"{name} is declared as {kind}, but is given {value!r:.60}"
                ) from None
            codec.pack_into(record._meminfo, offset, int(value))  # as compiled code does

    return property(lambda record: codec.unpack_from(record._meminfo, offset)[0], put)


class _Owned:
    """A field that holds an array or a record. Small solves set dozens, so each step counts."""

    def __init__(self, offset: int, field: Field) -> None:
        self.offset, self.name, self.kind = offset, field.name, field.kind
        self.dtype = np.dtype(self.kind.dtype) if isinstance(self.kind, ArrayKind) else None
        self.data_offset = offset + WORD * (1 if self.dtype is None else 4)

    @functools.cached_property
    def load(self) -> Any:
        return _getter(record_type.MEMINFO if self.dtype is None else numba_type(self.kind))

    @functools.cached_property
    def store(self) -> Any:
        return _setter(_ANY_RECORD if self.dtype is None else numba_type(self.kind))

    def get(self, record: Record) -> Any:
        if not _POINTER.unpack_from(record._meminfo, self.data_offset)[0]:
            raise AttributeError(f"{type(record).__name__}.{self.name} is not set")
        value = self.load(record, self.offset, None)
        return self.kind._layout.wrap(value) if self.dtype is None else value

    def put(self, record: Record, value: Any) -> None:
        if self.dtype is None:
            fits = isinstance(value, self.kind)
            if fits and value._needs_python:  # the memory alone would not keep the object
                record._needs_python, vars(record)[f"_kept_{self.name}"] = True, value
        else:
            fits = isinstance(value, np.ndarray) and value.dtype == self.dtype
            fits = fits and value.ndim == self.kind.ndim and value.flags.carray
        if not fits:
            wanted = (
                self.kind.__name__ if self.dtype is None else f"writeable C-contiguous {self.kind}"
            )
            raise TypeError(f"{type(record).__name__}.{self.name} must be a {wanted}")
        self.store(record, self.offset, value)


def _text_property(offset: int, field: Field) -> property:
    def get(record: Record) -> str:
        if not _POINTER.unpack_from(record._meminfo, offset)[0]:
            raise AttributeError(f"{type(record).__name__}.{field.name} is not set")
        return _getter(types.unicode_type)(record, offset, None)

    def put(record: Record, value: Any) -> None:
        if not isinstance(value, str):
            raise TypeError(f"{type(record).__name__}.{field.name} must be a string")
        _setter(types.unicode_type)(record, offset, str(value))

    return property(get, put)


def _owner_property(offset: int, field: Field) -> property:
    if field.is_text:
        return _text_property(offset, field)
    owned = _Owned(offset, field)
    return property(owned.get, owned.put)


@intrinsic
def _load(typing_context: Any, record: Any, offset: Any, field: Any) -> Any:
    kind = field.instance_type

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return record_type.load_field(context, builder, arguments[0], arguments[1], kind)

    return typing.signature(kind, record, offset, field), generate


def _get_field(record: Any, offset: int, field: Any) -> Any:
    return _load(record, offset, field)


@functools.cache
def _getter(kind: Any) -> Any:
    field = types.TypeRef(kind)
    return Kernel(_get_field, Style(), gil=True).entry_for((_ANY_RECORD, types.int64, field))


@intrinsic
def _store(typing_context: Any, record: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        record_type.store_field(context, builder, arguments[0], arguments[1], value, arguments[2])
        return context.get_dummy_value()

    return types.none(record, offset, value), generate


def _set_field(record: Any, offset: int, value: Any) -> None:
    _store(record, offset, value)


@functools.cache
def _setter(field: Any) -> Any:
    return Kernel(_set_field, Style(), gil=True).entry_for((_ANY_RECORD, types.int64, field))


@intrinsic
def _reserve(typing_context: Any, size: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return record_type.allocate(context, builder, arguments[0])

    return record_type.MEMINFO(size), generate


def _allocate(size: int) -> Any:
    return _reserve(size)


@functools.cache
def _allocator() -> Any:
    return Kernel(_allocate, Style(), gil=True).entry_for((types.int64,))


def new_memory(contents: bytes) -> Any:
    """Return record memory that holds `contents`."""
    meminfo = _allocator()(len(contents))
    memoryview(meminfo)[:] = contents
    return meminfo


class RecordClass(type):
    """The metaclass of records. It lays a class out at first use, never at import."""

    _layout_class: Any = Layout

    @property
    def _layout(cls) -> Any:
        if "_own_layout" not in cls.__dict__:
            with activity.preparing():
                if "_own_layout" not in vars(cls):
                    layout = type(cls)._layout_class(cls)
                    layout.install_properties()
                    cls._own_layout = layout
        return cls._own_layout

    def _fingerprint_parts(cls) -> list[Any]:
        return cls._layout.describe()


class Record(metaclass=RecordClass):
    """Annotate fields in a subclass. Both Python and kernels can make one, and read and set them.

    Numbers start at their default or zero. An array or record must be set before it is read.
    """

    if TYPE_CHECKING:
        _meminfo: Any

    _needs_python = False  # whether it is, or holds, a strategy in plain Python

    def __init_subclass__(cls) -> None:
        frame: Any = sys._getframe(1)
        while frame.f_code.co_name == "__init_subclass__":
            frame = frame.f_back
        if "_defined_at" not in vars(cls):
            cls._defined_at = frame.f_code.co_filename, frame.f_lineno  # type: ignore[attr-defined]

    def __init__(self, **values: Any) -> None:
        layout = type(self)._layout
        if layout.is_settled:
            self._meminfo = new_memory(layout.blank)
        else:
            freshness.check(layout)
            self._meminfo = new_memory(layout.blank)
            layout.adopt(self)
        for name, value in values.items():
            if name not in layout.fields:
                raise TypeError(f"{type(self).__name__} has no field {name}")
            setattr(self, name, value)


def seen_as(cls: RecordClass, record: Record) -> Any:
    """Return a record that came out of a field as the subclass that it is known to be."""
    return cls._layout.wrap(record._meminfo)


@typeof_impl.register(Record)
def _typeof_record(record: Record, context: Any) -> Any:
    return type(record)._layout.type


@typeof_impl.register(RecordClass)
def _typeof_class(cls: RecordClass, context: Any) -> Any:
    return ConstructorType(cls._layout.type)
