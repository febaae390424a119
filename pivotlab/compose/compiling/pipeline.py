"""Numba's compiler pipeline, with a lowering that drops two costs from hot code.

Reference counting is dropped from a function that only borrows arrays. The test for a negative
index is dropped from kernels, which count from the end only with a literal such as `a[-1]`.
"""

from __future__ import annotations

import linecache
from dataclasses import dataclass
from typing import Any

from llvmlite import ir as llvm_ir
from numba.core import compiler, errors, fastmathpass, ir, lowering, types
from numba.core.compiler_machinery import register_pass
from numba.core.cpu_options import FastMathOptions
from numba.core.typed_passes import BaseNativeLowering, NativeLowering

from pivotlab.compose.compiling import guards, memory
from pivotlab.compose.compiling.unwinding import Unwinding


@dataclass(frozen=True)
class Style:
    """How one function is compiled."""

    inline: bool = False
    reassociate: bool = False
    wraparound: bool = False


class Borrowable(types.Type):
    """A Numba type of ours whose operations never take ownership of a reference."""

    def rebinds(self, signature: Any) -> bool:
        """Say whether a call of this value may replace an array held by a record."""
        return False

    def may_stop(self, signature: Any) -> bool:
        """Say whether a call of this value may be left at a checkpoint."""
        return False


_VIEWS = {"getattr", "getiter", "iternext", "pair_first", "build_tuple", "exhaust_iter", "cast"}
_BORROWABLE = (
    Borrowable,
    types.Array,
    types.ArrayIterator,
    types.BaseTuple,
    types.Pair,
    types.EnumerateType,
    types.ZipType,
)


class _Lower(lowering.Lower):
    def __init__(self, context: Any, library: Any, *args: Any, **kwargs: Any) -> None:
        super().__init__(context, library, *args, **kwargs)
        statements = [statement for block in self.blocks.values() for statement in block.body]
        library.rebinds = any(map(self._rebinds, statements))
        library.may_stop, self._unwinding = False, Unwinding(self)
        self._polled = guards.open_ended_jumps(self.blocks) if library.is_users else set()
        self._borrows = not (
            library.rebinds
            or self._counted(self.fndesc.restype)
            or any(map(self._takes_ownership, statements))
        )

    def _counted(self, kind: Any) -> bool:
        return self.context.data_model_manager[kind].contains_nrt_meminfo()

    def _rebinds(self, statement: Any) -> bool:
        if isinstance(statement, ir.SetAttr):
            return self._counted(self.typeof(statement.value.name))
        value = statement.value if isinstance(statement, ir.Assign) else None
        if not isinstance(value, ir.Expr) or value.op != "call":
            return False
        callee, signature = self.typeof(value.func.name), self.fndesc.calltypes[value]
        if isinstance(callee, Borrowable):
            return callee.rebinds(signature)
        if getattr(getattr(callee, "typing_key", None), "only_borrows", False):
            return False
        return any(isinstance(argument, Borrowable) for argument in signature.args)

    def _takes_ownership(self, statement: Any) -> bool:
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            return self._counted(self.typeof(statement.value.name))
        if isinstance(statement, ir.Print | ir.DynamicRaise):
            return True
        if not isinstance(statement, ir.Assign):
            return False
        kind, value = self.typeof(statement.target.name), statement.value
        if isinstance(kind, types.Literal | types.BoundFunction) or not self._counted(kind):
            return False
        if not isinstance(kind, _BORROWABLE):
            return True
        if not isinstance(value, ir.Expr) or value.op in _VIEWS or value.op == "null":
            return False
        if value.op == "call":
            return not isinstance(kind, types.EnumerateType | types.ZipType)
        if value.op in ("getitem", "static_getitem"):
            index = value.index if value.op == "getitem" else value.index_var
            return index is not None and self._counted(self.typeof(index.name))
        return True

    def lower_inst(self, statement: Any) -> Any:
        if self._borrows and isinstance(statement, ir.Del):
            return None
        if id(statement) in self._polled:
            guards.emit_poll(self.context, self.builder)
        if isinstance(statement, ir.SetAttr):  # Numba's typing lets any value through
            field = self.fndesc.calltypes[statement].args[1]
            given = self.typeof(statement.value.name)
            if self.context.typing_context.can_convert(given, field) is None:
                message = f"{statement.attr} is declared as {field}, but is given {given}"
                raise errors.TypingError(message, loc=statement.loc)
        return super().lower_inst(statement)

    def lower_call(self, kind: Any, expr: Any) -> Any:
        callee = self.typeof(expr.func.name)
        if isinstance(callee, Borrowable):
            may_stop = callee.may_stop(self.fndesc.calltypes[expr])
        else:
            may_stop = getattr(getattr(callee, "typing_key", None), "may_stop", False)
        self.library.may_stop |= may_stop
        unwinds = may_stop and not self._borrows and self.generator_info is None
        self.builder.unwind = self._unwinding.leave if unwinds else None
        value = super().lower_call(kind, expr)
        self.builder.unwind = None
        return value

    def pre_block(self, block: Any) -> None:
        self._unwinding.dead.update(self._blk_local_varmap)
        super().pre_block(block)

    def delvar(self, name: str) -> None:
        self._unwinding.dead.add(name)
        super().delvar(name)

    def post_lower(self) -> None:
        self._unwinding.finish()
        super().post_lower()

    def incref(self, kind: Any, value: Any) -> None:
        if not self._borrows:
            super().incref(kind, value)

    def decref(self, kind: Any, value: Any) -> None:
        if not self._borrows:
            super().decref(kind, value)

    def lower_getitem(self, kind: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        if (pointer := self._element(array, index)) is None:
            signature = self._unsigned(index, signature)
            return super().lower_getitem(kind, expr, array, index, signature)
        dtype = signature.return_type
        stored = memory.tag(self.builder.load(pointer), "element")
        value = self.context.data_model_manager[dtype].from_data(self.builder, stored)
        return self.context.cast(self.builder, value, dtype, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        given = self.typeof(value.name)
        is_number = isinstance(given, types.Number | types.Boolean)
        if not is_number or (pointer := self._element(array, index)) is None:
            return super().lower_setitem(array, index, value, self._unsigned(index, signature))
        dtype = signature.args[0].dtype
        number = self.context.cast(self.builder, self.loadvar(value.name), given, dtype)
        stored = self.context.data_model_manager[dtype].as_data(self.builder, number)
        memory.tag(self.builder.store(stored, pointer), "element")
        return None

    def _element(self, array: Any, index: Any) -> Any:
        """Address one element directly, which compiles much faster than Numba's general route."""
        kind = self.typeof(index.name)
        if not isinstance(self.typeof(array.name), types.Array):
            return None
        values = self.loadvar(array.name), kind, self.loadvar(index.name)
        arguments = self.context, self.builder, *values, self.library.style.wraparound
        if self.context.enable_boundscheck:
            guards.emit_bounds_check(*arguments, self._where())
        is_plain = memory.is_plain_access(self.typeof(array.name), kind)
        return memory.element_pointer(*arguments) if is_plain else None

    def _where(self) -> str:
        """Name the statement in hand. Our cached code outlives its line numbers."""
        if not self.library.is_users:
            return f"in pivotlab's kernel {self.library.label}"
        file, line = self.loc.filename, self.loc.line
        return f"({file}, line {line}): {linecache.getline(file, line).strip()}".rstrip(": ")

    def _unsigned(self, index: Any, signature: Any) -> Any:
        array, declared, *rest = signature.args
        if self.library.style.wraparound or not isinstance(array, types.Array):
            return signature

        def convert(actual: Any, usual: Any) -> Any:
            variable = isinstance(actual, types.Integer) and not isinstance(actual, types.Literal)
            return types.uintp if variable else usual

        actual = self.typeof(index.name)
        if isinstance(actual, types.BaseTuple):
            unsigned = types.BaseTuple.from_types(list(map(convert, actual, declared)))
        else:
            unsigned = convert(actual, declared)
        return signature.replace(args=(array, unsigned, *rest))

    def lower_normal_function(self, description: Any) -> None:
        super().lower_normal_function(description)
        if self._borrows:
            for block in self.function.blocks:
                block.instructions[:] = [i for i in block.instructions if not _counts_reference(i)]
        if self.library.style.inline and "noinline" not in self.function.attributes:
            self.function.attributes.add("alwaysinline")
        if self.library.style.reassociate:
            fastmathpass.rewrite_module(self.module, FastMathOptions({"reassoc", "contract"}))


def _counts_reference(instruction: Any) -> bool:
    is_call = isinstance(instruction, llvm_ir.CallInstr)
    return is_call and instruction.callee.name in ("NRT_incref", "NRT_decref")


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(BaseNativeLowering):
    _name = "pivotlab_lowering"
    lowering_class = _Lower


class Pipeline(compiler.CompilerBase):
    """The nopython pipeline with `_Lower` in place of Numba's lowering."""

    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [
            (_Lowering if step is NativeLowering else step, text) for step, text in manager.passes
        ]
        manager.finalize()
        return [manager]
