"""Uploads, streamed to disk outside Dash's callbacks. Files chosen together form one batch."""

import re
import shutil
import tempfile
from pathlib import Path

from flask import Flask, request

from beatalign.core.errors import InputError
from beatalign.dashboard.visitors import visitor

_BATCH = re.compile(r"[0-9a-f]{16,32}")
_PARTIAL = "partial"


class Uploads:
    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self.too_large = (
            f"Those files are over this server's limit of {max_bytes / 2**20:,.0f} MB. "
            "Upload a shorter recording, or start the server with a larger --max-upload-mb."
        )
        self._scratch = tempfile.TemporaryDirectory(prefix="beatalign-")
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
        return [path.name for path in sorted(folders, key=lambda path: -path.stat().st_mtime)]

    def receive(self, batch: str) -> tuple[str, int]:
        """Store the request's body under the file name in its query."""
        name, owner = request.args.get("name", ""), visitor()
        if name[:1] in ("", ".") or re.search(r"[/\\:\x00-\x1f]", name) or len(name.encode()) > 200:
            return "That file's name cannot be stored. Rename the file.", 400
        if not _BATCH.fullmatch(batch):
            return "That upload does not exist.", 404
        folder = self.folder(owner, batch)
        held = sum(path.stat().st_size for path in folder.glob("*") if path.name != name)
        if held + (request.content_length or 0) > self.max_bytes:
            return self.too_large, 413
        request.max_content_length = self.max_bytes - held + 1  # for a body of unstated length
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
                with Path(scratch, _PARTIAL).open("wb") as file:
                    shutil.copyfileobj(request.stream, file, 2**20)
                Path(scratch, _PARTIAL).replace(folder / name)
        except OSError as error:
            return f"The server could not store the file: {error.strerror}.", 507
        return "", 204

    def install(self, server: Flask) -> None:
        server.add_url_rule("/upload/<batch>", "upload", self.receive, methods=["PUT"])
