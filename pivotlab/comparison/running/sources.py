"""From suites, files, folders and problem objects to named cases."""

from __future__ import annotations

import collections
import dataclasses
import functools
import glob
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pivotlab.comparison.analysis.families import families_of
from pivotlab.comparison.running.contestants import listed
from pivotlab.comparison.running.selecting import selected
from pivotlab.errors import InputError, PivotlabWarning, suggest, whole_number
from pivotlab.interfaces import from_model, tool_of
from pivotlab.problems import formats
from pivotlab.problems.formats.text import split_name
from pivotlab.problems.problem import Problem
from pivotlab.problems.sets import suites
from pivotlab.problems.sets.collections import COLLECTIONS, local_folder
from pivotlab.problems.sets.suites import Case


def cases(given: Any, relax: bool = False) -> list[Case]:
    """Return the cases, each with a name of its own. Nothing is read yet."""
    if tool_of(given):  # CasADi's may be a dictionary
        given = [given]
    if isinstance(given, Mapping):
        given = [
            dataclasses.replace(case, name=str(name))
            for name, item in given.items()
            for case in _cases(item, relax)
        ]
    found = [case for item in listed(given) for case in _cases(item, relax)]
    if not found:
        raise InputError("There is no problem to run.")
    uses: collections.Counter[str] = collections.Counter()
    for k, case in enumerate(found):
        name = case.name
        while uses[name]:
            uses[case.name] += 1
            name = f"{case.name} ({uses[case.name]})"
        uses[name] += 1
        found[k] = dataclasses.replace(case, name=name)
    return found


def split(
    problems: Any, holdout: float = 0.3, *, families: Any = None, seed: int = 0, relax: bool = False
) -> tuple[list[Case], list[Case]]:
    """Return the problems to train on, and about this share held out. No family is on both sides.

    It is the split that `tune` makes from the same arguments.
    """
    found = cases(problems, relax)
    if not (isinstance(holdout, float) and 0 < holdout < 1) or len(found) < 2:
        raise InputError("A split needs two or more problems, and a holdout between 0 and 1.")
    grouped = families_of([case.name for case in found], families)
    if grouped.is_parted:
        warnings.warn(grouped.note, PivotlabWarning, stacklevel=2)
    aside = grouped.set_aside(holdout, whole_number(seed, "seed", 0))
    return [c for c in found if c.name not in aside], [c for c in found if c.name in aside]


def _cases(item: Any, relax: bool) -> list[Case]:
    if isinstance(item, Case):
        return [item]
    if tool_of(item):
        item = from_model(item, relax=relax)
    if isinstance(item, Problem):
        return [Case(item.name or "problem", functools.partial(_itself, item))]
    if not isinstance(item, str | os.PathLike):
        raise InputError(
            f"Expected a suite, a file, a folder, a problem or a model, not {item!r:.80}."
        )
    if item in suites.SUITES:  # before paths, so that a folder of results cannot hide a suite
        return suites.suite(str(item))
    path = Path(item)
    if item in COLLECTIONS:
        path = path if path.is_dir() else local_folder(str(item))
        relax = relax or COLLECTIONS[str(item)].is_relaxed
    if not os.path.exists(path):
        whole, _, selection = os.fspath(item).rpartition(":")
        if whole in suites.SUITES or whole in COLLECTIONS or os.path.isdir(whole):
            return selected(_cases(whole, relax), whole, selection)
        if matches := sorted(filter(os.path.isfile, glob.glob(os.fspath(item)))):
            return [case_of(_label(Path(file)), Path(file), relax) for file in matches]
        hint = suggest(str(item), [*suites.SUITES, *COLLECTIONS])
        raise InputError(f"There is no file, folder or suite named {item}. {hint}")
    files = _files(path) if path.is_dir() else [path]
    return [case_of(_label(file), file, relax) for file in files]


def case_of(name: str, file: Path, relax: bool) -> Case:
    return Case(name, functools.partial(_read, file, relax))


def file_of(case: Case) -> tuple[Path, bool] | None:
    """Return the file that a case reads, if any, and whether it relaxes that."""
    load: Any = case.load
    return load.args if getattr(load, "func", None) is _read else None


def is_generated(case: Case) -> bool:
    """Say whether one of pivotlab's own generators makes a case."""
    module = getattr(getattr(case.load, "func", None), "__module__", None) or ""
    return module.startswith(("pivotlab.problems.generators", "pivotlab.problems.sets"))


def _label(file: Path) -> str:
    return split_name(file)[0].encode(errors="replace").decode()


def _files(folder: Path) -> list[Path]:
    try:
        files = [f for f in sorted(folder.iterdir()) if not f.is_dir() and f.name[0] != "."]
    except OSError as error:
        raise InputError(f"Cannot list {folder}: {error.strerror}.") from None
    names = {f.with_suffix(end) for f in files if f.suffix == ".nl" for end in (".row", ".col")}
    files = [file for file in files if file not in names]
    if not files:
        raise InputError(f"The folder {folder} holds no files. Folders in it are not searched.")
    return files


def _itself(problem: Problem) -> Problem:
    return problem


def _read(file: Path, relax: bool) -> Problem:
    may_hold_integers = formats.format_by_extension(file) in ("mps", "lp", "nl", None)
    return formats.read(file, relax=relax and may_hold_integers)
