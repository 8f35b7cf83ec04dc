"""Writes an analysis's exports into a folder, and loses nothing that is there."""

import json
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from beatalign.core.analysis.corrections import fingerprints
from beatalign.core.analysis.result import Analysis
from beatalign.core.base.errors import InputError, writing_to
from beatalign.core.report import exports, settings_file
from beatalign.core.report.file_sets import exclusive, replace_files

_SETTINGS, _VARIABILITY, _LEADS = "_settings.json", "_variability.csv", "_leads.csv"
_ENDINGS = (
    *(_SETTINGS, "_average.csv", "_beats.csv", _VARIABILITY, _LEADS, "_report.pdf"),
    *("_average.hea", "_average.dat", f".{exports.ANNOTATOR}"),
)


def _free_stem(folder: Path, name: str, own: tuple[str, ...]) -> str:
    """The record's name, with a number if another record's files have it."""
    for number in count(1):
        stem = name if number == 1 else f"{name}-{number}"
        with suppress(OSError, ValueError, AttributeError):  # not there, or not ours
            if json.loads((folder / f"{stem}{_SETTINGS}").read_bytes()).get("record") in own:
                break
        if not any((folder / f"{stem}{ending}").exists() for ending in _ENDINGS):
            break
    return stem


def write_all(
    analysis: Analysis, reading: Mapping[str, Any], folder: Path, variability: bool = False
) -> list[Path]:
    """Replaces the same record's earlier exports as a set. Its settings file says whose."""
    contents = {
        _SETTINGS: settings_file.dumps(analysis.settings, reading, analysis.record).encode(),
        "_average.csv": exports.average_csv(analysis),
        "_beats.csv": exports.beats_csv(analysis),
        "_report.pdf": exports.report(analysis),
        f".{exports.ANNOTATOR}": exports.beats_wfdb(analysis),
    }
    with suppress(InputError):  # a signal that is no ECG has no such table
        contents[_LEADS] = exports.leads_csv(analysis)
    name, own = exports.file_stem(analysis.record.name), fingerprints(analysis.record)
    with writing_to(folder), exclusive(folder):
        stem = _free_stem(folder, name, own)
        files = {stem + ending: content for ending, content in contents.items()}
        files |= exports.average_wfdb(analysis, stem)
        # An earlier run's series would not match these settings.
        if variability or (folder / f"{stem}{_VARIABILITY}").exists():
            files[stem + _VARIABILITY] = exports.variability_csv(analysis)
        replace_files(folder, files)
    return [folder / name for name in files]
