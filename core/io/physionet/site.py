"""Listings, headers and records from the site, each downloaded once."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

from platformdirs import user_cache_path

from beatalign.core.base.errors import InputError
from beatalign.core.base.options import Option
from beatalign.core.base.progress import stage
from beatalign.core.io.physionet.addresses import file_roots
from beatalign.core.io.physionet.contents import CHECKSUMS, fault_of, is_annotations
from beatalign.core.io.physionet.errors import NotFoundError, TooLargeError, TransferError
from beatalign.core.io.physionet.listings import listed_records, records_among
from beatalign.core.io.physionet.location import Location
from beatalign.core.io.physionet.part_file import matches
from beatalign.core.io.physionet.transfer import Downloader
from beatalign.core.io.record_files import gather_wfdb, has_record_extension
from beatalign.core.io.text import read_text
from beatalign.core.io.wfdb_annotations import ANNOTATORS
from beatalign.core.io.wfdb_header import Header, read_header

CACHE_VERSION = 1
_MAX_LIST_BYTES = 64 * 2**20
_UNCHECKED = "The database's list of checksums is too large to fetch, so the files are not checked."
_ABSENT = ".absent"  # marks a file that the site was asked for and does not have


def _from_environment(name: str, kind: type, default: Any) -> Any:
    option = Option(f"BEATALIGN_{name}", "", kind, default, "", low=1e-3)
    return field(default_factory=lambda: option.check(os.environ.get(option.name) or None))


@lru_cache(maxsize=4)
def _checksums(listing: Path) -> dict[str, str]:
    rows = (line.split() for line in read_text(listing, _MAX_LIST_BYTES).splitlines())
    return {row[1].lstrip("*").removeprefix("./"): row[0].lower() for row in rows if len(row) == 2}


def _is_sound(path: Path, sha256: str | None) -> bool:
    """A quick check of a cached file. Of large ones, the checksum was checked on arrival."""
    if sha256 and path.suffix == ".hea":  # which may have been looked at before the checksums came
        return matches(path, sha256)
    return not fault_of(path, path.name) or bool(sha256 and matches(path, sha256))


@dataclass(frozen=True)
class Site:
    base_url: str | None = _from_environment("PHYSIONET_URL", str, None)
    cache: str = _from_environment("CACHE_DIR", str, str(user_cache_path("beatalign", False)))
    timeout_s: float = _from_environment("TIMEOUT_S", float, 20.0)
    max_mb: float = _from_environment("MAX_DOWNLOAD_MB", float, 2048.0)
    mirror_url: str | None = _from_environment("PHYSIONET_MIRROR_URL", str, None)
    notes: list[str] = field(default_factory=list, compare=False)
    """What a user should know about the record that was fetched."""
    _reused: dict[Location, str | None] = field(default_factory=dict, compare=False)
    """The files that came from the cache, with their checksums."""

    @cached_property
    def _downloader(self) -> Downloader:
        return Downloader(file_roots(self.base_url, self.mirror_url), self.timeout_s)

    def _cached(self, file: Location) -> Path:
        return Path(self.cache, "physionet", f"v{CACHE_VERSION}", str(file))

    def _marker(self, file: Location) -> Path:
        return Path(f"{self._cached(file)}{_ABSENT}")

    def _fetch(
        self, file: Location, limit: float, sha256: str | None = None, optional: bool = False
    ) -> Path | None:
        target = self._cached(file)
        if target.is_file() and _is_sound(target, sha256):
            self._reused[file] = sha256
            return target
        if target.is_file():
            target.unlink(missing_ok=True)
        found = self._downloader.download(str(file), target, int(limit), sha256, optional)
        return target if found else None

    def _optional(self, file: Location, limit: float) -> Path | None:
        """A file that a database need not have. Its absence is cached too, for use offline."""
        marker = self._marker(file)
        if marker.exists():
            return None
        found = self._fetch(file, limit, optional=True)
        if found is None and marker.parent.is_dir():
            marker.touch()
        return found

    def _sums(self, place: Location) -> dict[str, str]:
        """The database's checksums, if it lists them."""
        listing = replace(place, path=CHECKSUMS)
        marker = self._marker(listing)
        try:
            found = None if marker.exists() else self._fetch(listing, _MAX_LIST_BYTES, None, True)
        except TooLargeError:
            marker.parent.mkdir(parents=True, exist_ok=True)
            marker.write_text("too large")
            found = None
        if marker.exists() and marker.stat().st_size:
            self.notes.append(_UNCHECKED)
        return _checksums(found) if found else {}

    def _required(self, file: Location, sha256: str | None = None) -> Path:
        """A record's main file."""
        found = self._fetch(file, self.max_mb * 2**20, sha256)
        if found is None:
            name = str(file).removesuffix(".hea")
            raise NotFoundError(f"PhysioNet has no record {name}. Check the name and the version.")
        return found

    def _listed(self, folder: Location) -> list[Location]:
        """What the folder's RECORDS names, or else what the nearest one above names in it."""
        above = folder
        while True:
            file = above.beside("RECORDS")
            absent = self._marker(file).exists()
            listing = None if absent else self._fetch(file, _MAX_LIST_BYTES, None, bool(above.path))
            if listing:
                entries = listed_records(above, read_text(listing, _MAX_LIST_BYTES))
                return [e for e in entries if e.path.startswith(folder.path) and e != folder]
            if not above.path:
                return []
            above = above.parent

    def entries(self, folder: Location) -> list[Location]:
        """The records and sub-folders in a folder. Checksums are fetched only for their names."""
        found = self._listed(folder) or records_among(folder, self._sums(folder))
        if not found:
            raise NotFoundError(
                f"PhysioNet has no database or folder {folder} that lists records. "
                "Check the name and the version."
            )
        while not self._cached(folder.beside("RECORDS")).exists():  # so that it lists offline too
            self._cached(folder).mkdir(parents=True, exist_ok=True)
            self._marker(folder.beside("RECORDS")).touch()
            if not folder.path:
                break
            folder = folder.parent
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
        """A WFDB record's header, not yet checked; None for a record in another format."""
        file = self._main_file(record)
        return read_header(self._required(file)) if file.path.endswith(".hea") else None

    def record(self, record: Location) -> Path:
        """The record's main file in the cache, with all that it needs beside it."""
        if record.is_folder:
            raise InputError(f"{record} is a folder. Add a record's name, as in mitdb/1.0.0/100.")
        file = self._main_file(record)
        with stage(0, 0.2):
            sums = self._sums(file)
        is_wfdb = file.path.endswith(".hea")
        with stage(0.2, 0.22 if is_wfdb else 1):
            main = self._required(file, sums.get(file.path))
        if is_wfdb:
            with stage(0.22, 1):
                self._gather(file, sums)
        listing = replace(file, path=CHECKSUMS)
        if not self._cached(listing).exists() and not self._marker(listing).exists():
            self._marker(listing).touch()  # only now is it sure that the host has this database
        return main

    def renew(self) -> bool:
        """After a record failed to read, fetch again what the cache gave and no checksum proves.

        A file is replaced only once its successor is here. False if there was none to fetch.
        """
        doubted = {
            file: sha256
            for file, sha256 in self._reused.items()
            if file.path != CHECKSUMS and not (sha256 and matches(self._cached(file), sha256))
        }
        for file, sha256 in doubted.items():
            limit = int(self.max_mb * 2**20)
            self._downloader.download(str(file), self._cached(file), limit, sha256, False)
        return bool(doubted)

    def _gather(self, header: Location, sums: dict[str, str]) -> None:
        """Fetch the signals and the beat annotations of a header that is in the cache."""
        held = [self._cached(header)]

        def fetch(name: str) -> Path | None:
            part = header.beside(name)
            room = self.max_mb * 2**20 - sum(path.stat().st_size for path in held)
            if part.path in sums or not is_annotations(name):
                found = self._fetch(part, room, sums.get(part.path))
            else:
                found = None if sums else self._optional(part, room)
            if found:
                held.append(found)
            return found

        try:
            gather_wfdb(held[0], fetch)
        except TransferError:
            if not is_annotations(held[-1].name):
                raise
            # The signals are here, and so is one annotation file, but with no beats in it.
            self.notes.append("PhysioNet did not answer, so no beat annotations could be fetched.")
