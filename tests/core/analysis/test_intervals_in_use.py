"""The intervals as a user meets them: on records that training never saw, with ranges and flags."""

import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from beatalign import core
from beatalign.core.many.batch import run_batch
from beatalign.core.measure.delineator.boundaries import WEIGHTS
from beatalign.core.measure.delineator.network import TIMES_MS
from beatalign.core.report import exports
from beatalign.core.simulate.waves import P_WAVE, QRS, T_WAVE, Wave, beat, train
from beatalign.core.training import examples
from beatalign.core.training.batches import Batches
from support import optional
from support.ecg import write_wfdb

NAMES = ("pr_ms", "qrs_ms", "qt_ms")


def planted(rr_s=0.9, waves=(P_WAVE, *QRS, T_WAVE), gains=(1,), leads=("II",)):
    signal = train(rr_s * np.arange(1, 25), 500, lambda _, times: beat(times, waves))
    noise = np.random.default_rng(0).normal(0, 0.004, (len(gains), len(signal)))
    return core.Record(np.outer(gains, signal) + noise, 500, list(leads))


def test_the_weights_are_small():
    assert WEIGHTS.stat().st_size < 500_000


def test_hospital_ecgs_are_read_as_their_machine_reads_them(data):
    rows = examples.chapman_readings(data / "chapman")
    rows = [row for row in rows if examples.set_aside(row["record"])]
    records = (core.read_record(data / "chapman" / f"{row['record']}.hea") for row in rows)
    found = [core.analyse(record, method="none").intervals.global_ for record in records]
    for name, column, most_sd in (("qrs_ms", "QRSDuration", 7), ("qt_ms", "QTInterval", 13)):
        truth = np.array([float(row[column]) for row in rows])
        errors = np.array([getattr(each, name) for each in found]) - truth
        low, high = np.array([each.ranges[name] for each in found]).T
        assert abs(errors.mean()) < 3
        assert errors.std() < most_sd
        assert np.mean((low < truth) & (truth < high)) > 0.8
        assert np.median(high - low) < 3 * most_sd + 5
    assert [each.pr_ms is not None for each in found] == [r["Rhythm"][0] == "S" for r in rows]


def test_first_degree_block_with_p_on_the_end_of_t(data):
    found = core.analyse(core.read_record(data / "mitdb" / "109"), stop_s=60).intervals
    assert 215 < found.pr_ms < 285
    assert found.qrs_ms > 140


def test_paced_beats_have_no_pr_and_ask_for_review(data):
    found = core.analyse(core.read_record(data / "mitdb" / "102"), stop_s=30).to_dict()
    assert (found["intervals"]["pr_ms"], found["needs_review"]) == (None, ["qrs_ms", "qt_ms"])
    assert any("Check QRS and QT by eye: the beats are paced" in text for text in found["warnings"])


def test_a_fast_heart_gets_its_qt_and_pr_though_t_meets_p():
    found = core.analyse(planted(0.44, (Wave(0.15, -0.135, 0.02), *QRS, Wave(0.3, 0.185, 0.035))))
    assert (found.intervals.pr_ms, found.intervals.qt_ms) == pytest.approx((135, 306), abs=15)


def test_an_infants_rate_asks_for_review_until_a_reviewer_sets_the_boundary():
    record = planted(0.37, (Wave(0.15, -0.11, 0.014), *QRS, Wave(0.3, 0.15, 0.027)))
    assert core.analyse(record).to_dict()["needs_review"] == list(NAMES)
    found = core.analyse(record, t_offset_ms=210).to_dict()
    assert found["needs_review"] == ["pr_ms", "qrs_ms"]
    assert found["intervals"]["qt_ci_ms"] is None is not found["intervals"]["qrs_ci_ms"]


@pytest.fixture(scope="module")
def limb_leads():
    """The heart's vector points at 60°, so aVL is flat, and aVR upside down."""
    return planted(gains=(0.5, 1), leads=("I", "II"))


def test_each_leads_amplitudes_are_the_planted_ones(limb_leads):
    analysis = core.analyse(limb_leads, baseline_hz=0)
    table, times = analysis.lead_table.set_index("lead"), np.linspace(-0.06, 0.06, 999)
    q, r, s = beat(times[times < 0]).min(), beat(times).max(), beat(times[times > 0]).min()
    assert table.loc["II"].tolist() == pytest.approx([False, 0.15, q, r, s, 0.3, 0], abs=0.02)
    upside_down = [True, -0.15 * 0.75, 0, -s * 0.75, -r * 0.75, -0.3 * 0.75, 0]
    assert table.loc["aVR"].tolist() == pytest.approx(upside_down, abs=0.02)
    exported = pd.read_csv(io.BytesIO(exports.leads_csv(analysis)))
    assert exported["r_mV"].tolist() == pytest.approx(table["r_mV"].tolist())


def test_the_batch_table_and_the_report_hold_what_the_summary_does(limb_leads, tmp_path):
    path, out = write_wfdb(tmp_path, limb_leads), tmp_path / "table.csv"
    analysis = core.analyse(core.read_record(path))
    found = analysis.to_dict()
    with ThreadPoolExecutor(1) as pool:
        run_batch([str(path)], out, pool, {}, {}, amplitudes=True)
    row, overall = pd.read_csv(out).iloc[0], found["global_intervals"]
    assert (
        row["axis_qrs_deg"] == pytest.approx(found["axes"]["qrs_deg"]) == pytest.approx(60, abs=2)
    )
    assert row["global_qt_ms"] == pytest.approx(overall["qt_ms"])
    ends = [row["global_qt_low90_ms"], row["global_qt_high90_ms"]]
    assert ends == pytest.approx(overall["qt_ci_ms"])
    assert row["II_r_mV"] == row["lead_r_mV"] == pytest.approx(2 * row["I_r_mV"], rel=0.02)
    assert np.isnan(row["V1_r_mV"])
    page = optional("pypdf", "test").PdfReader(io.BytesIO(exports.report(analysis))).pages[0]
    assert f"{ends[0]:.0f}–{ends[1]:.0f}" in page.extract_text()


def test_training_moves_a_beats_boundaries_with_its_waves():
    """A boxcar for a QRS stays where its labels say, however it is stretched or rebuilt."""
    boundaries = np.array([-200.0, -110, -40, 50, 340])
    means = np.tile(1.0 * (np.abs(examples.TIMES_MS - 5) <= 45), (2, 1))
    given = [
        examples.Example(source, "", means, 3000, True, boundaries) for source in ("ludb", "qtdb")
    ]
    given.append(examples.Example("chapman", "", means, 3000, True, machine_ms=(90, 380)))
    batches, errors = Batches(given, np.random.default_rng(0)), []
    for batch in (batches.draw() for _ in range(8)):
        for seen, places in zip(batch.inputs[:, -1], batch.places[:, 0], strict=True):
            steps = np.abs(seen[:, 2]) * (np.abs(TIMES_MS) < 160)
            edges = [
                TIMES_MS[np.argmax(steps * (TIMES_MS * side > places[2:4].mean() * side))]
                for side in (-1, 1)
            ]
            errors.append(np.abs(edges - places[2:4]).max())
    assert np.nanmedian(errors) < 4
