"""Generate calls of Python functions from compiled code, which lacks the interpreter lock."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from numba.core import types
from numba.np.numpy_support import as_dtype

from pivotlab.compose.compiling.boxing import StrictApi


def emit_call(
    context: Any,
    builder: Any,
    function: Callable[..., Any],
    constants: tuple[Any, ...] = (),
    arguments: Sequence[tuple[Any, Any]] = (),
    returns: Any = types.none,
) -> Any:
    """Generate `function(*constants, *arguments)`, where an argument is a type and a value.

    The function must be importable, and must return what fits `returns`. Its exception leaves
    the function in hand, and reaches Python with its traceback.
    """

    def leave() -> None:
        api.gil_release(lock)
        context.call_conv.return_exc(builder)

    api = StrictApi(context, builder, leave)
    lock = api.gil_ensure()

    def constant(value: Any) -> Any:
        return api.unserialize(api.serialize_object(value))

    def boxed(kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            dtype = constant(as_dtype(kind.dtype))  # the array takes this reference
            return api.made(api.nrt_adapt_ndarray_to_python(kind, value, dtype))
        context.nrt.incref(builder, kind, value)
        return api.from_native_value(kind, value)

    objects = [*map(constant, (function, *constants)), *(boxed(*each) for each in arguments)]
    result = api.call_function_objargs(objects[0], objects[1:])
    for each in objects:
        api.decref(each)
    api.made(result)
    value = None if returns == types.none else api.to_native_value(returns, result).value
    api.decref(result)
    api.gil_release(lock)
    return value
