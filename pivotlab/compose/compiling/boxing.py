"""Hand values to Python safely.

Boxing runs Python code, which Ctrl-C can end at any moment. Numba would go on with the null
pointer that this leaves, and crash or raise another exception.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.pythonapi import PythonAPI


class StrictApi(PythonAPI):
    """Numba's calls of Python, which run what `leave` generates as soon as one has failed."""

    def __init__(self, context: Any, builder: Any, leave: Callable[[], Any]) -> None:
        super().__init__(context, builder)
        self.leave = leave

    def made(self, value: Any) -> Any:
        with cgutils.if_unlikely(self.builder, cgutils.is_null(self.builder, value)):
            self.leave()
        return value

    def unserialize(self, pickled: Any) -> Any:
        return self.made(super().unserialize(pickled))

    def from_native_value(self, kind: Any, value: Any, environment: Any = None) -> Any:
        return self.made(super().from_native_value(kind, value, environment))

    def from_native_return(self, kind: Any, value: Any, environment: Any) -> Any:
        """Let in a Ctrl-C that came during the kernel, while its result can still be freed."""
        if self.context.data_model_manager[kind].contains_nrt_meminfo():
            check = self._get_function(ir.FunctionType(ir.IntType(32), []), "PyErr_CheckSignals")
            has_raised = cgutils.is_not_null(self.builder, self.builder.call(check, []))
            with cgutils.if_unlikely(self.builder, has_raised):
                self.context.nrt.decref(self.builder, kind, value)
                self.leave()
        return super().from_native_return(kind, value, environment)


def for_wrapper(context: Any, name: str) -> Any:
    """Return a context in which the function of this name, which Python calls, boxes strictly."""

    def python_api(builder: Any) -> Any:
        if builder.function.name != name:
            return PythonAPI(strict, builder)
        return StrictApi(strict, builder, lambda: builder.ret(cgutils.voidptr_t(None)))

    strict = context.subtarget()
    strict.get_python_api = python_api
    return strict
