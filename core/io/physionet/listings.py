"""What a folder holds, from a RECORDS file or from the names in the list of checksums."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import PurePosixPath

from beatalign.core.base.errors import InputError
from beatalign.core.io.physionet.location import Location
from beatalign.core.io.record_files import likely_records

# ptb-xl lacks the line end between its last record at 100 Hz and its first at 500 Hz.
_FUSED = re.compile(r"(?<=_[lh]r)(?=records\d+/)")


def _locations(folder: Location, names: Iterable[str]) -> list[Location]:
    found = []
    for name in names:
        with suppress(InputError):  # a name that could lead elsewhere is not offered
            found.append(folder.beside(name))
    if folder.database == "ptb-xl":  # 100 Hz is too coarse to align on
        found.sort(key=lambda entry: not entry.path.startswith("records500/"))
    return found


def listed_records(folder: Location, records: str) -> list[Location]:
    """The entries of a folder's RECORDS file."""
    return _locations(folder, _FUSED.sub("\n", records).split())


def records_among(folder: Location, files: Iterable[str]) -> list[Location]:
    """The records in a folder and below it, given the paths of all the database's files."""
    inside = (
        PurePosixPath(f.removeprefix(folder.path)) for f in files if f.startswith(folder.path)
    )
    return _locations(folder, (str(p).removesuffix(".hea") for p in likely_records(inside)))
