"""What a researcher does in a notebook."""

import doctest
import inspect
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import wfdb

from beatalign import core
from beatalign.core.align.presets import PRESETS
from beatalign.core.analysis.settings import OPTIONS
from beatalign.core.report import exports, settings_file
from beatalign.dashboard import plots
from support import optional, run
from support.ecg import planted, write_wfdb

PUBLIC = [getattr(module, name) for module in (core, plots) for name in module.__all__]


@pytest.fixture(scope="module")
def record():
    whole = core.read_record("example:mitdb-208")
    return replace(whole, signals=whole.signals[:, : 60 * 360], annotations=None)


@pytest.fixture(scope="module")
def analysis(record):
    return core.analyse(record)


@pytest.mark.parametrize("item", [core, plots, *PUBLIC], ids=lambda item: item.__name__)
def test_help_names_every_parameter_and_its_example_runs(item, analysis, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved = settings_file.dumps(analysis.settings, {}, analysis.record)
    (tmp_path / "mitdb-208_settings.json").write_text(saved)
    names = {"core": core, "plots": plots, "analysis": analysis}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(item), names, item.__name__, None, 0)
    failed, tried = doctest.DocTestRunner().run(test)
    assert (failed, tried > 0) == (0, True)
    if inspect.isfunction(item) or item is core.Record:
        lines = [line.partition(" : ")[0] for line in inspect.getdoc(item).splitlines()]
        described = {name.strip("*") for line in lines for name in line.split(", ")}
        wanted = {*inspect.signature(item).parameters, *(OPTIONS if item is core.analyse else ())}
        assert wanted - {"options"} <= described


def test_exported_settings_repeat_the_analysis_and_keep_corrections_to_their_record(
    tmp_path, capsys
):
    own, peaks, *_ = planted(30)
    pd.DataFrame({"II": own.signals[0]}).to_csv(tmp_path / "a.csv", index=False)
    flags = ["--fs", own.fs, "--unit", "mV", "--method", "woody", "--dropped", int(peaks[4])]
    printed = run(capsys, "analyse", tmp_path / "a.csv", *flags, "--json", "--out", tmp_path)[1]
    settings = core.read_settings(tmp_path / "a_settings.json")
    again = core.analyse(core.read_record(tmp_path / "a.csv", own.fs, "mV"), **settings)
    assert json.loads(json.dumps(again.to_dict())) == json.loads(printed)
    other = core.analyse(replace(own, signals=1.1 * own.signals), **settings)
    assert len(other.shifts_ms) == len(again.shifts_ms) + 1
    assert "belong to another record" in " ".join(other.notes)
    with pytest.raises(core.InputError, match="read_settings"):
        core.analyse(own, **json.loads((tmp_path / "a_settings.json").read_text())["settings"])
    with pytest.raises(core.InputError, match="gone"):
        core.read_settings(tmp_path / "gone.json")


def test_the_users_own_peaks_are_used_and_their_errors_come_back_as_shifts():
    own, peaks, *_ = planted(40)
    errors = np.random.default_rng(0).integers(-6, 7, len(peaks))
    marks = (np.rint(peaks) + errors)[::2]
    found = core.analyse(own, marks=pd.Series(marks[::-1]), method="woody")
    assert found.beat_table["sample"].tolist() == marks.tolist()
    late = (peaks[::2] - marks)[found.beats.kept]
    assert np.std(found.alignment.shifts - late) < 0.1 * np.std(late)
    later = core.analyse(own, marks=marks, start_s=10).beat_table["sample"]
    assert later.tolist() == marks[marks >= 10 * own.fs].tolist()
    assert core.compare_methods(own, "woody", marks=marks).to_dict()["beats"] <= len(marks)


@pytest.mark.parametrize(
    ("marks", "cause"),
    [([0.8, 1.6], "seconds"), ([5, 10**9], "must lie"), ([0, 0, 1], "twice"), ([], "1-D")],
)
def test_peaks_that_are_no_sample_indices_are_refused(record, marks, cause):
    with pytest.raises(core.InputError, match=cause):
        core.analyse(record, marks=marks)


def beat(times):
    waves = ((60, 7, 0.15), (95, 2.5, -0.2), (103, 3.5, 1), (110, 3, -0.3), (180, 14, 0.3))
    return sum(size * np.exp(-(((times - at) / width) ** 2) / 2) for at, width, size in waves)


@pytest.mark.parametrize("name", [name for name in PRESETS if name != "none"])
def test_every_method_puts_curves_on_a_template_of_another_size(name):
    times, rng, entry = np.arange(256), np.random.default_rng(1), PRESETS[name]
    delays = rng.normal(6, 2, 24)
    curves = beat(times - delays[:, None]) + rng.normal(0, 0.01, (24, 256))
    options = {"template": 500 * beat(times) + 40, "max_shift": 20, **dict(entry.options)}
    found = core.align(curves, entry.method, **options)
    assert np.abs(found.shifts - delays).max() < (1 if found.warped else 0.2)
    assert np.abs(found.mean - beat(times)).max() < 0.03
    assert core.align(curves[:1], entry.method, **options).shifts == pytest.approx(
        delays[:1], abs=1
    )


def test_a_template_bounds_the_shifts_and_is_checked():
    times = np.arange(256)
    curves = beat(times - np.c_[[1, 9]])
    found = core.align(curves, "whitened", template=beat(times), max_shift=6)
    assert (found.shifts.round(1).tolist(), found.beyond_limit.tolist()) == ([1, 6], [False, True])
    for template in (beat(times[:-1]), np.zeros(256), "beat"):
        with pytest.raises(core.InputError, match="template"):
            core.align(curves, "woody", template=template)


def tables(values, fs):
    seconds = np.arange(len(values)) / fs
    elapsed = pd.to_timedelta(seconds, unit="s")
    stamps = pd.Timestamp("2024-01-01 23:59:50", tz="UTC") + elapsed
    yield pd.DataFrame({"time_s": seconds, "II (uV)": 1000 * values, "note": "rest"})
    yield pd.DataFrame({"II (mV)": values}, elapsed)
    yield pd.DataFrame({"II (mV)": pd.array(values, dtype="Float64"), "when": stamps})
    yield pd.DataFrame({"when": stamps.strftime("%H:%M:%S.%f"), "II_mV": values.astype(str)})
    yield pd.DataFrame([values], ["II (mV)"], elapsed)
    yield pd.Series(values, pd.Index(seconds, name="time"), name="II [mV]")


def test_a_dataframe_reads_like_its_file(record):
    values = record.signals[0]
    for table in tables(values, record.fs):
        found = core.read_record(table)
        assert (found.leads, found.units, found.fs) == (("II",), ("mV",), 360)
        assert found.signals[0] == pytest.approx(values)
    bare = pd.DataFrame({"II": values})
    assert core.read_record(bare.iloc[500:], 360, "mV").signals[0] == pytest.approx(values[500:])
    gapped = core.read_record(bare.drop(range(1000, 1100)), 360, "mV").signals[0]
    assert np.flatnonzero(np.isnan(gapped)).tolist() == list(range(1000, 1100))
    assert core.read_record(values, 360, "mV").signals[0] == pytest.approx(values)
    for source in (bare, bare[::2], values):
        with pytest.raises(core.InputError, match="rate in Hz with `fs`"):
            core.read_record(source, unit="mV")
    with pytest.raises(core.InputError, match="text at position 7"):
        core.read_record(
            bare.astype(object).mask(bare.index.to_frame().to_numpy() == 7, "off"), 360, "mV"
        )
    with pytest.raises(core.InputError, match="not a dict"):
        core.read_record({})


@pytest.mark.parametrize("how", [{}, {"physical": False}, {"smooth_frames": False}])
def test_a_wfdb_record_reads_like_its_files(tmp_path, record, how):
    path = write_wfdb(tmp_path, record, "r").with_suffix("")
    found, stored = core.read_record(wfdb.rdrecord(path, **how)), core.read_record(path)
    assert repr(found) == repr(stored)
    assert found.signals == pytest.approx(stored.signals)
    with pytest.raises(core.InputError, match="rdrecord"):
        core.read_record(wfdb.rdheader(path))


def test_an_mne_raw_gives_its_ecg_in_millivolts(record):
    mne, values = optional("mne", "test"), record.signals[0]
    info = mne.create_info(["C3", "EEG 061", "EXG2"], record.fs, ["eeg", "ecg", "ecg"])
    raw = mne.io.RawArray(np.array([values[::-1], values, values]) / 1000, info, verbose="error")
    raw.info["bads"] = ["EXG2"]
    found = core.read_record(raw.set_annotations(mne.Annotations(2, 1, "BAD_movement")))
    assert (found.leads, found.ecg_indices, found.fs) == (("ECG EEG 061",), (0,), 360)
    assert np.flatnonzero(np.isnan(found.signals[0])).tolist() == list(range(720, 1080))
    assert found.signals[0, :720] == pytest.approx(values[:720])
    with pytest.raises(core.InputError, match="no ECG channel"):
        core.read_record(raw.pick("C3"))


def test_results_show_themselves_briefly_and_a_name_stays_text(record):
    found = core.analyse(replace(record, name="<b>x</b>"), add_jitter_ms=5)
    assert repr(found).startswith(
        f"<Analysis of <b>x</b>, MLII, by trigano-a1: {len(found.shifts_ms)}"
    )
    assert max(len(repr(part)) for part in (found, found.alignment, found.variability)) < 100
    shown, title = found._repr_html_(), plots.average(found).layout.title.subtitle.text
    for text in (shown, title):
        assert "&lt;b&gt;x" in text
        assert "5 ms of trigger jitter" in text
    assert f"QRS {found.intervals.qrs_ms:.0f}" in shown


def test_the_figures_hold_the_results(record, analysis):
    def values(figure, name):
        return next(trace.y for trace in figure.data if trace.name == name)

    warped = core.analyse(record, method="elastic")
    assert values(plots.average(analysis), "aligned average") == pytest.approx(
        analysis.average.mean
    )
    for own in (analysis, warped):
        assert values(plots.shifts(own), "beats").sum() == len(own.shifts_ms)
    heat = plots.aligned_beats(analysis, heat_map=True).data[0].z
    assert heat == pytest.approx(analysis.alignment.aligned)
    for figure in (plots.aligned_beats(analysis), plots.zoom(analysis)):
        assert np.nanmax(figure.data[-1].y) == pytest.approx(analysis.alignment.aligned.max())
    assert np.ptp(values(plots.leads(analysis), "MLII")) == pytest.approx(
        np.ptp(analysis.average.mean), rel=0.02
    )
    assert np.std(values(plots.qt(analysis), "QT"), ddof=1) == pytest.approx(
        analysis.variability.qt.sd_ms
    )
    compared = core.compare_methods(record, "none,woody")
    assert values(plots.comparison(compared), "Woody") == pytest.approx(
        compared.runs["woody"].outcome.mean
    )
    with pytest.raises(core.InputError, match="compare_methods"):
        plots.comparison(analysis)


def test_the_matrix_and_the_table_of_results_hold_the_analysis(analysis, tmp_path):
    for name, make in (("aligned", exports.aligned_csv), ("results", exports.results_csv)):
        (tmp_path / f"{name}.csv").write_bytes(make(analysis))
    matrix = pd.read_csv(tmp_path / "aligned.csv", index_col="sample").iloc[:, :-2]
    assert matrix.index.tolist() == analysis.beats.samples.tolist()
    assert matrix.columns.astype(float).to_numpy() == pytest.approx(
        analysis.beats.times_ms, abs=1e-3
    )
    assert matrix.to_numpy() == pytest.approx(analysis.alignment.aligned)
    again = core.read_record(tmp_path / "aligned.csv", 360, "mV").signals[0]
    assert again == pytest.approx(analysis.alignment.aligned.ravel())
    (row,) = pd.read_csv(tmp_path / "results.csv").to_dict("records")
    found = analysis.to_dict() | analysis.variability.to_dict() | analysis.intervals.to_dict()
    for name in ("shift_sd_ms", "qt_ms", "sdnn_ms", "sdqt_ms"):
        assert row[name] == pytest.approx(found[name])
    assert row["lead_r_mV"] == pytest.approx(analysis.lead_table["r_mV"][0])
