"""Settings as versioned JSON. Every value is written, so that new defaults alter nothing."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from beatalign.core.analysis.corrections import FINGERPRINT, Corrections, fingerprint
from beatalign.core.analysis.settings import Settings, for_method, make_settings
from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.io.reading_options import READING_OPTIONS
from beatalign.core.io.text import read_text

FORMAT = "beatalign-settings"
VERSION = 1
MAX_BYTES = 4 * 2**20


def dumps(settings: Settings, reading: Mapping[str, Any], record: Record) -> str:
    """`reading` is the rate and unit that the user gave for the file, if any.

    The record's fingerprint tells whose the corrections are, and whose exports lie beside them.
    """
    given = {name: option.check(reading.get(name)) for name, option in READING_OPTIONS.items()}
    document = {"format": FORMAT, "version": VERSION, "settings": given | settings.to_dict()}
    document["record"] = fingerprint(record)
    return json.dumps(document, indent=2, ensure_ascii=False) + "\n"


def loads(text: str, name: str) -> tuple[dict[str, Any], str | None]:
    """The checked settings by name, with `fs` and `unit`, and the fingerprint of their record."""
    cure = "Export the settings again."
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name} is not JSON: {error.msg} on line {error.lineno}. {cure}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{name} is not JSON that can be read. {cure}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{name} is not a beatalign settings file. {cure}")
    if document.get("version") != VERSION:
        raise InputError(
            f"{name} has format version {document.get('version')!r}, and this beatalign reads "
            f"version {VERSION}. Update beatalign."
        )
    given = document.get("settings")
    if not isinstance(given, dict):
        raise InputError(f"{name} holds no settings. {cure}")
    try:
        reading = {
            key: option.check(given.pop(key, None)) for key, option in READING_OPTIONS.items()
        }
        if "start" in dict(make_settings(given).options):  # files of 0.1 do not name it
            given.setdefault("start", "correlation")
        owner = document.get("record")
        return reading | make_settings(given).to_dict(), None if owner is None else str(owner)
    except InputError as error:
        raise InputError(f"In {name}: {error}") from None


def load(path: Path) -> dict[str, Any]:
    return loads(read_text(path, MAX_BYTES), path.name)[0]


def read_settings(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a settings file that was exported from the page or by `beatalign analyse --out`.

    Parameters
    ----------
    path : str or path
        The file, whose name ends in `_settings.json`.

    Returns
    -------
    dict
        The keyword arguments of `analyse`. How the recording was read (`fs`, `unit` and the like)
        is left out: give that to `read_record`. A reviewer's corrections come with the
        `fingerprint` of their record, and `analyse` applies them to that record only.

    Examples
    --------
    >>> from beatalign import core
    >>> record = core.read_record("example:mitdb-208")
    >>> analysis = core.analyse(record, **core.read_settings("mitdb-208_settings.json"))
    """
    stored, owner = loads(read_text(Path(path), MAX_BYTES), Path(path).name)
    settings = {name: value for name, value in stored.items() if name not in READING_OPTIONS}
    corrected = Corrections.taken_from(stored, owner).values
    return settings | ({FINGERPRINT: owner} if corrected else {})


def under_flags(
    path: Path | None, flags: Mapping[str, str | None]
) -> tuple[dict[str, Any], dict[str, Any], Corrections]:
    """From a settings file and the flags over it: how to read a record and how to analyse it.

    The file's corrections come apart, since they hold for one record only.
    """
    given = {name: value for name, value in flags.items() if value is not None}
    stored, owner = loads(read_text(path, MAX_BYTES), path.name) if path else ({}, None)
    made = Corrections.taken_from(stored, owner).values
    made = {name: value for name, value in made.items() if name not in given}
    given = for_method(stored | {"method": given.get("method", stored.get("method"))}) | given
    reading = {name: given.pop(name, None) for name in READING_OPTIONS}
    return reading, given, Corrections(made, owner)
