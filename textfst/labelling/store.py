"""The answers, in SQLite. Each is on disk before the call that adds it returns."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from textfst.errors import OutputError, TextFSTError

_APPLICATION_ID = int.from_bytes(b"tfst")  # Tells a store from any other SQLite file.
_VERSION = 1
# Rows are never deleted. A text's answer is its last row that is not undone.
_SCHEMA = (
    """CREATE TABLE answers (
        id INTEGER PRIMARY KEY,
        key TEXT NOT NULL,
        text TEXT NOT NULL,
        labels TEXT,  -- A JSON list, or NULL for a skipped text.
        drawn INTEGER NOT NULL,  -- The text was drawn at random, and not picked.
        checked INTEGER NOT NULL,  -- The text had labels before, which this confirms or corrects.
        undone INTEGER NOT NULL DEFAULT 0,
        answered TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
    )""",
    "CREATE INDEX answers_by_key ON answers (key)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {_VERSION}",
)
_SELECT = "SELECT key, id, text, labels, drawn, checked FROM answers WHERE NOT undone"


class StaleAnswerError(TextFSTError):
    """Someone else has answered the text since it was shown."""

    def __init__(self) -> None:
        super().__init__("That text was answered in another tab, and the answer there was kept.")


class Answer(NamedTuple):
    id: int
    text: str
    labels: tuple[str, ...] | None
    drawn: bool
    checked: bool


class AnswerStore:
    """``current`` has each text's answer, by key. One thread may use the store at a time."""

    def __init__(self, path: str) -> None:
        self._path, self._data_version = path, None
        self.current: dict[str, Answer] = {}
        with self._as_output_error():
            self._database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            self._database.execute("PRAGMA synchronous = EXTRA")
            self._database.execute("BEGIN IMMEDIATE")
            with self._database:
                self._create_or_check()
        self.refresh()

    def close(self) -> None:
        self._database.close()

    def refresh(self) -> None:
        """Take in what another process has written."""
        with self._as_output_error():
            if (version := self._value("PRAGMA data_version")) != self._data_version:
                self.current, self._data_version = self._read(""), version

    @property
    def version(self) -> tuple[int | None, int]:
        """Changes whenever ``current`` does."""
        return self._data_version, self._database.total_changes

    def revision(self, key: str) -> int:
        """The id of the text's answer, or 0."""
        return self.current[key].id if key in self.current else 0

    def add(
        self,
        key: str,
        revision: int,
        text: str,
        labels: tuple[str, ...] | None,
        *,
        drawn: bool,
        checked: bool,
    ) -> None:
        """Answer a text that is still at this revision."""
        cell = None if labels is None else json.dumps(labels, ensure_ascii=False)
        with self._changing(key, revision):
            self._database.execute(
                "INSERT INTO answers (key, text, labels, drawn, checked) VALUES (?, ?, ?, ?, ?)",
                (key, text.encode(errors="replace").decode(), cell, drawn, checked),
            )

    def undo(self, key: str, revision: int) -> None:
        with self._changing(key, revision):
            self._database.execute("UPDATE answers SET undone = 1 WHERE id = ?", (revision,))

    def undo_skips(self) -> None:
        with self._as_output_error():
            self._database.execute("UPDATE answers SET undone = 1 WHERE labels IS NULL")
            self.current = self._read("")

    @contextmanager
    def _changing(self, key: str, revision: int) -> Iterator[None]:
        with self._as_output_error():
            self._database.execute("BEGIN IMMEDIATE")
            with self._database:
                self.refresh()
                if self.revision(key) != revision:
                    raise StaleAnswerError
                yield
                changed = self._read("AND key = ?", key)
        if not changed:
            self.current.pop(key, None)
        self.current.update(changed)

    def _create_or_check(self) -> None:
        if not self._value("SELECT count(*) FROM sqlite_master"):
            for statement in _SCHEMA:
                self._database.execute(statement)
        elif self._value("PRAGMA application_id") != _APPLICATION_ID:
            raise OutputError(f"{self._path} is another program's database. Give another --store.")
        elif self._value("PRAGMA user_version") > _VERSION:
            raise OutputError(f"{self._path} is from a newer textfst. Upgrade textfst.")

    def _read(self, condition: str, *values: str) -> dict[str, Answer]:
        rows = self._database.execute(f"{_SELECT} {condition} ORDER BY id", values)
        return {
            key: Answer(number, text, cell and tuple(json.loads(cell)), bool(drawn), bool(checked))
            for key, number, text, cell, drawn, checked in rows
        }

    def _value(self, query: str) -> Any:
        return self._database.execute(query).fetchall()[0][0]

    @contextmanager
    def _as_output_error(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise OutputError(
                f"Cannot keep answers in {self._path}: {error}. Mend that, or give another --store."
            ) from error
