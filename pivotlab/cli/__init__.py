"""The command line: one module a command. Each imports what is heavy only when it runs.

Exit codes: 0 the command did its job, 1 a limit or a failure, 2 bad input.
"""

from __future__ import annotations

import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from pivotlab.errors import InputError, PivotlabError, PivotlabWarning

#: Each is a module here, with `command`: a function, or a `typer.Typer` of subcommands.
COMMANDS = (
    "list",
    "solve",
    "compare",
    "report",
    "bundle",
    "rerun",
    "merge",
    "check",
    "pivots",
    "new",
    "tune",
    "evaluate",
    "study",
    "fetch",
    "compile",
    "power",
)
_INTERRUPTED = 130


def _print_version(asked: bool) -> None:
    if asked:
        from pivotlab._version import description

        print(description())
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Compare optimisation algorithms that are assembled from small compiled strategies."""


def application() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,  # names hold brackets, and plain help starts faster
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name in COMMANDS:
        command = importlib.import_module(f"{__name__}.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _say(kind: str, message: object) -> None:
    text = "".join(c if c.isprintable() or c == "\n" else " " for c in str(message))
    print(f"pivotlab: {kind}: {text}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code."""
    usual = warnings.showwarning

    def show(message: Any, category: Any, *where: Any, **keywords: Any) -> None:
        if issubclass(category, PivotlabWarning):
            _say("warning", message)
        else:
            usual(message, category, *where, **keywords)

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # names may not fit the terminal's encoding
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", PivotlabWarning)
            warnings.showwarning = show
            application()(arguments, prog_name="pivotlab")
    except SystemExit as ending:
        return int(ending.code or 0)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains
    except (PivotlabError, MemoryError, OSError) as error:
        _say("error", str(error) or "There is not enough memory.")
        return 2 if isinstance(error, InputError) else 1
    return 1
