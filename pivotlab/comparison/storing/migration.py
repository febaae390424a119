"""Bring a store of format 1 or 2 to the present one."""

from __future__ import annotations

import collections
import json
import sqlite3
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from pivotlab.comparison.storing.records import LATER_SWITCHES, Plan, Settings, plan_of

Row = tuple[str, str, str, str]  # a problem's digest, a contestant's code, a key, a measurement
_COUNTERS = ("basis_operations", "largest_basis_nonzeros", "factor_nonzeros")


def take_out(db: sqlite3.Connection, version: int) -> dict[str, list[Any]]:
    """Drop the old tables, and return the rows for today's. Call it within a transaction."""
    tables: dict[str, list[Any]] = {}
    for name in ("runs", "machines", "comparisons", "members"):
        tables[name] = db.execute(f"SELECT * FROM {name} ORDER BY rowid").fetchall()
        db.execute(f"DROP TABLE {name}")
    numbers = {old: new for new, (old, _) in enumerate(tables["comparisons"], 1)}
    tables["comparisons"] = [row[1:] for row in tables["comparisons"]]
    tables["members"] = [(numbers[old], *rest) for old, *rest in tables["members"]]
    if version == 1:
        plans = [
            plan_of(settings, [row[1:] for row in tables["members"] if row[0] == number])
            for number, (settings,) in enumerate(tables["comparisons"], 1)
        ]
        tables["runs"] = list(_from_version_1(tables["runs"], plans))
    return tables


def _old_key(settings: Settings, permutation: int) -> str:
    shared = {k: value for k, value in asdict(settings).items() if k not in LATER_SWITCHES}
    del shared["permutations"], shared["seed"], shared["tolerance"]
    shuffle = [settings.seed, permutation] if permutation else None
    return json.dumps(shared | {"shuffle": shuffle}, sort_keys=True)


def _from_version_1(rows: list[Row], plans: list[Plan]) -> Iterator[Row]:
    """Give each run its new key and a sitting. Rows and plans come in the order of their writing.

    Format 1 did not record sittings. Runs were surely taken together if one comparison alone
    covers them. If several do, they must have the same first one and be neighbours in the table.
    """
    covering: dict[tuple[str, ...], list[tuple[int, str]]] = collections.defaultdict(list)
    for number, plan in enumerate(plans):
        for problem in plan.problems:
            for copy in plan.settings.permutations_of(problem):
                old, new = _old_key(plan.settings, copy), plan.settings.key(copy)
                for contestant in plan.contestants:
                    covering[problem.digest, contestant.code, old].append((number, new))
    block, before = 0, None
    for problem_digest, code, key, text in rows:
        block, before = block + ((problem_digest, key) != before), (problem_digest, key)
        numbers, keys = zip(*covering[problem_digest, code, key] or [(-1, key)])
        sitting = f"format 1: {numbers[0]}" + f".{block}" * (len(numbers) > 1)
        fields = _without_false_zeros(json.loads(text)) | {"sitting": sitting}
        yield from ((problem_digest, code, new, json.dumps(fields)) for new in dict.fromkeys(keys))


def _without_false_zeros(run: dict[str, Any]) -> dict[str, Any]:
    """Format 1 stored a zero for what nobody had counted."""
    if run["iterations"]:
        run["counts"] = {k: n for k, n in run["counts"].items() if n or k not in _COUNTERS}
    elif run["contestant"].partition("[")[0] == "clp":
        run["iterations"] = None
    return run
