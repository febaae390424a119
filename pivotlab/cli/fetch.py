from __future__ import annotations

from typing import Annotated

from typer import Argument, Option


def command(
    names: Annotated[list[str], Argument(help="As `pivotlab list suites` names them.")],
    base_url: Annotated[str | None, Option(metavar="URL", help="The address of a mirror.")] = None,
) -> None:
    """Download collections of test problems, so that --problems can name them."""
    from pivotlab._progress import progress_bar
    from pivotlab.problems.sets.collections import checksums, fetch

    sizes = {name: len(checksums(name)) for name in names}
    for name, size in sizes.items():
        with progress_bar(size, shown=True) as advance:
            folder = fetch(name, base_url, lambda file: advance(file, 1))
        print(f"{name}: {size} files in {folder}")
