"""A table, in each format. Text from files stays text in all of them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pivotlab.comparison.reports import latex
from pivotlab.comparison.reports.cells import is_number, plain, printable, shown
from pivotlab.errors import InputError


def as_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~#!])", r"\\\1", printable(text))


@dataclass(frozen=True)
class Table:
    """Cells are numbers, text or None. A `detailed` table is left out of the terminal."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""
    detailed: bool = False

    @property
    def numeric(self) -> list[bool]:
        return [any(is_number(row[k]) for row in self.rows) for k in range(len(self.columns))]

    def __rich__(self) -> Any:
        import rich.box
        import rich.table
        from rich.text import Text

        title = Text(printable(self.title), "bold")
        table = rich.table.Table(
            title=title, title_justify="left", box=rich.box.SIMPLE_HEAD, pad_edge=False
        )
        table.min_width, table.show_edge, table.collapse_padding = len(title), False, True
        for column, numeric in zip(self.columns, self.numeric):
            side: Any = "right" if numeric else "left"
            table.add_column(Text(printable(column)), justify=side, overflow="fold")
        for row in self.rows:
            table.add_row(*(Text(shown(cell)) for cell in row))
        return table

    def markdown(self) -> str:
        lines = [[as_markdown(shown(cell)) for cell in row] for row in (self.columns, *self.rows)]
        lines.insert(1, ["--:" if numeric else "---" for numeric in self.numeric])
        body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        return f"## {as_markdown(self.title)}\n\n{body}\n{as_markdown(self.note)}".rstrip() + "\n"

    def latex(self) -> str:
        """Return one or more `longtable`s with the rules of `booktabs`."""
        lines = [[shown(cell) for cell in row] for row in (self.columns, *self.rows)]
        return latex.table(f"{self.title}. {self.note}".strip(), lines, self.numeric)

    def csv(self) -> str:
        stream = io.StringIO()
        csv.writer(stream).writerows(map(_spreadsheet_row, (self.columns, *self.rows)))
        return stream.getvalue()

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, map(plain, row))) for row in self.rows]

    def to_frame(self) -> Any:
        try:
            import pandas
        except ImportError:
            raise InputError("A data frame needs pandas: pip install 'pivotlab[frame]'") from None
        return pandas.DataFrame(self.records(), columns=list(self.columns))


def _spreadsheet_row(row: Sequence[Any]) -> list[Any]:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    cells = [printable(cell) if isinstance(cell, str) else cell for cell in map(plain, row)]
    return [f"'{c}" if isinstance(c, str) and re.match(r" *[=+@-]", c) else c for c in cells]
