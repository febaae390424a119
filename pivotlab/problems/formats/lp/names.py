"""Telling a variable's name from a formula that was typed with marks that the format lacks."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator

from pivotlab.problems.formats.text import quoted

_PLAIN = re.compile(r"\w*+(?:\([\w,]*+\)|\[[\w,]*+\])?+", re.ASCII)
_ALL_PLAIN = re.compile(rf"(?:(?=[A-Za-z_]){_PLAIN.pattern}\n)*+", re.ASCII)
_ARITHMETIC = re.compile(r"^[(/;]|/[0-9.]*+$|\^2\b")
_LIST_MARK = re.compile(r"[,;](?![^(\[]*+[)\]])")  # outside a subscript
_COEFFICIENT = re.compile(r"^[0-9.]*+")
_OPERATOR_CATEGORIES = {"Sm", "Sk", "Pd", "Po", "No", "Zs", "Zl", "Zp", "Cc", "Cf"}
# Rules, ornamental signs and blanks that Unicode files as letters or as other symbols.
_OPERATOR_SHAPES = re.compile(
    "[\u02c6\u115f\u1160\u2500-\u25ff\u2700-\u27bf\u2800\u3164\uffa0\ufe0f\u034f]"
)
_SUBSCRIPTS = re.compile("[\u2080-\u2089]")
# Japanese, Chinese and Korean words hold these, but they also pass for a minus or a dot.
_STROKES = re.compile("[\u30fc\uff70\u4e00\u3161\u30fb]")
# The look-alikes that legacy code pages have. The same bytes may be letters of another page.
_LEGACY_OPERATORS = re.compile(
    "[\xa0\xad\xb2\xb7\xd7\xf7\u2010-\u2015\u2022\u2200-\u22ff\u2500-\u25ff"
    "\u3000\u30fb\u30fc\ufe50-\ufe66\uff0a-\uff0d\uff10-\uff19\uff1b-\uff1e]|\xb3$"
)


def are_plain(names: Iterable[str]) -> bool:
    """Say quickly that no name has anything to look into."""
    return bool(_ALL_PLAIN.fullmatch("\n".join([*names, ""])))


def fault_in(name: str, is_unicode: bool = True) -> str | None:
    """Say why a word, by itself, is far more likely a formula than a name."""
    if _PLAIN.fullmatch(name):
        return None
    for k, mark in enumerate(name):
        is_number = k == 0 and mark.isnumeric() and not mark.isalpha()
        if (is_unicode or mark.isascii()) and (is_number or _is_operator(mark)):
            return _foreign(mark)
    plain = unicodedata.normalize("NFKC", name) if is_unicode else name
    if plain.count("(") != plain.count(")") or _ARITHMETIC.search(plain):
        return "The format has no parentheses or division, and no mark ends a statement."
    return None


def _is_operator(mark: str) -> bool:
    if mark.isascii():
        return not mark.isprintable()
    if _SUBSCRIPTS.match(mark) or _STROKES.match(mark):
        return False
    return unicodedata.category(mark) in _OPERATOR_CATEGORIES or bool(_OPERATOR_SHAPES.match(mark))


def _foreign(mark: str) -> str:
    called = unicodedata.name(mark, "a control character").lower()
    return f"It holds U+{ord(mark):04X} ({called}), but the format has only ASCII signs and blanks."


def faults_among(names: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield the names that are others with a mark added or joined by one, each with the cause."""
    for name in names:
        if not _PLAIN.fullmatch(name):
            stem, items = name.strip(";,.|"), _pieces(_LIST_MARK, name)
            if stem != name and stem in names:
                yield name, f"Yet {quoted(stem)} is a variable too. Remove the mark."
            elif _LIST_MARK.search(name) and len(items) > 1 and all(k in names for k in items):
                yield name, "The format has no lists. Give each statement a line of its own."


def look_alikes(names: Iterable[str], is_unicode: bool) -> Iterator[tuple[int, str]]:
    """Yield the places of the names in which a possible letter stands where an operator would."""
    marks, known = _STROKES if is_unicode else _LEGACY_OPERATORS, list(names)
    variables = set(known)
    for j, name in enumerate(known):
        if not name.isascii() and (mark := marks.search(name)):
            pieces = _pieces(marks, name)
            is_amid_ascii = all(piece.isascii() and _PLAIN.fullmatch(piece) for piece in pieces)
            if is_unicode:
                is_formula = len(pieces) > 1 and (is_amid_ascii or variables.issuperset(pieces))
                is_formula |= is_amid_ascii and not variables.isdisjoint(pieces)
            else:
                is_formula = is_amid_ascii or not variables.isdisjoint(pieces)
            if is_formula:
                advice = "" if is_unicode else " If that is a letter, save the file as UTF-8."
                yield j, _foreign(mark[0]) + advice


def _pieces(marks: re.Pattern[str], name: str) -> list[str]:
    return [piece for part in marks.split(name) if (piece := _COEFFICIENT.sub("", part))]
