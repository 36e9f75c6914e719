"""The append-only log of answers and of changes to labels, in SQLite."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from textfst.errors import InputError, OutputError

_IN_MEMORY = ":memory:"
_APPLICATION_ID = int.from_bytes(b"tfst")  # Tells a store from any other SQLite file.
# The steps from each version to the next. They run in one transaction, so an interruption leaves
# the earlier version whole. No row is ever deleted.
_MIGRATIONS = (
    (
        """CREATE TABLE answers (
            id INTEGER PRIMARY KEY,
            key TEXT NOT NULL,
            text TEXT NOT NULL,
            labels TEXT,  -- A JSON list, NULL for a skip, or 'null' to take the answer back.
            drawn INTEGER NOT NULL,  -- The text was drawn at random, and not picked.
            checked INTEGER NOT NULL,  -- It had labels before, which this confirms or corrects.
            undone INTEGER NOT NULL DEFAULT 0,
            answered TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
        )""",
        "CREATE INDEX answers_by_key ON answers (key)",
        f"PRAGMA application_id = {_APPLICATION_ID}",
    ),
    (
        "ALTER TABLE answers ADD COLUMN bulk INTEGER",  # The id of its bulk change, if any.
        """CREATE TABLE changes (
            id INTEGER PRIMARY KEY,
            after INTEGER NOT NULL,  -- The last answer before it.
            kind TEXT NOT NULL,  -- rename, merge, delete, describe, bulk or undo.
            label TEXT NOT NULL,  -- For an undo, the id of the change.
            value TEXT NOT NULL,  -- The new name, the description, or the number of texts.
            made TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
        )""",
        """CREATE TABLE given (  -- Texts' labels in files. Only later changes apply to them.
            example TEXT PRIMARY KEY,  -- The key, and the labels as JSON.
            since INTEGER NOT NULL
        ) WITHOUT ROWID""",
        "CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    ),
)


class Answer(NamedTuple):
    """One answer to one text.

    Attributes
    ----------
    key, text : str
    labels : tuple of str or None
        Empty if no label fits. None skips the text or, if ``cleared``, leaves it unanswered.
    drawn : bool
        The text was drawn at random, so the answer can measure the model.
    checked : bool
        The text had labels before, which this answer confirms or corrects.
    cleared : bool
    bulk : int or None
        The id of the change that gave this answer to many texts at once.
    id : int
        Its place in the log, and so the text's revision. It is 0 for labels from a file.
    """

    key: str
    text: str
    labels: tuple[str, ...] | None
    drawn: bool = False
    checked: bool = False
    cleared: bool = False
    bulk: int | None = None
    id: int = 0


class Change(NamedTuple):
    """A change to a label, a bulk answer or an undo. The ``changes`` table describes the fields."""

    id: int
    after: int
    kind: str
    label: str
    value: str


class AnswerStore:
    """A store's file. One thread may use it at a time, and writes belong in a ``transaction``."""

    def __init__(self, path: str, *, read_only: bool = False) -> None:
        """With ``read_only`` this is a copy in memory, and the file stays as it is."""
        self._path = path
        if read_only and not Path(path).exists():
            raise InputError(f"There are no answers in {path}. Label some, or give --store.")
        # SQLite is given a plain path, because it refuses the URI of a Windows network folder. The
        # path is made absolute, so that a name beginning with "file:" is not taken for a URI.
        file = path if path == _IN_MEMORY else str(Path(path).absolute())
        with self._as_output_error():
            self._database = sqlite3.connect(
                _IN_MEMORY if read_only else file, isolation_level=None, check_same_thread=False
            )
            if read_only:
                with closing(sqlite3.connect(file)) as original:
                    original.backup(self._database)
            self._database.execute("PRAGMA synchronous = EXTRA")
            # On macOS a plain fsync leaves the data in the drive's cache. Others ignore this.
            self._database.execute("PRAGMA fullfsync = ON")
        with self.transaction():
            self._migrate()

    def close(self) -> None:
        """Close the file."""
        self._database.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Group writes, so that all of them are on disk when the block ends, or none is."""
        with self._as_output_error():
            self._database.execute("BEGIN IMMEDIATE")
            with self._database:
                yield

    @property
    def foreign_version(self) -> int:
        """A number that changes whenever another process has written to the store."""
        with self._as_output_error():
            return int(self._value("PRAGMA data_version"))

    def read(self) -> tuple[list[Answer], list[Change]]:
        """The answers and the changes, each in order.

        Answers that an earlier release marked as ``undone`` are left out.
        """
        columns = "key, text, labels, drawn, checked, bulk, id"
        parsed: dict[str | None, tuple[str, ...] | None] = {None: None}
        with self._as_output_error():
            rows = self._database.execute(
                f"SELECT {columns} FROM answers WHERE NOT undone ORDER BY id"
            )
            answers = []
            for key, text, cell, drawn, checked, bulk, number in rows:
                if cell not in parsed:
                    parsed[cell] = None if cell == "null" else tuple(json.loads(cell))
                flags = bool(drawn), bool(checked), cell == "null"
                answers.append(Answer(key, text, parsed[cell], *flags, bulk, number))
            rows = self._database.execute(
                f"SELECT {', '.join(Change._fields)} FROM changes ORDER BY id"
            )
            return answers, [Change(*row) for row in rows]

    def add_answers(self, answers: Iterable[Answer]) -> list[Answer]:
        """Append answers, and give them back with their ids."""
        added = []
        for each in answers:
            skips = each.labels is None and not each.cleared
            cell = None if skips else json.dumps(each.labels, ensure_ascii=False)
            text = each.text.encode(errors="replace").decode()
            cursor = self._database.execute(
                "INSERT INTO answers (key, text, labels, drawn, checked, bulk) "
                "VALUES (?, ?, ?, ?, ?, ?)",
                (each.key, text, cell, each.drawn, each.checked, each.bulk),
            )
            added.append(each._replace(id=cursor.lastrowid or 0))
        return added

    def add_change(self, kind: str, label: str, value: str = "") -> Change:
        """Append a change, and give it back with its id."""
        row = self._value("SELECT coalesce(max(id), 0) FROM answers"), kind, label, value
        cursor = self._database.execute(
            "INSERT INTO changes (after, kind, label, value) VALUES (?, ?, ?, ?)", row
        )
        return Change(cursor.lastrowid or 0, *row)

    def first_met(self, labels_of: Mapping[str, tuple[str, ...]]) -> list[int]:
        """For each text's labels in a file, the id of the last change before they were read."""
        examples = [key + json.dumps(labels) for key, labels in labels_of.items()]
        with self.transaction():
            now = self._value("SELECT coalesce(max(id), 0) FROM changes")
            rows = ((example, now) for example in examples)
            self._database.executemany("INSERT OR IGNORE INTO given VALUES (?, ?)", rows)
            since = dict(self._database.execute("SELECT example, since FROM given").fetchall())
        return [since[example] for example in examples]

    def recall(self, name: str) -> Any:
        """The setting of this name, or None."""
        with self._as_output_error():
            rows = self._database.execute("SELECT value FROM settings WHERE name = ?", (name,))
            return next((json.loads(value) for (value,) in rows.fetchall()), None)

    def remember(self, name: str, value: Any) -> None:
        """Save a setting, such as the options that the page was started with."""
        with self.transaction():
            self._database.execute("REPLACE INTO settings VALUES (?, ?)", (name, json.dumps(value)))

    def _migrate(self) -> None:
        is_new = not self._value("SELECT count(*) FROM sqlite_master")
        if not is_new and self._value("PRAGMA application_id") != _APPLICATION_ID:
            raise OutputError(f"{self._path} is another program's database. Give another --store.")
        version = 0 if is_new else self._value("PRAGMA user_version")
        if version > len(_MIGRATIONS):
            raise OutputError(f"{self._path} is from a newer textfst. Upgrade textfst.")
        for reached, statements in enumerate(_MIGRATIONS[version:], version + 1):
            for statement in (*statements, f"PRAGMA user_version = {reached}"):
                self._database.execute(statement)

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
