"""The table of addresses through which a driver calls a strategy that it has never seen.

The table lies at the start of the strategy's own memory. Each role method has a slot of four
words: its address, its calls, its nanoseconds, and when it last failed.
"""

from __future__ import annotations

import dis
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils, errors, types, typing
from numba.extending import register_model

from pivotlab.compose.clock import emit_nanoseconds
from pivotlab.compose.compiling.diagnostics import readable
from pivotlab.compose.compiling.entry import entry_address
from pivotlab.compose.compiling.unit import Library
from pivotlab.compose.kernel import Callee, Kernel, checked, fold
from pivotlab.compose.record_type import WORD, RecordModel, RecordType, field_pointer
from pivotlab.errors import CompileError

LEDGER, BLAMED = WORD, 2 * WORD  # offsets in a strategy's memory
CALLS, NANOSECONDS, FAILED, SLOT_SIZE = WORD, 2 * WORD, 3 * WORD, 4 * WORD  # within a slot

_word = ir.IntType(64)


@dataclass(frozen=True)
class Slot:
    """A role method's place in the table, and its signature after `self`."""

    offset: int
    parameters: inspect.Signature
    kinds: tuple[Any, ...]
    returns: Any
    declared: Any  # the result's annotation


class MethodType(Callee):
    """The type of `strategy.method`. Its value is the strategy."""

    def __init__(self, owner: RecordType, method: str) -> None:
        self.owner, self.method = owner, method
        super().__init__(f"{owner.name}.{method}")


class RoleMethodType(MethodType):
    """A method that the role declares, called by address."""

    def get_call_type(self, context: Any, kinds: Any, keywords: Any) -> Any:
        slot = self.owner.layout.slot(self.method)
        given = fold(slot.parameters, kinds, keywords)
        for actual, declared in zip(given, slot.kinds, strict=True):
            if context.can_convert(actual, declared) is None or _truncates(actual, declared):
                raise errors.TypingError(f"{self.method} takes {declared}, not {actual}")
        signature = typing.signature(slot.returns, *slot.kinds, recvr=self)
        return signature.replace(pysig=slot.parameters)

    def may_stop(self, signature: Any) -> bool:
        return True

    def generate(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slot, convention = self.owner.layout.slot(self.method), context.call_conv
        shape = convention.get_function_type(slot.returns, signature.args)
        function = builder.load(
            field_pointer(builder, arguments[0], slot.offset, shape.as_pointer())
        )
        outcome = convention.call_function(
            builder, function, slot.returns, signature.args, arguments
        )
        return checked(context, builder, signature, *outcome)


class HelperMethodType(MethodType):
    """A method of the strategy's own, called directly."""

    @property
    def target(self) -> Kernel:
        return self.owner.layout.method(self.method)

    def get_call_type(self, context: Any, kinds: Any, keywords: Any) -> Any:
        parameters = without_self(self.target.signature)
        kinds = self.target.widen((self.owner, *fold(parameters, kinds, keywords)))
        signature = typing.signature(self.target.unit(kinds).returns, *kinds[1:], recvr=self)
        return signature.replace(pysig=parameters)

    def rebinds(self, signature: Any) -> bool:
        return self.target.unit((self.owner, *signature.args)).rebinds

    def may_stop(self, signature: Any) -> bool:
        return self.target.unit((self.owner, *signature.args)).may_stop

    def generate(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kinds = (self.owner, *signature.args[1:])
        outcome = self.target.unit(kinds).call(context, builder, kinds, arguments)
        return checked(context, builder, signature, *outcome)


register_model(RoleMethodType)(RecordModel)
register_model(HelperMethodType)(RecordModel)


def without_self(signature: inspect.Signature) -> inspect.Signature:
    return signature.replace(parameters=list(signature.parameters.values())[1:])


def _truncates(actual: Any, declared: Any) -> bool:
    return isinstance(actual, types.Float) and not isinstance(declared, types.Float)


def method_address(method: Kernel, owner: RecordType, slot: Slot) -> int:
    """Compile or load a strategy's method, and return the address that goes in its slot."""
    kinds = (owner, *slot.kinds)
    key = method.key(kinds, "table", slot.offset, slot.returns)

    def call(context: Any, builder: Any, arguments: Any) -> tuple[Any, Any]:
        return method.unit(kinds).call(context, builder, kinds, arguments)

    def returns() -> Any:
        actual = method.unit(kinds).returns
        return actual if _check_return(method, actual, slot.returns) else None

    return slot_address(key, method.label, kinds, slot, call, returns)


def slot_address(
    key: str, label: str, kinds: Any, slot: Slot, call: Any, returns: Callable[[], Any]
) -> int:
    """Wrap what `call` generates in the timing and the note of failure that a slot keeps.

    `returns` gives the type of the call's value, or None if it has none.
    """

    def generate(context: Any, library: Library) -> None:
        actual, convention = returns(), context.call_conv
        module = context.create_module(key)
        function = ir.Function(module, convention.get_function_type(slot.returns, kinds), key)
        builder = ir.IRBuilder(function.append_basic_block())
        arguments = convention.decode_arguments(builder, kinds, function)
        stop_timing = _start_timing(builder, arguments[0], slot)
        status, value = call(context, builder, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            failed = field_pointer(builder, arguments[0], slot.offset + FAILED)
            builder.store(emit_nanoseconds(builder), failed)
            convention.return_status_propagate(builder, status)
        stop_timing()
        emit_return(context, builder, slot, actual, None if actual is None else value)
        library.add_ir_module(module)

    return entry_address(key, label, generate)


def emit_return(context: Any, builder: Any, slot: Slot, kind: Any, value: Any) -> None:
    if value is None:
        context.call_conv.return_native_none(builder)
    else:
        value = context.cast(builder, value, kind, slot.returns)
        value = context.get_return_value(builder, slot.returns, value)
        context.call_conv.return_value(builder, value)


def _check_return(method: Kernel, actual: Any, declared: Any) -> bool:
    """Refuse a wrong return type, and say whether there is a value to return."""
    plain = types.unliteral(actual)
    instructions = dis.get_instructions(method.function)
    only_raises = not any(i.opname.startswith("RETURN_") for i in instructions)
    if only_raises or plain == declared == types.none:
        return False
    accepted = {types.int64: types.Integer, types.float64: types.Integer | types.Float}
    if plain == declared or isinstance(plain, accepted.get(declared, ())):
        return True
    code = method.function.__code__
    raise CompileError(
        f"{method.label} ({code.co_filename}, line {code.co_firstlineno}) must return "
        f"{_plain_name(declared)}, but returns {_plain_name(plain)}."
    )


def _plain_name(kind: Any) -> str:
    if isinstance(kind, types.Optional):
        return f"{_plain_name(kind.type)} on some paths and nothing on others"
    names = {types.none: "nothing", types.int64: "an int", types.float64: "a float"}
    return names.get(kind, readable(kind))


def _start_timing(builder: Any, strategy: Any, slot: Slot) -> Callable[[], None]:
    """Generate the profiler's entry code, and return what generates its exit code.

    The ledger is one word that all strategies of a solve share. It sums the time in role
    methods, so that a method can leave out the time of those that it calls.
    """
    ledger = builder.load(field_pointer(builder, strategy, LEDGER, _word.as_pointer()))
    profiling = cgutils.is_not_null(builder, ledger)
    began, booked = cgutils.alloca_once(builder, _word), cgutils.alloca_once(builder, _word)
    with cgutils.if_unlikely(builder, profiling):
        builder.store(builder.load(ledger), booked)
        builder.store(emit_nanoseconds(builder), began)

    def add(offset: int, amount: Any) -> None:
        pointer = field_pointer(builder, strategy, slot.offset + offset)
        builder.store(builder.add(builder.load(pointer), amount), pointer)

    def stop() -> None:
        with cgutils.if_unlikely(builder, profiling):
            elapsed = builder.sub(emit_nanoseconds(builder), builder.load(began))
            nested = builder.sub(builder.load(ledger), builder.load(booked))
            add(CALLS, _word(1))
            add(NANOSECONDS, builder.sub(elapsed, nested))
            builder.store(builder.add(builder.load(booked), elapsed), ledger)

    return stop
