"""The words of the LP format, as most programs and people write it and as Gurobi does."""

from __future__ import annotations

import re

_DIGITS = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?+[0-9]++)?+(?:,[0-9][0-9.,]*+)?+"
_RELATION = r"<=?+|>=?+|=[<>=]?+"
_GUROBIS_MARK = re.compile(r"(?ai)\s*+(?:\\[^\n]*+\s*+)*?\\ LP format - for model browsing")


class Dialect:
    """The patterns of a file's words. `edge` holds wherever a word may end."""

    def __init__(self, name: str, label: str, signs: str, edge: str, comment: str) -> None:
        def pattern(source: str) -> re.Pattern[str]:
            return re.compile(source, re.ASCII)

        digits, relation = f"(?:{_DIGITS}){edge}", f"(?:{_RELATION}){edge}"
        value = rf"(?:[+-]\s*+)?+(?:{digits}|(?i:inf(?:inity)?+|nan)(?![^\s+\-*^<>=:\[\]\\]){edge})"
        self.comment, self.label = pattern(comment), pattern(rf"\s*+{label}")
        self.term = pattern(rf"\s*+({signs})({digits})?+(?:\s*+({name})(?![ \t]*+:))?+")
        self.variable = pattern(rf"\s*+({name})")
        self.opening = pattern(rf"\s*+([+-]?+)\s*+\[{edge}")
        self.factor = pattern(rf"\s*+(?:\^\s*+2(?![0-9.])|\*\s*+({name}))")
        self.closing = pattern(rf"\s*+\]{edge}(?:\s*+/\s*+({digits}))?+")
        self.relation = pattern(rf"\s*+{relation}")
        self.before = pattern(rf"\s*+({value})\s*+({relation})(?!\s*+{value}[ \t]*+\n)")
        self.after = pattern(rf"\s*+({relation})\s*+({value})")


_LETTER = r"[^\s+\-*^<>=:\[\]\\]"
USUAL = Dialect(
    name=rf"(?![0-9.,]){_LETTER}++(?:\[[^\s\[\]]*+\]{_LETTER}*+)*+",  # subscripts, as in x[1,2]
    label=r"([^\s:<>=+]++)[ \t]*+:",
    signs=r"(?:[+-]\s*+)*+",
    edge="",
    comment=r"\\[^\n]*+",
)
#: Only blanks part the words, so a name is any word that is no number and no operator.
GUROBI = Dialect(
    name=rf"(?!(?:[+-]?+{_DIGITS}|{_RELATION}|[-+*\[\]]|<?->)\s)[^\s:]++(?=\s)",
    label=r"(\S+?)[ \t]*+:(?=\s)",
    signs=rf"(?:[+-](?:\s++|(?={_DIGITS}\s)))?+",
    edge=r"(?=\s)",
    comment=r"(?m)(?:^\\|(?<=\s)\\(?=\s))[^\n]*+",
)


def dialect_of(text: str) -> Dialect:
    return GUROBI if _GUROBIS_MARK.match(text) else USUAL
