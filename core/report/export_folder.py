"""Writes an analysis's exports into a folder, and loses nothing that is there."""

import hashlib
import json
import os
import secrets
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from beatalign.core.analysis.result import Analysis
from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.report import exports, settings_file

_ENDINGS = (
    *("_settings.json", "_average.csv", "_beats.csv", "_variability.csv", "_report.pdf"),
    *("_average.hea", "_average.dat", f".{exports.ANNOTATOR}"),
)


def _fingerprint(record: Record) -> str:
    """Of its name and samples, and so the same wherever its files lie."""
    digest = hashlib.sha256(os.fsencode(record.name))
    for lead in record.signals:
        digest.update(np.ascontiguousarray(lead).data)
    return digest.hexdigest()[:16]


def _free_stem(folder: Path, name: str, fingerprint: str) -> str:
    """The record's name, with a number if another record's files have it."""
    for number in count(1):
        stem = name if number == 1 else f"{name}-{number}"
        with suppress(OSError, ValueError, AttributeError):  # not there, or not ours
            if (
                json.loads((folder / f"{stem}_settings.json").read_bytes()).get("record")
                == fingerprint
            ):
                break
        if not any((folder / f"{stem}{ending}").exists() for ending in _ENDINGS):
            break
    return stem


def _write_whole(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{secrets.token_hex(8)}.draft")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_all(
    analysis: Analysis, reading: Mapping[str, Any], folder: Path, variability: bool = False
) -> list[Path]:
    """Replaces only the same record's earlier exports. The settings come first, to say whose."""
    fingerprint = _fingerprint(analysis.record)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stem = _free_stem(folder, exports.file_stem(analysis.record.name), fingerprint)
        files = {
            f"{stem}_settings.json": settings_file.dumps(
                analysis.settings, reading, fingerprint
            ).encode(),
            f"{stem}_average.csv": exports.average_csv(analysis),
            f"{stem}_beats.csv": exports.beats_csv(analysis),
            f"{stem}_report.pdf": exports.report(analysis),
            f"{stem}.{exports.ANNOTATOR}": exports.beats_wfdb(analysis),
            **exports.average_wfdb(analysis, stem),
        }
        # An earlier run's series would not match these settings.
        if variability or (folder / f"{stem}_variability.csv").exists():
            files[f"{stem}_variability.csv"] = exports.variability_csv(analysis)
        for name, content in files.items():
            _write_whole(folder / name, content)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from None
    return [folder / name for name in files]
