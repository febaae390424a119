"""A table, in each format. Text from files stays text in all of them."""

from __future__ import annotations

import csv
import io
import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pivotlab.errors import InputError

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


def printable(text: str) -> str:
    """Replace what could move a terminal's cursor, or fail to encode."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\ud800-\udfff]", " ", text)


def as_latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in printable(text))


def as_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~#!])", r"\\\1", printable(text))


def is_number(cell: Any) -> bool:
    return isinstance(cell, numbers.Real) and not isinstance(cell, bool)


def shown(cell: Any) -> str:
    """Return a cell as people read it. Give text for a format of your own."""
    if cell is None or (is_number(cell) and math.isnan(cell)):
        return "-"
    if is_number(cell) and not isinstance(cell, numbers.Integral):
        return f"{cell:.0f}" if 1000 <= abs(cell) < 1e7 else f"{cell:.3g}"
    return printable(str(cell))


def plain(cell: Any) -> Any:
    """Return a cell as data, at full precision."""
    if not is_number(cell):
        return None if cell is None else str(cell)
    if isinstance(cell, numbers.Integral):
        return int(cell)
    return float(cell) if math.isfinite(cell) else None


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
        """Return a `longtable` with the rules of `booktabs`."""
        head, *body = (
            " & ".join(as_latex(shown(cell)) for cell in row) + r" \\"
            for row in (self.columns, *self.rows)
        )
        sides = "".join("r" if numeric else "l" for numeric in self.numeric)
        caption = as_latex(f"{self.title}. {self.note}".strip())
        opening = rf"\begin{{longtable}}{{{sides}}}", rf"\caption{{{caption}}} \\", r"\toprule"
        closing = r"\bottomrule", r"\end{longtable}", ""
        return "\n".join([*opening, head, r"\midrule", r"\endhead", *body, *closing])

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
