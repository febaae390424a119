"""`bundle`: pack a comparison with all that it takes to repeat it."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from pathlib import Path

from pivotlab.comparison.results import latest_plan
from pivotlab.comparison.running import inputs
from pivotlab.comparison.sharing.merging import copy_runs
from pivotlab.comparison.storing import archive
from pivotlab.comparison.storing.records import Input, Plan
from pivotlab.comparison.storing.store import FILE_NAME, Store
from pivotlab.errors import InputError
from pivotlab.problems.formats.text import FilePath, as_path

WORKING_FOLDER = "sources/0"  # the one that the comparison was made in


def member_name(item: Input) -> str:
    """Return where a bundle holds an input."""
    if item.kind == "problem file":
        name = f"problems/{item.sha256[:12]}/{Path(item.path).name}"
    elif item.kind == "model":
        name = f"models/{item.sha256[:12]}/{Path(item.name).name}"
    elif item.kind in ("plugin", "source"):
        name = f"sources/{item.name}"
    else:
        name = item.name if item.kind == "versions" else f"objects/{item.sha256}.pickle"
    if not archive.is_inside(name):
        raise InputError(f"The input {name!r} leaves the bundle's folder.")
    return name


def bundle(folder: FilePath, out: FilePath, include: Iterable[FilePath] = ()) -> list[str]:
    """Pack a folder's latest comparison as a zip file, and return the names of its members.

    It holds the runs, your own code and problems, the checksums of public problems, pivotlab's
    commit and the versions of all packages. `include` adds files in the working folder that your
    code reads, but does not name in full.
    """
    with Store(folder, create=False) as store, tempfile.TemporaryDirectory() as draft:
        plan = latest_plan(store)
        if store.damage:
            raise InputError(f"{store.damage_note} Compare again in a new folder.")
        if not any(item.kind == "versions" for item in plan.inputs):
            raise InputError(
                f"The latest comparison in {folder} has no record of its inputs: it was merged, or "
                "made by an earlier release. Give its compare command again first."
            )
        with Store(draft) as copy:  # without the other comparisons, which may be private
            copy_runs(store, plan, copy)
            copy.add_plan(plan)
            copy.commit()
            machines = list(copy.machines().values())
        members = {FILE_NAME: Path(draft, FILE_NAME), **_inputs(as_path(folder), plan)}
        for file in map(as_path, [include] if isinstance(include, str | Path) else include):
            if not (file.is_file() and file.resolve().is_relative_to(Path.cwd())):
                raise InputError(f"{file} is not a file within the working folder.")
            members[f"{WORKING_FOLDER}/{file.resolve().relative_to(Path.cwd()).as_posix()}"] = file
        public = {item.path: item.sha256 for item in plan.inputs if item.kind == "public problem"}
        archive.write(as_path(out), members, {"machines": machines, "public problems": public})
    return [archive.MANIFEST, *members]


def _inputs(folder: Path, plan: Plan) -> dict[str, Path]:
    members = {}
    for item in (item for item in plan.inputs if item.kind != "public problem"):
        is_file = item.kind == "problem file"
        file = Path(item.path) if is_file else folder / inputs.FOLDER / item.sha256
        if not file.is_file() or inputs.file_digest(file) != item.sha256:
            raise InputError(
                f"{file}, which holds {item.name}, is gone or has changed since it was run. "
                "Restore it, or compare again."
            )
        members[member_name(item)] = file
    return members
