"""The ways to read an LP file that is not Unicode.

In Shift-JIS, GBK and Big5 the second byte of a letter may be that of a backslash, a bracket or a
caret. So the code page can decide where comments begin and names end.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from pivotlab.problems.formats import text
from pivotlab.problems.formats.lp.dialects import GUROBI, USUAL, dialect_of

_DOUBLE_BYTE = "cp932", "gb18030", "cp950", "big5hkscs"
_NO_SYNTAX = re.compile(r"[^\[\]^]++")
_OTHER_BLANKS = re.compile("[\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]")


@dataclass
class Reading:
    """A file's text. `pages` are the code pages that give it this syntax, the one used first."""

    text: str
    pages: list[str] = field(default_factory=list)  # none if it is Unicode
    cuts_letters: bool = False  # in another page, one of its comments begins within a letter

    def spellings(self, names: list[str]) -> list[list[str]]:
        """Return the names as each of the pages has them."""
        stored = [name.encode(self.pages[0], "replace") for name in names]
        return [[name.decode(page, "replace") for name in stored] for page in self.pages]


def readings(content: bytes, path: text.FilePath) -> list[Reading]:
    """Return one reading for each syntax that the bytes may have."""
    whole = text.decode(content, path).decode()
    page, is_gurobis = text.legacy_page(content), dialect_of(whole) is GUROBI
    if page is None:
        return [Reading(whole if is_gurobis or whole.isascii() else _OTHER_BLANKS.sub(" ", whole))]
    stored, single = whole.encode(page), Reading(whole, [page])
    if is_gurobis:
        return [single]
    found = {_syntax(whole, page): single}
    for other in _DOUBLE_BYTE:
        decoded = stored.decode(other, "replace")
        if "\ufffd" not in USUAL.comment.sub("", decoded):
            found.setdefault(_syntax(decoded, other), Reading(decoded)).pages.append(other)
    single.cuts_letters = len({size for size, _ in found}) > 1
    return list(found.values())


def _syntax(whole: str, page: str) -> tuple[int, str]:
    """Return how many bytes lie outside the comments, and the brackets and carets among them."""
    statements = USUAL.comment.sub("", whole)
    return len(statements.encode(page, "replace")), _NO_SYNTAX.sub("", statements)
