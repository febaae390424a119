"""`Decisions`: what a strategy recorded, call by call."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pivotlab.errors import InputError, PivotlabWarning, suggest

VERSION = 1


@dataclass(frozen=True)
class Column:
    """One field's values in all calls, end to end, and its rows and columns in each call."""

    values: Any
    shapes: Any
    dimensions: int


class Decisions(Mapping[str, Any]):
    """The recorded fields, by name. A number gives one entry a call, and arrays are stacked.

    `calls` were kept. `dropped` came after those, and did not fit the strategy's `record_limit`.
    """

    def __init__(self, columns: dict[str, Column], dropped: int = 0, problems: Any = None) -> None:
        self._columns, self.dropped = columns, dropped
        self.calls = len(next(iter(columns.values())).shapes)
        self.problems = problems  # from a comparison: the problem of each call

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __repr__(self) -> str:
        return f"<Decisions: {', '.join(self)} in {self.calls} calls, {self.dropped} dropped>"

    def __getitem__(self, name: str) -> Any:
        column = self._column(name)
        if column.dimensions < 2:
            return column.values
        widths = set(column.shapes[column.shapes[:, 0] > 0, 1].tolist())
        if len(widths) > 1:
            raise InputError(f"{name} has different widths, so it cannot be stacked. Use by_call.")
        width = max(widths, default=column.shapes[:, 1].max(initial=0))
        return column.values.reshape(column.shapes[:, 0].sum(), width)

    def _column(self, name: str) -> Column:
        if name not in self._columns:
            raise InputError(f"No field named {name} was recorded. {suggest(str(name), self)}")
        if self.dropped:
            message = (
                f"{self.dropped} of {self.calls + self.dropped} calls came too late to be kept. "
                "Raise the strategy's option record_limit, or record less often."
            )
            warnings.warn(message, PivotlabWarning, stacklevel=3)
        return self._columns[name]

    def sizes(self, name: str) -> Any:
        """Return how many rows a field had in each call."""
        return self._column(name).shapes[:, 0]

    def by_call(self, name: str) -> list[Any]:
        """Return a field's value in each call."""
        column = self._column(name)
        parts = np.split(column.values, np.cumsum(column.shapes.prod(axis=1)))
        shapes = column.shapes[:, : column.dimensions].tolist()
        return [part.reshape(shape)[()] for part, shape in zip(parts, shapes)]

    def to_frame(self, *names: str) -> Any:
        """Return a data frame of these fields, or of all. Each row of their arrays is a row."""
        try:
            import pandas
        except ImportError:
            raise InputError("A data frame needs pandas: pip install 'pivotlab[frame]'") from None
        stacked = {name: self[name] for name in names or self}
        arrays = {name: self._columns[name] for name in stacked if self._columns[name].dimensions}
        sizes, *others = [each.shapes[:, 0] for each in arrays.values()] or [
            np.ones(self.calls, int)
        ]
        if any(not np.array_equal(sizes, each) for each in others):
            raise InputError(f"{', '.join(arrays)} differ in length. Name fields that do not.")
        call = np.repeat(np.arange(self.calls), sizes)
        table = {"call": call} | ({} if self.problems is None else {"problem": self.problems[call]})
        if arrays:
            table["row"] = np.arange(len(call)) - (np.cumsum(sizes) - sizes)[call]
        table = {f"{key}_index" if key in stacked else key: each for key, each in table.items()}
        for name, values in stacked.items():
            if values.ndim == 2:
                table |= {f"{name}[{k}]": each for k, each in enumerate(values.T)}
            else:
                table[name] = values if name in arrays else values[call]
        return pandas.DataFrame(table)


def joined(by_problem: list[tuple[str, Decisions]]) -> Decisions:
    names, parts = zip(*by_problem)
    columns = {
        name: Column(
            np.concatenate([part._columns[name].values for part in parts]),
            np.concatenate([part._columns[name].shapes for part in parts]),
            first.dimensions,
        )
        for name, first in parts[0]._columns.items()
    }
    problems = np.repeat(np.array(names, object), [part.calls for part in parts])
    return Decisions(columns, sum(part.dropped for part in parts), problems)


def as_bytes(by_role: dict[str, Decisions]) -> bytes:
    """Return an .npz file, which holds no pickle."""
    arrays: dict[str, Any] = {"version": VERSION}
    for role, decisions in by_role.items():
        for name, column in decisions._columns.items():
            arrays |= {f"{role} {name} {part}": value for part, value in vars(column).items()}
        arrays[f"{role} dropped"] = decisions.dropped
    np.savez(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


def from_bytes(data: bytes) -> dict[str, Decisions]:
    arrays, columns = np.load(io.BytesIO(data)), dict[str, dict[str, Column]]()
    if arrays["version"] > VERSION:
        raise InputError(f"The decisions have format {arrays['version']}. Upgrade pivotlab.")
    for key in (key.removesuffix(" values") for key in arrays if key.endswith(" values")):
        role, name = key.split()
        parts = arrays[f"{key} values"], arrays[f"{key} shapes"], int(arrays[f"{key} dimensions"])
        columns.setdefault(role, {})[name] = Column(*parts)
    return {role: Decisions(own, int(arrays[f"{role} dropped"])) for role, own in columns.items()}
