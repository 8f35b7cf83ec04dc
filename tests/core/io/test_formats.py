"""Files as devices write them."""

import json
import shutil
import sys
import zipfile

import edfio
import numpy as np
import pydicom
import pytest
from scipy.io import savemat

from beatalign import core
from beatalign.core.io.read import find_records
from beatalign.core.report import export_folder
from support.ecg import beat, planted, write_segments, write_wfdb

RECORD = planted(count=20)[0]
SECONDS = RECORD.signals[:, :5400]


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


def test_eeg_is_no_ecg_and_a_calibration_pulse_is_no_beat(data):
    with pytest.raises(core.InputError, match="no ECG lead"):
        core.analyse(core.read_record(data / "formats/edf/biosemi_no_ecg.bdf"))
    sierra = core.read_record(data / "formats/sierra/v1_04_demo.xml")
    assert sierra.ecg_stop_s == pytest.approx(10.6, abs=0.05)
    assert len(core.analyse(sierra).beats.signal) == sierra.ecg_stop_s * 500


def test_without_the_extra_the_message_has_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ecgdatakit.parsing.parsers.ishne_holter", None)
    (tmp_path / "h").write_bytes(b"ISHNE1.0" + bytes(600))
    with pytest.raises(core.InputError, match=r'ISHNE.*pip install "beatalign\[vendor\]"'):
        core.read_record(tmp_path / "h")


def write_edf(path):
    signals = [
        edfio.EdfSignal(np.sin(np.arange(150.0)), 10, label="Resp", physical_dimension="Ohm"),
        edfio.EdfSignal(SECONDS[0] * 1000, 360, label="EKG", physical_dimension="uV"),
    ]
    patient = edfio.Patient(name="Quentin_Zebra")
    edfio.Edf(signals, patient=patient, annotations=[]).write(path)
    return path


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
