"""What is done for a day's beats gives the same as what is done for a few."""

import numpy as np
import pytest

from beatalign import core
from beatalign.core.align import batches
from beatalign.core.analysis.epochs import heartbeats
from beatalign.core.analysis.variability import wave_series
from support.ecg import planted

RECORD = planted(300)[0]


def as_if_long(monkeypatch):
    for module in (batches, wave_series):
        monkeypatch.setattr(module, "BATCH_BEATS", 100)
        monkeypatch.setattr(module, "MANY_BEATS", 40)
    monkeypatch.setattr(heartbeats, "_MOST_HELD_SAMPLES", 0)


@pytest.mark.parametrize("method", ["trigano-a1", "trigano-a2", "whitened", "woody", "none"])
def test_batches_are_tied_together(monkeypatch, method):
    whole = core.analyse(RECORD, method=method, add_jitter_ms=8)
    as_if_long(monkeypatch)
    parted = core.analyse(RECORD, method=method, add_jitter_ms=8)
    assert parted.shifts_ms == pytest.approx(whole.shifts_ms, abs=0.3)
    assert parted.averages["V1"].mean == pytest.approx(whole.averages["V1"].mean, abs=0.003)
    if method == "trigano-a1":
        assert np.bincount(parted.alignment.blocks).max() <= 31
        assert 0 <= parted.alignment.reference < len(parted.shifts_ms)


def test_qt_beat_by_beat_is_the_same_in_batches(monkeypatch):
    whole = core.analyse(RECORD).variability.table["qt_ms"]
    as_if_long(monkeypatch)
    parted = core.analyse(RECORD).variability.table["qt_ms"]
    assert (parted - whole).abs().median() < 0.5 * whole.std()
