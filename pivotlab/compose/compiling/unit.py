"""A unit: one function, typed and lowered for one signature, kept as LLVM bitcode.

Numba would optimise and emit machine code for a function, and then again inside each of its
callers. A unit stops before that, and `entry.py` does it once for a whole call tree.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
from numba.core import cgutils, compiler, config, errors
from numba.core.codegen import JITCodeLibrary
from numba.core.environment import lookup_environment
from numba.core.registry import cpu_target

from pivotlab.compose import activity
from pivotlab.compose.compiling import cache, processor, switches
from pivotlab.compose.compiling.diagnostics import compile_error
from pivotlab.compose.compiling.inference import typing_context
from pivotlab.compose.compiling.pipeline import Pipeline, Style
from pivotlab.compose.origin import is_ours, module_of
from pivotlab.errors import PivotlabError

ENVIRONMENT_PREFIX = "_ZN08NumbaEnv"
_OURS = "_ZN8pivotlab7compose9compiling4unit"  # how the symbols of units begin


class _Flags(compiler.Flags):
    """Numba looks each overload up by its flags, and would list them all at each comparison."""

    def __hash__(self) -> int:
        return _FLAGS_HASH

    def __eq__(self, other: object) -> bool:
        if type(other) is _Flags:
            return bool(self._values == other._values)
        return bool(super().__eq__(other))


_FLAGS_HASH = hash(compiler.Flags())  # it is the same for all


class Library(JITCodeLibrary):
    """A library that links what it calls but is neither optimised nor loaded."""

    def __init__(self, name: str, style: Style | None = None) -> None:
        super().__init__(processor.code_generator(), name)
        self.style = style
        self.rebinds = self.may_stop = self.is_users = False
        self.label = name

    def _optimize_functions(self, module: Any) -> None:
        # Numba builds a pipeline for each declaration too, and most functions here are those.
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                manager, builder = self._codegen._function_pass_manager()
                manager.run(function, builder)

    def _optimize_final_module(self) -> None:
        # Numba numbers its own functions afresh in each process, so equal names in two
        # cached units can hold different code. Only names that hold a cache key are shared.
        for function in self._final_module.functions:
            name = function.name
            if (
                name.startswith("_ZN")
                and not name.startswith(_OURS)
                and not function.is_declaration
            ):
                function.linkage = "internal"

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        # A recursive call goes through a pointer that only the compiling process fills in.
        names = (variable.name for variable in self._final_module.global_variables)
        self._dynamic_globals += [name for name in names if name.startswith(".numba.unresolved$")]
        self._finalized = True

    def constants(self) -> dict[str, list[Any]]:
        """Return the Python objects that the code reads, by environment name."""
        found: dict[str, list[Any]] = {}
        for linked in self._linking_libraries:
            found.update(getattr(linked, "unit_constants", {}))
        for variable in self._final_module.global_variables:
            if variable.name.startswith(ENVIRONMENT_PREFIX):
                environment = lookup_environment(variable.name)
                if environment is not None and environment.consts:
                    found[variable.name] = list(environment.consts)
        return found


@dataclass
class Unit:
    """A function's bitcode, with all that it calls linked in."""

    symbol: str
    returns: Any
    rebinds: bool
    may_stop: bool  # at a checkpoint
    bitcode: bytes
    constants: dict[str, list[Any]]
    _library: Library | None = None

    def call(self, context: Any, builder: Any, kinds: Any, arguments: Any) -> tuple[Any, Any]:
        """Generate a call, and return its status and value."""
        shape = context.call_conv.get_function_type(self.returns, kinds)
        function = cgutils.get_or_insert_function(builder.module, shape, self.symbol)
        context.add_linking_libs([self.library])
        return context.call_conv.call_function(builder, function, self.returns, kinds, arguments)

    @property
    def library(self) -> Library:
        if self._library is None:
            self._library = Library(self.symbol)
            self._library._final_module = llvm.parse_bitcode(self.bitcode)
            self._library.unit_constants = self.constants
            self._library._finalized = True
        return self._library


def build_unit(key: str, label: str, function: FunctionType, kinds: Any, style: Style) -> Unit:
    """Compile a unit, and store it."""
    activity.note_compiling(label)
    library = Library(key, style)
    library.label, library.is_users = label, not is_ours(module_of(function))
    result = _compile(key, label, function, kinds, library)
    unit = Unit(
        result.fndesc.llvm_func_name,
        result.signature.return_type,
        library.rebinds,
        library.may_stop,
        library._get_module_for_linking().as_bitcode(),
        library.constants(),
    )
    if not library.has_dynamic_globals:  # those hold addresses in this process
        cache.save(key, unit)
    return unit


def _compile(key: str, label: str, function: FunctionType, kinds: Any, library: Library) -> Any:
    # The copy's name becomes the symbol, so that different code never shares one.
    copy = FunctionType(
        function.__code__, function.__globals__, key, function.__defaults__, function.__closure__
    )
    copy.__qualname__, copy.__module__ = key, __name__
    flags = _Flags()
    is_checked = switches.is_checked(library.is_users)
    options = {"nopython": True, "error_model": "numpy", "boundscheck": is_checked}
    cpu_target.options.parse_as_flags(flags, options)
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    contexts = typing_context(), cpu_target.target_context
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", errors.NumbaPedanticWarning)
            return compiler.compile_extra(
                *contexts, copy, kinds, None, flags, {}, library, pipeline_class=Pipeline
            )
    except PivotlabError as error:  # from a function that this one calls
        raise error.with_traceback(None) from None
    except Exception as error:
        # Kept for whoever needs the long form, but not chained: that would print it.
        short = compile_error(label, function, error)
        short.numba_error = error  # type: ignore[attr-defined]
        if config.FULL_TRACEBACKS:
            short.args = (f"{short}\n\n{error}",)
        raise short from None
