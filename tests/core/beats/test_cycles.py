import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from beatalign import core
from beatalign.core.report import summary
from beatalign.core.simulate.respiration import respiration
from support.ecg import planted

BREATHING, TOPS = respiration()


def recall_and_precision(cycles, marks):
    near = np.abs(cycles.mean(axis=1)[:, None] - marks) <= np.median(np.diff(marks)) / 4
    return near.any(axis=0).mean(), near.any(axis=1).mean()


def test_breaths_are_found_where_their_annotators_marked_them(data):
    scores = []
    for file in sorted(data.glob("bidmc/*_Signals.csv")):
        record = core.read_record(file, unit="mV")
        signal = record.signals[record.lead_index("RESP")]
        marks = pd.read_csv(str(file).replace("Signals", "Breaths")).iloc[:, 0]
        marks = pd.to_numeric(marks, errors="coerce").dropna().to_numpy(int)
        half = int(np.median(np.diff(marks))) // 2
        for mark in marks[[5, 40, 70, 100]]:
            cycles = core.segment_cycles(signal, signal[mark - half : mark + half])
            scores.append(recall_and_precision(cycles, marks))
    recall, precision = np.mean(scores, axis=0)
    assert recall >= 0.95
    assert precision >= 0.93


def test_both_amplitudes_are_found_where_l2_matching_misses_the_tall_ones():
    centres = 50 + 100 * np.arange(20)
    signal = np.exp(-0.5 * ((np.arange(2000)[:, None] - centres) / 12) ** 2) @ np.tile(
        [1, 1, 5, 5], 5
    )
    assert core.segment_cycles(signal, signal[:100]).mean(axis=1) == pytest.approx(centres, abs=5)
    l2 = np.linalg.norm(sliding_window_view(signal, 100) - signal[:100], axis=1)
    # At a tall cycle L² is worse than between cycles, so no threshold picks out every cycle.
    assert l2[centres[2::4] - 50].min() > 2 * l2[centres[::4]].max()


@pytest.mark.parametrize("name", ["als1", "control1", "hunt1", "park1"])
def test_strides_come_at_the_databases_own_count_and_rate(data, name):
    strides = np.loadtxt(data / f"gaitndd/{name}.ts")
    segment = {"start_s": strides[0, 0], "stop_s": strides[-1, 0]}
    analysis = core.analyse(core.read_record(data / "gaitndd" / name), **segment)
    assert len(analysis.beats.kept) == pytest.approx(len(strides), rel=0.04)
    assert 60 / analysis.cycles_per_minute == pytest.approx(np.median(strides[:, 1]), rel=0.04)
    assert "strides" in summary.as_text(analysis)


def test_an_ecg_can_be_cut_by_cycles_but_gives_no_durations_then():
    record, truth = planted()
    analysis = core.analyse(record, beat_source="cycles", method="elastic")
    assert analysis.beats.samples == pytest.approx(truth, abs=25)
    assert analysis.average.mean.max() == pytest.approx(1.2, abs=0.06)
    assert analysis.to_dict()["intervals"]["qrs_ms"] is None


@pytest.mark.parametrize(
    "settings", [{}, {"template_cycles": 10}, {"template_start_s": 7.8, "template_stop_s": 12}]
)
@pytest.mark.parametrize("method", ["trigano-a1", "whitened", "elastic"])
def test_breaths_of_any_length_go_to_any_method(settings, method):
    analysis = core.analyse(BREATHING, method=method, **settings)
    cycles = analysis.epochs.segmentation.cycles
    assert min(recall_and_precision(cycles, TOPS)) > 0.97
    assert (
        np.corrcoef(
            np.diff(cycles)[1:-1, 0], np.interp(cycles.mean(axis=1), TOPS, np.gradient(TOPS))[1:-1]
        )[0, 1]
        > 0.9
    )
    assert (
        analysis.alignment.aligned.argmax(axis=1).std()
        < analysis.epochs.curves.argmax(axis=1).std()
    )
    assert analysis.heart_rate_bpm is None
    assert "QRS" not in summary.as_text(analysis)


def test_a_flat_segment_a_gap_and_noise_hold_no_cycle():
    signal = BREATHING.signals[0].copy()
    template = signal[int(TOPS[2]) - 100 : int(TOPS[2]) + 100].copy()
    signal[2000:3000], signal[5000:6000] = 0.3, np.nan
    signal[8000:9000] = np.random.default_rng(0).normal(0, 0.3, 1000)
    centres = core.segment_cycles(signal, template).mean(axis=1)
    assert not [
        centre
        for centre in centres
        if centre % 3000 > 2100 and centre % 3000 < 2900 and centre < 9000
    ]
    assert len(centres) > 55


@pytest.mark.parametrize(
    "template", [np.ones(50), np.arange(4), np.arange(99_999), np.eye(9), [np.nan] * 20]
)
def test_a_bad_template_is_refused(template):
    with pytest.raises(core.InputError, match="template"):
        core.segment_cycles(BREATHING.signals[0], template)
