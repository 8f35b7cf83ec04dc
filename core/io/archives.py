"""Zip and gzip. Members are written under names of our choosing, so none can leave its folder."""

import gzip
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import report
from beatalign.core.io.limits import MAX_MEMBERS, MAX_UNPACKED_BYTES, refusing

_CHUNK_BYTES = 2**20


class Archive:
    def __init__(self, name: str, opened: zipfile.ZipFile) -> None:
        self.name, self._opened = name, opened
        entries = opened.infolist()
        if len(entries) > MAX_MEMBERS or sum(e.file_size for e in entries) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**30} GB or "
                f"{MAX_MEMBERS:,} files. Pack only the record that you need."
            )
        self.members: dict[PurePosixPath, zipfile.ZipInfo] = {}
        for entry in entries:
            path = PurePosixPath(entry.filename.replace("\\", "/"))
            if path.is_absolute() or ".." in path.parts or ":" in entry.filename:
                raise InputError(
                    f"{name} holds a path that leads outside it. Pack the files again."
                )
            if not entry.is_dir() and not any(
                part.startswith((".", "__MACOSX")) for part in path.parts
            ):
                self.members[path] = entry

    def open(self, entry: zipfile.ZipInfo) -> IO[bytes]:
        if entry.flag_bits & 1:
            raise InputError(f"{self.name} has a password. Unpack it yourself, and open the files.")
        return self._opened.open(entry)

    def extract(self, member: PurePosixPath, folder: Path) -> Path | None:
        """Write one member, matched in any case, straight into the folder."""
        alike = (other for other in self.members if str(other).lower() == str(member).lower())
        entry = self.members.get(member if member in self.members else next(alike, member))
        if entry is None:
            return None
        target = folder / member.name
        # The library stops at the size that the entry states, and then checks the sum.
        damaged = f"{self.name} is damaged. Pack or copy it again."
        with target.open("wb") as file, refusing(damaged), self.open(entry) as source:
            while chunk := source.read(_CHUNK_BYTES):
                file.write(chunk)
                report(file.tell() / entry.file_size, "Unpacking")
        return target


@contextmanager
def open_archive(path: Path) -> Iterator[Archive]:
    with refusing(f"{path.name} is a damaged zip archive. Pack or copy it again."):
        opened = zipfile.ZipFile(path)
    with opened:
        yield Archive(path.name, opened)


def is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(3) == b"\x1f\x8b\x08"


def gunzip(path: Path, folder: Path) -> Path:
    """Unpack into the folder. The size that gzip states wraps at 4 GB, so the bytes are counted."""
    named = path.suffix.lower() == ".gz" and path.stem.strip(".")
    target, size = folder / (path.stem if named else path.name), path.stat().st_size
    damaged = f"{path.name} is damaged gzip. Pack or copy it again."
    with path.open("rb") as packed, target.open("wb") as file, refusing(damaged):
        source = gzip.GzipFile(fileobj=packed)
        while chunk := source.read(_CHUNK_BYTES):
            if file.tell() + len(chunk) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path.name} unpacks to more than the limit of "
                    f"{MAX_UNPACKED_BYTES // 2**30} GB. Export a shorter segment."
                )
            file.write(chunk)
            report(packed.tell() / size, "Unpacking")
    return target
