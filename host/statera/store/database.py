"""Opening the store: its format version, its one writer, its transactions and its backups."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, Literal, Self

from statera.errors import InputError, StateraError

SCHEMA = Path(__file__).with_name("schema")
"""Folder N holds the SQL that takes a store from format N − 1 to N. A released folder never changes."""

_APPLICATION_ID = int.from_bytes(b"Stat", "big")
_BUSY_TIMEOUT_S = 30.0
_LOCK_TIMEOUT_S = 1.0

Parameters = Sequence[object] | Mapping[str, object]


class StoreError(StateraError):
    """The store cannot be read or written: a full disk, a damaged file or a second writer."""


class Store:
    """A laboratory's database. Use it in a `with` block.

    "read" never changes the file and never holds up a writer. "write" needs an existing store, and
    "create" makes one where there is none; both admit one writer at a time.
    """

    def __init__(self, path: str | Path, mode: Literal["read", "write", "create"] = "read") -> None:
        self.path = Path(path)
        if not self.path.is_file() and mode != "create":
            raise InputError(f"{self.path}: there is no such store. Name yours with --store.")
        if self.path.is_dir() or not self.path.parent.is_dir():
            raise InputError(f"{self.path}: a store is a file in an existing folder, such as statera.db.")
        with ExitStack() as opened, self._explained():
            self.connection = opened.enter_context(closing(_connect(self.path, read_only=mode == "read")))
            self.connection.row_factory = sqlite3.Row
            self._version()  # Refuse a foreign file before leaving anything beside it.
            if mode == "read":
                self._upgrade_in_memory(opened)
            else:
                opened.enter_context(_writer_lock(self.path))
                self._prepare_to_write()
            self._opened = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._opened.close()

    def query(self, sql: str, parameters: Parameters = ()) -> list[Any]:
        """All rows of a query; a row's columns go by name or by number."""
        with self._explained():
            return self.connection.execute(sql, parameters).fetchall()

    def execute(self, sql: str, parameters: Parameters = ()) -> int:
        """Change the store, and give the new row's id. Outside a transaction, it is on disk on return."""
        with self._explained():
            return self.connection.execute(sql, parameters).lastrowid or 0

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing for a writer; one consistent view for a reader. Transactions may nest."""
        outermost = not self.connection.in_transaction
        self.execute("SAVEPOINT step")
        try:
            with self._explained():
                yield
            self.execute("RELEASE step")
        except BaseException:
            if self.connection.in_transaction:  # A full disk has rolled back by itself.
                for undo in ("ROLLBACK",) if outermost else ("ROLLBACK TO step", "RELEASE step"):
                    self.execute(undo)
            raise

    def has_writer(self) -> bool:
        """Whether some program holds the store for writing. A killed one holds nothing."""
        try:
            with closing(_connect(_lock_path(self.path), read_only=True, timeout_s=0)) as lock:
                lock.execute("PRAGMA schema_version")
        except sqlite3.OperationalError as error:
            return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
        return False

    def backup(self, target: str | Path) -> None:
        """Write a verified copy as one file, also while a campaign runs. Never overwrites."""
        target = Path(target)
        if target.exists() or not target.parent.is_dir():
            raise InputError(f"{target}: a backup needs a new file name in an existing folder.")
        partial = target.with_name(target.name + ".partial")
        partial.unlink(missing_ok=True)
        try:
            with self._explained(target), closing(_connect(partial)) as copy:
                self.connection.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
                (verdict,) = copy.execute("PRAGMA integrity_check(1)").fetchone()
            if verdict != "ok":
                raise StoreError(f"{self.path} is damaged ({verdict}). Keep it, and your earlier backups.")
            partial.rename(target)
        finally:
            partial.unlink(missing_ok=True)

    def _version(self) -> int:
        ((application, version, tables),) = self.query(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        )
        if tables and application != _APPLICATION_ID:
            raise InputError(f"{self.path} is another program's database, not a Statera store.")
        if version > format_version():
            raise InputError(
                f"{self.path} has format {version}, and this Statera knows formats up to {format_version()}. "
                "Install a newer Statera."
            )
        return int(version)

    def _prepare_to_write(self) -> None:
        # With a write-ahead log, readers never block the writer; FULL syncs the log at each commit.
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
            self.execute(f"PRAGMA {pragma}")
        version = self._version()
        before = self.path.with_name(f"{self.path.name}.format-{version}")
        if 0 < version < format_version() and not before.exists():
            self.backup(before)
        _migrate(self.connection, version)

    def _upgrade_in_memory(self, opened: ExitStack) -> None:
        version = self._version()
        if version < format_version():
            copy = opened.enter_context(closing(sqlite3.connect(":memory:", isolation_level=None)))
            self.connection.backup(copy)
            _migrate(copy, version)
            copy.execute("PRAGMA query_only = ON")
            copy.row_factory = sqlite3.Row
            self.connection = copy

    @contextmanager
    def _explained(self, path: Path | None = None) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_NOTADB:
                raise InputError(f"{self.path} is not a Statera store.") from error
            raise StoreError(f"{path or self.path}: {_ADVICE.get(code, error)}.") from error


_ADVICE = {
    sqlite3.SQLITE_FULL: "the disk is full. What was stored before is safe; free some space and go on",
    sqlite3.SQLITE_IOERR: "the disk failed or is full. Check it and go on",
    sqlite3.SQLITE_CORRUPT: "the file is damaged. Keep it, and go back to your latest backup",
    sqlite3.SQLITE_READONLY: "it is open for reading only, or the file or its folder is write-protected",
    sqlite3.SQLITE_CANTOPEN: "it cannot be opened. Check that you may write to its folder",
    sqlite3.SQLITE_BUSY: "another program has locked it. Close that program and go on",
}


def format_version() -> int:
    """The store format that this Statera writes."""
    return max(int(folder.name) for folder in SCHEMA.iterdir() if folder.name.isdigit())


def _migrate(connection: sqlite3.Connection, version: int) -> None:
    for step in range(version + 1, format_version() + 1):
        parts = [part.read_text(encoding="utf-8") for part in sorted((SCHEMA / str(step)).glob("*.sql"))]
        stamp = f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {step};"
        connection.executescript("\n".join(["BEGIN IMMEDIATE;", *parts, stamp, "COMMIT;"]))


def _connect(
    path: Path, *, read_only: bool = False, timeout_s: float = _BUSY_TIMEOUT_S
) -> sqlite3.Connection:
    # SQLite wants the server of a Windows share in the URI's path, not in its authority.
    uri = path.resolve().as_uri()
    uri = uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)
    mode = "ro" if read_only else "rwc"
    return sqlite3.connect(f"{uri}?mode={mode}", uri=True, timeout=timeout_s, isolation_level=None)


def _lock_path(path: Path) -> Path:
    return Path(f"{path.resolve()}.lock")


@contextmanager
def _writer_lock(path: Path) -> Iterator[None]:
    """SQLite's own lock on an empty file: it works on every system, and ends with its process."""
    with closing(_connect(_lock_path(path), timeout_s=_LOCK_TIMEOUT_S)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise StoreError(
                f"{path}: another Statera is writing to this store, probably a running campaign. "
                "Wait for it to end, or use another store."
            ) from error
        yield
