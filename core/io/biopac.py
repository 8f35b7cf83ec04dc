"""BIOPAC AcqKnowledge files, through the extra `lab`. The journal and the markers are not used."""

import logging
import struct
from pathlib import Path
from typing import Any

from beatalign.core.base.errors import InputError
from beatalign.core.base.extras import missing_extra
from beatalign.core.base.record import Record
from beatalign.core.io.channels import Channel, assemble
from beatalign.core.io.limits import check_size, refusing
from beatalign.core.io.reading_options import Given


def is_acq(start: bytes) -> bool:
    """The format has no mark, so its first fields must all be plausible in one byte order."""
    for order in "<>":
        fields = struct.unpack_from(f"{order}2xiih4xd", start.ljust(24, b"\0"))
        revision, header_bytes, channels, interval_ms = fields
        sizes_fit = 30 <= revision < 256 and 24 < header_bytes < 2**20 and 0 < channels < 1000
        if sizes_fit and 1e-4 < interval_ms < 1e5:
            return True
    return False


def _reader_class(name: str) -> Any:
    try:
        from bioread.reader import Reader
    except ImportError:
        raise missing_extra(f"{name} is a BIOPAC file, which", "lab") from None
    logging.getLogger("bioread").disabled = True  # it prints, and may quote the file

    class PastTheJournal(Reader):
        """bioread means to read on past an odd journal, but fails in wording its complaint."""

        def _read_headers(self) -> None:
            try:
                super()._read_headers()
            except AttributeError as error:
                raise ValueError from error

    return PastTheJournal


def read(path: Path, given: Given) -> Record:
    reader = _reader_class(path.name)
    damaged = f"{path.name} is a damaged BIOPAC file. Save or copy it again."
    with path.open("rb") as file, refusing(damaged):
        outline = reader.read_headers(file)
        counts = [channel.point_count for channel in outline.datafile.channels]
        check_size(path.name, len(counts), max(counts))
        if outline.data_start_offset + outline.data_length > path.stat().st_size:
            raise InputError(f"{path.name} holds fewer samples than it claims. Copy it again.")
        channels = [
            Channel(channel.name, channel.data, channel.samples_per_second, channel.units or None)
            for channel in reader.read(file).datafile.channels
            if channel.point_count
        ]
    return assemble(path.stem, channels, given)
