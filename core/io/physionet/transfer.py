"""One file from the site or its mirror: with retries, a size limit and a checksum."""

import hashlib
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any
from urllib.parse import urlsplit

from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import report
from beatalign.core.io.physionet.errors import CredentialsError, TooLargeError, TransferError

_ATTEMPTS = 3
PAUSE_S = 0.5  # doubled after each attempt
_CHUNK_BYTES = 2**16


def _receive(body: Any, file: IO[bytes], name: str, limit: int, sha256: str | None) -> None:
    length, digest = body.length_remaining or 0, hashlib.sha256()
    while max(length, file.tell()) <= limit and (chunk := body.read1(_CHUNK_BYTES)):
        file.write(chunk)
        digest.update(chunk)
        report(file.tell() / length if length else 0, f"Downloading {name}")
    if max(length, file.tell()) > limit:
        raise TooLargeError(
            f"{name} is over the limit of {limit / 2**20:.3g} MB for a download. "
            "Raise BEATALIGN_MAX_DOWNLOAD_MB, or download it yourself."
        )
    if file.tell() < length:
        raise TransferError(f"The download of {name} broke off. Try again later.")
    if sha256 and digest.hexdigest() != sha256:
        raise TransferError(f"The download of {name} did not match its checksum. Try again later.")


def _save(body: Any, target: Path, limit: int, sha256: str | None) -> None:
    """Write the file whole or not at all."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as scratch:
            with Path(scratch, "part").open("wb") as file:
                _receive(body, file, target.name, limit, sha256)
            Path(scratch, "part").replace(target)
    except OSError as error:
        raise InputError(
            f"{target.name} could not be written to the cache: {error.strerror or error}. "
            "Set BEATALIGN_CACHE_DIR to a folder that can hold it."
        ) from None


class Downloader:
    """Fetches from `roots`, the site's and any mirror's. The one that last delivered goes first."""

    def __init__(self, roots: Sequence[str], timeout_s: float) -> None:
        self._site, self._roots, self._timeout_s = roots[0], list(roots), timeout_s

    def _attempt(self, root: str, path: str, target: Path, limit: int, sha256: str | None) -> bool:
        from beatalign.core.io.physionet.connection import get  # slow to import

        with get(f"{root}/{path}", target.name, self._timeout_s) as response:
            status = response.status_code
            at_site = urlsplit(response.url).netloc == urlsplit(self._site).netloc.lower()
            if status == 401 or (status == 403 and at_site):
                raise CredentialsError
            if status in (403, 404, 410):  # a storage bucket may say 403 of a file that it lacks
                return False
            if status != 200:
                raise TransferError(
                    f"The download of {target.name} was refused with status {status}. "
                    "Try again later."
                )
            _save(response.raw, target, limit, sha256)
        return True

    def download(
        self, path: str, target: Path, limit: int, sha256: str | None, optional: bool
    ) -> bool:
        """Fetch a file into `target`. False if there is no such file.

        That the mirror lacks a file settles the matter only for an `optional` one.
        """
        roots, failures = list(self._roots), {}
        for attempt in range(_ATTEMPTS):
            for root in tuple(roots):
                report(0, f"Downloading {target.name}{', again' if attempt else ''}")
                time.sleep(PAUSE_S * 2 ** (attempt - 1) if attempt else 0)
                try:
                    found = self._attempt(root, path, target, limit, sha256)
                except TransferError as error:
                    failures[root] = str(error)
                    if error.lasting:
                        roots.remove(root)
                    continue
                if found or optional or root == self._site:
                    self._roots.sort(key=lambda other: other != root)
                    return found
                failures[root] = "It does not have the file."
                roots.remove(root)
        text = failures.pop(self._site)
        for failure in failures.values():
            text += " The mirror failed too." if failure == text else f" At the mirror: {failure}"
        raise TransferError(text)
