"""Listings, headers and records from the site, each downloaded once."""

import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

from platformdirs import user_cache_path

from beatalign.core.base.errors import InputError
from beatalign.core.base.options import Option
from beatalign.core.base.progress import stage
from beatalign.core.io.physionet.location import Location
from beatalign.core.io.physionet.transfer import TooLargeError, download
from beatalign.core.io.record_files import gather_wfdb, has_record_extension
from beatalign.core.io.text import read_text
from beatalign.core.io.wfdb_annotations import ANNOTATORS
from beatalign.core.io.wfdb_header import Header, read_header

CACHE_VERSION = 1
_MAX_LIST_BYTES = 64 * 2**20
_ABSENT = ".absent"  # marks a file that the site was asked for and does not have


def _from_environment(name: str, kind: type, default: Any) -> Any:
    option = Option(f"BEATALIGN_{name}", "", kind, default, "", low=1e-3)
    return field(default_factory=lambda: option.check(os.environ.get(option.name) or None))


@lru_cache(maxsize=4)
def _checksums(listing: Path) -> dict[str, str]:
    rows = (line.split() for line in read_text(listing, _MAX_LIST_BYTES).splitlines())
    return {row[1].lstrip("*").removeprefix("./"): row[0].lower() for row in rows if len(row) == 2}


@dataclass(frozen=True)
class Site:
    base_url: str = _from_environment("PHYSIONET_URL", str, "https://physionet.org")
    cache: str = _from_environment("CACHE_DIR", str, str(user_cache_path("beatalign", False)))
    timeout_s: float = _from_environment("TIMEOUT_S", float, 20.0)
    max_mb: float = _from_environment("MAX_DOWNLOAD_MB", float, 2048.0)

    def _cached(self, file: Location) -> Path:
        return Path(self.cache, "physionet", f"v{CACHE_VERSION}", str(file))

    def _fetch(self, file: Location, limit: float, sha256: str | None = None) -> Path | None:
        if not self.base_url.startswith(("http://", "https://")):
            raise InputError("BEATALIGN_PHYSIONET_URL must begin with https:// or http://.")
        target = self._cached(file)
        url = f"{self.base_url.rstrip('/')}/files/{file}"
        return (
            target
            if target.is_file() or download(url, target, self.timeout_s, int(limit), sha256)
            else None
        )

    def _optional(self, file: Location, limit: float, sha256: str | None = None) -> Path | None:
        """A file that a database need not have. Its absence is cached too, for use offline."""
        marker = self._cached(replace(file, path=file.path + _ABSENT))
        found = None if marker.exists() else self._fetch(file, limit, sha256)
        if found is None and marker.parent.is_dir():
            marker.touch()
        return found

    def _sums(self, place: Location) -> dict[str, str]:
        """The database's checksums, if it lists them."""
        listing = replace(place, path="SHA256SUMS.txt")
        if self._cached(replace(place, path=listing.path + _ABSENT)).exists():
            return {}
        with stage(0, 0), suppress(TooLargeError):
            if found := self._fetch(listing, _MAX_LIST_BYTES):
                return _checksums(found)
        return {}

    def _required(self, place: Location, kind: str) -> Path:
        """A listing or a record's main file. Once one is here, a lack of checksums is cached."""
        sums = self._sums(place)
        found = self._fetch(place, self.max_mb * 2**20, sums.get(place.path))
        if found is None:
            name = str(place).removesuffix("RECORDS").removesuffix(".hea")
            raise InputError(f"PhysioNet has no {kind} {name}. Check the name and the version.")
        if not sums:
            self._cached(replace(place, path="SHA256SUMS.txt" + _ABSENT)).touch()
        return found

    def entries(self, folder: Location) -> list[Location]:
        """The records and sub-folders that a folder lists, less names that could lead elsewhere."""
        listing, found = self._required(folder.beside("RECORDS"), "database or folder"), []
        for entry in read_text(listing, _MAX_LIST_BYTES).split():
            with suppress(InputError):
                found.append(folder.beside(entry))
        return found

    def _main_file(self, record: Location) -> Location:
        path = PurePosixPath(record.path)
        if has_record_extension(path) and path.suffix != ".mat":
            return record
        stem = (
            path.with_suffix("") if path.suffix[1:] in ("dat", "mat", "xyz", *ANNOTATORS) else path
        )
        return replace(record, path=f"{stem}.hea")

    def header(self, record: Location) -> Header | None:
        """A WFDB record's header; None for a record in another format."""
        file = self._main_file(record)
        return read_header(self._required(file, "record")) if file.path.endswith(".hea") else None

    def record(self, record: Location) -> Path:
        """The record's main file in the cache, with all that it needs beside it."""
        if record.is_folder:
            raise InputError(f"{record} is a folder. Add a record's name, as in mitdb/1.0.0/100.")
        file = self._main_file(record)
        with stage(0, 0.02 if file.path.endswith(".hea") else 1):
            main = self._required(file, "record")
        sums, held = self._sums(file), [main]

        def fetch(name: str) -> Path | None:
            part, room = (
                file.beside(name),
                self.max_mb * 2**20 - sum(p.stat().st_size for p in held),
            )
            marks = PurePosixPath(name).suffix[1:] in ANNOTATORS
            if marks and sums and part.path not in sums:
                return None
            found = (self._optional if marks else self._fetch)(part, room, sums.get(part.path))
            held.extend([found] if found else [])
            return found

        if file.path.endswith(".hea"):
            with stage(0.02, 1):
                gather_wfdb(main, fetch)
        return main
