"""`@kernel`: a function compiled at first use, callable from Python and from compiled code."""

from __future__ import annotations

import dataclasses
import functools
import inspect
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, overload

import numpy as np
from numba import typeof
from numba.core import cgutils, imputils, types, typing
from numba.extending import lower_builtin, models, register_model

from pivotlab.compose import activity, freshness
from pivotlab.compose.compiling import cache, switches
from pivotlab.compose.compiling.entry import python_entry
from pivotlab.compose.compiling.pipeline import Borrowable, Style
from pivotlab.compose.compiling.unit import Unit, build_unit
from pivotlab.compose.fingerprint import Fingerprint
from pivotlab.compose.origin import is_ours, is_settled, module_of
from pivotlab.errors import CompileError

Function = TypeVar("Function", bound=Callable[..., Any])

_SCALAR_TYPES = frozenset((int, float, bool))
_ARRAY_FLAGS = 0x0001 | 0x0002 | 0x0100 | 0x0400  # C order, Fortran order, aligned, writeable


class Kernel:
    """A function with its compiled forms, one for each combination of argument types."""

    def __init__(self, function: Any, style: Style, gil: bool = False) -> None:
        self.function: FunctionType = function
        self.style, self.gil = style, gil
        self.__name__, self.label = function.__name__, function.__qualname__
        self.__doc__, self.__module__ = function.__doc__, function.__module__
        self.__wrapped__ = function
        self._arity = function.__code__.co_argcount
        self._units: dict[tuple[Any, ...], Unit | None] = {}
        self._entries: dict[tuple[Any, ...], Any] = {}
        self._is_settled = is_settled(function)
        self.is_users = not is_ours(module_of(function))
        self.is_interpreted = self.is_users and switches.JIT_DISABLED

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if keywords or len(arguments) != self._arity:
            bound = self.signature.bind(*arguments, **keywords)
            bound.apply_defaults()
            arguments = bound.args
        return self.entry(*arguments)(*arguments)

    def __reduce__(self) -> str:
        return self.label

    def entry(self, *arguments: Any) -> Any:
        """Return the raw entry point for arguments like these. It does not check their types."""
        if not self._is_settled:
            if self.is_interpreted:
                return self.function
            freshness.check(self)
        shape = tuple(map(_python_type, arguments))
        found = self._entries.get(shape)
        if found is None:
            freshness.check_all()
            found = self.entry_for(self.widen(map(typeof, arguments)))
            self._entries[shape] = found
        return found

    def forget(self) -> None:
        """Drop all that an edit to a user's code may have outdated."""
        self._entries = {}
        if not self._is_settled:
            self._units = {}
            for name in ("_fingerprint", "_numba_type_"):
                vars(self).pop(name, None)

    def entry_for(self, kinds: tuple[Any, ...]) -> Any:
        """Return the raw entry point for these Numba types."""
        with activity.preparing():
            key = self.key(kinds, "python", self.gil)
            # This package's own kernels only give Python its hold on records.
            is_work = not module_of(self.function).startswith(f"{__package__}.")
            return python_entry(key, self.label, kinds, lambda: self.unit(kinds), self.gil, is_work)

    def unit(self, kinds: tuple[Any, ...]) -> Unit:
        """Return the bitcode for these Numba types."""
        form = (switches.is_checked(self.is_users), *kinds)
        if form not in self._units:
            self._units[form] = None
            try:
                with activity.preparing():
                    built = self._build(kinds)
            finally:
                self._units.pop(form, None)
            self._units[form] = built
        unit = self._units[form]
        if unit is None:
            raise CompileError(f"{self.label} calls itself. Use a loop and an explicit stack.")
        return unit

    def _build(self, kinds: tuple[Any, ...]) -> Unit:
        key, foreign, style = self.key(kinds), self._fingerprint.foreign, self.style
        if (unit := cache.load(key)) is not None:
            return unit
        freshness.renew(foreign)
        if foreign or self._fingerprint.key.startswith(cache.TRANSIENT) or cache.is_bound(kinds):
            # Numba may paste their bodies into this one, and they keep Python's rules.
            style = dataclasses.replace(style, wraparound=True)
        with switches.compiling(self.is_users):
            return build_unit(key, self.label, self.function, kinds, style)

    def key(self, *purpose: object) -> str:
        is_checked = switches.is_checked(self.is_users)
        key = cache.make_key(self.label, self._fingerprint.key, is_checked, *purpose)
        return key + cache.UNSTORED * (self.is_users and switches.INSPECTS)

    def widen(self, kinds: Any) -> tuple[Any, ...]:
        """Give integers one type, so that a kernel is not compiled for each width and literal."""
        widened = []
        for kind, floating in zip(map(types.unliteral, kinds), self._floating, strict=True):
            if isinstance(kind, types.Integer) and (floating or kind != types.uint64):
                widened.append(types.float64 if floating else types.int64)
            else:
                widened.append(kind)
        return tuple(widened)

    @functools.cached_property
    def signature(self) -> inspect.Signature:
        return inspect.signature(self.function)

    @functools.cached_property
    def _floating(self) -> list[bool]:
        return [p.annotation in ("float", float) for p in self.signature.parameters.values()]

    @functools.cached_property
    def _fingerprint(self) -> Fingerprint:
        return freshness.watch(self, self)

    @functools.cached_property
    def _numba_type_(self) -> KernelType:
        kind = KernelType(self)
        kind.target = self  # Numba hands back an equal type, whose kernel may since have changed
        return kind

    def _fingerprint_parts(self) -> list[Any]:
        floating = [
            name for name, a in self.function.__annotations__.items() if a in ("float", float)
        ]
        return [self.function, str(self.style), floating]


def _python_type(value: Any) -> Any:
    """Return something hashable that decides the value's Numba type, quickly."""
    if type(value) in _SCALAR_TYPES:
        return type(value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num & _ARRAY_FLAGS
    if isinstance(value, tuple):
        return type(value), *map(_python_type, value)
    if isinstance(value, Kernel):
        freshness.check(value)
    return value if callable(value) else type(value)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, inline: bool = ..., reassociate: bool = ...) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, inline: bool = False, reassociate: bool = False) -> Any:
    """Compile a function at first use, and cache it until it or anything it calls changes.

    A kernel releases the interpreter lock, divides by zero as NumPy does, and cannot recurse.
    An index held in a variable must not be negative. `inline` forces a small function into
    its callers. `reassociate` allows reordered sums and fused multiply-adds, for dense loops.
    """
    style = Style(inline=inline, reassociate=reassociate)
    return functools.partial(Kernel, style=style) if function is None else Kernel(function, style)


class Callee(Borrowable, types.Callable):
    """A Numba type that can be called, and that generates its own calls."""

    def generate(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Generate a call. The callee's own value comes first in the arguments."""
        raise NotImplementedError

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, signature: Any) -> Any:
        return Callee


@lower_builtin(Callee, types.VarArg(types.Any))
def _lower_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return signature.args[0].generate(context, builder, signature, arguments)


def fold(parameters: inspect.Signature, kinds: Any, keywords: Any) -> tuple[Any, ...]:
    """Put the types of a call's arguments in the order of the parameters."""
    return typing.fold_arguments(
        parameters,
        kinds,
        dict(keywords),
        lambda position, parameter, kind: kind,
        lambda position, parameter, default: typeof(default),
        None,
    )


def checked(context: Any, builder: Any, signature: Any, status: Any, value: Any) -> Any:
    """Pass a callee's exception on, or else give its value."""
    with cgutils.if_unlikely(builder, status.is_error):
        if (unwind := getattr(builder, "unwind", None)) is not None:
            unwind(status)
        context.call_conv.return_status_propagate(builder, status)
    return imputils.fix_returning_optional(context, builder, signature, status, value)


class KernelType(Callee, types.Dummy):
    """The type of a kernel as compiled code sees it."""

    def __init__(self, target: Kernel) -> None:
        self.target = target
        super().__init__(f"{target.label}#{target._fingerprint.key[:16]}")

    def get_call_type(self, context: Any, kinds: Any, keywords: Any) -> Any:
        kinds = self.target.widen(fold(self.target.signature, kinds, keywords))
        signature = typing.signature(self.target.unit(kinds).returns, *kinds, recvr=self)
        return signature.replace(pysig=self.target.signature)

    def rebinds(self, signature: Any) -> bool:
        return self.target.unit(signature.args).rebinds

    def may_stop(self, signature: Any) -> bool:
        return self.target.unit(signature.args).may_stop

    def generate(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kinds = signature.args[1:]
        outcome = self.target.unit(kinds).call(context, builder, kinds, arguments[1:])
        return checked(context, builder, signature, *outcome)


register_model(KernelType)(models.OpaqueModel)
