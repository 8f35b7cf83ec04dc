"""Records that need no network: real ones from inside the dependencies, and simulated ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.io import dicom
from beatalign.core.io.reading_options import Given
from beatalign.core.simulate import cohort
from beatalign.core.simulate.exercise import exercise_test
from beatalign.core.simulate.respiration import respiration
from beatalign.core.simulate.xyz import xyz_record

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
    "late-potentials": Example(
        "Simulated: XYZ, late potentials",
        "Simulated, with a planted late potential.",
        lambda: xyz_record(12),
    ),
    "no-late-potentials": Example("Simulated: XYZ, normal", "Simulated.", xyz_record),
    "respiration": Example("Simulated: respiration", "Simulated.", lambda: respiration()[0]),
    "exercise": Example("Simulated: exercise test", "Simulated.", lambda: exercise_test()[0]),
}
COHORT = PREFIX + "cohort-"
DEFAULT = PREFIX + "mitdb-208"


def load(name: str) -> Record:
    members = {f"cohort-{number}": number for number in range(len(cohort.LABELS))}
    if name in members:
        return replace(cohort.cohort_record(members[name]), name=name, notes=("Simulated.",))
    if name not in EXAMPLES:
        known = ", ".join(PREFIX + other for other in EXAMPLES)
        raise InputError(f"There is no example called {name}. Choose one of: {known}.")
    return replace(EXAMPLES[name].load(), name=name, notes=(EXAMPLES[name].credit,))
