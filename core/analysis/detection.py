"""The beats of a whole record."""

from beatalign.core.base.arrays import Indices
from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.beats.detector import find_beats
from beatalign.core.beats.interference import find_tones, without_tones


def detect_beats(record: Record) -> Indices:
    """Find the QRS complexes, without regard to annotations, polarity or scale.

    Returns
    -------
    Sorted sample indices, each on the main deflection of its beat's shape. None are returned where
    the record is flat, missing or only noise.

    Raises
    ------
    InputError
        If the record has no ECG lead, or is sampled too slowly.
    """
    if not record.ecg_indices:
        raise InputError(
            f"{record.name} has no ECG lead among {', '.join(record.leads)}. "
            "Choose a record with one, or name the ECG channel ECG and give it a voltage unit."
        )
    leads = []
    for row in record.ecg_indices:
        tones = find_tones(record.signals[row], record.fs, record.units[row])
        leads.append(without_tones(record.signals[row], record.fs, tones))
    return find_beats(leads, record.fs)
