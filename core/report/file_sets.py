"""Replaces several files of a folder as one set, whatever else runs or goes wrong.

The new files are written in full in a hidden folder. Then all old ones are moved out before any new
one is moved in, so the two sets never stand side by side. A failure moves them back. After a kill
during these moves, the next writer finishes them.
"""

import errno
import os
import shutil
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

_STAGING = ".beatalign-unfinished"
_WINDOWS_WAIT_S = 60


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Wait until no other process writes into the folder, and finish what a killed one left."""
    folder.mkdir(parents=True, exist_ok=True)
    handle = _lock(folder)
    try:
        if (folder / _STAGING / "new").is_dir():
            _swap(folder)
        shutil.rmtree(folder / _STAGING, ignore_errors=True)
        yield
    finally:
        os.close(handle)


def _lock(folder: Path) -> int:
    """The system ends this lock when its handle is closed or its process dies."""
    if sys.platform == "win32":
        flags = os.O_CREAT | os.O_EXCL | os.O_TEMPORARY
        for _ in range(10 * _WINDOWS_WAIT_S):
            with suppress(FileExistsError, PermissionError):
                return os.open(folder / f"{_STAGING}.lock", flags)
            time.sleep(0.1)
        return os.open(folder / f"{_STAGING}.lock", flags)
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    with suppress(OSError):  # some network file systems have no locks
        fcntl.flock(handle, fcntl.LOCK_EX)
    return handle


def replace_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Call this inside `exclusive`."""
    staging = folder / _STAGING
    try:
        for part in ("draft", "old"):
            (staging / part).mkdir(parents=True)
        for name, content in files.items():
            if (folder / name).is_dir():
                raise IsADirectoryError(errno.EISDIR, f"{name} is a folder")
            with (staging / "draft" / name).open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        (staging / "draft").rename(staging / "new")
    except BaseException:
        shutil.rmtree(staging, ignore_errors=True)
        raise
    _swap(folder)
    shutil.rmtree(staging)


def _swap(folder: Path) -> None:
    """A JSON file goes first and comes last, so that it only ever stands beside a whole set."""
    new, old = folder / _STAGING / "new", folder / _STAGING / "old"
    names = sorted((path.name for path in new.iterdir()), key=lambda name: name.endswith(".json"))
    moves = [(folder / name, old / name) for name in reversed(names) if (folder / name).exists()]
    moves += [(new / name, folder / name) for name in names]
    made = []
    try:
        for source, target in moves:
            source.replace(target)
            made.append((source, target))
    except OSError:
        for source, target in reversed(made):
            target.replace(source)
        shutil.rmtree(folder / _STAGING)
        raise
