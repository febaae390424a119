"""The SQLite store of a results folder. A problem's runs are committed together, or not at all."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import json
import sqlite3
from collections.abc import Iterator
from typing import Any, Self

from pivotlab.comparison.storing import migration
from pivotlab.comparison.storing.records import (
    TIMED,
    ContestantEntry,
    Measurement,
    Origin,
    Outcome,
    Plan,
    ProblemEntry,
    Settings,
)
from pivotlab.errors import InputError
from pivotlab.problems.formats.text import FilePath, as_path

FILE_NAME = "results.sqlite"
VERSION = 2
_APPLICATION = 0x70766C62
_SCHEMA = (
    "CREATE TABLE IF NOT EXISTS runs "
    "(problem TEXT, contestant TEXT, settings TEXT, measurement TEXT NOT NULL)",
    "CREATE INDEX IF NOT EXISTS runs_by_problem ON runs (problem, settings)",
    "CREATE TABLE IF NOT EXISTS machines (id TEXT PRIMARY KEY, description TEXT NOT NULL)",
    "CREATE TABLE IF NOT EXISTS comparisons (id INTEGER PRIMARY KEY, settings TEXT NOT NULL)",
    "CREATE TABLE IF NOT EXISTS members (comparison INTEGER, kind TEXT, member TEXT NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {VERSION}",
)
_MEMBERS = {"contestant": ContestantEntry, "problem": ProblemEntry, "origin": Origin}


class Store:
    """With no folder, the store is in memory. What is added is held until `commit` or `close`."""

    def __init__(self, folder: FilePath | None, create: bool = True) -> None:
        self.path = None if folder is None else as_path(folder) / FILE_NAME
        self._held: list[tuple[str, tuple[Any, ...]]] = []
        with self._reported():
            if self.path is not None and create:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            elif self.path is not None and not self.path.is_file():
                raise InputError(f"There are no results in {folder}: it has no {FILE_NAME}.")
            self._db = sqlite3.connect(self.path or ":memory:", timeout=30, isolation_level=None)
            try:
                self._open(create)
            except BaseException:
                self._db.close()
                raise

    def _open(self, create: bool) -> None:
        application, version, tables = self._db.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if (tables or not create) and application != _APPLICATION:
            raise InputError(f"{self.path} is not a store of pivotlab's.")
        if version > VERSION:
            raise InputError(f"{self.path} has format {version}. Upgrade pivotlab to open it.")
        if create:
            # A write-ahead log needs shared memory, which network file systems do not give.
            self._db.execute("PRAGMA journal_mode = DELETE")
        elif version < VERSION:  # reading leaves the file as it is
            with contextlib.closing(self._db) as file:
                self._db = sqlite3.connect(":memory:", isolation_level=None)
                file.backup(self._db)
        if version < VERSION:
            self._upgrade()

    def _upgrade(self) -> None:
        with self._transaction():
            (version,) = self._db.execute("PRAGMA user_version").fetchone()  # now under the lock
            if version == 1:
                rows = self._db.execute("SELECT * FROM runs ORDER BY rowid").fetchall()
                rows = list(migration.from_version_1(rows, list(self.plans())[::-1]))
                self._db.execute("DROP TABLE runs")
            for statement in _SCHEMA:
                self._db.execute(statement)
            if version == 1:
                self._db.executemany("INSERT INTO runs VALUES (?, ?, ?, ?)", rows)

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._reported(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    def commit(self) -> None:
        held, self._held = self._held, []
        if held:
            with self._transaction():
                for statement, values in held:
                    self._db.execute(statement, values)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with contextlib.closing(self._db):
            self.commit()

    @contextlib.contextmanager
    def _reported(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, json.JSONDecodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"Cannot use the store {self.path}: {cause}.") from None

    def _execute(self, statement: str, *values: Any) -> list[Any]:
        with self._reported():
            return self._db.execute(statement, values).fetchall()

    def begin(self, settings: Settings) -> int:
        """Start a new comparison, and return its number."""
        self._execute("INSERT INTO comparisons (settings) VALUES (?)", _json(settings))
        return self._execute("SELECT last_insert_rowid()")[0][0]

    def enrol(self, comparison: int, member: ContestantEntry | ProblemEntry | Origin | str) -> None:
        kind = next((k for k, cls in _MEMBERS.items() if isinstance(member, cls)), "note")
        self._held.append(
            ("INSERT INTO members VALUES (?, ?, ?)", (comparison, kind, _json(member)))
        )

    def add_machine(self, key: str, machine: dict[str, str]) -> None:
        self._held.append(("INSERT OR IGNORE INTO machines VALUES (?, ?)", (key, _json(machine))))

    def add(
        self, problem: ProblemEntry, contestant: ContestantEntry, key: str, run: Measurement
    ) -> None:
        self.add_all(problem, key, [(contestant, run)])

    def add_all(
        self, problem: ProblemEntry, key: str, runs: list[tuple[ContestantEntry, Measurement]]
    ) -> None:
        rows = [(problem.digest, contestant.code, key, _json(run)) for contestant, run in runs]
        self._held += [("INSERT INTO runs VALUES (?, ?, ?, ?)", row) for row in rows]

    def runs(
        self, problem: ProblemEntry, contestants: list[ContestantEntry], key: str
    ) -> dict[str, Measurement]:
        """Return a stored run for each contestant that has one on this problem, by its name.

        They are the latest, unless only an earlier sitting timed all of them together.
        """
        statement = (
            "SELECT contestant, measurement FROM runs WHERE problem = ? AND settings = ? "
            "ORDER BY rowid"
        )
        names, latest = {each.code: each.name for each in contestants}, {}
        sittings: dict[str, dict[str, Measurement]] = collections.defaultdict(dict)
        with self._reported():
            for code, text in self._execute(statement, problem.digest, key):
                if code in names:
                    fields = json.loads(text)
                    fields |= {"problem": problem.name, "outcome": Outcome(fields["outcome"])}
                    latest[names[code]] = run = Measurement(**fields)
                    if run.outcome in TIMED:
                        sittings[run.sitting][names[code]] = run
        timed = {name for name, run in latest.items() if run.outcome in TIMED}
        together = next((s for s in reversed(sittings.values()) if timed <= s.keys()), {})
        latest |= {name: run for name, run in together.items() if name in timed}
        return {name: latest[name] for name in names.values() if name in latest}

    def machines(self) -> dict[str, dict[str, str]]:
        return {name: json.loads(text) for name, text in self._execute("SELECT * FROM machines")}

    def plans(self) -> Iterator[Plan]:
        """Yield the comparisons, the latest first."""
        for number, settings in self._execute("SELECT * FROM comparisons ORDER BY id DESC"):
            members: dict[str, list[Any]] = collections.defaultdict(list)
            statement = "SELECT kind, member FROM members WHERE comparison = ? ORDER BY rowid"
            with self._reported():
                for kind, text in self._execute(statement, number):
                    value = json.loads(text)
                    members[kind].append(_MEMBERS[kind](**value) if kind in _MEMBERS else value)
                lists = members["contestant"], members["problem"], members["note"]
                plan = Plan(Settings(**json.loads(settings)), *lists, *members["origin"][:1])
            yield plan


def _json(value: Any) -> str:
    return json.dumps(vars(value) if dataclasses.is_dataclass(value) else value)
