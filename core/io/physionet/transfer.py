"""One file from the site or its mirror, with retries."""

import time
from collections.abc import Sequence
from contextlib import suppress
from email.utils import parsedate_to_datetime
from pathlib import Path
from urllib.parse import urlsplit

from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import report
from beatalign.core.io.physionet.errors import CredentialsError, TransferError
from beatalign.core.io.physionet.part_file import PartFile

_ATTEMPTS = 3
PAUSE_S = 0.5  # doubled after each attempt
_LONGEST_WAIT_S = 60


def _refusal(name: str, status: int, retry_after: str) -> TransferError:
    """`retry_after` is that header: a number of seconds, a date or nothing."""
    wait_s = float(retry_after) if retry_after.isdecimal() else 0.0
    with suppress(ValueError, OverflowError):
        wait_s = parsedate_to_datetime(retry_after).timestamp() - time.time()
    too_long = wait_s > _LONGEST_WAIT_S
    when = f"in {wait_s / 60:.0f} minutes, as PhysioNet asks" if too_long else "later"
    text = f"The download of {name} was refused with status {status}. Try again {when}."
    return TransferError(text, lasting=too_long, wait_s=wait_s)


def _wait_until(moment: float, label: str) -> None:
    """In short sleeps, so that Cancel works."""
    report(0, label)
    while (left := moment - time.monotonic()) > 0:
        time.sleep(min(left, 0.1))
        report(0, label)


class Downloader:
    """Fetches from `roots`, the site's and any mirror's. The one that last delivered goes first."""

    def __init__(self, roots: Sequence[str], timeout_s: float) -> None:
        self._site, self._roots, self._timeout_s = roots[0], list(roots), timeout_s

    def _ask(self, root: str, path: str, part: PartFile) -> bool:
        from beatalign.core.io.physionet.connection import get  # slow to import

        name = part.target.name
        with get(f"{root}/{path}", name, self._timeout_s, part.size) as response:
            status = response.status_code
            at_site = urlsplit(response.url).netloc == urlsplit(self._site).netloc.lower()
            if status == 401 or (status == 403 and at_site):
                raise CredentialsError
            if status in (403, 404, 410):  # a storage bucket may say 403 of a file that it lacks
                return False
            if status == 416:  # the part is longer than the file
                part.discard()
            if status not in (200, 206):
                raise _refusal(name, status, response.headers.get("Retry-After", "").strip())
            try:
                part.receive(response)
            except OSError as error:
                part.discard()
                raise InputError(
                    f"{name} could not be written to the cache: {error.strerror or error}. "
                    "Set BEATALIGN_CACHE_DIR to a folder that can hold it."
                ) from None
        return True

    def _attempt(self, root: str, path: str, part: PartFile) -> bool:
        """A resumed download that breaks again goes on, for as long as it gets further."""
        while True:
            before = part.size
            try:
                return self._ask(root, path, part)
            except TransferError:
                if not part.size > before > 0:
                    raise

    def download(
        self, path: str, target: Path, limit: int, sha256: str | None, optional: bool
    ) -> bool:
        """Fetch a file into `target`, whole or not at all. False if there is no such file.

        That the mirror lacks a file settles the matter only for an `optional` one.
        """
        ready, failures = dict.fromkeys(self._roots, 0.0), {}
        with PartFile(target, limit, sha256) as part:
            for attempt in range(_ATTEMPTS):
                for root in tuple(ready):
                    _wait_until(
                        ready[root], f"Downloading {target.name}{', again' * (attempt > 0)}"
                    )
                    try:
                        found = self._attempt(root, path, part)
                    except TransferError as error:
                        failures[root] = str(error)
                        ready[root] = time.monotonic() + max(PAUSE_S * 2**attempt, error.wait_s)
                        if error.lasting:
                            del ready[root]
                        continue
                    if found or optional or root == self._site:
                        self._roots.sort(key=lambda other: other != root)
                        return found
                    failures[root] = "It does not have the file."
                    del ready[root]
        text = failures.pop(self._site)
        for failure in failures.values():
            text += " The mirror failed too." if failure == text else f" At the mirror: {failure}"
        raise TransferError(text)
