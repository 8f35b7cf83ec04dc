"""The table of a batch on disk, which survives being killed at any moment.

Each finished row is appended to a hidden journal and synced. The table is only ever replaced
whole, so it is always readable. The journal's lines are the table's, format version included.
"""

import csv
import io
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from beatalign.core.base.errors import InputError
from beatalign.core.base.spreadsheet import cell

VERSION = "1"
_GROWTH = 0.05  # rewriting the table only when it has grown by this share keeps the cost linear
_CURE = "Give another --out, or delete that file to start again."
_OTHER_RUN = (
    "was made with other settings, or another release of beatalign. "
    "Repeat its settings, give another --out, or delete it to start again."
)


def _lines(rows: Iterable[Iterable[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _write_through(file: BinaryIO, content: bytes) -> None:
    file.write(content)
    file.flush()
    os.fsync(file.fileno())


class Table:
    """Rows of text by their `record`. `interrupted` says that the last run did not finish."""

    def __init__(self, path: Path, columns: Sequence[str], settings_id: str) -> None:
        self.path, self._settings_id = path, settings_id
        self._columns = [*columns, "settings_id", "format_version"]
        self._journal_path = path.with_name(f".{path.name}.journal")
        self._unsaved = 0
        self.rows: dict[str, dict[str, str]] = {}
        self.interrupted = False

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Take up what earlier runs finished. The journal goes when the block ends normally."""
        with self._explaining():
            self.interrupted = self._journal_path.exists()
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._journal = self._journal_path.open("a+b")
        with self._journal:
            self._lock()
            self._take_up()
            try:
                yield
            finally:
                self._save()
        self._journal_path.unlink(missing_ok=True)

    def add(self, values: Mapping[str, Any]) -> None:
        """Keep a row, which is safe on disk when this returns."""
        whole = {**values, "settings_id": self._settings_id, "format_version": VERSION}
        texts = (cell(whole.get(name)).encode(errors="replace").decode() for name in self._columns)
        row = dict(zip(self._columns, texts, strict=True))
        with self._explaining():
            _write_through(self._journal, _lines([row.values()]).encode())
        self.rows[row["record"]] = row
        self._unsaved += 1
        if self._unsaved >= _GROWTH * len(self.rows):
            self._save()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be written: {error.strerror}. Give another --out."
            ) from None

    def _lock(self) -> None:
        if sys.platform == "win32":
            return
        import fcntl

        try:
            fcntl.flock(self._journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another batch is writing {self.path}. Wait for it, or give another --out."
            ) from None
        except OSError:
            pass  # some network file systems have no locks

    def _take_up(self) -> None:
        try:
            with self._explaining():
                # The table is made before any row, so a journal without one was given up.
                if self.path.exists():
                    self._read()
                self._save()
                self._journal.truncate(0)
        except InputError:
            if not self.interrupted:
                self._journal.close()  # Windows deletes no open file
                self._journal_path.unlink()
            raise

    def _read(self) -> None:
        if not self.path.is_file():
            raise InputError(f"{self.path} is not a file. Give --out a name such as table.csv.")
        with self.path.open("rb") as file:
            expected = _lines([self._columns]).encode()
            header = file.readline(2 * len(expected))
            heading = header.decode("utf-8-sig", "replace").strip()
            if heading and heading != expected.decode().strip():
                if heading.startswith("record,") and heading.endswith(
                    ",settings_id,format_version"
                ):
                    raise InputError(f"{self.path} {_OTHER_RUN}")
                raise InputError(f"{self.path} exists and is not a table of this command. {_CURE}")
            self._journal.seek(0)
            # A line with neither end was cut short. An editor may drop only the last newline.
            ends = (b"\n", f",{self._settings_id},{VERSION}".encode())
            for line in (*file, *self._journal):
                if line.endswith(ends) and line.strip():
                    row = self._parse(line)
                    self.rows[row["record"]] = row

    def _parse(self, line: bytes) -> dict[str, str]:
        try:
            row = dict(zip(self._columns, next(csv.reader([line.decode()])), strict=True))
        except (ValueError, csv.Error):
            raise InputError(f"{self.path} has a damaged row. {_CURE}") from None
        if row["format_version"] != VERSION:
            raise InputError(f"{self.path} is not in format version {VERSION}. {_CURE}")
        if row["settings_id"] != self._settings_id:
            raise InputError(f"{self.path} {_OTHER_RUN}")
        return row

    def _save(self) -> None:
        text = _lines([self._columns, *(self.rows[name].values() for name in sorted(self.rows))])
        draft = self.path.with_name(f".{self.path.name}.draft")
        with self._explaining():
            with draft.open("wb") as file:
                _write_through(file, text.encode("utf-8" if text.isascii() else "utf-8-sig"))
            draft.replace(self.path)
        self._unsaved = 0
