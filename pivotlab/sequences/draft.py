"""`Draft`: a problem of our own, which takes edits that have been checked."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import IntVector, Vector
from pivotlab.problems.linear import LinearProgram
from pivotlab.sequences.entries import Entries, with_entries

VECTORS = {"row": ("row_lower", "row_upper"), "column": ("c", "lower", "upper")}


class _Edited(LinearProgram):
    """An LP whose A becomes SciPy's only if someone asks: that costs as much as a small solve."""

    _parts: tuple[Any, Any, Any]

    @classmethod
    def of(cls, old: Any, parts: Any, fields: dict[str, Any]) -> _Edited:
        new = object.__new__(cls)
        vars(new).update(vars(old), _parts=parts, **fields)
        vars(new).pop("A", None)
        return new

    @cached_property
    def A(self) -> Any:  # type: ignore[override]
        return scipy.sparse.csc_array(self._parts[::-1], self.shape, copy=False)

    def _plain_arrays(self) -> tuple[Any, ...]:
        return *self._parts, self.c, self.row_lower, self.row_upper, self.lower, self.upper

    def _plain(self) -> LinearProgram:
        plain = object.__new__(LinearProgram)
        vars(plain).update(vars(self), A=self.A)
        del vars(plain)["_parts"]
        return plain

    def _copied(self) -> Any:
        return self._plain()._copied()

    def replace(self, **changes: Any) -> Any:
        return self._plain().replace(**changes)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return copy.copy, (self._plain(),)

    def __repr__(self) -> str:
        return repr(self._plain())


class Draft:
    """Vectors are edited in place. Changes to A wait for `problem`, which is then a new object."""

    def __init__(self, problem: Any) -> None:
        self.kind, self._pending = problem.kind, list[Entries]()
        self.adopt(copy.copy(problem))

    def adopt(self, problem: Any) -> None:
        self._problem, self.sizes = problem, dict(zip(VECTORS, problem.shape))
        keys = *VECTORS["row"], *VECTORS["column"], *("x0",) * (self.kind == "nonlinear")
        self.vectors: dict[str, Vector] = {key: getattr(problem, key) for key in keys}
        self._rooms: dict[str, Vector] = {}
        self._names: dict[str, Any] = {noun: getattr(problem, f"{noun}_names") for noun in VECTORS}
        self._places: dict[str, dict[str, int]] = {}

    def problem(self) -> Any:
        if self._pending:
            old, shape = self._problem, (self.sizes["row"], self.sizes["column"])
            fields = dict[str, Any](self.vectors)
            for noun, names in self._names.items():
                fields[f"{noun}_names"] = None if names is None else tuple(names)
            if self.kind == "linear":
                parts = with_entries(old._plain_arrays()[:3], shape, self._pending)
                self._problem = _Edited.of(old, parts, fields)
            else:
                Q, A = old._sparse()
                parts = with_entries((A.indptr, A.indices, A.data), shape, self._pending)
                (Q := Q.copy()).resize((shape[1],) * 2)
                self._replace(Q=Q, A=scipy.sparse.csc_array(parts[::-1], shape), **fields)
            self._pending = []
        return self._problem

    def _replace(self, **fields: Any) -> None:
        old = self._problem
        if not scipy.sparse.issparse(old.A):  # a dense QP stays dense
            fields |= {key: _dense(fields[key]) for key in ("Q", "A") if key in fields}
        self.adopt(old.replace(**fields))

    def place(self, noun: str, name: str) -> int | None:
        if noun not in self._places:
            names = list(enumerate(self._names[noun] or ()))
            self._places[noun] = {each: k for k, each in reversed(names)}
        return self._places[noun].get(name)

    def set_entries(self, entries: Entries) -> None:
        self._pending.append(entries)

    def append(
        self, noun: str, count: int, vectors: list[Any], entries: Entries, names: Any
    ) -> range:
        """Add rows or columns. `entries` counts them from 0."""
        size, grown = self.sizes[noun], self.sizes[noun] + count
        for key, more in zip(VECTORS[noun], vectors):
            if len(self._rooms.get(key, ())) <= grown:
                self._rooms[key] = np.concatenate([self.vectors[key], np.empty(grown + 1)])
            self.vectors[key] = self._rooms[key][:grown]
            self.vectors[key][size:] = more
        if names is not None or self._names[noun] is not None:
            self._extend_names(noun, size, grown, names)
        places = entries.rows if noun == "row" else entries.columns
        places += size
        self._pending.append(entries)
        self.sizes[noun] = grown
        return range(size, grown)

    def _extend_names(self, noun: str, size: int, grown: int, given: Any) -> None:
        names, letter = self._names[noun], noun[0].upper()
        if not isinstance(names, list):
            self._places.pop(noun, None)
            names = self._names[noun] = list(names or (f"{letter}{k}" for k in range(size)))
        names += given or (f"{letter}{k}" for k in range(size, grown))
        for k in range(size, grown) if noun in self._places else ():
            self._places[noun].setdefault(names[k], k)

    def keep_only(self, noun: str, kept: IntVector) -> None:
        old, names = self.problem(), self._names[noun]
        fields: dict[str, Any] = {key: self.vectors[key][kept] for key in VECTORS[noun]}
        fields[f"{noun}_names"] = names and [names[k] for k in kept]
        fields["A"] = old.A[kept] if noun == "row" else old.A[:, kept]
        if noun == "column" and self.kind == "quadratic":
            fields["Q"] = old.Q[kept][:, kept]
        self._replace(**fields)

    def replace(self, fields: dict[str, Any]) -> None:
        """Take new matrices, if the problem's own checks pass."""
        self.problem()
        self._replace(**fields)


def _dense(matrix: Any) -> Any:
    return matrix.toarray() if scipy.sparse.issparse(matrix) else matrix
