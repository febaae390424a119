"""What every kind of problem offers to algorithms."""

from __future__ import annotations

import inspect
from typing import Any, ClassVar, Self

import numpy as np

from pivotlab.errors import InputError, suggest
from pivotlab.problems.result import Result, Verification


class Problem:
    """The base of problems. Each keeps its constructor's arguments as attributes.

    Attributes cannot be rebound: `replace` makes a changed copy. The numbers in a problem's
    arrays may be edited in place, and are checked again before each solve.
    """

    kind: ClassVar[str]  # "linear", "quadratic" or "nonlinear"
    _has_functions: ClassVar[bool] = False  # it calls code, and is not given by arrays alone
    _has_saddles: ClassVar[bool] = False
    _is_sequence: ClassVar[bool] = False  # it is many solves, which only a replay can make
    name: str
    maximize: bool
    row_names: tuple[str, ...] | None = None
    column_names: tuple[str, ...] | None = None

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A problem's {name} cannot be set. Use problem.replace({name}=...).")

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some of the constructor's arguments changed."""
        names = inspect.signature(type(self)).parameters
        for name in changes:
            if name not in names:
                raise InputError(f"A {type(self).__name__} has no {name}. {suggest(name, names)}")
        return type(self)(**{name: getattr(self, name) for name in names} | changes)

    def _changed(self, **fields: Any) -> Self:
        """Return a problem with these attributes, unchecked. It shares all the others."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), **fields)
        return other

    def _copied(self) -> Self:
        """Return a copy with arrays of its own, unchecked."""
        held = {key: value for key, value in vars(self).items() if hasattr(value, "dtype")}
        return self._changed(**{key: value.copy() for key, value in held.items()})

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of variables."""
        raise NotImplementedError

    @property
    def _sense(self) -> float:
        """The factor that makes the objective one to minimise."""
        return -1.0 if self.maximize else 1.0

    def __repr__(self) -> str:
        label, sense = (
            f" {self.name!r}" * bool(self.name),
            "maximise" if self.maximize else "minimise",
        )
        return f"<{type(self).__name__}{label}: {sense}, {self._sizes()}>"

    def _sizes(self) -> str:
        return "{} rows, {} columns".format(*self.shape)

    def _plain_arrays(self) -> tuple[Any, ...] | None:
        """Return the data as one compiled call takes them, if they are held in that form."""
        return None

    @property
    def _curved_columns(self) -> int:
        """How many leading variables enter a term that is not linear."""
        return 0

    @property
    def _has_curved_rows(self) -> bool:
        return False

    def _linear_rows(self) -> tuple[Any, Any]:
        """Return a sparse matrix with a row for each of ours, and which rows it states in full."""
        raise NotImplementedError

    def _with_limits(self, **sides: Any) -> Self:
        """Return a copy with other `row_lower`, `row_upper`, `lower` and `upper`."""
        return self.replace(**sides)

    def _blocks(self) -> Any:
        """List the functions, each with its first place among the objective and the rows."""
        return ()

    def _activity_and_gradient(self, x: Any) -> tuple[Any, Any]:
        raise NotImplementedError

    def _outline(self) -> tuple[Any, ...]:
        """Return the rows' matrix by columns, with NaN where an entry varies, and the curvature.

        That is the shares of curved columns and rows, and Q's entries in a column.
        """
        raise NotImplementedError

    def _first_point(self) -> Any:
        """Return where a local method starts, if it is given no start."""
        return np.zeros(self.shape[1])

    def _objective_at(self, x: Any) -> float:
        raise NotImplementedError

    def _default_algorithms(self, has_start: bool) -> tuple[str, ...]:
        """Name the algorithms to try when the caller names none, best first."""
        raise NotImplementedError

    def _validate(self) -> str:
        """Raise if the data are unfit for compiled code. Describe crossed bounds, if any."""
        raise NotImplementedError

    def _verify(self, result: Result, tolerance: float) -> Verification:
        raise NotImplementedError
