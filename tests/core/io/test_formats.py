"""Files as devices write them."""

import gzip
import json
import shutil
import struct
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pydicom
import pytest
from scipy.io import savemat

from beatalign import core
from beatalign.core.io.read import find_records
from beatalign.core.report import export_folder
from support.ecg import beat, write_segments, write_wfdb
from support.recordings import RECORD, SECONDS, write_edf


def test_every_sample_file_reads_as_expected(data):
    listed = json.loads((data / "formats/expected.json").read_text())
    for expected in listed:
        bare = {"fs": 250, "unit": "mV"} if "bare" in expected["file"] else {}
        record = core.read_record(data / "formats" / expected["file"], **bare)
        signal = record.signals[expected["labels"].index(expected["checked_signal"])]
        signal = signal * (1000 if expected["unit"] == "uV" else 1)
        found = [
            len(record.leads),
            len(signal),
            np.isnan(signal).sum(),
            np.nanmin(signal),
            np.nanmax(signal),
            *signal[:3],
        ]
        wanted = [expected[key] for key in ("n_signals", "n", "nan", "min", "max")] + expected[
            "first"
        ]
        assert found == pytest.approx(np.array(wanted, float), abs=1e-3, nan_ok=True), expected[
            "file"
        ]
        assert record.fs == pytest.approx(expected["fs"], abs=0.005), expected["file"]
    assert len(listed) > 30


@pytest.mark.parametrize(
    "name", ["aecg/hl7_example.xml", "scp/hl7_example.scp", "dicom/hl7_example.dcm"]
)
def test_one_recording_is_the_same_in_three_formats_under_any_name(data, tmp_path, name):
    shutil.copyfile(data / "formats" / name, tmp_path / "export.bin")
    analysis = core.analyse(core.read_record(tmp_path / "export.bin"), lead="avr")
    reference = core.analyse(core.read_record(data / "formats/dicom/hl7_example.dcm"), lead="AVR")
    assert analysis.average.mean == pytest.approx(reference.average.mean, abs=2e-3)


@pytest.mark.parametrize("lower", [0, 1])
def test_scp_samples_may_be_numbered_from_zero(data, tmp_path, lower):
    """As 0 to 5000, or as 0 to 4999. The checksums are left wrong, and that must still be said."""
    content = bytearray((data / "formats/scp/hl7_example.scp").read_bytes())
    leads = struct.unpack_from("<I", content, 58)[0] + 15
    for place in range(leads + 2, leads + 2 + 9 * content[leads], 9):
        last = struct.unpack_from("<I", content, place + 4)[0]
        struct.pack_into("<II", content, place, 0, last - lower)
    (tmp_path / "r.scp").write_bytes(content)
    right, record = (
        core.read_record(p) for p in (data / "formats/scp/hl7_example.scp", tmp_path / "r.scp")
    )
    assert np.array_equal(record.signals, right.signals)
    assert "checksum" in record.notes[0]


def test_eeg_is_no_ecg_and_a_calibration_pulse_is_no_beat(data):
    with pytest.raises(core.InputError, match="no ECG lead"):
        core.analyse(core.read_record(data / "formats/edf/biosemi_no_ecg.bdf"))
    sierra = core.read_record(data / "formats/sierra/v1_04_demo.xml")
    assert sierra.ecg_stop_s == pytest.approx(10.6, abs=0.05)
    assert len(core.analyse(sierra).epochs.lead.signal) == sierra.ecg_stop_s * 500


def test_without_the_extra_the_message_has_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ecgdatakit.parsing.parsers.ishne_holter", None)
    (tmp_path / "h").write_bytes(b"ISHNE1.0" + bytes(600))
    with pytest.raises(core.InputError, match=r'ISHNE.*-m pip install "ecgdatakit'):
        core.read_record(tmp_path / "h")


def test_edf_comes_at_the_ecgs_rate_with_a_latin_1_micro_sign(tmp_path):
    path = write_edf(tmp_path / "r.edf")
    path.write_bytes(path.read_bytes().replace(b"uV      ", b"\xb5V      ", 1))
    record = core.read_record(path)
    assert (record.fs, record.units, record.ecg_indices) == (360, ("Ohm", "mV"), (1,))
    assert record.signals[1] == pytest.approx(SECONDS[0], abs=1e-4)


def test_an_interrupted_edf_keeps_its_gap(tmp_path):
    path = write_edf(tmp_path / "r.edf")
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+14\x14", b"+17\x14"))
    signal = core.read_record(path).signals[1]
    assert np.flatnonzero(np.isnan(signal)).tolist() == list(range(14 * 360, 17 * 360))
    assert signal[-360:] == pytest.approx(SECONDS[0, -360:], abs=1e-4)


def test_no_name_or_birth_date_reaches_an_export_or_a_log(tmp_path, caplog, capsys):
    dataset = pydicom.dcmread(pydicom.data.get_testdata_file("waveform_ecg.dcm", download=False))
    dataset.PatientName, dataset.PatientBirthDate = "Zebra^Quentin", "19310427"
    dataset.save_as(tmp_path / "a.dcm")
    header = write_wfdb(tmp_path, RECORD, "b")
    header.write_text(header.read_text() + "# Quentin Zebra 19310427\n")
    samples = "\n".join(map(str, SECONDS[0]))
    (tmp_path / "c.csv").write_text(f"Date of Birth,19310427\nQuentin Zebra\n{samples}")
    for path in (tmp_path / "a.dcm", header, tmp_path / "c.csv", write_edf(tmp_path / "d.edf")):
        analysis = core.analyse(core.read_record(path, 360, "mV"))
        written = b"".join(
            file.read_bytes() for file in export_folder.write_all(analysis, {}, tmp_path / "o")
        )
        everything = f"{written}{analysis.to_dict()}{caplog.text}{capsys.readouterr()}"
        assert "Zebra" not in everything
        assert ",19310427" not in everything.replace(" ", ",")


def test_arrays_need_their_rate_and_unit_unless_a_mat_file_holds_them(tmp_path):
    np.save(tmp_path / "a.npy", SECONDS.T)
    with pytest.raises(core.InputError, match=r"--fs.*--unit"):
        core.read_record(tmp_path / "a.npy")
    assert core.read_record(tmp_path / "a.npy", 360, "mV").signals == pytest.approx(SECONDS)
    variables = {
        "ecg": SECONDS * 1e3,
        "Fs": 360,
        "unit": "uV",
        "leads": ["II", "V1"],
        "t": np.ones(99_999),
    }
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    record = core.read_record(tmp_path / "a.mat", fs=1, unit="V")
    assert (record.fs, record.leads) == (360, ("II", "V1"))
    assert record.signals == pytest.approx(SECONDS)
    np.save(tmp_path / "pickled.npy", np.array([{}, {}]))
    with pytest.raises(core.InputError, match="holds objects"):
        core.read_record(tmp_path / "pickled.npy")


@pytest.mark.parametrize(
    ("name", "count", "layout"),
    [("c.npy", 40, "auto"), ("c.csv", 40, "auto"), ("c.csv", 6, "auto"), ("c.csv", 6, "columns")],
)
def test_cut_curves_go_straight_to_alignment(tmp_path, name, count, layout):
    shifts = np.linspace(-5, 5, count)
    curves = 3 + beat((np.arange(-96, 160) - shifts[:, None]) / 360)
    stored = curves.T if layout == "columns" else curves
    np.save(tmp_path / name, stored) if name.endswith("npy") else np.savetxt(
        tmp_path / name, stored, delimiter=","
    )
    analysis = core.analyse(
        core.read_record(tmp_path / name, 360, "au", layout=layout), method="whitened"
    )
    assert analysis.alignment.shifts == pytest.approx(shifts, abs=0.01)
    assert analysis.average.mean == pytest.approx(3 + beat(np.arange(-96, 160) / 360), abs=0.01)
    assert analysis.heart_rate_bpm is None


def zipped(path, folder, prefix=""):
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        for file in folder.iterdir():
            archive.write(file, prefix + file.name)
    return path


def test_zipped_records_open_by_themselves_or_by_name(tmp_path):
    (segments := tmp_path / "segments").mkdir()
    write_segments(segments, "041s")
    path = zipped(tmp_path / "one.zip", segments, "deep/er/")
    assert np.array_equal(
        core.read_record(path).signals, core.read_record(segments / "041s").signals, equal_nan=True
    )
    (tmp_path / "two").mkdir()
    for name in ("10", "100"):
        write_wfdb(tmp_path / "two", RECORD, name, marks=[500, 900])
    path = zipped(tmp_path / "two.zip", tmp_path / "two")
    with pytest.raises(core.InputError, match=r"several records.*10, 100"):
        core.read_record(path)
    assert core.read_record(path / "100").annotations.samples.tolist() == [500, 900]
    assert path / "100.hea" in find_records(tmp_path)


def test_a_gap_in_an_edf_need_not_be_whole_records(tmp_path):
    path = write_edf(tmp_path / "r.edf")
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(content.replace(b"+14\x14\x14\0", b"+14.5\x14"))
    signal = core.read_record(path).signals[1]
    assert np.flatnonzero(np.isnan(signal)).tolist() == list(range(5040, 5220))
    assert signal[-360:] == pytest.approx(SECONDS[0, -360:], abs=1e-4)


def test_an_edf_that_was_never_closed_or_has_an_odd_date_is_read(tmp_path):
    content = write_edf(tmp_path / "r.rec").read_bytes()
    (tmp_path / "r.rec").write_bytes(content[:168] + b" 2. 8.51" + content[176:-1000])
    record = core.read_record(tmp_path / "r.rec")
    assert record.signals[1] == pytest.approx(SECONDS[0, : 13 * 360], abs=1e-4)
    assert "holds 13 data records, and its header claims 15" in record.notes[0]


def dicom_rhythm():
    """pydicom's sample, its group of 12 leads, and that group's samples."""
    dataset = pydicom.dcmread(pydicom.data.get_testdata_file("waveform_ecg.dcm", download=False))
    group = dataset.WaveformSequence[0]
    return dataset, group, np.frombuffer(group.WaveformData, "<i2").reshape(-1, 12).copy()


def read_dicom(dataset, folder):
    dataset.save_as(folder / "r.dcm")
    return core.read_record(folder / "r.dcm")


def test_dicom_leads_are_known_by_their_current_names_or_their_codes(tmp_path):
    dataset, group, _ = dicom_rhythm()
    for row, code, meaning in [(1, "2:2", "Zweite"), (5, "2:64", "aVF, augmented voltage, foot")]:
        source = group.ChannelDefinitionSequence[row].ChannelSourceSequence[0]
        source.CodingSchemeDesignator, source.CodeValue, source.CodeMeaning = "MDC", code, meaning
    record = read_dicom(dataset, tmp_path)
    assert (record.lead_index("II"), record.lead_index("aVF")) == (1, 5)


@pytest.mark.parametrize("value", [-32768, 0])
def test_dicom_padding_is_a_gap_and_true_zeros_are_not(tmp_path, value):
    dataset, group, digital = dicom_rhythm()
    digital[7499], digital[7500:], digital[100:150] = 1, value, 0
    group.WaveformData = digital.tobytes()
    group.add_new("WaveformPaddingValue", "OW", np.int16(value).tobytes())
    gaps = np.isnan(read_dicom(dataset, tmp_path).signals)
    assert (gaps[:, :7500].any(), gaps[:, 7500:].all()) == (False, True)


def test_dicom_groups_are_joined_only_if_simultaneous(tmp_path):
    dataset, limb, digital = dicom_rhythm()
    whole, chest = read_dicom(dataset, tmp_path), dicom_rhythm()[1]
    for group, part in ((limb, slice(6)), (chest, slice(6, 12))):
        group.NumberOfWaveformChannels, group.WaveformData = 6, digital[:, part].tobytes()
        group.ChannelDefinitionSequence = group.ChannelDefinitionSequence[part]
    dataset.WaveformSequence.append(chest)
    assert np.array_equal(read_dicom(dataset, tmp_path).signals, whole.signals)
    chest.MultiplexGroupTimeOffset = 10_000
    record = read_dicom(dataset, tmp_path)
    assert (len(record.leads), "Lead V6" in record.notes[0]) == (6, True)


def single_files(folder):
    np.save(folder / "a.npy", SECONDS[0])
    np.savez(folder / "b.npz", ecg=SECONDS[0])
    savemat(folder / "c.mat", {"ecg": SECONDS[0]})
    np.savetxt(folder / "d.csv", SECONDS[0])
    write_edf(folder / "e.edf")
    return sorted(folder.iterdir())


def test_any_single_file_may_be_packed_with_gzip(tmp_path):
    for file in single_files(tmp_path):
        packed = file.with_name(f"{file.name}.gz")
        packed.write_bytes(gzip.compress(file.read_bytes()))
        record = core.read_record(packed, 360, "mV")
        assert record.signals[-1] == pytest.approx(SECONDS[0], abs=1e-4)
        assert record.name == file.stem
        assert {file, packed} <= set(find_records(tmp_path))


@pytest.mark.skipif(sys.platform != "linux", reason="open files are listed through /proc")
def test_nothing_unpacked_is_open_or_mapped_when_its_folder_goes(tmp_path, monkeypatch):
    """Windows would refuse to delete it. A refusal's traceback keeps the reader's arrays alive."""
    in_use = []

    class Watched(tempfile.TemporaryDirectory):
        def cleanup(self):
            opened = [str(link.resolve()) for link in Path("/proc/self/fd").iterdir()]
            in_use.append(self.name in Path("/proc/self/maps").read_text() + str(opened))
            super().cleanup()

    (tmp_path / "in").mkdir()
    files = single_files(tmp_path / "in")
    path = zipped(tmp_path / "all.zip", tmp_path / "in")
    monkeypatch.setattr(tempfile, "TemporaryDirectory", Watched)
    for file in files:
        core.read_record(path / file.name, 360, "mV")
    with pytest.raises(core.InputError, match="--fs"):
        core.read_record(path / "a.npy")
    assert in_use == [False] * 6


def test_importing_the_core_imports_no_readers_library():
    heavy = "wfdb pydicom edfio h5py bioread scipy.io requests urllib3 truststore"
    code = f"import sys, beatalign.core; print(*set({heavy!r}.split()) & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == []
