"""Numbered records with checksums, in SQLite's tables, so that none changes or vanishes unseen."""

from __future__ import annotations

import contextlib
import hashlib
import re
import sqlite3
from collections.abc import Iterator
from typing import Any

Row = tuple[Any, ...]

TABLES = {
    "runs": "problem TEXT, contestant TEXT, settings TEXT, measurement TEXT",
    "machines": "id TEXT, description TEXT",
    "comparisons": "settings TEXT",
    "members": "comparison INTEGER, kind TEXT, member TEXT",
}
_TOTALS = "totals"  # how many records each table has had
_NAMED = 5  # of a table's damaged records


def exists(db: sqlite3.Connection) -> bool:
    return bool(db.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [_TOTALS]).fetchall())


def create(db: sqlite3.Connection) -> None:
    for table, columns in (*TABLES.items(), (_TOTALS, "records INTEGER")):
        db.execute(f"CREATE TABLE {table} (serial INTEGER PRIMARY KEY, {columns}, checksum TEXT)")
    for table in TABLES:
        _set_total(db, table, 0)


def append(db: sqlite3.Connection, table: str, rows: list[Row]) -> int:
    """Add rows within a transaction, and return the serial number of the last."""
    total = _total(db, table)
    if total is None:
        total = max(_scan(db, table)[0], default=0)
    for total, row in enumerate(rows, total + 1):  # noqa: B020
        _put(db, table, total, row)
    _set_total(db, table, total)
    return total


def read(db: sqlite3.Connection, table: str) -> tuple[dict[int, Row], list[str]]:
    """Return a table's sound rows by serial number, and a description of all that is damaged."""
    (sound, remains), total = _scan(db, table), _total(db, table)
    lost = []
    for serial in range(1, max([total or 0, *sound]) + 1):
        if serial not in sound:  # a scan ends at a broken page, but those after it may be whole
            sound |= _scan(db, table, f"WHERE rowid = {serial}")[0]
            lost += [serial] * (serial not in sound)
    damage = [f"record {k} of the {table}{_hint(remains.get(k, ''))}" for k in lost[:_NAMED]]
    damage += [f"{len(lost) - _NAMED} more of the {table}"] * (len(lost) > _NAMED)
    damage += [f"the count of the {table}, so the last may be missing"] * (total is None)
    return dict(sorted(sound.items())), damage


def _hint(remains: str) -> str:
    names = re.findall(r'"(?:contestant|problem|name)": "([^"]{1,200})"', remains)[:2]
    return f" ({' on '.join(names)})" * bool(names)


def _checksum(table: str, row: Row) -> str:
    return hashlib.sha256(ascii((table, *row)).encode()).hexdigest()[:16]


def _put(db: sqlite3.Connection, table: str, serial: int, row: Row) -> None:
    values = serial, *row, _checksum(table, (serial, *row))
    db.execute(f"INSERT OR REPLACE INTO {table} VALUES ({', '.join('?' * len(values))})", values)


def _set_total(db: sqlite3.Connection, table: str, total: int) -> None:
    _put(db, _TOTALS, list(TABLES).index(table), (total,))


def _total(db: sqlite3.Connection, table: str) -> int | None:
    return _scan(db, _TOTALS)[0].get(list(TABLES).index(table), [None])[0]


def _scan(db: sqlite3.Connection, table: str, where: str = "") -> tuple[dict[int, Row], Any]:
    """Return the sound rows, and the text of the others."""
    sound, remains = {}, {}
    for *row, checksum in _readable(db, f"SELECT * FROM {table} {where}"):
        if checksum == _checksum(table, tuple(row)):
            sound[row[0]] = tuple(row[1:])
        elif row:
            remains[row[0]] = str(row[-1])
    return sound, remains


def _readable(db: sqlite3.Connection, statement: str) -> Iterator[Row]:
    try:
        with contextlib.suppress(MemoryError, UnicodeError):  # from a damaged length or name
            yield from db.execute(statement)
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_IOERR")):
            raise
