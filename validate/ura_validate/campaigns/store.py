"""Per-frame counts in SQLite, so that runs resume and merge."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ura_design.errors import InputError
from ura_design.files.atomic import check_writable
from ura_design.files.text import expanded
from ura_validate.campaigns.task import Counts, key_of

STORE_FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"URAs")
_BUSY_TIMEOUT_S = 120
_SCHEMA = (
    "CREATE TABLE tasks (key TEXT PRIMARY KEY, description TEXT NOT NULL)",
    "CREATE TABLE frames (key TEXT, frame INTEGER, counts TEXT NOT NULL, PRIMARY KEY (key, frame)) WITHOUT ROWID",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {STORE_FORMAT}",
)


class Store:
    """A file of finished frames. Each write is a transaction, and several runs may share the file."""

    def __init__(self, path: str) -> None:
        self._path = path
        check_writable(path)
        file = expanded(path).absolute()
        with self._explained():
            self._refuse_foreign(file)
            self._connection = sqlite3.connect(file, timeout=_BUSY_TIMEOUT_S, isolation_level=None)
        with self._transaction() as connection:
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version == 0:
                for statement in _SCHEMA:
                    connection.execute(statement)
            elif version != STORE_FORMAT:
                raise InputError(f"--store {path} has format {version}, and this version reads {STORE_FORMAT}", "store")

    def load(self, description: str, start: int, stop: int) -> dict[int, Counts]:
        """The stored frames of a task in a range of indices."""
        query = "SELECT frame, counts FROM frames WHERE key = ? AND frame >= ? AND frame < ?"
        with self._explained():
            rows = self._connection.execute(query, (key_of(description), start, stop))
            return {index: json.loads(counts) for index, counts in rows}

    def save(self, description: str, frames: dict[int, Counts]) -> None:
        """Add frames. One that another run has just added is the same frame, and stays."""
        key = key_of(description)
        with self._transaction() as connection:
            connection.execute("INSERT OR IGNORE INTO tasks VALUES (?, ?)", (key, description))
            rows = [(key, index, json.dumps(counts)) for index, counts in frames.items()]
            connection.executemany("INSERT OR IGNORE INTO frames VALUES (?, ?, ?)", rows)

    def close(self) -> None:
        """Release the file."""
        self._connection.close()

    def _refuse_foreign(self, file: Path) -> None:
        """Judge the file by its header, before SQLite could change it or leave a journal beside it."""
        if not file.exists():
            return
        if file.is_file():
            with file.open("rb") as stream:
                header = stream.read(72)
            if not header or (header[:15] == b"SQLite format 3" and int.from_bytes(header[68:]) == _APPLICATION_ID):
                return
        raise InputError(f"--store {self._path} is not a store of ura-design, and was left untouched", "store")

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._explained(), self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            yield self._connection

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, json.JSONDecodeError) as error:
            raise InputError(f"--store {self._path} cannot be used: {error}", "store") from None
