"""A verdict with its tables, figures and notes, for the terminal and for files."""

from __future__ import annotations

import base64
import contextlib
import io
import itertools
import json
import logging
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.text import Text

from pivotlab.comparison.reports import cells, latex
from pivotlab.comparison.reports.cells import printable
from pivotlab.comparison.reports.table import Table, as_markdown
from pivotlab.errors import InputError, suggest
from pivotlab.problems.formats.text import FilePath, as_path, write_bytes

FORMATS = ("html", "csv", "json", "markdown", "latex", "pdf")
JSON_VERSION = 1
#: Okabe and Ito's colours, which stay distinct with colour blindness. Wine takes yellow's place.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255")
DASHES = ("-", "--", "-.", ":", (0, (6, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 2)), (0, (5, 3)))
#: For Hangul, which Matplotlib's own font lacks.
_KOREAN_FONTS = ("Noto Sans CJK KR", "NanumGothic", "Apple SD Gothic Neo", "Malgun Gothic")
_NOTES_SHOWN = 12


@dataclass(frozen=True)
class Figure:
    """`draw` is given an empty Matplotlib figure, and is called only when a file needs it."""

    title: str
    draw: Callable[[Any], object]
    note: str = ""
    size: tuple[float, float] = (8.0, 4.5)  # inches

    def save(self, path: FilePath) -> None:
        """Write it whole or not at all, in the format of the file's suffix."""
        write_bytes(path, [self.render(picture_format(path))])

    def render(self, format: str) -> bytes:
        import matplotlib.figure

        with styled():
            figure, stream = matplotlib.figure.Figure(self.size, layout="constrained"), io.BytesIO()
            self.draw(figure)
            figure.savefig(stream, format=format)
        return stream.getvalue()


@contextlib.contextmanager
def styled(points: float = 9) -> Iterator[None]:
    """Set the style of all our plots."""
    import matplotlib.font_manager
    import matplotlib.rcsetup

    logging.getLogger("fontTools.subset").setLevel(logging.ERROR)  # it lists unused tables
    installed = matplotlib.font_manager.get_font_names()
    style: Any = {
        "axes.prop_cycle": matplotlib.rcsetup.cycler(color=COLOURS, linestyle=DASHES),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "font.family": [
            "DejaVu Sans",
            *(f for f in _KOREAN_FONTS if f in installed),
            "sans-serif",
        ],
        "font.size": points,
        "legend.frameon": False,
        "pdf.fonttype": 42,
        "svg.fonttype": "none",  # a browser has fonts for every script
    }
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def picture_format(path: FilePath) -> str:
    suffix = as_path(path).suffix.lower()
    if suffix not in (".png", ".pdf", ".svg"):
        raise InputError(f"A plot's name must end in .png, .pdf or .svg, unlike {path}.")
    return suffix[1:]


def as_label(text: str) -> str:
    """Return text that Matplotlib will not read as mathematics."""
    return printable(text).replace("$", r"\$")


def chosen_formats(formats: Any) -> list[str]:
    given = ",".join([formats] if isinstance(formats, str) else formats).lower().split(",")
    for name in given:
        if name not in (*FORMATS, "all"):
            raise InputError(f"There is no report format named {name}. {suggest(name, FORMATS)}")
    return [name for name in FORMATS if name in given or "all" in given]


@dataclass(frozen=True)
class Document:
    title: str
    verdict: str
    tables: Sequence[Table] = ()
    figures: Sequence[Figure] = ()
    notes: Sequence[str] = ()  # what a reader must know
    method: Sequence[str] = ()  # how it was measured; left out of the terminal
    data: Sequence[Table] = ()  # for CSV and JSON only
    command: str = ""  # that makes it again

    def show(self, console: Console | None = None) -> None:
        console = console or Console()
        if not console.is_terminal and console.width == 80:
            console.width = 160  # a pipe has no width, and folded names cannot be searched
        for each in self.tables:
            if not each.detailed:
                console.print(each)
                console.print(Text(printable(each.note) + "\n" * bool(each.note), "dim"))
        notes = list(self.notes[:_NOTES_SHOWN])
        if more := len(self.notes) - len(notes):
            notes.append(f"The report has {more} more notes.")
        for note in notes:
            console.print(Text(f"Note: {printable(note)}", "yellow"), soft_wrap=True)
        for line in self.verdict.split("\n"):
            console.print(Text(printable(line), "bold"), soft_wrap=True)

    def text(self) -> str:
        stream = io.StringIO()
        self.show(Console(file=stream, width=120, force_terminal=False, force_jupyter=False))
        return stream.getvalue()

    def html(self, fragment: bool = False) -> str:
        """Return a page that needs no other file, or a short fragment for a notebook."""
        import jinja2

        environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        environment.filters |= {"shown": cells.shown, "plain": cells.plain}
        environment.tests["numeric"] = cells.is_number
        template = environment.from_string((Path(__file__).parent / "page.html").read_text("utf-8"))
        figures = self.figures[:1] if fragment else self.figures
        images = [(each, base64.b64encode(each.render("svg")).decode()) for each in figures]
        return template.render(document=self, images=images, fragment=fragment)

    def markdown(self) -> str:
        parts = [f"# {as_markdown(self.title)}\n", f"{as_markdown(self.verdict)}\n"]
        parts += [each.markdown() for each in self.tables]
        for heading, lines in (("Notes", self.notes), ("Method", self.method)):
            items = "".join(f"- {as_markdown(line)}\n" for line in lines)
            parts += [f"## {heading}\n\n{items}"] * bool(lines)
        parts += [f"## To repeat it\n\n    {printable(self.command)}\n"] * bool(self.command)
        return "\n".join(parts)

    def latex(self, with_figures: bool = False) -> str:
        """The figures are read from the PDF files beside it."""
        figures = _named(self.figures if with_figures else ())
        command = [f"To repeat it: {self.command}"] * bool(self.command)
        parts = [
            *map(latex.paragraph, (f"{self.title}.", self.verdict, *self.notes)),
            *(each.latex() for each in self.tables if not each.detailed),
            *(latex.figure(f"{name}.pdf", f"{each.title}. {each.note}") for name, each in figures),
            *["\\clearpage"] * with_figures,
            *(each.latex() for each in self.tables if each.detailed),
            *map(latex.paragraph, (*self.method, *command)),
        ]
        return "\n".join([latex.OPENING, *parts, latex.CLOSING])

    def json(self) -> str:
        content = {
            "version": JSON_VERSION,
            "title": self.title,
            "verdict": self.verdict,
            "notes": list(self.notes),
            "method": list(self.method),
            "command": self.command,
            "tables": {name: each.records() for name, each in _named([*self.tables, *self.data])},
        }
        return json.dumps(content, allow_nan=False) + "\n"

    def _files(self, format: str, chosen: list[str]) -> Iterator[tuple[str, str | bytes]]:
        if format == "csv":
            yield from ((f"{n}.csv", each.csv()) for n, each in _named([*self.tables, *self.data]))
        elif format == "pdf":
            yield from ((f"{n}.pdf", each.render("pdf")) for n, each in _named(self.figures))
        elif format == "latex":
            yield "report.tex", self.latex("pdf" in chosen)
            for name, each in _named(self.tables):
                yield f"table-{name}.tex", "\n".join([latex.OPENING, each.latex(), latex.CLOSING])
        else:
            extension = "md" if format == "markdown" else format
            yield f"report.{extension}", getattr(self, format)()

    def save(self, folder: FilePath, formats: Any = ("html",)) -> list[Path]:
        """Write each file whole or not at all, and return their paths."""
        chosen, directory, paths = chosen_formats(formats), as_path(folder), []
        try:
            directory.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from None
        for name, content in (file for format in chosen for file in self._files(format, chosen)):
            paths.append(directory / name)
            data = content.encode(errors="replace") if isinstance(content, str) else content
            write_bytes(paths[-1], [data])
        return paths


def _named(items: Sequence[Any]) -> Iterator[tuple[str, Any]]:
    """Give each table or figure a distinct name that is safe for a file."""
    taken = set()
    for item in items:
        name = "-".join(re.findall(r"[a-z0-9]+", item.title.lower()))[:60] or "untitled"
        stem, copies = name, itertools.count(2)
        while name in taken:
            name = f"{stem}-{next(copies)}"
        taken.add(name)
        yield name, item
