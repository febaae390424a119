"""LaTeX that builds alone or inside a paper, with any engine, and stays within the margins."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence

from pivotlab.comparison.reports.cells import printable

_ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "'": r"\textquotesingle{}",
}
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030b\u030c\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"Hvc"))
_WIDTHS = {"MW": 2.1, "mw%@#=+&<>_": 1.7, "bdhknpquvxy": 1.12, "trs()": 0.8, "ijlf .,:;-[]|": 0.7}
#: In the width of a digit, half an em. A page of fewer ems gets smaller type.
_LINE, _GAP, _NARROWEST_TEXT, _WIDEST = 84.0, 1.6, 12, 24

OPENING = r"""% Build this file alone, or read it into a paper that loads booktabs and longtable.
% Hangul needs XeLaTeX or LuaLaTeX and a Korean font. Without them it is romanised.
\providecommand\pivotlabfont{}
\def\pivotlabend{}
\ifdefined\maketitle\else
  \documentclass{article}
  \usepackage[margin=2.5cm]{geometry}
  \usepackage{booktabs,longtable,graphicx}
  \ifdefined\Uchar
    \usepackage{fontspec}
    \def\pivotlabtry#1{\IfFontExistsTF{#1}{\def\pivotlabfont{\fontspec{#1}}}{}}
    \pivotlabtry{Malgun Gothic}\pivotlabtry{Apple SD Gothic Neo}
    \pivotlabtry{NanumGothic}\pivotlabtry{Noto Sans CJK KR}
  \else
    \IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{}
  \fi
  \def\pivotlabend{\end{document}}
  \begin{document}
\fi
% A character by its code, or else the text that stands in for it.
\ifdefined\Uchar
  \protected\def\pivotlabchar#1#2{{\iffontchar\font#1 \else\pivotlabfont\fi
    \iffontchar\font#1 \char#1 \else#2\fi}}
\else
  \protected\def\pivotlabchar#1#2{#2}
\fi
"""
CLOSING = "\\pivotlabend\n"


def as_latex(text: str, longest: int = 24) -> str:
    """Escape text. A word of more than `longest` characters may be broken."""
    words = unicodedata.normalize("NFC", printable(text)).split(" ")
    pieces = ([word] if _width(word) <= longest else _pieces(word, longest) for word in words)
    escaped = (r"\allowbreak{}".join("".join(map(_character, p)) for p in each) for each in pieces)
    return " ".join(escaped).replace("--", "-{}-")


def _pieces(word: str, longest: int) -> Iterator[str]:
    for piece in filter(None, re.split(r"(?<=[-_=/|\[,:])", word)):
        step = max(1, longest * len(piece) // _width(piece))
        yield from (piece[k : k + step] for k in range(0, len(piece), step))


def _width(text: str) -> int:
    """Bound the room that text takes, in digits."""
    return math.ceil(sum(_character_width(each) for each in text))


def _character_width(character: str) -> float:
    if not character.isascii():
        return max(2, sum(map(_character_width, _stand_in(character))))
    width = next((width for kind, width in _WIDTHS.items() if character in kind), None)
    return width or (1.6 if character.isupper() else 1)


def _stand_in(character: str) -> str:
    kind, _, sound = unicodedata.name(character, "").rpartition(" ")
    return sound.lower() if kind == "HANGUL SYLLABLE" else f"(U+{ord(character):04X})"


def _character(character: str) -> str:
    if character.isascii():
        return _ESCAPES.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return rf"\pivotlabchar{{{ord(character)}}}{{{_stand_in(character)}}}"


def paragraph(text: str) -> str:
    return rf"{{\raggedright\noindent {as_latex(text)}\par}}\smallskip" + "\n"


def figure(file: str, caption: str) -> str:
    size = r"width=\linewidth,height=0.85\textheight,keepaspectratio"
    body = rf"\includegraphics[{size}]{{{file}}}\caption{{{as_latex(caption)}}}"
    return rf"\ifdefined\includegraphics\begin{{figure}}[!htbp]{body}\end{{figure}}\fi" + "\n"


def table(caption: str, lines: Sequence[Sequence[str]], numeric: Sequence[bool]) -> str:
    """Return `longtable`s. Text wraps, and columns that still do not fit go to a further one."""
    columns = list(zip(*lines))
    natural = [max(_width(cell) for cell in column) for column in columns]
    least = []
    for (head, *cells), is_numeric in zip(columns, numeric):
        body = max(map(_width, cells), default=1)
        word = max(_width(piece) for piece in re.split("[ _]", head))
        least.append(min(max(word, body if is_numeric else min(body, _NARROWEST_TEXT)), _WIDEST))
    parts: list[list[int]] = [[0]]
    for k in range(1, len(columns)):
        if sum(least[j] + _GAP for j in (*parts[-1], k)) > _LINE:
            parts.append([0])
        parts[-1].append(k)
    tables = []
    for part in parts:
        widths = _shared([least[k] for k in part], [natural[k] for k in part])
        title = caption if part is parts[0] else f"{caption.partition('. ')[0]}, continued."
        cells = [[line[k] for k in part] for line in lines]
        tables.append(_longtable(title, cells, widths, [numeric[k] for k in part]))
    return "\n".join(tables)


def _shared(least: list[int], natural: list[int]) -> list[float]:
    """Share the line's spare room among the columns that would otherwise wrap."""
    spare = _LINE - sum(least) - _GAP * len(least)
    wants = [max(0, full - width) for full, width in zip(natural, least)]
    share = min(1.0, spare / max(1, sum(wants)))
    return [width + share * want for width, want in zip(least, wants)]


def _longtable(
    caption: str, lines: list[list[str]], widths: list[float], numeric: list[bool]
) -> str:
    sides = [r"\raggedleft" if is_numeric else r"\raggedright" for is_numeric in numeric]
    head, *body = (
        " & ".join(f"{side} {as_latex(c, int(w))}" for side, c, w in zip(sides, line, widths))
        + r" \tabularnewline"
        for line in lines
    )
    shares = ((width + _GAP) / _LINE - 5e-4 for width in widths)
    layout = "".join(rf"p{{\dimexpr{share:.3f}\linewidth-2\tabcolsep}}" for share in shares)
    rules = r"\toprule", head, r"\midrule"
    return "\n".join(
        [
            r"{\footnotesize\ifdim\linewidth<43em \scriptsize\fi",
            r"\setlength\tabcolsep{3pt}\setlength\LTcapwidth\linewidth",
            rf"\begin{{longtable}}{{{layout}}}",
            *(rf"\caption{{{as_latex(caption)}}} \\", *rules, r"\endfirsthead"),
            *(*rules, r"\endhead", *body, r"\bottomrule", r"\end{longtable}}", ""),
        ]
    )
