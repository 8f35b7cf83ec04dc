"""A file while it is downloaded. After a break it goes on from where it stopped."""

import glob
import hashlib
import re
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any

from beatalign.core.base.progress import report
from beatalign.core.io.physionet.contents import fault_of
from beatalign.core.io.physionet.errors import TooLargeError, TransferError

_CHUNK_BYTES = 2**16


class PartFile:
    """Use it in a `with` block. What can be resumed then waits in the cache for the next download.

    A waiting part is named after the whole file's length and ETag, so that it is never joined to
    another file's rest. It is taken over by renaming, so that two processes never share it.
    """

    def __init__(self, target: Path, limit: int, sha256: str | None) -> None:
        self.target, self._limit, self._sha256 = target, limit, sha256
        self._path = target.with_name(f".{secrets.token_hex(8)}.receiving")
        self._identity, self._host_resumes = "", False

    def __enter__(self) -> "PartFile":
        for waiting in self.target.parent.glob(f".{glob.escape(self.target.name)}.*.part"):
            with suppress(OSError):
                waiting.replace(self._path)
                self._identity, self._host_resumes = waiting.suffixes[-2][1:], True
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            if self.size and self._host_resumes:
                name = f".{self.target.name}.{self._identity}.part"
                self._path.replace(self.target.with_name(name))
            self.discard()

    @property
    def size(self) -> int:
        """How many bytes need not be asked for again."""
        return self._path.stat().st_size if self._identity and self._path.exists() else 0

    def discard(self) -> None:
        self._path.unlink(missing_ok=True)

    def receive(self, response: Any) -> None:
        """Take an answer with status 200 or 206, and put the file in place if it is then right."""
        name, body = self.target.name, response.raw
        # A server may call a .gz file encoded, which is then the file itself.
        encoding = response.headers.get("Content-Encoding", "identity")
        encoded = encoding != "identity" and not name.endswith(".gz")
        length = self._begin(response, encoded)
        self.target.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("ab") as file:
            while max(length, file.tell()) <= self._limit and (
                chunk := body.read1(_CHUNK_BYTES, decode_content=encoded)
            ):
                file.write(chunk)
                report(min(file.tell() / length, 1) if length else 0, f"Downloading {name}")
            received = file.tell()
        if max(length, received) > self._limit:
            self.discard()
            raise TooLargeError(
                f"{name} is over the limit of {self._limit / 2**20:.3g} MB for a download. "
                "Raise BEATALIGN_MAX_DOWNLOAD_MB, or download it yourself."
            )
        if body.length_remaining or (received < length and not encoded):
            raise TransferError(f"The download of {name} broke off. Try again later.")
        if fault := self._fault():
            self.discard()
            raise TransferError(f"The download of {name} {fault} Try again later.")
        self._path.replace(self.target)

    def _begin(self, response: Any, encoded: bool) -> int:
        """Keep the part only if this answer continues it. Gives the file's length, if known."""
        headers, resumed = response.headers, response.status_code == 206
        span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", headers.get("Content-Range", ""))
        start, length = map(int, span.groups()) if span else (0, response.raw.length_remaining or 0)
        identity = hashlib.sha256(f"{length} {headers.get('ETag')}".encode()).hexdigest()[:12]
        if not resumed or (span and not start):
            self.discard()
        elif (start, identity) != (self.size, self._identity) or encoded:
            self.discard()
            raise TransferError(f"{self.target.name} changed during its download. Try again later.")
        self._identity = "" if encoded or not length else identity
        self._host_resumes = resumed or headers.get("Accept-Ranges") == "bytes"
        return length

    def _fault(self) -> str | None:
        if self._sha256:
            return None if matches(self._path, self._sha256) else "did not match its checksum."
        fault = fault_of(self._path, self.target.name)
        return fault and f"is not that file. {fault} PhysioNet may be down for maintenance."


def matches(path: Path, sha256: str) -> bool:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == sha256
