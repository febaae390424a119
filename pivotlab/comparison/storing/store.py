"""The SQLite store of a results folder. A problem's runs are committed together, or not at all."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import json
import sqlite3
from collections.abc import Iterator
from typing import Any, Self

from pivotlab.comparison.storing import ledger, migration
from pivotlab.comparison.storing.attachments import Attachments
from pivotlab.comparison.storing.ledger import Row
from pivotlab.comparison.storing.records import (
    MEMBERS,
    TIMED,
    ContestantEntry,
    Measurement,
    Outcome,
    Plan,
    ProblemEntry,
    Settings,
    plan_of,
)
from pivotlab.errors import InputError
from pivotlab.problems.formats.text import FilePath, as_path

FILE_NAME = "results.sqlite"
VERSION = 3
_APPLICATION = 0x70766C62


class Store:
    """With no folder, the store is in memory. What is added is held until `commit` or `close`.

    Every record is read and checked at opening. `damage` describes those that are left out.
    """

    def __init__(self, folder: FilePath | None, create: bool = True) -> None:
        self.path = None if folder is None else as_path(folder) / FILE_NAME
        self.damage: list[str] = []
        self.decisions = Attachments(self.path and self.path.with_name("decisions"))
        self._held: dict[str, list[Row]] = {}
        self._rows: dict[str, dict[int, Row]] = {table: {} for table in ledger.TABLES}
        self._runs: dict[tuple[str, str], list[tuple[str, str]]] = collections.defaultdict(list)
        with self._reported():
            if self.path is not None and create:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            elif self.path is not None and not self.path.is_file():
                raise InputError(f"There are no results in {folder}: it has no {FILE_NAME}.")
            self._db = sqlite3.connect(self.path or ":memory:", timeout=30, isolation_level=None)
            self._db.text_factory = lambda data: data.decode(errors="replace")
            try:
                self._open(create)
            except BaseException:
                self._db.close()
                raise

    def _open(self, create: bool) -> None:
        [(application,)], [(version,)] = (
            self._execute(f"PRAGMA {name}") for name in ("application_id", "user_version")
        )
        kinds = {kind for (kind,) in self._execute("SELECT type FROM sqlite_master")}
        # A view or a trigger is a program, and a store may come from a stranger.
        if ((kinds or not create) and application != _APPLICATION) or kinds & {"view", "trigger"}:
            raise InputError(f"{self.path} is not a store of pivotlab's.")
        if version > VERSION:
            raise InputError(f"{self.path} has format {version}. Upgrade pivotlab to open it.")
        is_old = version < VERSION and not ledger.exists(self._db)
        if create:
            # A write-ahead log needs shared memory, which network file systems do not give.
            self._db.execute("PRAGMA journal_mode = DELETE")
        elif is_old:  # reading leaves the file as it is
            with contextlib.closing(self._db) as file:
                self._db = sqlite3.connect(":memory:", isolation_level=None)
                file.backup(self._db)
        if is_old:
            self._upgrade()
        with self._transaction("DEFERRED"):
            for table in ledger.TABLES:
                rows, damage = ledger.read(self._db, table)
                self._remember(table, rows)
                self.damage += damage

    def _upgrade(self) -> None:
        with self._transaction():
            (version,) = self._db.execute("PRAGMA user_version").fetchone()  # now under the lock
            if version < VERSION:
                tables = migration.take_out(self._db, version) if version else {}
                ledger.create(self._db)
                for table, rows in tables.items():
                    ledger.append(self._db, table, rows)
                self._db.execute(f"PRAGMA application_id = {_APPLICATION}")
                self._db.execute(f"PRAGMA user_version = {VERSION}")

    def _remember(self, table: str, rows: dict[int, Row]) -> None:
        self._rows[table] |= rows
        for problem, code, key, text in rows.values() if table == "runs" else ():
            self._runs[problem, key].append((code, text))

    @contextlib.contextmanager
    def _transaction(self, mode: str = "IMMEDIATE") -> Iterator[None]:
        with self._reported():
            self._db.execute(f"BEGIN {mode}")
            try:
                yield
                if mode != "DEFERRED":  # SQLite refuses to commit a reading that met damage
                    self._db.commit()
            finally:
                self._db.rollback()

    def commit(self) -> None:
        held, self._held = self._held, {}
        if held:
            with self._transaction():
                ends = {table: ledger.append(self._db, table, rows) for table, rows in held.items()}
            for table, rows in held.items():
                self._remember(table, dict(enumerate(rows, ends[table] - len(rows) + 1)))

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
        except InputError:
            raise
        except (sqlite3.Error, OSError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"Cannot use the store {self.path}: {cause}.") from None
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            # The earlier formats have no checksums.
            raise InputError(f"The store {self.path} is damaged: {error}.") from None

    def _execute(self, statement: str, *values: Any) -> list[Any]:
        with self._reported():
            return self._db.execute(statement, values).fetchall()

    def _hold(self, table: str, *rows: Row) -> None:
        self._held.setdefault(table, []).extend(rows)

    def begin(self, settings: Settings) -> int:
        """Start a new comparison, and return its number."""
        self._hold("comparisons", (_json(settings),))
        self.commit()
        return max(self._rows["comparisons"])

    def enrol(self, comparison: int, member: Any) -> None:
        """Add a contestant, a problem, an input, the origin or a note."""
        kind = next((k for k, cls in MEMBERS.items() if isinstance(member, cls)), "note")
        self._hold("members", (comparison, kind, _json(member)))

    def add_plan(self, plan: Plan) -> None:
        number = self.begin(plan.settings)
        for member in (*plan.contestants, *plan.problems, *plan.notes, *plan.inputs, plan.origin):
            if member is not None:
                self.enrol(number, member)

    def add_machine(self, key: str, machine: dict[str, str]) -> None:
        if key not in (row[0] for row in self._rows["machines"].values()):
            self._hold("machines", (key, _json(machine)))

    def add(
        self, problem: ProblemEntry, contestant: ContestantEntry, key: str, run: Measurement
    ) -> None:
        self.add_all(problem, key, [(contestant, run)])

    def add_all(
        self, problem: ProblemEntry, key: str, runs: list[tuple[ContestantEntry, Measurement]]
    ) -> None:
        self._hold("runs", *((problem.digest, each.code, key, _json(run)) for each, run in runs))

    def runs(
        self, problem: ProblemEntry, contestants: list[ContestantEntry], key: str
    ) -> dict[str, Measurement]:
        """Return a stored run for each contestant that has one on this problem, by its name.

        They are the latest, unless only an earlier sitting timed all of them together.
        """
        names, latest = {each.code: each.name for each in contestants}, {}
        sittings: dict[str, dict[str, Measurement]] = collections.defaultdict(dict)
        with self._reported():
            for code, text in self._runs.get((problem.digest, key), ()):
                if code in names:
                    fields = json.loads(text) | {"problem": problem.name, "contestant": names[code]}
                    fields["outcome"] = Outcome(fields["outcome"])
                    fields["rescues"] = tuple(fields.get("rescues", ()))
                    latest[names[code]] = run = Measurement(**fields)
                    if run.outcome in TIMED:
                        sittings[run.sitting][names[code]] = run
        timed = {name for name, run in latest.items() if run.outcome in TIMED}
        together = next((s for s in reversed(sittings.values()) if timed <= s.keys()), {})
        latest |= {name: run for name, run in together.items() if name in timed}
        return {name: latest[name] for name in names.values() if name in latest}

    def machines(self) -> dict[str, dict[str, str]]:
        with self._reported():
            return {name: json.loads(text) for name, text in self._rows["machines"].values()}

    def plans(self) -> Iterator[Plan]:
        """Yield the comparisons, the latest first."""
        members = collections.defaultdict(list)
        for number, kind, text in self._rows["members"].values():
            members[number].append((kind, text))
        for number, (settings,) in reversed(self._rows["comparisons"].items()):
            with self._reported():
                plan = plan_of(settings, members[number])
            yield plan

    @property
    def damage_note(self) -> str:
        listed = "; ".join(self.damage)
        return f"The store {self.path} is damaged. This is left out: {listed}." * bool(listed)


def _json(value: Any) -> str:
    return json.dumps(vars(value) if dataclasses.is_dataclass(value) else value)
