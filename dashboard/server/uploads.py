"""Uploads, streamed to disk outside Dash's callbacks. Files chosen together form one batch."""

import re
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from flask import Flask, request

from beatalign.core.base.errors import InputError
from beatalign.dashboard.server.visitors import visitor

_BATCH = re.compile(r"[0-9a-f]{16,32}")
_SCRATCH = "beatalign-uploads-"
_FREE_BYTES = 2**28  # of the disk, which uploads leave alone


def _modified(path: Path) -> float:
    with suppress(OSError):
        return path.stat().st_mtime
    return 0


class Uploads:
    """`forget` is told of each deleted folder, so that what was computed from it goes too."""

    def __init__(self, max_bytes: int, keep_s: float, forget: Callable[[Path], None]) -> None:
        self.max_bytes, self._keep_s, self._forget = max_bytes, keep_s, forget
        self.too_large = (
            f"Those files are over this server's limit of {max_bytes / 2**20:,.0f} MB. "
            "Upload a shorter recording, or start the server with a larger --max-upload-mb."
        )
        self._scratch = tempfile.TemporaryDirectory(prefix=_SCRATCH)
        self._root = Path(self._scratch.name)

    def close(self) -> None:
        self._scratch.cleanup()

    def folder(self, owner: str, batch: str) -> Path:
        if not _BATCH.fullmatch(batch):
            raise InputError("That upload does not exist. Upload the file again.")
        return self._root / owner / batch

    def batches(self, owner: str) -> list[str]:
        """The owner's batches, newest first."""
        folders = [path for path in (self._root / owner).glob("*") if _BATCH.fullmatch(path.name)]
        return [path.name for path in sorted(folders, key=_modified, reverse=True)]

    def _delete(self, folder: Path) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        self._forget(folder)

    def sweep(self) -> None:
        """Delete the batches whose time is up, and those that a killed server left behind.

        A running server touches its folder at each sweep, which is how the others know it.
        """
        self._root.mkdir(mode=0o700, exist_ok=True)
        self._root.touch()
        for batch in self._root.glob("*/*"):
            if time.time() - _modified(batch) > self._keep_s and _BATCH.fullmatch(batch.name):
                self._delete(batch)
        for other in self._root.parent.glob(f"{_SCRATCH}*"):
            if time.time() - _modified(other) > max(self._keep_s, 3600):
                shutil.rmtree(other, ignore_errors=True)

    def _receive(self, batch: str) -> tuple[str, int]:
        """Store the request's body under the file name in its query."""
        name, size = request.args.get("name", ""), request.content_length or 0
        if name[:1] in ("", ".") or re.search(r"[/\\:\x00-\x1f]", name) or len(name.encode()) > 200:
            return "That file's name cannot be stored. Rename the file.", 400
        if not _BATCH.fullmatch(batch):
            return "That upload does not exist.", 404
        folder = self.folder(visitor(), batch)
        held = sum(path.stat().st_size for path in folder.glob("*") if path.name != name)
        if held + size > self.max_bytes:
            return self.too_large, 413
        if shutil.disk_usage(self._root.parent).free < size + _FREE_BYTES:
            return "The server's disk is full. Delete earlier uploads, and try again.", 507
        request.max_content_length = self.max_bytes - held + 1  # for a body of unstated length
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
                with Path(scratch, "part").open("wb") as file:
                    shutil.copyfileobj(request.stream, file, 2**20)
                Path(scratch, "part").replace(folder / name)
        except OSError as error:
            return f"The server could not store the file: {error.strerror}.", 507
        return "", 204

    def _delete_all(self) -> tuple[str, int]:
        self._delete(self._root / visitor())
        return "", 204

    def install(self, server: Flask) -> None:
        server.add_url_rule("/upload/<batch>", "upload", self._receive, methods=["PUT"])
        server.add_url_rule("/upload", "delete_uploads", self._delete_all, methods=["DELETE"])
