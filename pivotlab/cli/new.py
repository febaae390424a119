from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    name: Annotated[Path, Argument(help="The folder to write, which also names the strategy.")],
    role: Annotated[
        str, Option("--role", metavar="ROLE", help="Such as dual-pricing, basis or line-search.")
    ] = "primal-pricing",
) -> None:
    """Write an installable package with a working strategy, its test and an asv suite."""
    from pivotlab.scaffolding.package import write_package

    words = write_package(name, role)
    print(f"Your {words['role']} strategy is in {name / words['module'] / '__init__.py'}. Next:\n")
    print(f"  cd {name}\n  pip install -e '.[dev]'\n  pytest")
    print(f"  pivotlab compare '{words['host']}' '{words['baseline']}'\n")
    print("Its README.md says how to track it with asv.")
