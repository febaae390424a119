"""The families of `mip-lp`, a third of which no rule is fitted on."""

from __future__ import annotations

import re
import zlib


def family(name: str) -> str:
    """Return a name's leading letters. The NEOS models go by the first digits of their number."""
    return re.match(r"neos-\d{3}|\d*[a-z]*", name.lower())[0]


def is_set_aside(name: str) -> bool:
    return zlib.crc32(family(name).encode()) % 3 == 0
