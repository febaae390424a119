"""What the families' `conformance` modules share."""

from __future__ import annotations

from typing import Any


def require(holds: Any, detail: str) -> None:
    """Report a broken promise. Unlike `assert`, this survives `python -O`."""
    if not holds:
        raise AssertionError(detail)
