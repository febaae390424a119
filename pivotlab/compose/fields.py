"""What a class can declare by annotation: array types, options and roles."""

from __future__ import annotations

import dataclasses
import inspect
import linecache
import math
import numbers
import re
import typing
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from pivotlab.errors import CompileError, InputError, suggest


@dataclass(frozen=True)
class ArrayKind:
    """The element type and dimension count of a C-contiguous array field."""

    dtype: str
    ndim: int = 1

    def holds(self, value: Any) -> bool:
        is_array = isinstance(value, np.ndarray) and value.dtype == self.dtype
        return is_array and value.ndim == self.ndim and value.flags.carray


Vector = Annotated[NDArray[np.float64], ArrayKind("float64")]
Matrix = Annotated[NDArray[np.float64], ArrayKind("float64", 2)]
IntVector = Annotated[NDArray[np.int64], ArrayKind("int64")]
IndexVector = Annotated[NDArray[np.int32], ArrayKind("int32")]
ByteVector = Annotated[NDArray[np.int8], ArrayKind("int8")]
BoolVector = Annotated[NDArray[np.bool_], ArrayKind("bool")]

NO_DEFAULT: Any = object()
REQUIRED: Any = ...  # the default of an option that every name must set
_LARGEST_INT = 2**63 - 1


@dataclass(frozen=True)
class Field:
    """One annotated attribute. With a default it is an option or a role; without, state."""

    default: Any = NO_DEFAULT
    minimum: float = -math.inf
    maximum: float = math.inf
    above: float | None = None
    below: float | None = None
    doc: str = ""
    name: str = ""
    kind: Any = None
    shown_in: str = ""  # "counts", "trace" or "decisions": the part of a result that reports it
    shape: tuple[int | None, ...] | None = None  # of an array option
    is_exposed: bool = False  # a built-in strategy's state that a subclass may use

    @property
    def is_option(self) -> bool:
        return self.default is not NO_DEFAULT

    @property
    def is_role(self) -> bool:
        return self.is_option and hasattr(self.kind, "_role")

    @property
    def choices(self) -> tuple[Any, ...]:
        """Every value that the option can take, where there are few."""
        if self.kind is bool:
            return (False, True)
        return typing.get_args(self.kind) if typing.get_origin(self.kind) is Literal else ()

    @property
    def is_text(self) -> bool:
        return self.kind is str or (self.kind is not bool and _are_strings(self.choices))

    def convert(self, value: Any, owner: str) -> Any:
        """Return `value`, which may be text from a name, as this option's type."""
        where = f"option {self.name} of {owner}"
        if self.kind is bool:
            if isinstance(value, bool | np.bool_):
                return bool(value)
            if str(value).lower() in ("true", "false"):
                return str(value).lower() == "true"
            raise InputError(f"The {where} must be true or false, not {value}.")
        if self.kind is str or isinstance(self.kind, ArrayKind):  # an array is loaded with its name
            if self.kind is str and not isinstance(value, str):
                raise InputError(f"The {where} must be a string, not {value!r:.60}.")
            return value
        if self.choices:
            if value not in self.choices:
                hint = suggest(str(value), self.choices)
                raise InputError(f"The {where} cannot be {value}. {hint}")
            return value
        number = self._number(value, where)
        for holds, demand in (
            (number >= self.minimum, f"at least {self.minimum:g}"),
            (number <= self.maximum, f"at most {self.maximum:g}"),
            (self.above is None or number > self.above, f"above {self.above}"),
            (self.below is None or number < self.below, f"below {self.below}"),
        ):
            if not holds:
                raise InputError(f"The {where} must be {demand}, not {value}.")
        return number

    def _number(self, value: Any, where: str) -> int | float:
        wanted = "a whole number" if self.kind is int else "a number"
        refusal = InputError(f"The {where} must be {wanted}, not {value}.")
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            raise refusal
        try:
            number = float(value)
            if self.kind is float and not math.isnan(number):
                return number
            digits = isinstance(value, int) or str(value).lstrip("+-").isdecimal()
            whole = int(value) if digits else int(number)  # type: ignore[arg-type]
        except (ValueError, OverflowError):
            raise refusal from None
        if float(whole) != number or abs(whole) > _LARGEST_INT:
            raise refusal
        return whole


def _are_strings(values: tuple[Any, ...]) -> bool:
    return bool(values) and all(isinstance(value, str) for value in values)


def option(
    default: Any = REQUIRED,
    *,
    minimum: float = -math.inf,
    maximum: float = math.inf,
    above: float | None = None,
    below: float | None = None,
    doc: str = "",
    shape: int | tuple[int | None, ...] | None = None,
) -> Any:
    """Declare an option with limits: `patience: int = option(3, minimum=1)`.

    With no default, every name must set it. An array's limits hold for each entry, and None in
    its `shape` stands for any length.
    """
    lengths = shape if shape is None or isinstance(shape, tuple) else (shape,)
    return Field(default, minimum, maximum, above, below, doc, shape=lengths)


def use(default: str, *, doc: str = "") -> Any:
    """Declare a role and the name that fills it by default: `basis: Basis = use("reid")`."""
    return Field(default, doc=doc)


def counter(*, doc: str = "") -> Any:
    """Declare state that ends in `result.counts`: `resets: int = counter()`."""
    return Field(doc=doc, shown_in="counts")


def traced(*, doc: str = "") -> Any:
    """Declare state that is a column of `result.trace`: `weight: float = traced()`."""
    return Field(doc=doc, shown_in="trace")


def recorded(*, doc: str = "") -> Any:
    """Declare state that `record` copies to `result.decisions`: `chosen: int = recorded()`."""
    return Field(doc=doc, shown_in="decisions")


def exposed(doc: str) -> Any:
    """Declare state of a built-in strategy that the reference lists, and a subclass may use."""
    return Field(doc=doc, is_exposed=True)


def private(name: str) -> str:
    """Return the name under which a built-in's field is out of its subclasses' reach."""
    return f"{name} (private)"


def kind_of(annotation: Any) -> Any:
    """Reduce an annotation to an `ArrayKind`, or return it unchanged."""
    if typing.get_origin(annotation) is Annotated:
        return annotation.__metadata__[0]
    return annotation


def annotations_of(owner: Any) -> dict[str, Any]:
    """Return the evaluated annotations of one class or function."""
    try:
        return inspect.get_annotations(owner, eval_str=True)
    except (NameError, AttributeError, SyntaxError) as error:
        raise CompileError(f"An annotation of {owner.__qualname__} is unknown: {error}.") from None


def place_of(cls: type, name: str) -> str:
    """Name a field, with the file and the line that declare it if those are known."""
    file, first = vars(cls).get("_defined_at", ("", 0))
    for number, line in enumerate(linecache.getlines(file)[first:], first + 1):
        if re.match(rf"\s+{name}\s*[:=]", line):
            return f"{cls.__name__}.{name} ({file}, line {number})"
    return f"{cls.__name__}.{name}" + f" ({file}, line {first})" * bool(file)


def declared_fields(cls: type) -> dict[str, Field]:
    """Return a class's fields, the inherited ones first."""
    if "_fields" not in vars(cls):
        fields: dict[str, Field] = {}
        for base in reversed(cls.__bases__):
            if base is not object:
                fields.update(declared_fields(base))
        for name in _out_of_reach(cls, fields):
            fields[private(name)] = Field(name=private(name), kind=fields.pop(name).kind)
        kinds = {name: field.kind for name, field in fields.items() if name in vars(cls)}
        for name, annotation in annotations_of(cls).items():
            if annotation is not ClassVar and typing.get_origin(annotation) is not ClassVar:
                kinds[name] = kind_of(annotation)
        for name, kind in kinds.items():
            if getattr(cls, "_compiled", True) or _needs_memory(cls, name, kind):
                fields[name] = _declare(cls, name, kind, fields.get(name))
        cls._fields = fields  # type: ignore[attr-defined]
    return vars(cls)["_fields"]


def _out_of_reach(cls: Any, inherited: dict[str, Field]) -> list[str]:
    """Name a built-in's private state, or the exposed state whose name a subclass takes."""
    if "_built_in" in vars(cls):
        shared = declared_fields(cls._role)
        state = [f for f in inherited.values() if not (f.is_option or f.shown_in or f.is_exposed)]
        return [field.name for field in state if field.name not in shared]
    taken = {*vars(cls), *annotations_of(cls)} if hasattr(cls, "_built_in") else ()
    return [name for name, field in inherited.items() if field.is_exposed and name in taken]


def _needs_memory(cls: type, name: str, kind: Any) -> bool:
    """Say whether an annotation in a class of plain Python is a field, and no mere attribute."""
    if isinstance(vars(cls).get(name), Field) or kind in (int, float, bool):
        return True
    if isinstance(vars(cls).get(name), str) and Field(kind=kind).is_text:
        return True
    return isinstance(kind, ArrayKind) or hasattr(type(kind), "_layout_class")


def _declare(cls: type, name: str, kind: Any, inherited: Field | None) -> Field:
    if inherited is not None and inherited.kind != kind:
        raise CompileError(f"{cls.__name__}.{name} changes the type of an inherited field.")
    value = vars(cls).get(name, NO_DEFAULT)
    if not isinstance(value, Field):
        value = dataclasses.replace(inherited or Field(), default=value)
    field, is_array = dataclasses.replace(value, name=name, kind=kind), isinstance(kind, ArrayKind)
    fits, wanted = {
        "": (True, ""),
        "counts": (kind is int, "an int"),
        "trace": (kind in (int, float), "a float or an int"),
        "decisions": (kind in (int, float, bool) or is_array, "a number or an array"),
    }[field.shown_in]
    if not fits:
        raise CompileError(
            f"{place_of(cls, name)} is shown in {field.shown_in}, so must be {wanted}."
        )
    if field.is_option and not field.is_role:
        is_array &= hasattr(cls, "_role") and field.default is not None
        if kind not in (int, float, str) and not (field.choices or is_array):
            raise CompileError(
                f"{place_of(cls, name)} has a default, which makes it an option, but an option "
                "must be a number, a bool, a string, an array or a role. For state, drop the "
                "default and set it in start."
            )
    if field.is_option and not field.is_role and field.default is not REQUIRED:
        field = dataclasses.replace(field, default=field.convert(field.default, cls.__name__))
    return field
