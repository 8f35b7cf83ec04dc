"""The table of a batch on disk, which survives being killed at any moment.

Each finished row is appended to a hidden journal and synced. The table is only ever replaced
whole, so it is always readable. The journal's lines are the table's, format version included.
"""

import csv
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

from beatalign.core.base.errors import InputError
from beatalign.core.base.spreadsheet import cell

VERSION = "1"
_GROWTH = 0.05  # rewriting the table only when it has grown by this share keeps the cost linear
_CURE = "Give another --out, or delete that file to start again."
_OTHER_RUN = (
    "was made with other settings. Repeat them, give another --out, or delete it to start again."
)
_SET_ASIDE = ".before-"


def is_set_aside(source: str, table: Path) -> bool:
    """Whether a file is a table of another release that was moved out of this one's way."""
    return source.startswith(str(table.with_name(table.stem + _SET_ASIDE)))


def _lines(rows: Iterable[Iterable[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _is_batch_heading(line: str) -> bool:
    return line.startswith("record,") and ",settings_id,format_version" in line


def _write_through(file: BinaryIO, content: bytes) -> None:
    file.write(content)
    file.flush()
    os.fsync(file.fileno())


class Table:
    """Rows of text by their `record`.

    `interrupted` says that the last run did not finish, and `set_aside` where the table of another
    release was moved to.
    """

    def __init__(self, path: Path, columns: Sequence[str], digest: str) -> None:
        """The `columns` include `settings_id` and `format_version`, which are filled in here."""
        self.path, self._release = path, version("beatalign")
        self._settings_id = f"s{digest}-{self._release}"  # so no spreadsheet reads a number
        self.set_aside: Path | None = None
        self._columns = list(columns)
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
                if self.path.is_file() and self._of_another_release():
                    self._move_aside()
                elif self.path.exists():
                    self._read()
                self._save()
                self._journal.truncate(0)
        except InputError:
            if not self.interrupted:
                self._journal.close()  # Windows deletes no open file
                self._journal_path.unlink()
            raise

    def _of_another_release(self) -> bool:
        """Releases before 0.3.0 did not name themselves in `settings_id`."""
        with self.path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            heading, row = file.readline(10_000), file.readline(1_000_000)
        if not _is_batch_heading(heading):
            return False
        if heading.rstrip().endswith(",format_version"):  # today more columns follow
            return True
        self._journal.seek(0)
        row = row or self._journal.readline().decode(errors="replace")
        made = re.search(r",s[0-9a-f]{12}(?:-([^,]+))?,\d+(?:,|\s*$)", row)
        # Without a row, only other columns tell; nothing is lost by starting anew.
        return made[1] != self._release if made else not row and heading != _lines([self._columns])

    def _move_aside(self) -> None:
        """With the rows that an interrupted run had only in its journal."""
        stem = f"{self.path.stem}{_SET_ASIDE}{self._release}"
        names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        paths = (self.path.with_name(name + self.path.suffix) for name in names)
        self.set_aside = next(path for path in paths if not path.exists())
        self._journal.seek(0)
        held = set(self.path.read_bytes().splitlines(keepends=True))
        if lost := [line for line in self._journal if line.endswith(b"\n") and line not in held]:
            with self.path.open("ab") as file:
                _write_through(file, b"".join(lost))
        self._journal.truncate(0)
        self.path.rename(self.set_aside)
        self.interrupted = False

    def _read(self) -> None:
        if not self.path.is_file():
            raise InputError(f"{self.path} is not a file. Give --out a name such as table.csv.")
        with self.path.open("rb") as file:
            expected = _lines([self._columns]).encode()
            header = file.readline(2 * len(expected))
            heading = header.decode("utf-8-sig", "replace").strip()
            if heading and heading != expected.decode().strip():
                if _is_batch_heading(heading):
                    raise InputError(f"{self.path} {_OTHER_RUN}")
                raise InputError(f"{self.path} exists and is not a table of this command. {_CURE}")
            self._journal.seek(0)
            # Only the journal can hold a line that was cut short: the table is replaced whole.
            for line in (*file, *(line for line in self._journal if line.endswith(b"\n"))):
                if line.strip():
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
