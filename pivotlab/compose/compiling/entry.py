"""An entry: optimised machine code for a call tree, cached as an object file with one symbol."""

from __future__ import annotations

import ctypes
import enum
import re
import sys
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba import _dynfunc
from numba.core.codegen import JITCodeLibrary
from numba.core.environment import Environment
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from pivotlab.compose import activity
from pivotlab.compose.compiling import boxing, cache, counting, switches, tally
from pivotlab.compose.compiling.unit import ENVIRONMENT_PREFIX, Library, Unit
from pivotlab.errors import CompileError

_ENVIRONMENT_READ = re.compile(rf'load [^@\n]*@"?({ENVIRONMENT_PREFIX}[^",\s]*)')
_addresses: dict[str, int] = {}
_environments: list[Environment] = []  # loaded code points at these for good


class _Form(enum.Enum):
    BARE = enum.auto()  # never counted
    SWITCHED = enum.auto()
    TWIN = enum.auto()
    WRAPPED_TWIN = enum.auto()  # its outermost function only converts Python's objects


_Generate = Callable[[Any, Library], None]


def entry_address(key: str, label: str, generate: _Generate, twin: _Form = _Form.TWIN) -> int:
    """Return the address of the function named `key`, which `generate` adds to a library."""
    if twin is _Form.BARE:
        return _address(key, label, generate, _Form.BARE)

    def load_twin() -> int:
        with activity.preparing():
            return _address(key, label, generate, twin)

    address = _address(key, label, generate, _Form.SWITCHED)
    counting.twins[address] = load_twin
    return address


def _address(function: str, label: str, generate: _Generate, form: _Form) -> int:
    key = function if form in (_Form.BARE, _Form.SWITCHED) else f"counted_{function}"
    if key not in _addresses:
        context = cpu_target.target_context
        with switches.compiling(False):
            rtsys.initialize(context)
        stored = cache.load(cache.code_key(key))
        if stored is None:
            activity.note_compiling(label)
            with switches.compiling(False):
                context.refresh()
                context = context.subtarget(enable_nrt=True)
                library = Library(key)
                with activity.uncollected(), context.push_code_library(library):
                    generate(context, library)
                library.add_linking_library(rtsys.library)
                library.finalize()
                library._final_module.get_function(function).name = key
                stored = _emit(key, library, form)
            if not library.has_dynamic_globals:
                cache.save(cache.code_key(key), stored)
        machine_code, environments, needed = stored
        _provide(needed, label)
        _addresses[key] = _load(key, machine_code, environments)
    return _addresses[key]


def _emit(key: str, library: Library, form: _Form) -> tuple[bytes, dict[str, list[Any]], list[str]]:
    """Return the machine code, the constants that it reads, and the symbols that it needs."""
    module, constants = library._final_module, library.constants()
    if form is _Form.WRAPPED_TWIN:  # so that none of the work moves into the wrapper
        for attribute in ("noinline", "optnone"):
            module.get_function(key).add_function_attribute(attribute)
    for function in module.functions:
        if function.name.startswith("_ZN") and not function.is_declaration:
            function.linkage = "internal"  # lets LLVM drop unused arguments and copies
    JITCodeLibrary._optimize_final_module(library)
    if key.endswith(cache.UNSTORED):  # as a user's code is, when it is to be shown
        _show(key, library)
    read = set(_ENVIRONMENT_READ.findall(str(module)))
    environments: dict[str, list[Any]] = {}
    for variable in module.global_variables:
        if variable.name in read:
            name = f"{key}_environment_{len(environments)}"
            environments[name] = constants.get(variable.name, [])
            variable.name = name
        elif variable.name.startswith(ENVIRONMENT_PREFIX):
            variable.linkage = "internal"
    if form is _Form.SWITCHED:
        counting.add_switch(module, key)
    elif form is not _Form.BARE:
        module = tally.counted(module, key * (form is _Form.WRAPPED_TWIN))
    needed = [f.name for f in module.functions if f.is_declaration and f.name[:5] != "llvm."]
    return library.codegen._tm.emit_object(module), environments, needed


def _show(key: str, library: Library) -> None:
    if switches.is_shown("DUMP_OPTIMIZED"):
        print(f"OPTIMIZED DUMP {key}\n{library._final_module}")
    if switches.is_shown("DUMP_ASSEMBLY"):
        print(f"ASSEMBLY {key}\n{library.codegen._tm.emit_assembly(library._final_module)}")


def _provide(symbols: list[str], label: str) -> None:
    """Load the parts of Numba that define these. LLVM ends the process if one is missing."""
    if not all(map(llvm.address_of_symbol, symbols)):
        from numba.np.ufunc.parallel import _launch_threads

        with switches.compiling(False):
            cpu_target.target_context.refresh()
        _launch_threads()
    engine = cpu_target.target_context.codegen()._engine._ee
    for name in symbols:
        if not (llvm.address_of_symbol(name) or engine.get_function_address(name)):
            raise CompileError(f"{label} calls {name}, which no loaded library defines.")


def _load(key: str, machine_code: bytes, environments: dict[str, list[Any]]) -> int:
    engine = cpu_target.target_context.codegen()._engine._ee
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
    engine.finalize_object()
    for name, constants in environments.items():
        environment = Environment({})
        environment.consts.extend(constants)
        _environments.append(environment)
        ctypes.c_void_p.from_address(engine.get_global_value_address(name)).value = id(environment)
    return engine.get_function_address(key)


def python_entry(
    key: str, label: str, kinds: Any, unit: Callable[[], Unit], gil: bool, is_work: bool = True
) -> Any:
    """Return a built-in function that unboxes its arguments unchecked and runs the unit."""
    held = []

    def generate(context: Any, library: Library) -> None:
        callee, environment = unit(), Environment({})
        environment.env_name = ENVIRONMENT_PREFIX + key
        Environment._memo[environment.env_name] = environment
        held.append(environment)
        description = SimpleNamespace(
            llvm_func_name=callee.symbol,
            llvm_cpython_wrapper_name=key,
            env_name=environment.env_name,
            qualname=label,
            args=kinds,
            argtypes=kinds,
            restype=callee.returns,
        )
        library.add_linking_library(callee.library)
        context = boxing.for_wrapper(context, key)
        context.create_cpython_wrapper(library, description, environment, None, not gil)

    address = entry_address(key, label, generate, _Form.WRAPPED_TWIN if is_work else _Form.BARE)
    return _dynfunc.make_function(sys.modules[__name__], label, "", address, Environment({}), ())
