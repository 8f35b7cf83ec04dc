"""Finds out what a path holds, and hands it to the reader for that format."""

import os
from pathlib import Path

from beatalign.core.errors import InputError
from beatalign.core.io import examples, wfdb_record
from beatalign.core.io.channels import check_unit
from beatalign.core.options import Option
from beatalign.core.record import Record

FS = Option("fs", "Sampling rate, Hz", float, None, "For a file that does not say.", 1e-3, 1e6)
UNIT = Option("unit", "Unit", str, None, "mV, uV, V, or au; for a file that does not say.")
READING_OPTIONS = {"fs": FS, "unit": UNIT}


def read_record(
    path: str | os.PathLike[str], fs: float | None = None, unit: str | None = None
) -> Record:
    """Read a recording.

    Parameters
    ----------
    path
        A WFDB record, with or without its extension, or `example:NAME`.
    fs, unit
        The sampling rate in Hz and the unit, used only where the file lacks them.
    """
    source, fs, unit = os.fspath(path), FS.check(fs), check_unit(UNIT.check(unit))
    if source.startswith(examples.PREFIX):
        return examples.load(source.removeprefix(examples.PREFIX))
    file = Path(source)
    for header in (file.parent / f"{file.name}.hea", file.parent / f"{file.stem}.hea"):
        if header.is_file():
            return wfdb_record.read(header, fs, unit)
    if file.is_file():
        raise InputError(f"{file.name} needs its header, {file.stem}.hea. Put it beside the file.")
    raise InputError(f"There is no record at {source}. Check the path.")


def find_records(folder: Path) -> list[Path]:
    """The records in a folder and below it."""
    return sorted(folder.rglob("*.hea"))
