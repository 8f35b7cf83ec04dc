"""Each trap of the wfdb package is closed."""

import sys
from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from beatalign import core
from beatalign.core.io import wfdb_samples
from beatalign.core.io.wfdb_header import parse_header
from support.ecg import planted, write_wfdb

STEPS = np.arange(-500, 500)


@pytest.fixture
def read(tmp_path):
    """Reads a ramp of 1000 samples under the given header."""
    folder = tmp_path / "a [b]::*" if sys.platform != "win32" else tmp_path
    folder.mkdir(exist_ok=True)
    STEPS.astype("<i2").tofile(folder / "r.dat")

    def reader(header, encoding="utf-8", **given):
        (folder / "r.hea").write_text(header, encoding)
        return core.read_record(folder / "r", **given)

    reader.folder = folder
    return reader


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16"])
def test_a_header_in_microvolts_reads_as_microvolts(read, encoding):
    record = read("r 1 250 1000\r\nr.dat 16 2(10)/µV 16 0 0 0 0 Ableitung II\r\n", encoding)
    assert record.signals[0] == pytest.approx((STEPS - 10) / 2000)
    assert (record.units, record.leads) == (("mV",), ("Ableitung II",))


def test_what_a_header_lacks_is_not_made_up(read):
    with pytest.raises(core.InputError, match="--fs"):
        read("r 1\nr.dat 16 200/mV")
    assert read("r 1\nr.dat 16 200/mV", fs=128).fs == 128
    uncalibrated = read("r 1 250\nr.dat 16")
    assert (uncalibrated.units, uncalibrated.signals[0].tolist()) == (("a.u.",), STEPS.tolist())
    assert "means mV" in read("r 1 250\nr.dat 16 200").notes[0]
    assert read("r 1 250\nr.dat 16 2", unit="uV").signals[0] == pytest.approx(STEPS / 2000)


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("r 1 250 1000\nr.dat 16 200 16 0 0 77 0 II", "fails the checksum"),
        ("r 1 250 99999999999\nr.dat 16", "r.dat is too short: it holds 1,000"),
        ("r 1 250 9\nr.dat 16x999999999", "too short"),
        ("r 1 250 1000\n../r.dat 16", "outside the header's own folder"),
        ("r 1 250 1000\nfile:///r.dat 16", "outside the header's own folder"),
        ("r/1 1 250 1000\nr 1000", "segments of its own"),
        ("r 0 250 1000", "no signal"),
        ("r 2 250 1000\nr.dat 16", "announces 2 signals and describes 1"),
        ("r 1 fast\nr.dat 16", "Line 1"),
        ("r 1 250\nr.dat 17", "no signal format 17"),
    ],
)
def test_a_wrong_header_is_refused_with_its_cause(read, header, words):
    with pytest.raises(core.InputError, match=words):
        read(header)


def test_a_link_out_of_the_folder_is_not_followed(read, tmp_path):
    STEPS.astype("<i2").tofile(tmp_path / "elsewhere.dat")
    (read.folder / "link.dat").symlink_to(tmp_path / "elsewhere.dat")
    with pytest.raises(core.InputError, match="leads out"):
        read("r 1 250 1000\nlink.dat 16")


def test_segments_of_changing_layout_and_unit_are_joined_with_their_gaps(read):
    (read.folder / "all.hea").write_text("all 2 250 0\n~ 0 1/mV 0 0 0 0 0 II\n~ 0 1/mV 0 0 0 0 0 V")
    (read.folder / "s.hea").write_text("s 1 250 1000\nr.dat 16 1/uV 16 0 0 0 0 V")
    record = read("r/3 2 250 1200\nall 0\n~ 200\ns 1000")
    assert np.isnan(record.signals).sum(axis=1).tolist() == [1200, 200]
    assert record.signals[1, 200:] == pytest.approx(STEPS / 1000)


def test_annotations_keep_only_beats_follow_their_own_rate_and_survive_a_strange_note(read):
    symbols, notes = ['"', "+", "N", "V", "N"], ["## unknown", "(N", "", "", ""]
    wfdb.wrann(
        "r",
        "atr",
        np.array([0, 4, 400, 2000, 9999]),
        symbols,
        aux_note=notes,
        fs=1000,
        write_dir=str(read.folder),
    )
    marks = read("r 1 250\nr.dat 16 200/mV").annotations
    assert (marks.samples.tolist(), marks.symbols) == ([100, 500], ("N", "V"))
    (read.folder / "r.atr").write_bytes(b"\x01\x02\x03")
    assert "r.atr is damaged" in read("r 1 250\nr.dat 16 200/mV").notes[0]


@pytest.mark.parametrize(
    "name", ["mitdb/100", "formats/wfdb/03700181", "formats/wfdb/mixedsignals"]
)
def test_reading_in_chunks_gives_what_wfdb_reads_at_once(data, monkeypatch, name):
    monkeypatch.setattr(wfdb_samples, "_CHUNK_VALUES", 50_000)
    whole = wfdb.rdrecord(str(data / name), smooth_frames=False).e_p_signal[0]
    assert core.read_record(data / name).signals[0] == pytest.approx(whole, nan_ok=True)


def test_any_of_a_records_files_names_it_and_lone_ones_say_what_they_lack(tmp_path):
    header = write_wfdb(tmp_path, planted(count=5)[0], "r", marks=[300])
    assert {
        core.read_record(tmp_path / f"r{end}").name for end in ("", ".hea", ".dat", ".atr")
    } == {"r"}
    header.unlink()
    with pytest.raises(core.InputError, match=r"needs its header, r\.hea"):
        core.read_record(tmp_path / "r.dat")
    with pytest.raises(core.InputError, match="annotations and no signal"):
        core.read_record(tmp_path / "r.atr")


FIELDS = st.sampled_from(
    [
        "r",
        "r/2",
        "1",
        "2",
        "0",
        "-1",
        "250",
        "nan",
        "1e999",
        "r.dat",
        "~",
        "16",
        "212x2:1+4",
        "200(3)/mV",
        "#",
        "../x",
        "9",
    ]
)


@given(st.lists(st.lists(FIELDS | st.text(max_size=4), max_size=10), max_size=4))
def test_any_text_is_a_header_that_stays_in_its_folder_or_a_refusal(lines):
    try:
        header = parse_header("\n".join(map(" ".join, lines)), Path("r.hea"))
    except core.InputError:
        return
    assert all(Path(name).name == name for name in header.files)
    assert header.fs is None or 0 < header.fs < np.inf


def test_the_habits_of_real_databases_are_taken(read):
    wide = int(STEPS.sum()) + 2**36
    assert read(f"r 1 250 1000\nr.dat 16 200/mV 16 0 0 {wide} 0 II, ").leads == ("II",)
    with pytest.raises(core.InputError, match="fails the checksum"):
        read(f"r 1 250 1000\nr.dat 16 200/mV 16 0 0 {wide + 1} 0 II")
    for length in ("0", ""):
        header = f"r 1 250 {length}\nr.dat 16 200/mV 16 0 0 77 0 II"
        assert read(header).signals.shape == (1, 1000)
        assert parse_header(header, Path("r.hea")).files == ("r.dat",)


def test_beats_come_from_the_first_file_that_has_any(read):
    wfdb.wrann("r", "atr", np.array([4]), ["+"], aux_note=["(AFIB"], write_dir=str(read.folder))
    wfdb.wrann("r", "qrs", np.array([100, 300]), ["N", "N"], write_dir=str(read.folder))
    assert read("r 1 250\nr.dat 16 200/mV").annotations.samples.tolist() == [100, 300]


def test_a_missing_signal_file_costs_only_its_own_leads(read):
    frank = "r.xyz 16 200/mV 16 0 0 0 0 vx"
    record = read(f"r 2 250 1000\nr.dat 16 200/mV 16 0 0 0 0 ii\n{frank}")
    assert record.leads == ("ii",)
    assert record.notes == ("r.xyz is missing, so its signals are left out: vx.",)
    with pytest.raises(core.InputError, match=r"r\.xyz, which is missing"):
        read(f"r 1 250 1000\n{frank}")
