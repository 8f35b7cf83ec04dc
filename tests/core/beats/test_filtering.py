import numpy as np
import pytest
from scipy.signal import butter, iirnotch, sosfiltfilt, tf2sos

from beatalign.core import InputError, Record
from beatalign.core.analysis import preprocessing
from beatalign.core.base.cache import MemoryCache
from beatalign.core.base.resample import read_at
from beatalign.core.beats.preprocess.filtering import clean

TIMES = np.arange(60_000) / 1000


def gain(hertz, baseline_hz=0.5, notch_hz=0):
    wave = np.sin(2 * np.pi * hertz * TIMES)
    return np.abs(clean(wave, 1000, baseline_hz, notch_hz)[10_000:-10_000]).max()


def test_wander_goes_and_late_potential_frequencies_stay():
    assert gain(0.1) < 0.01
    assert [gain(3), gain(50), gain(240)] == pytest.approx([1, 1, 1], abs=0.005)


def test_the_notch_takes_only_its_own_frequency():
    assert gain(50, notch_hz=50) < 0.001
    assert gain(60, notch_hz=50) > 0.98
    with pytest.raises(InputError, match="over twice"):
        clean(TIMES, 100, 0.5, 60)


def test_a_gap_stays_a_gap_and_does_not_spread():
    signal = 5 + np.sin(2 * np.pi * 10 * TIMES)
    signal[3000:3500] = np.nan
    assert np.array_equal(np.isnan(clean(signal, 1000, 0.5, 50)), np.isnan(signal))


def test_chunks_join_without_a_seam(monkeypatch):
    signal = np.random.default_rng(0).normal(size=60_000).cumsum()
    signal += 5 * np.sin(2 * np.pi * 60.1 * np.arange(60_000) / 250)

    def lead():
        segment = preprocessing.Segment(Record(signal, 250), 0, len(signal), MemoryCache())
        return preprocessing.CleanLead(segment, 0, 0.5, 50, 1, np.array([6999, 30_000]), held=False)

    whole, starts, offsets = (
        lead().signal,
        np.array([5.5, 6990.2, 7100, 59_950]),
        np.arange(-20, 80),
    )
    monkeypatch.setattr(preprocessing, "_PIECE_SAMPLES", 7000)
    assert lead().tones
    assert lead().signal == pytest.approx(whole, abs=1e-6)
    assert lead().read(starts, offsets) == pytest.approx(read_at(whole, starts, offsets), abs=1e-6)


@pytest.mark.parametrize("count", [30, 5000])
def test_the_compiled_filter_is_scipys(count):
    signal = 3 + np.random.default_rng(0).standard_normal(count).cumsum()
    sections = np.vstack(
        [butter(2, 0.5, "highpass", fs=360, output="sos"), tf2sos(*iirnotch(60, 40, 360))]
    )
    theirs = sosfiltfilt(sections, signal, padtype="even", padlen=min(3600, count - 1))
    assert clean(signal, 360, 0.5, 60) == pytest.approx(theirs, abs=1e-8)
