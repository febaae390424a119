"""`Strategy`: a record whose methods are compiled, and called through its role's table."""

from __future__ import annotations

import functools
import inspect
import pkgutil
import struct
from collections.abc import Callable
from types import FunctionType
from typing import Any, ClassVar

from numba.core import types
from numba.extending import intrinsic

from pivotlab.compose import activity, freshness, table
from pivotlab.compose.clock import emit_nanoseconds
from pivotlab.compose.compiling import switches
from pivotlab.compose.compiling.pipeline import Style
from pivotlab.compose.fields import Field, annotations_of, kind_of, option
from pivotlab.compose.inheriting import BuiltInMethod, without_super
from pivotlab.compose.interpreting import interpreted
from pivotlab.compose.kernel import Kernel, kernel
from pivotlab.compose.origin import is_ours
from pivotlab.compose.record import Layout, Record, RecordClass, numba_type
from pivotlab.compose.record_type import field_pointer
from pivotlab.compose.recording import Tape, peek
from pivotlab.compose.spelling import refuse_misspelt_methods
from pivotlab.errors import CompileError

_RECORD_LIMIT = option(64.0, minimum=0, maximum=1e5, doc="Megabytes of decisions in one solve.")


class StrategyLayout(Layout):
    """A record's layout, with the table and the methods."""

    guarded = True
    cls: Any

    def __init__(self, cls: Any) -> None:
        self._kernels: dict[str, Kernel] = {}
        self._slots: dict[str, table.Slot] = {}
        super().__init__(cls)
        #: That of the built-in which the class extends by name. Its code sees only that layout.
        self.built_in: Any = cls._built_in._layout if hasattr(cls, "_built_in") else None
        self.is_settled &= cls._compiled

    def adopt(self, record: Any) -> None:
        if not self.cls._compiled:
            interpreted.adopt(record)

    def forget(self) -> None:
        super().forget()
        if not self.is_settled:
            self._slots, self._kernels = {}, {}

    def reserve(self) -> None:
        self.slot_offsets: dict[str, int] = dict(getattr(self.base, "slot_offsets", {}))
        if not isinstance(self.base, StrategyLayout):
            self.end = table.BLAMED + table.WORD
        if self.cls._role is self.cls:
            for name in self.cls._functions:
                if not name.startswith("_") and name not in self.slot_offsets:
                    self.slot_offsets[name] = self.end
                    self.end += table.SLOT_SIZE

    def describe(self) -> list[Any]:
        signatures = [self._declared_kinds(name) for name in self.slot_offsets]
        printable = [[k if isinstance(k, RecordClass) else str(k) for k in s] for s in signatures]
        methods = self.cls._functions.values() if self.cls._compiled else ["in plain Python"]
        if "_is_twin" in vars(self.cls) and self.cls._compiled:  # its bases' may be left out
            methods = [
                f for base in self.cls.__mro__ for f in vars(base).get("_functions", {}).values()
            ]
        return [*super().describe(), printable, *methods]

    def function(self, name: str) -> FunctionType:
        """Return the source of the method in force."""
        return self._definers(name)[0]._functions[name]

    def interprets(self, name: str) -> bool:
        """Say whether a method runs in plain Python. One inherited from ours need not."""
        if self.cls._compiled:
            return False
        owner = self._compiled_as(name)
        is_switched = "_is_twin" in vars(self.cls) and is_ours(self.cls.__module__)
        return is_switched or owner is self or not owner.is_settled

    def _definers(self, name: str) -> list[Any]:
        """List the classes that define a method, the one in force first."""
        return [cls for cls in self.cls.__mro__ if name in vars(cls).get("_functions", ())]

    def is_built_in(self, name: str) -> bool:
        """Say whether the method in force is that of the built-in which the class extends."""
        return bool(self.built_in) and issubclass(self.built_in.cls, self._definers(name)[0])

    def _is_callable(self, name: str) -> bool:
        """A built-in's helpers are private, but its role's are not."""
        if name in self.slot_offsets or not (definers := self._definers(name)):
            return name in self.slot_offsets
        return not self.is_built_in(name) or issubclass(self.cls._role, definers[0])

    def _declaration(self, name: str) -> FunctionType:
        return self._definers(name)[-1]._functions[name]

    def _declared_kinds(self, name: str) -> list[Any]:
        """Return the kinds of a role method's parameters after `self`, and then of its result."""
        declaration = self._declaration(name)
        annotations = annotations_of(declaration)
        code = declaration.__code__
        names = [*code.co_varnames[1 : code.co_argcount], "return"]
        if missing := [parameter for parameter in names if parameter not in annotations]:
            raise CompileError(
                f"The role method {declaration.__qualname__} must annotate {missing}."
            )
        return [kind_of(annotations[parameter]) for parameter in names]

    def slot(self, name: str) -> table.Slot:
        if name in getattr(self.base, "slot_offsets", ()):
            return self.base.slot(name)
        if name not in self._slots:
            declared = self._declared_kinds(name)
            *kinds, returns = map(numba_type, declared)
            parameters = table.without_self(inspect.signature(self._declaration(name)))
            offset = self.slot_offsets[name]
            self._slots[name] = table.Slot(offset, parameters, tuple(kinds), returns, declared[-1])
        return self._slots[name]

    def method(self, name: str) -> Kernel:
        if name in self._kernels:
            return self._kernels[name]
        if "_built_in" in vars(self.cls):
            found: Kernel = BuiltInMethod(self.base.method(name), self.base._compiled_as(name))
        elif name in self.cls._functions:
            function = without_super(self.cls._functions[name], self._inherited)
            found = Kernel(function, Style(wraparound=True))
        else:
            return self.base.method(name)
        return self._kernels.setdefault(name, found)

    def _inherited(self, name: str) -> Kernel | None:
        if not self.base._is_callable(name):
            return None
        is_abstract = getattr(self.base.function(name), "__isabstractmethod__", False)
        return None if is_abstract else self.base.method(name)

    def attribute_type(self, name: str) -> Any:
        if name in self.slot_offsets:
            return table.RoleMethodType(self.type, name)
        if self._is_callable(name):
            return table.HelperMethodType(self.type, name)
        return super().attribute_type(name)

    def check_methods(self) -> None:
        """Refuse a class that lacks a method of its role, or gives it other parameters."""
        refuse_misspelt_methods(self.cls, self.slot_offsets)
        for name in self.slot_offsets:
            function, declaration = (
                self._definers(name)[0]._functions[name],
                self._declaration(name),
            )
            code, declared = function.__code__, declaration.__code__
            wanted = f"{name}({', '.join(declared.co_varnames[: declared.co_argcount])})"
            if getattr(function, "__isabstractmethod__", False):
                raise CompileError(
                    f"{self.cls.__name__} lacks the method {wanted}, which every "
                    f"{self.cls._role.__name__} needs."
                )
            if code.co_argcount != declared.co_argcount:
                raise CompileError(
                    f"{function.__qualname__} ({code.co_filename}, line {code.co_firstlineno}) "
                    f"must have the parameters {wanted}."
                )

    def _compiled_as(self, name: str) -> StrategyLayout:
        """Choose the type of `self`: the defining class if possible, so subclasses share code."""
        if self.is_built_in(name):
            return self.built_in._compiled_as(name)
        definer = self._definers(name)[0]
        below = self.cls.__mro__[: self.cls.__mro__.index(definer)]
        overrides_helper = any(
            helper not in self.slot_offsets and definer._layout._definers(helper)
            for cls in below
            for helper in vars(cls).get("_functions", ())
        )
        return self if overrides_helper or not definer._compiled else definer._layout

    @functools.cached_property
    def blank(self) -> bytes:
        memory = bytearray(Layout.blank.func(self))  # type: ignore[attr-defined]
        with activity.preparing():
            self.check_methods()
            freshness.check_all()
            self.type  # noqa: B018  (it is watched from here on, even if it inherits every method)
            for name, offset in self.slot_offsets.items():
                struct.pack_into("Q", memory, offset, self.address(name))
        return bytes(memory)

    def address(self, name: str) -> int:
        """Compile or load a role's method."""
        if self.interprets(name):
            return interpreted.method_address(name, self.cls._role._layout.type, self.slot(name))
        return table.method_address(
            self.method(name), self._compiled_as(name).type, self.slot(name)
        )

    def wrap(self, meminfo: Any) -> Any:
        view = super().wrap(meminfo)
        view._is_view = True
        return view

    def install_properties(self) -> None:
        super().install_properties()
        if self.built_in and not self.cls._compiled:
            self._free_private_names()
        for name in self.cls._functions:
            type.__setattr__(self.cls, name, _python_method(name, self.cls._functions[name]))

    def _free_private_names(self) -> None:
        """Keep an attribute that plain Python sets from landing in the built-in's own state."""
        for name in self.built_in.fields.keys() - self.fields.keys():
            holder = next(cls for cls in self.cls.__mro__ if name in vars(cls))
            if is_ours(holder.__module__):
                type.__setattr__(self.cls, name, None)


def _python_method(name: str, function: FunctionType) -> Callable[..., Any]:
    """Make a call from Python run the method as a driver would."""

    @functools.wraps(function)
    def call(self: Strategy, *arguments: Any, **keywords: Any) -> Any:
        layout = type(self)._layout
        if self._is_view and name in layout.slot_offsets:
            bound = layout.slot(name).parameters.bind(*arguments, **keywords)
            bound.apply_defaults()
            return interpreted.table_caller(name, len(bound.args))(self, *bound.args)
        if layout.built_in and function in (
            each._functions[name] for each in layout.built_in._definers(name)
        ):
            return extensible(layout.built_in.cls)._layout.method(name)(
                self, *arguments, **keywords
            )
        if not self._compiled and (
            layout.interprets(name) or layout.function(name) is not function
        ):
            return function(self, *arguments, **keywords)
        return layout.method(name)(self, *arguments, **keywords)

    call.compiled_from = function  # type: ignore[attr-defined]
    return call


class StrategyClass(RecordClass):
    """The metaclass of strategies."""

    _layout_class = StrategyLayout
    _functions: dict[str, FunctionType]

    def __init__(cls, name: str, bases: Any, namespace: dict[str, Any], **keywords: Any) -> None:
        super().__init__(name, bases, namespace)
        cls._functions = {
            key: value
            for key, value in namespace.items()
            if isinstance(value, FunctionType) and not key.startswith("__")
        }

    def __setattr__(cls, name: str, value: Any) -> None:
        """Obey a method that is assigned after the class statement."""
        if isinstance(value, FunctionType) and not name.startswith("__"):
            cls._functions[name] = getattr(value, "compiled_from", value)
            value = _python_method(name, cls._functions[name])
            freshness.forget_all()
        super().__setattr__(name, value)


class Strategy(Record, metaclass=StrategyClass):
    """One part of an algorithm: options, private state and a few compiled methods.

    A role is a subclass made with `role="name"`. It annotates its methods in full, and marks
    with `@abstractmethod` those that have no default. Its fields are visible to the driver.

    A strategy extends a role. An annotated attribute with a default is an option, and one
    without is state: numbers start at zero, and `start` must set the arrays. Methods need no
    annotations. Every solve gets a new instance.

    With `compiled=False` in its class statement, its methods run in the interpreter.
    """

    _role: ClassVar[Any] = None
    _role_name: ClassVar[str] = ""
    _compiled: ClassVar[bool] = True
    _is_view = False  # it came out of compiled code, which knows its role but not its class

    def __init_subclass__(cls, role: str | None = None, compiled: bool | None = None) -> None:
        super().__init_subclass__()
        if role is not None:
            cls._role, cls._role_name = cls, role
        if compiled is not None:
            if not isinstance(compiled, bool):
                raise CompileError(
                    f"{cls.__name__} needs compiled=True or False, not {compiled!r}."
                )
            cls._compiled = compiled
        if switches.JIT_DISABLED and not is_ours(cls.__module__):
            cls._compiled = False
        if any(isinstance(f, Field) and f.shown_in == "decisions" for f in vars(cls).values()):
            added = {"_recorded_fields": Tape, "record_limit": float}
            cls.__annotations__ = inspect.get_annotations(cls) | added
            if not hasattr(cls, "record_limit"):
                cls.record_limit = _RECORD_LIMIT  # type: ignore[attr-defined]

    @classmethod
    def named(cls, name: str) -> Any:
        """Return this role's strategy of that name, as a class to extend."""
        return pkgutil.resolve_name("pivotlab.registry:base_class")(cls, name)


@functools.cache
def extensible(cls: Any) -> Any:
    """Return a subclass of a built-in that shows only its public fields and its role's methods."""
    namespace = {key: getattr(cls, key) for key in ("__module__", "__qualname__", "__doc__")}
    return type(cls)(cls.__name__, (cls,), namespace | {"_built_in": cls})


@functools.cache
def twin(cls: Any, compiled: bool) -> Any:
    """Return a subclass that is compiled or not, and has the option `compiled` to say so."""
    namespace = {key: getattr(cls, key) for key in ("__module__", "__qualname__", "__doc__")}
    namespace |= {"__annotations__": {"compiled": bool}, "compiled": option(compiled)}
    return type(cls)(cls.__name__, (cls,), namespace | {"_is_twin": True}, compiled=compiled)


def address_of(strategy: Strategy, field: str) -> int:
    return strategy._meminfo.data + type(strategy)._layout.offsets[field]


def reaches_foreign_code(cls: Any) -> bool:
    """Say whether a strategy may run machine code that this package did not compile."""
    seen = getattr(cls._layout, "_watch", None)
    return not cls._compiled or bool(seen and seen.foreign)


@kernel
def number_at(address: int, is_whole: bool) -> float:
    """Read a field at its `address_of`."""
    return float(peek(address, address)) if is_whole else peek(address, 0.0)


@intrinsic
def _mark(typing_context: Any, strategy: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(emit_nanoseconds(builder), field_pointer(builder, arguments[0], table.BLAMED))
        return context.get_dummy_value()

    return types.none(strategy), generate


_mark.only_borrows = True  # so that blaming costs a driver no reference counting


@kernel
def blame(strategy: Strategy) -> None:
    """Mark a strategy as the cause of the exception that the driver is about to raise."""
    _mark(strategy)


def _read(strategy: Strategy, offset: int) -> int:
    return struct.unpack_from("q", strategy._meminfo, offset)[0]


def failures(strategy: Strategy) -> list[tuple[int, str]]:
    """List when each method passed an exception on. A blamed answer has the method ''."""
    offsets = {name: at + table.FAILED for name, at in type(strategy)._layout.slot_offsets.items()}
    offsets[""] = table.BLAMED
    return [(when, name) for name, at in offsets.items() if (when := _read(strategy, at))]


def start_profiling(strategy: Strategy, ledger: Any) -> None:
    """Time the strategy's role methods. `ledger` is one int64 that must outlive the solve."""
    struct.pack_into("Q", strategy._meminfo, table.LEDGER, ledger.ctypes.data)


def profile_of(strategy: Strategy) -> dict[str, tuple[int, float]]:
    """Return each role method's calls and seconds, less the role methods that it called."""
    return {
        name: (_read(strategy, at + table.CALLS), _read(strategy, at + table.NANOSECONDS) * 1e-9)
        for name, at in type(strategy)._layout.slot_offsets.items()
    }
