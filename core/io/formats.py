"""Tells a file's format from its first bytes, whatever its name."""

import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.io import biopac, dicom, edf, gait, matlab, numpy_files, vendor, wfdb_record
from beatalign.core.io.reading_options import Given
from beatalign.core.io.tables.read import read_text_table, read_workbook
from beatalign.core.io.text import SNIFF_BYTES, decode

Reader: TypeAlias = Callable[[Path, Given], Record]

_MARKS: tuple[tuple[int, bytes, Reader], ...] = (
    (0, b"\xffBIOSEMI", edf.read),
    (128, b"DICM", dicom.read),
    (0, b"ISHNE1.0", vendor.ISHNE),
    (16, b"SCPECG", vendor.SCP),
    (0, b"\x93NUMPY", numpy_files.read_npy),
    (0, b"MATLAB", matlab.read),
)
_UNMARKED: dict[str, Reader] = {".mat": matlab.read, ".acq": biopac.read}  # as MATLAB 4 is
_NOT_SIGNALS = {
    b"%PDF": "a PDF, which holds a picture of an ECG at most",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\xd0\xcf\x11\xe0": "an old Excel file; xlsx is read",
    b"\x89HDF": "HDF5 that MATLAB did not write",
}
_WFDB = re.compile(r"(#.*\n|\s)*[\w.-]+(/\d+)?[ \t]+\d+.*\n(#.*\n|\s)*[\w-]+\.[A-Za-z]\w*[ \t]+\d+")


def is_zip(path: Path) -> bool:
    """Whether the file is a zip archive of files, and not a workbook or an .npz."""
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"PK\x05\x06") and not _zipped_reader(path)


def _zipped_reader(path: Path) -> Reader | None:
    """The reader of a format that is a zip archive inside."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return None  # opening it as an archive says that it is damaged
    if "xl/workbook.xml" in names:
        return read_workbook
    # Only its name tells an .npz from an archive of several records in .npy.
    if path.suffix.lower() != ".zip" and names and all(name.endswith(".npy") for name in names):
        return numpy_files.read_npz
    return None


def _text_reader(path: Path, text: str) -> Reader:
    if text.lstrip().startswith("<"):
        for kind in (vendor.AECG, vendor.MUSE, vendor.SIERRA):
            if re.search(rf"<([\w.-]+:)?{kind.xml_root}[\s>]", text):
                return kind
        raise InputError(
            f"{path.name} is XML, but not HL7 aECG, GE MUSE or Philips Sierra. Export one of those."
        )
    if gait.is_stride_series(text):
        return gait.read
    return wfdb_record.read if _WFDB.match(text[:4000]) else read_text_table


def reader_for(path: Path) -> Reader | None:
    """None for bytes that say nothing about themselves, as in a WFDB signal file."""
    with path.open("rb") as file:
        start = file.read(SNIFF_BYTES)
    if not start:
        raise InputError(f"{path.name} is empty. Copy or export it again.")
    for offset, mark, reader in _MARKS:
        if start.startswith(mark, offset):
            return reader
    for mark, what in _NOT_SIGNALS.items():
        if start.startswith(mark):
            raise InputError(f"{path.name} is {what}. Export the samples themselves.")
    if edf.is_edf(start):
        return edf.read
    if start.startswith(b"PK\x03\x04"):
        return _zipped_reader(path)
    if biopac.is_acq(start):
        return biopac.read
    text = decode(start)
    binary = len(re.findall(r"[\x00-\x08\x0e-\x1f]", text)) > 0.001 * len(text) or not text
    if not binary and (text.isascii() or "\n" in text):
        return _text_reader(path, text)
    return _UNMARKED.get(path.suffix.lower())
