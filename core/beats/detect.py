"""Finds the beats of a record."""

import numpy as np
import sleepecg

from beatalign.core.arrays import Indices
from beatalign.core.record import Record


def detect_beats(record: Record) -> Indices:
    """The sample index of each QRS complex, in order."""
    lead = np.nan_to_num(record.signals[record.ecg_indices[0]]).astype(float)
    if np.ptp(lead) == 0:
        return np.empty(0, np.int64)
    return sleepecg.detect_heartbeats(lead, record.fs).astype(np.int64)
