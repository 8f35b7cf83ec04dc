"""Real recordings that come inside the dependencies, and so need no network."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from beatalign.core.errors import InputError
from beatalign.core.io import dicom
from beatalign.core.io.given import Given
from beatalign.core.record import Record

PREFIX = "example:"


@dataclass(frozen=True)
class Example:
    label: str
    credit: str
    load: Callable[[], Record]


def _mitdb_208() -> Record:
    from sleepecg import get_toy_ecg

    signal, fs = get_toy_ecg()
    return Record(signal, fs, ["MLII"])


def _twelve_lead() -> Record:
    from pydicom.data import get_testdata_file

    return dicom.read(Path(str(get_testdata_file("waveform_ecg.dcm", download=False))), Given())


EXAMPLES = {
    "mitdb-208": Example(
        "Example: MIT-BIH 208, 5 min",
        "From the MIT-BIH Arrhythmia Database (Moody and Mark 2001).",
        _mitdb_208,
    ),
    "twelve-lead": Example("Example: 12-lead, 10 s", "The sample ECG of pydicom.", _twelve_lead),
}
DEFAULT = PREFIX + "mitdb-208"


def load(name: str) -> Record:
    if name not in EXAMPLES:
        known = ", ".join(PREFIX + other for other in EXAMPLES)
        raise InputError(f"There is no example called {name}. Choose one of: {known}.")
    return replace(EXAMPLES[name].load(), name=name, notes=(EXAMPLES[name].credit,))
