"""`merge`: join the comparisons of several machines."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterable
from typing import Any

from pivotlab.comparison.results import Comparison, latest_plan, opened
from pivotlab.comparison.running.contestants import listed
from pivotlab.comparison.storing import identity
from pivotlab.comparison.storing.records import Plan
from pivotlab.comparison.storing.store import Store
from pivotlab.errors import InputError
from pivotlab.problems.formats.text import FilePath


def copy_runs(source: Store, plan: Plan, target: Store) -> None:
    entries, machines, used = {e.name: e for e in plan.contestants}, source.machines(), set[str]()
    for problem in plan.problems:
        for key in map(plan.settings.key, plan.settings.permutations_of(problem)):
            for name, run in source.runs(problem, plan.contestants, key).items():
                used.add(run.conditions or run.machine)
                if run.sitting.startswith("format 1"):  # numbered within their own store
                    sitting = identity.digest([run.sitting, run.machine, str(source.path)])
                    run = dataclasses.replace(run, sitting=sitting)
                target.add(problem, entries[name], key, run)
    for key in sorted(used & machines.keys()):
        target.add_machine(key, machines[key])


def merge(folders: Iterable[FilePath], out: FilePath) -> Comparison:
    """Join the latest comparisons of some folders or bundles, and store the whole in `out`.

    Their counts can be compared. Times that were not taken together are never paired.
    """
    if len(given := listed(folders)) < 2:
        raise InputError("A merge needs two or more folders or bundles.")
    with contextlib.ExitStack() as stack:
        stores = [stack.enter_context(opened(folder)) for folder in given]
        plans = [latest_plan(store) for store in stores]
        whole = Plan(plans[0].settings, [], [], [s.damage_note for s in stores if s.damage])
        for number, (folder, plan) in enumerate(zip(given, plans), 1):
            own, first = vars(plan.settings), vars(whole.settings)
            if differing := [f"{k} ({first[k]} and {own[k]})" for k in own if own[k] != first[k]]:
                raise InputError(f"{given[0]} and {folder} differ in {', '.join(differing)}.")
            _join(whole.contestants, plan.contestants, "code", number)
            _join(whole.problems, plan.problems, "digest", number)
            whole.notes += [note for note in plan.notes if note not in whole.notes]
        with Store(None) as trial:  # so that nothing is written unless it is of use
            if not _filled(trial, stores, plans, whole).problems:
                names = ", ".join(entry.name for entry in whole.contestants)
                raise InputError(
                    f"No problem has a run by each of {names}. A number in brackets marks a "
                    "contestant whose code or libraries differ from its namesake's."
                )
        with Store(out) as target:
            return _filled(target, stores, plans, whole)


def _join(whole: list[Any], more: list[Any], identifier: str, number: int) -> None:
    known, names = {getattr(each, identifier) for each in whole}, {each.name for each in whole}
    for each in more:
        if getattr(each, identifier) not in known:
            name = f"{each.name} ({number})" if each.name in names else each.name
            whole.append(dataclasses.replace(each, name=name))


def _filled(target: Store, stores: list[Store], plans: list[Plan], whole: Plan) -> Comparison:
    for store, plan in zip(stores, plans):
        copy_runs(store, plan, target)
        target.commit()
    target.add_plan(whole)
    target.commit()
    return Comparison.from_store(target, whole)
