"""SPECS files: the options of a run, one a line, in the words that MINOS users know."""

from __future__ import annotations

import math
import re
import warnings
from dataclasses import dataclass
from typing import Any

from pivotlab.errors import PivotlabWarning, suggest
from pivotlab.problems.formats import text
from pivotlab.problems.formats.text import FilePath, FormatError, quoted

_FLAG, _NAME, _COUNT, _NUMBER, _SWITCH, _LEVEL, _UNUSED = range(7)
_TOLERANCES = "feasibility optimality pivot aij row linesearch subspace"
_NONLINEAR = "constraints", "variables", "objective variables", "jacobian variables"
_FILES = "mps print summary solution specs scratch insert punch load dump"

#: By keyword, the kind of value that it takes.
KEYWORDS = {
    **dict.fromkeys(["minimize", "maximize"], _FLAG),
    **dict.fromkeys(["objective", "rhs", "ranges", "bounds"], _NAME),
    **dict.fromkeys([f"{word} tolerance" for word in _TOLERANCES.split()], _NUMBER),
    **dict.fromkeys([f"nonlinear {words}" for words in _NONLINEAR], _COUNT),
    **dict.fromkeys(["iterations", "major iterations", "minor iterations"], _COUNT),
    **dict.fromkeys(["factorization frequency", "partial price", "cycle limit"], _COUNT),
    **dict.fromkeys(["crash option", "scale option", "derivative level"], _COUNT),
    **dict.fromkeys(["superbasics limit", "hessian dimension", "log frequency"], _COUNT),
    "penalty parameter": _NUMBER,
    "lagrangian": _SWITCH,
    "solution": _SWITCH,
    "verify": _LEVEL,
    **dict.fromkeys(["rows", "columns", "elements", "coefficients"], _UNUSED),
    **dict.fromkeys([f"{word} file" for word in _FILES.split()], _UNUSED),
    **dict.fromkeys([f"{word} basis file" for word in ("old", "new", "backup")], _UNUSED),
}
_SYNONYMS = {
    "minimise": "minimize",
    "maximise": "maximize",
    "iterations limit": "iterations",
    "itns": "iterations",
    "major iterations limit": "major iterations",
    "minor iterations limit": "minor iterations",
    "factorisation frequency": "factorization frequency",
    "factorize frequency": "factorization frequency",
    "verify level": "verify",
    "verify gradients": "verify",
}


@dataclass(frozen=True)
class Specs:
    """The values by full lower-case keyword, and the line of each."""

    path: FilePath
    values: dict[str, Any]
    lines: dict[str, int]

    def error(self, keyword: str, cause: str) -> FormatError:
        return FormatError(self.path, self.lines.get(keyword, 0), cause)

    def note(self, keyword: str, remark: str) -> None:
        where = text.place(self.path, self.lines[keyword])
        warnings.warn(f"{where}: {keyword.capitalize()} {remark}.", PivotlabWarning, stacklevel=3)


def read_specs(path: FilePath) -> Specs:
    """Read the options between Begin and End. Of a repeated keyword the last counts."""
    specs, begun, ended, number = Specs(path, {}, {}), False, False, 0
    for number, line in enumerate(text.read_text(path).split("\n")[:-1], 1):
        content = line.partition("*")[0]
        words = re.findall(r"[^\s,:=]+", content)
        if not words:
            continue
        if ended or (not begun and words[0].lower() != "begin"):
            cause = f"Options stand between one Begin and one End, unlike {quoted(line.strip())}."
            raise FormatError(path, number, cause)
        if not begun or words[0].lower() in ("end", "endrun"):
            begun, ended = True, begun
            continue
        try:
            keyword, rest = _keyword(words)
            if KEYWORDS[keyword] != _NAME and (comma := re.search(r"[\d.]+,\d\S*", content)):
                text.parse_number(comma[0])
            value = _value(keyword, rest)
        except ValueError as error:
            raise FormatError(path, number, str(error)) from None
        if KEYWORDS[keyword] == _FLAG:
            keyword, value = "maximize", keyword == "maximize"
        specs.values[keyword], specs.lines[keyword] = value, number
    if not ended:
        cause = "There is no End, so the file may be cut short." if begun else "There is no Begin."
        raise FormatError(path, number, cause)
    for keyword in [key for key in specs.values if KEYWORDS[key] == _UNUSED]:
        specs.note(keyword, "is accepted but not used: storage and files need no declaring")
        del specs.values[keyword]
    return specs


def _keyword(words: list[str]) -> tuple[str, list[str]]:
    """Match the most leading words. Each may be shortened, and the last ones left out."""
    typed, matches = [word.lower() for word in words], []
    for spelling in (*KEYWORDS, *_SYNONYMS):
        parts, keyword = spelling.split(), _SYNONYMS.get(spelling, spelling)
        count = 0
        while count < min(len(parts), len(typed)) and parts[count].startswith(typed[count]):
            count += 1
        if count and (count == len(parts) or _is_value(words[count:])):
            exact = typed[:count] == parts[:count]
            matches.append(((count, exact, exact and count == len(parts)), keyword))
    if not matches:
        phrase = " ".join(word for word in typed if word.isalpha())[:60] or typed[0][:60]
        raise ValueError(f"{quoted(phrase)} is not a keyword. {suggest(phrase, KEYWORDS)}")
    best = max(rank for rank, _ in matches)
    found = sorted({keyword for rank, keyword in matches if rank == best})
    if len(found) > 1:
        raise ValueError(f"{quoted(' '.join(words[: best[0]]))} may mean {' or '.join(found)}.")
    return found[0], words[best[0] :]


def _is_value(words: list[str]) -> bool:
    return not words or not words[0].isalpha() or words[0].lower() in ("yes", "no")


def _value(keyword: str, words: list[str]) -> Any:
    kind, label = KEYWORDS[keyword], keyword.capitalize()
    if kind == _FLAG or (kind in (_SWITCH, _LEVEL) and not words):
        if words:
            raise ValueError(f"{label} takes no value, but is given {quoted(words[0])}.")
        return True
    if len(words) != 1:
        raise ValueError(f"{label} takes one value, but is given {len(words)}.")
    if kind == _NAME:
        return words[0]
    if words[0].lower() in ("yes", "no") and (kind in (_SWITCH, _LEVEL) or "option" in keyword):
        return words[0].lower() == "yes"
    if kind == _SWITCH:
        raise ValueError(f"{label} takes Yes or No, not {quoted(words[0])}.")
    value = text.parse_number(words[0])
    if kind == _LEVEL:
        return value > 0
    if not 0 <= value < math.inf or (kind != _NUMBER and value != int(value)):
        wanted = "a number" if kind == _NUMBER else "a whole number"
        raise ValueError(f"{label} takes {wanted} that is not negative, not {quoted(words[0])}.")
    return value if kind == _NUMBER else int(value)
