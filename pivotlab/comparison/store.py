"""The SQLite store of a results folder. Each run is committed as it arrives."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import sqlite3
from collections.abc import Iterator
from typing import Any, Self

from pivotlab.comparison.records import (
    ContestantEntry,
    Measurement,
    Outcome,
    ProblemEntry,
    Settings,
)
from pivotlab.errors import InputError
from pivotlab.problems.formats.text import FilePath, as_path

FILE_NAME = "results.sqlite"
VERSION = 1
_APPLICATION = 0x70766C62
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS runs (
    problem TEXT, contestant TEXT, settings TEXT, measurement TEXT NOT NULL,
    PRIMARY KEY (problem, contestant, settings)
);
CREATE TABLE IF NOT EXISTS machines (id TEXT PRIMARY KEY, description TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS comparisons (id INTEGER PRIMARY KEY, settings TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS members (comparison INTEGER, kind TEXT, member TEXT NOT NULL);
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {VERSION};
COMMIT;
"""
_MEMBERS = {"contestant": ContestantEntry, "problem": ProblemEntry}


@dataclasses.dataclass
class Plan:
    """What one comparison covers. Its runs may have been made for earlier ones."""

    settings: Settings
    contestants: list[ContestantEntry]
    problems: list[ProblemEntry]
    notes: list[str]


class Store:
    """With no folder, the store is in memory."""

    def __init__(self, folder: FilePath | None, create: bool = True) -> None:
        self.path = None if folder is None else as_path(folder) / FILE_NAME
        self._writes = create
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
            self._db.execute(
                "PRAGMA journal_mode = WAL"
            )  # a commit then needs no wait for the disk
            self._db.execute("PRAGMA synchronous = NORMAL")
            self._db.executescript(_SCHEMA)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with contextlib.suppress(sqlite3.Error):
            if self._writes:  # leave one plain file, which opens in a read-only folder too
                self._db.execute("PRAGMA busy_timeout = 0")
                self._db.execute("PRAGMA journal_mode = DELETE")
        self._db.close()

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

    def enrol(self, comparison: int, member: ContestantEntry | ProblemEntry | str) -> None:
        kind = next((k for k, cls in _MEMBERS.items() if isinstance(member, cls)), "note")
        self._execute("INSERT INTO members VALUES (?, ?, ?)", comparison, kind, _json(member))

    def add_machine(self, machine: dict[str, str]) -> None:
        self._execute(
            "INSERT OR REPLACE INTO machines VALUES (?, ?)", machine["id"], _json(machine)
        )

    def add(
        self, problem: ProblemEntry, contestant: ContestantEntry, key: str, run: Measurement
    ) -> None:
        values = problem.digest, contestant.code, key, _json(run)
        self._execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?)", *values)

    def runs(
        self, problem: ProblemEntry, contestants: list[ContestantEntry], key: str
    ) -> dict[str, Measurement]:
        """Return the stored runs of these contestants on a problem, by contestant's name."""
        statement = "SELECT contestant, measurement FROM runs WHERE problem = ? AND settings = ?"
        stored, found = dict(self._execute(statement, problem.digest, key)), {}
        with self._reported():
            for contestant in contestants:
                if contestant.code in stored:
                    fields = json.loads(stored[contestant.code])
                    fields |= {"problem": problem.name, "outcome": Outcome(fields["outcome"])}
                    found[contestant.name] = Measurement(**fields)
        return found

    def machines(self) -> dict[str, dict[str, str]]:
        return {name: json.loads(text) for name, text in self._execute("SELECT * FROM machines")}

    def plans(self) -> Iterator[Plan]:
        """Yield the comparisons, the latest first."""
        for number, settings in self._execute("SELECT * FROM comparisons ORDER BY id DESC"):
            members: dict[str, list[Any]] = {"contestant": [], "problem": [], "note": []}
            statement = "SELECT kind, member FROM members WHERE comparison = ? ORDER BY rowid"
            with self._reported():
                for kind, text in self._execute(statement, number):
                    value = json.loads(text)
                    members[kind].append(_MEMBERS[kind](**value) if kind in _MEMBERS else value)
                plan = Plan(Settings(**json.loads(settings)), *members.values())
            yield plan


def _json(value: Any) -> str:
    return json.dumps(vars(value) if dataclasses.is_dataclass(value) else value)
