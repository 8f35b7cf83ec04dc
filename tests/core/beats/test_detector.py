import tracemalloc

import numpy as np
import pytest
import sleepecg
import wfdb

from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import watched
from beatalign.core.base.record import Record
from beatalign.core.beats.detect.parameters import DETECT
from beatalign.core.beats.detection import detect_beats, label_beats
from beatalign.core.simulate.waves import Wave, beat, train
from support.scoring import (
    EXAMPLE_START,
    Score,
    match_beats,
    read_reference,
    read_wfdb,
    score_beats,
)

# Gaussian waves: height in mV, then delay and width in seconds.
P, R, S, T = (0.15, -0.16, 0.025), (1, 0, 0.01), (-0.2, 0.025, 0.01), (0.3, 0.28, 0.05)
FS, CHUNK_S = 360, DETECT.chunk_s


def planted(waves=(P, R, S, T), interval=0.8, seconds=30, fs=FS, noise=0.01):
    """A signal, and the samples at which its beats were put."""
    rng = np.random.default_rng(0)
    time = np.arange(round(seconds * fs)) / fs
    beats = np.arange(0.5, seconds - 0.3, interval)
    beats += rng.uniform(-0.02, 0.02, len(beats)) * interval
    signal = noise * rng.normal(size=len(time))
    for height, delay, width in waves:
        signal += height * np.exp(-0.5 * ((time[:, None] - beats - delay) / width) ** 2).sum(axis=1)
    return signal, np.rint(beats * fs).astype(int)


def detect(signals, fs=FS):
    return detect_beats(Record(signals, fs))


def assert_finds(signals, truth, fs=FS):
    assert score_beats(detect(signals, fs), truth, fs) == Score(len(truth))


def coloured(exponent, samples, seed=0):
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=samples))
    return np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** (exponent / 2))


def score(path):
    return read_reference(path).score(detect_beats(read_wfdb(path)))


@pytest.fixture(scope="module")
def toy():
    return sleepecg.get_toy_ecg()[0]


def test_meets_the_annotations_of_mitdb(data):
    total = sum((score(path.with_suffix("")) for path in data.glob("mitdb/*.atr")), Score())
    assert total.sensitivity >= 0.995
    assert total.predictivity >= 0.995


@pytest.mark.parametrize(("name", "floor"), [("118e12", 0.99), ("118e06", 0.95)])
def test_works_through_electrode_motion(data, name, floor):
    result = score(data / "nstdb" / name)
    assert min(result.sensitivity, result.predictivity) >= floor


def test_meets_the_annotations_of_dry_electrode_strips(data):
    total = Score()
    for path in data.glob("tele/*.npz"):
        with np.load(path) as strip:
            beats, truth, clear = (
                detect(strip["ecg_mv"], 500),
                strip["beats"],
                strip["artefact"] == 0,
            )
        total += score_beats(beats[clear[beats]], truth[clear[truth]], 500)
    assert min(total.sensitivity, total.predictivity) >= 0.975


def test_finds_the_ventricular_beats_of_the_example(data, toy):
    reference = read_reference(data / "mitdb/208")
    truth = reference.samples[reference.symbols == "V"] - EXAMPLE_START
    truth = truth[(truth >= 0) & (truth < len(toy))]
    np.testing.assert_allclose(
        read_wfdb(data / "mitdb/208").signals[0, EXAMPLE_START:][:99], toy[:99]
    )
    assert len(truth) == 93
    assert score_beats(detect(toy), truth, FS).missed <= 2


def test_meets_the_annotations_of_ludb(data):
    total = Score()
    for header in data.glob("ludb/*.hea"):
        marks = wfdb.rdann(str(header.with_suffix("")), "ii")
        truth = marks.sample[np.array(marks.symbol) == "N"]
        beats = detect_beats(read_wfdb(header.with_suffix("")))
        # The first and the last beats are not annotated.
        total += score_beats(beats[(beats > truth[0] - 75) & (beats < truth[-1] + 75)], truth, 500)
    assert min(total.sensitivity, total.predictivity) >= 0.995


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1000, 0), (1, 300)])
def test_ignores_polarity_scale_and_offset(toy, gain, offset):
    np.testing.assert_array_equal(detect(gain * toy + offset), detect(toy))


def test_ignores_a_tiny_scale(toy):
    """After the search for hum, which leaves alone what is under some µV."""
    tiny, plain = (label_beats([gain * toy], FS, 1).samples for gain in (1e-6, 1))
    np.testing.assert_array_equal(tiny, plain)


def test_ignores_the_scale_of_each_lead(data):
    signals = read_wfdb(data / "mitdb/203").signals
    np.testing.assert_array_equal(detect(signals * [[-0.01], [50]]), detect(signals))


def test_takes_float32(toy):
    beats = detect(toy.astype(np.float32))
    assert beats.dtype == np.int64
    np.testing.assert_allclose(beats, detect(toy), atol=1)


@pytest.mark.parametrize("fs", [80, 100, 125, 128, 130, 199.8, 250, 512.4, 1000, 8000])
def test_lands_on_the_r_wave_at_any_rate(fs):
    signal, truth = planted(fs=fs, seconds=10)
    np.testing.assert_allclose(detect(signal, fs), truth, atol=1 + 0.002 * fs)


def test_does_not_jump_between_equal_r_and_s_waves():
    signal, truth = planted([R, (-1, 0.04, 0.01), T], noise=0.03)
    assert np.ptp(detect(signal) - truth) <= 2


@pytest.mark.parametrize(
    ("waves", "interval"),
    [
        pytest.param([P, (-1, 0, 0.012), T], 0.8, id="inverted QRS"),
        pytest.param([P, R, S, (2, 0.28, 0.04)], 0.8, id="tall T"),
        pytest.param([P, R, S, (1.3, 0.44, 0.04)], 1.5, id="tall late T"),
        pytest.param([(3, -0.05, 0.002), (-1, 0, 0.03), (0.5, 0.3, 0.06)], 0.85, id="paced"),
        pytest.param([(1, 0, 0.035), (-0.5, 0.14, 0.05)], 0.3, id="wide at 200 bpm"),
        pytest.param([(1, 0, 0.03), (-0.6, 0.12, 0.04)], 0.25, id="wide at 240 bpm"),
        pytest.param([(1, 0, 0.045), (-0.6, 0.16, 0.06)], 0.33, id="very wide at 180 bpm"),
        pytest.param([R, (0.3, 0.12, 0.03)], 0.22, id="narrow at 270 bpm"),
        pytest.param([P, R, S, T], 2.4, id="25 bpm"),
        pytest.param([P, R, S, T, (0.15, 0.64, 0.025)], 1.6, id="2:1 block"),
    ],
)
@pytest.mark.parametrize("noise", [0, 0.02])
def test_finds_hard_shapes_and_rhythms(waves, interval, noise):
    assert_finds(*planted(waves, interval, noise=noise))


def test_finds_small_beats_between_large_ventricular_ones():
    signal, normal = planted([P, R, S, T, (6, 0.5, 0.025), (-2, 0.75, 0.06)], 1.6, seconds=59.5)
    assert_finds(signal, np.sort(np.concatenate([normal, normal + FS // 2])))


@pytest.mark.parametrize("seconds", [1, 2, 3, 5, 10])
def test_finds_the_beats_of_a_short_record(seconds):
    assert_finds(*planted(seconds=seconds))


@pytest.mark.parametrize("filler", [0, 5, np.nan])
@pytest.mark.parametrize(("start", "stop"), [(0, 60.1), (20.1, 23.3), (20.0, 20.3), (80.1, 90)])
def test_invents_nothing_in_or_beside_a_gap(filler, start, stop):
    signal, truth = planted(seconds=90)
    signal += 2 + np.sin(np.arange(len(signal)) / FS)
    signal[round(start * FS) : round(stop * FS)] = filler
    assert_finds(signal, truth[(truth < start * FS) | (truth > stop * FS)])


def test_survives_scattered_missing_samples():
    signal, truth = planted()
    signal[np.random.default_rng(1).random(len(signal)) < 0.005] = np.nan
    assert_finds(signal, truth)


@pytest.mark.parametrize("pause_s", [4, 30])
def test_leaves_a_pause_empty(pause_s):
    signal, truth = planted(seconds=24.1)
    pause = 0.01 * np.random.default_rng(1).normal(size=pause_s * FS)
    later = truth + len(signal) + len(pause)
    assert_finds(np.concatenate([signal, pause, signal]), np.concatenate([truth, later]))


def test_follows_a_change_of_gain():
    signal, truth = planted(seconds=60)
    signal[round(30.5 * FS) :] *= 0.1
    assert score_beats(detect(signal), truth, FS).missed <= 1


@pytest.mark.parametrize("count", [1, 14])
@pytest.mark.parametrize("kind", ["flat", "missing", "noise", "hum"])
def test_bad_leads_do_not_spoil_a_good_one(kind, count):
    signal, truth = planted()
    shape = (count, len(signal))
    bad = {
        "flat": np.ones(shape),
        "missing": np.full(shape, np.nan),
        "noise": 10 * np.random.default_rng(1).normal(size=shape),
        "hum": np.ones(shape) * np.sin(2 * np.pi * 50 * np.arange(len(signal)) / FS),
    }[kind]
    np.testing.assert_allclose(detect(np.vstack([bad, signal])), truth, atol=2)


@pytest.mark.parametrize("name", ["em", "ma", "bw"])
def test_a_lead_of_real_noise_does_not_spoil_a_good_one(data, name):
    signals = [read_wfdb(data / path).signals[0] for path in (f"nstdb/{name}", "mitdb/100")]
    result = read_reference(data / "mitdb/100").score(detect(signals))
    assert min(result.sensitivity, result.predictivity) >= 0.995


def test_leads_cover_each_others_gaps():
    signal, truth = planted()
    signals = np.array([signal, -signal])
    signals[0, : 12 * FS], signals[1, 14 * FS :] = np.nan, 0
    assert_finds(signals, truth)


@pytest.mark.parametrize(
    "signal", [np.zeros(5000), np.full(5000, np.nan), np.arange(5000) / 7, [1.0], [0, 1, 0] * 9]
)
def test_finds_nothing_without_a_signal(signal):
    beats = detect(signal)
    assert (len(beats), beats.dtype) == (0, np.int64)


@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_finds_nothing_in_noise(exponent):
    assert len(detect(coloured(exponent, 2 * 3600 * 250), 250)) == 0
    for seed, seconds in enumerate([1, 2, 5, 10] * 10):
        assert len(detect(coloured(exponent, seconds * FS, seed))) == 0


@pytest.mark.parametrize("hertz", [0.3, 1, 1.2, 3, 5, 10, 17, 50, 60])
@pytest.mark.parametrize("seconds", [3, 60])
def test_finds_nothing_in_a_sine(hertz, seconds):
    sine = np.sin(2 * np.pi * hertz * np.arange(seconds * FS) / FS)
    for signal in (sine, np.round(sine * 200), sine + 0.05 * coloured(0, len(sine))):
        assert len(detect(signal)) == 0


def test_a_beat_on_the_border_of_two_chunks_comes_once():
    beat, (centre,) = planted(seconds=1)
    for shift in range(-4, 5):
        signal = np.roll(np.tile(beat, CHUNK_S + 30), shift - centre)[: -FS // 2]
        beats = detect(signal)
        assert np.sum(match_beats(beats, np.array([CHUNK_S * FS]), FS) >= 0) == 1
        assert np.all(np.abs(np.diff(beats) - FS) <= 1)


def test_a_long_record_reports_progress_and_needs_little_memory(monkeypatch):
    monkeypatch.setattr("beatalign.core.base.threads.CORES", 2)
    signal, truth = planted(seconds=24, fs=250)
    record = Record(np.tile(signal, (3, 600)), 250)
    detect(signal, 250)  # compiling takes memory too
    fractions = []
    tracemalloc.start()
    with watched(lambda fraction, label: fractions.append(fraction)):
        beats = detect_beats(record)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(beats) == 600 * len(truth)
    assert peak < record.signals.nbytes / 2
    assert len(fractions) > 10
    assert fractions == sorted(fractions)


def test_refuses_a_low_rate():
    with pytest.raises(InputError, match="50 Hz is too low"):
        detect(planted(fs=50)[0], 50)


def test_refuses_a_record_without_ecg():
    with pytest.raises(InputError, match="no ECG lead among ABP"):
        detect_beats(Record(planted()[0], FS, ["ABP"], "mmHg"))


def test_a_tall_sharp_p_wave_before_a_small_qrs_is_no_beat():
    peaks_s = 1 + 1.1 * np.arange(25)
    waves = [Wave(0.3, -0.22, 0.014), Wave(-0.6, 0, 0.018), Wave(0.2, 0.26, 0.06)]
    signal = train(peaks_s, FS, lambda _, times: beat(times, waves))
    assert_finds(signal + np.random.default_rng(0).normal(0, 0.01, len(signal)), peaks_s * FS)


@pytest.mark.parametrize("rr_s", [0.75, 2.0])
def test_finds_beats_on_an_exactly_flat_baseline(rr_s):
    times = np.arange(round(19.7 * FS)) / FS
    signal = np.maximum(1 - np.abs(times % rr_s - 0.4) / 0.045, 0) - 0.125
    assert_finds(signal, np.arange(0.4, 19.7, rr_s) * FS)
