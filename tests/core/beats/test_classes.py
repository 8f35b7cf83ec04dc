import numpy as np
import pytest
import sleepecg

from beatalign.core.base.record import Record
from beatalign.core.beats.classify.templates import by_size, classify
from beatalign.core.beats.detection import label_beats
from support.scoring import (
    EXAMPLE_START,
    VENTRICULAR_CODES,
    classified,
    codes_in_normal_families,
    read_reference,
    read_wfdb,
)

FS = 250
TIME = np.arange(-100, 100) / FS


def wave(height, delay, width):
    return height * np.exp(-0.5 * ((TIME - delay) / width) ** 2)


NARROW = wave(1, 0, 0.01) + wave(-0.3, 0.03, 0.01) + wave(0.3, 0.25, 0.04)
WIDE = wave(1.3, 0, 0.035) + wave(-0.5, 0.2, 0.05)
NOTCHED = wave(-0.8, -0.02, 0.012) + wave(0.9, 0.03, 0.015)
SHAPES = np.array([NARROW, WIDE, NOTCHED])
KINDS = np.tile([0, 1, 0, 0, 2, 0, 1, 0], 12)


def planted(kinds=KINDS, noise=0.01):
    """One lead with a beat of each of the kinds, and where they are."""
    signal = SHAPES[kinds].reshape(1, -1)
    signal += noise * np.random.default_rng(0).normal(size=signal.shape)
    return signal, 100 + len(TIME) * np.arange(len(kinds))


def group_beats(signals, fs, samples):
    """0 for the largest class, and -1 for none."""
    return by_size(classify(list(signals), fs, np.array(samples, dtype=int))[1]) - 1


def test_planted_shapes_come_back_by_size():
    signal, samples = planted()
    np.testing.assert_array_equal(group_beats(signal, FS, samples), KINDS)


def test_positions_may_be_40_ms_off():
    signal, samples = planted()
    samples += np.random.default_rng(1).integers(-10, 11, len(samples))
    np.testing.assert_array_equal(group_beats(signal, FS, samples), KINDS)


@pytest.mark.parametrize("off_ms", [30, 50])
def test_marks_in_two_groups_split_no_family(off_ms):
    signal, samples = planted()
    samples += np.random.default_rng(1).choice([-1, 1], len(samples)) * round(off_ms * FS / 1000)
    np.testing.assert_array_equal(group_beats(signal, FS, samples), KINDS)


@pytest.mark.parametrize("apart_s", [0.06, 0.08, 0.1, 0.13])
@pytest.mark.parametrize("width_s", [0.012, 0.025])
def test_wide_beats_with_equal_r_and_s_are_one_family_with_one_mark(apart_s, width_s):
    rng = np.random.default_rng(0)
    r, s = rng.normal(1, 0.05, (2, 80, 1))
    beats = (
        r * wave(1, -0.06, width_s) - s * wave(1, apart_s - 0.06, width_s) + wave(0.3, 0.27, 0.04)
    )
    marks, labels = classified(Record(beats.ravel() + rng.normal(0, 0.01, beats.size), FS))
    assert labels.tolist() == [0] * len(beats)
    assert np.ptp(marks % len(TIME)) <= 2


@pytest.mark.parametrize("name", ["102", "104"])
def test_paced_beats_are_one_family(data, name):
    beats, labels = classified(read_wfdb(data / "mitdb" / name))
    paced = labels[read_reference(data / "mitdb" / name).codes(beats) == "/"]
    assert np.mean(paced == 0) > 0.95


def test_wander_drift_hum_and_noise_split_nothing():
    signal, samples = planted(noise=0.06)
    time = np.arange(signal.shape[1]) / FS
    signal *= np.linspace(0.5, 1.5, len(time)) * (1 + 0.2 * np.sin(1.6 * time))
    signal += np.sin(2 * time) + 0.2 * np.sin(2 * np.pi * 50 * time)
    np.testing.assert_array_equal(group_beats(signal, FS, samples), KINDS)


def test_a_difference_in_one_lead_is_enough():
    (same, samples), (differing, _) = planted(0 * KINDS), planted()
    np.testing.assert_array_equal(group_beats(np.vstack([same, differing]), FS, samples), KINDS)


@pytest.mark.parametrize("kind", ["flat", "missing", "noise", "half missing"])
def test_a_bad_lead_changes_nothing(kind):
    signal, samples = planted()
    bad = {
        "flat": np.ones_like(signal),
        "missing": np.full_like(signal, np.nan),
        "noise": 10 * np.random.default_rng(1).normal(size=signal.shape),
        "half missing": np.where(np.arange(signal.size) < signal.size / 2, np.nan, signal),
    }[kind]
    np.testing.assert_array_equal(group_beats(np.vstack([bad, signal]), FS, samples), KINDS)


def test_artefacts_gaps_and_edges_join_no_family():
    signal, samples = planted(0 * KINDS)
    signal[0, samples[5] :][:40] += 3
    signal[0, samples[9] - 5 :][:10] = np.nan
    samples[0], samples[-1] = 0, signal.shape[1] - 1
    expected = np.zeros(len(samples))
    expected[[0, 5, 9, -1]] = -1
    np.testing.assert_array_equal(group_beats(signal, FS, samples), expected)


@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_very_few_beats_are_one_family(count):
    signal, samples = planted(0 * KINDS)
    labels = group_beats(signal, FS, samples[:count])
    assert (labels.tolist(), labels.dtype) == ([0] * count, np.int64)


@pytest.mark.parametrize("value", [0, 2, np.nan])
def test_no_signal_has_no_family(value):
    assert group_beats(np.full((2, 1000), value, float), FS, [300, 600]).tolist() == [-1, -1]


def test_groups_100_000_beats():
    kinds = np.resize(KINDS, 100_000)
    signal, samples = planted(kinds)
    np.testing.assert_array_equal(group_beats(signal.astype(np.float32), FS, samples), kinds)


def test_ignores_the_scale_and_polarity_of_each_lead(data):
    record = read_wfdb(data / "mitdb/208")
    # After the search for hum, which leaves alone what is under some µV.
    plain, changed = (
        label_beats(signals, record.fs, 1)
        for signals in (record.signals, record.signals * [[-1000], [0.01]] + 7)
    )
    for name in ("samples", "classes", "labels"):
        np.testing.assert_array_equal(getattr(changed, name), getattr(plain, name))


def test_normal_families_of_mitdb_hold_few_ventricular_or_fusion_beats(data):
    inside, fusions = [], 0
    for path in data.glob("mitdb/*.atr"):
        beats, labels = classified(read_wfdb(path.with_suffix("")))
        codes = read_reference(path.with_suffix("")).codes(beats)
        inside.extend(codes_in_normal_families(labels, codes))
        fusions += np.sum(codes == "F")
    assert len(inside) > 30_000
    assert np.isin(inside, VENTRICULAR_CODES).mean() < 0.005
    assert inside.count("F") < fusions / 2


def test_record_100_stays_in_one_family(data):
    assert np.mean(classified(read_wfdb(data / "mitdb/100"))[1] == 0) >= 0.98


@pytest.mark.parametrize("pattern", ["ptbdb/*/*.hea", "ptb-xl/records500/*/*.hea"])
def test_resting_records_stay_in_one_family(data, pattern):
    headers = sorted(data.glob(pattern))[:40]
    shares = [np.mean(classified(read_wfdb(path.with_suffix("")))[1] == 0) for path in headers]
    assert np.mean(shares) >= 0.95


def test_the_example_has_a_normal_and_a_ventricular_family(data):
    beats, labels = classified(Record(*sleepecg.get_toy_ecg()))
    codes = read_reference(data / "mitdb/208").codes(beats + EXAMPLE_START)
    assert "V" not in codes[labels == 0]
    assert np.mean(labels[codes == "F"] == 0) < 0.5
    assert np.mean(labels[codes == "N"] == 0) > 0.9
    assert np.mean(labels[codes == "V"] == 1) > 0.8


def test_beats_that_do_not_stand_out_from_their_baseline_still_have_a_class():
    signal, samples = planted(0 * KINDS)
    tall = signal + 2 * np.roll(signal, len(TIME) // 2)
    assert (group_beats(tall, FS, samples) == 0).all()
