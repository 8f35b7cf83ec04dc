"""One file over HTTP: with time-outs, retries, a size limit and a checksum, written atomically."""

import hashlib
import http.client
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path
from typing import IO, Any
from urllib.parse import urlsplit

from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import report

_ATTEMPTS = 3
PAUSE_S = 0.5  # doubled after each attempt
_CHUNK_BYTES = 2**16


class CredentialsError(InputError):
    pass


class TooLargeError(InputError):
    pass


class _PassingError(Exception):
    """A failure that another attempt may not meet. Its text ends a sentence about the file."""


class _SameHostOnly(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, req: Any, *answer: Any) -> Any:
        old, new = urlsplit(req.full_url), urlsplit(answer[-1])
        if "login" in new.path:
            raise urllib.error.HTTPError(req.full_url, 401, "", answer[3], answer[0])
        if new.netloc != old.netloc or new.scheme not in (old.scheme, "https"):
            answer[0].close()
            raise InputError(
                "PhysioNet's address redirects to another host. Set that one as its address."
            )
        return super().redirect_request(req, *answer)


def _receive(response: Any, file: IO[bytes], name: str, limit: int, sha256: str | None) -> None:
    length, digest = response.length, hashlib.sha256()
    while max(length or 0, file.tell()) <= limit and (chunk := response.read1(_CHUNK_BYTES)):
        file.write(chunk)
        digest.update(chunk)
        report(file.tell() / length if length else 0, f"Downloading {name}")
    if max(length or 0, file.tell()) > limit:
        raise TooLargeError(
            f"{name} is over the limit of {limit / 2**20:.3g} MB for a download. "
            "Raise BEATALIGN_MAX_DOWNLOAD_MB, or download it yourself."
        )
    if length and file.tell() < length:
        raise _PassingError("broke off")
    if sha256 and digest.hexdigest() != sha256:
        raise _PassingError("did not match its checksum")


def _attempt(url: str, target: Path, timeout_s: float, limit: int, sha256: str | None) -> bool:
    request = urllib.request.Request(url, headers={"User-Agent": "beatalign"})
    try:
        with urllib.request.build_opener(_SameHostOnly).open(
            request, timeout=timeout_s
        ) as response:
            target.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as scratch:
                with Path(scratch, "part").open("wb") as file:
                    _receive(response, file, target.name, limit, sha256)
                Path(scratch, "part").replace(target)
    except urllib.error.HTTPError as error:
        error.close()
        if error.code in (401, 403):
            raise CredentialsError(
                "That database needs credentials, and beatalign reads only open ones. "
                "Download the record with your PhysioNet account, and open its files."
            ) from None
        if error.code in (404, 410):
            return False
        raise _PassingError(f"was refused with status {error.code}") from None
    except (TimeoutError, ConnectionError, http.client.HTTPException) as error:
        raise _PassingError("stalled" if isinstance(error, TimeoutError) else "broke off") from None
    return True


def download(url: str, target: Path, timeout_s: float, limit: int, sha256: str | None) -> bool:
    """Fetch a file into `target`. False if the site has no such file."""
    for attempt in range(_ATTEMPTS):
        report(0, f"Downloading {target.name}" + ", again" * bool(attempt))
        time.sleep(PAUSE_S * 2 ** (attempt - 1) if attempt else 0)
        try:
            return _attempt(url, target, timeout_s, limit, sha256)
        except _PassingError as error:
            failure = f"The download of {target.name} {error}, {_ATTEMPTS} times. Try again later."
        except urllib.error.URLError:
            failure = (
                f"PhysioNet cannot be reached, and {target.name} is not in the cache. "
                "Check the network; records that were opened before still work."
            )
        except OSError as error:
            failure = (
                f"{target.name} could not be fetched into the cache: {error.strerror or error}."
            )
    raise InputError(failure)
