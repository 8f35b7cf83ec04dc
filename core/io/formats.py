"""Tells a file's format from its first bytes, whatever its name."""

import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.io import dicom, edf, gait, numpy_matlab, vendor, wfdb_record
from beatalign.core.io.reading_options import Given
from beatalign.core.io.tables.read import read_text_table, read_workbook
from beatalign.core.io.text import SNIFF_BYTES, decode

Reader: TypeAlias = Callable[[Path, Given], Record]

_MARKS: tuple[tuple[int, bytes, Reader], ...] = (
    (0, b"\xffBIOSEMI", edf.read),
    (128, b"DICM", dicom.read),
    (0, b"ISHNE1.0", vendor.ISHNE),
    (16, b"SCPECG", vendor.SCP),
    (0, b"\x93NUMPY", numpy_matlab.read_npy),
    (0, b"MATLAB", numpy_matlab.read_mat),
)
_NOT_SIGNALS = {
    b"%PDF": "a PDF, which holds a picture of an ECG at most",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\xd0\xcf\x11\xe0": "an old Excel file; xlsx is read",
    b"\x1f\x8b\x08": "packed with gzip; zip is read",
}
_EDF = re.compile(rb"0 {7}.{160}\d\d.\d\d.(\d\d|yy).{8}\d", re.DOTALL)
_WFDB = re.compile(r"(#.*\n|\s)*[\w.-]+(/\d+)?[ \t]+\d+.*\n(#.*\n|\s)*[\w-]+\.[A-Za-z]\w*[ \t]+\d+")


def is_zip(path: Path) -> bool:
    """Whether the file is a zip archive of files, and not a workbook."""
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"PK\x05\x06") and not _is_workbook(path)


def _is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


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
    if _EDF.match(start):
        return edf.read
    if start.startswith(b"PK\x03\x04"):
        return read_workbook
    text = decode(start)
    binary = len(re.findall(r"[\x00-\x08\x0e-\x1f]", text)) > 0.001 * len(text) or not text
    if not binary and (text.isascii() or "\n" in text):
        return _text_reader(path, text)
    return numpy_matlab.read_mat if path.suffix.lower() == ".mat" else None  # version 4 has no mark
