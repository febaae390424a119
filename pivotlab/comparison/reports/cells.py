"""One cell of a table, as people read it and as data."""

from __future__ import annotations

import math
import numbers
import re
from typing import Any


def printable(text: str) -> str:
    """Replace what could move a terminal's cursor, or fail to encode."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\ud800-\udfff]", " ", text)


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
