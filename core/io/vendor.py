"""HL7 aECG, GE MUSE, Philips Sierra, SCP and ISHNE, through the extra `vendor`.

Only the leads are taken. The library's messages may quote the file, so none is passed on.
"""

import importlib
import re
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from beatalign.core.base.errors import InputError
from beatalign.core.base.extras import missing_extra
from beatalign.core.base.record import Record
from beatalign.core.io.channels import Channel, assemble
from beatalign.core.io.limits import MAX_XML_BYTES, check_size, refusing, storage_type
from beatalign.core.io.reading_options import Given
from beatalign.core.io.scp import numbered_from_one
from beatalign.core.io.text import read_text

_REMARKS = {
    "mismatch": "The file's checksum is wrong, so it was edited or is damaged.",
    "truncated": "The file seems to be cut short.",
    "only the first": "The file holds several series, and only the first is read.",
    "not an integer": "The file's rate is not a whole number, and was rounded.",
    "not applied": "The file states offsets for some leads, which are not applied.",
}
_ISHNE_HEADER_BYTES = 522
_warnings_lock = threading.Lock()


@dataclass(frozen=True)
class Format:
    label: str
    module: str
    parser: str
    xml_root: str | None = None

    def __call__(self, path: Path, given: Given) -> Record:
        try:
            module = importlib.import_module(f"ecgdatakit.parsing.parsers.{self.module}")
        except ImportError:
            raise missing_extra(f"{path.name} is {self.label}, which", "vendor") from None
        if self is ISHNE:
            check_size(path.name, 1, path.stat().st_size // 2)
        damaged = f"{path.name} is damaged {self.label}, or holds no leads. Export it again."
        with refusing(damaged), self._prepared(path) as source, _warnings_lock:
            with warnings.catch_warnings(record=True, action="always") as caught:
                leads = getattr(module, self.parser)().parse(source).leads
            channels = [_channel(lead, len(leads)) for lead in leads]
        said = " ".join(str(warning.message) for warning in caught or ())
        notes = [remark for words, remark in _REMARKS.items() if words in said]
        if self is ISHNE and _claimed_samples(path) > len(channels) * len(channels[0].values):
            notes.append("The file is shorter than its header says; what it holds is read.")
        record = assemble(path.stem, channels, given, notes)
        return _without_calibration(record) if self is SIERRA else record

    @contextmanager
    def _prepared(self, path: Path) -> Iterator[Path]:
        """The file, or a mended copy. XML becomes plain UTF-8 that declares no entity."""
        if self is ISHNE:
            yield path
            return
        if self is SCP:
            with path.open("rb") as file:
                content = numbered_from_one(file.read(MAX_XML_BYTES))
        else:
            text = re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path, MAX_XML_BYTES), flags=re.DOTALL)
            if "<!ENTITY" in text:
                raise InputError(
                    f"{path.name} declares XML entities, which are refused. Export it again."
                )
            content = f'<?xml version="1.0" encoding="utf-8"?>{text}'.encode()
        with tempfile.TemporaryDirectory() as scratch:
            copy = Path(scratch, "record.xml" if self.xml_root else "record.scp")
            copy.write_bytes(content)
            yield copy


def _channel(lead: Any, count: int) -> Channel:
    values: Any = lead.samples.astype(storage_type(count, len(lead.samples)))
    lead.samples = None  # a Holter's leads would otherwise be held twice
    if lead.is_raw:
        values *= lead.resolution
        values += lead.offset
    return Channel(lead.label, values, lead.sampling_rate or None, lead.resolution_unit or "au")


def _claimed_samples(path: Path) -> int:
    with path.open("rb") as file:
        return int.from_bytes(file.read(_ISHNE_HEADER_BYTES)[14:18], "little")


def _without_calibration(record: Record) -> Record:
    """Philips ends a recording with a square pulse, the same in every lead."""
    differing = np.flatnonzero(np.ptp(record.signals, axis=0))
    stop = int(differing[-1]) + 1 if len(differing) else 0
    if not 0 < stop < record.signals.shape[1] - 0.1 * record.fs:
        return record
    note = "The calibration pulse at the end is not analysed."
    return replace(record, ecg_stop_s=stop / record.fs, notes=(*record.notes, note))


AECG = Format("HL7 aECG", "hl7_aecg", "HL7aECGParser", "AnnotatedECG")
MUSE = Format("GE MUSE", "ge_muse_xml", "GEMuseXMLParser", "RestingECG")
SIERRA = Format("Philips Sierra", "sierra_xml", "SierraXMLParser", "restingecgdata")
SCP = Format("SCP-ECG", "scp_ecg", "SCPECGParser")
ISHNE = Format("ISHNE", "ishne_holter", "ISHNEHolterParser")
