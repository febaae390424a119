"""SciPy's BLAS and LAPACK, called from kernels by symbol so that the callers can be cached.

Importing this loads `scipy.linalg`, so `pivotlab.compose` itself does not.
"""

from __future__ import annotations

from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import cgutils, errors, types
from numba.extending import get_cython_function_address, intrinsic
from scipy.linalg import cython_blas, cython_lapack


def routine(name: str) -> Any:
    """Return a Fortran subroutine, such as `dgemm`, that kernels can call.

    It takes the Fortran arguments in their order, unchecked. An array stands for its first
    element, so `a[k:]` gives an offset. A letter is given as its code, `ord("N")`, and a real
    must be a float. Numbers are passed as copies: give an int32 array to read `info`.
    """
    library = cython_blas if name in cython_blas.__pyx_capi__ else cython_lapack
    symbol = f"pivotlab_{name}"
    llvm.add_symbol(symbol, get_cython_function_address(library.__name__, name))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = cgutils.unpack_tuple(builder, arguments[0])
        pointers = [
            builder.bitcast(_reference(context, builder, kind, value), cgutils.voidptr_t)
            for kind, value in zip(signature.args[0], values, strict=True)
        ]
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), pointers)
        return context.get_dummy_value()

    def call(typing_context: Any, *kinds: Any) -> Any:
        for kind in kinds:
            if not isinstance(kind, types.Array | types.Integer | types.Float):
                raise errors.TypingError(f"{name} takes arrays and numbers, not {kind}")
        return types.none(types.StarArgTuple.from_types(kinds)), generate

    call.__name__ = call.__qualname__ = name  # the fingerprint knows it by this
    return intrinsic(call)


def _reference(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    # Numba's targets are little-endian, so an int32 also serves as a character.
    passed = types.float64 if isinstance(kind, types.Float) else types.int32
    return cgutils.alloca_once_value(builder, context.cast(builder, value, kind, passed))
