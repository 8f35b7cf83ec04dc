"""MATLAB, NumPy and lab software. The files are imitations, written from the formats' layouts."""

import struct
import sys

import numpy as np
import pytest
from scipy.io import savemat

from beatalign import core
from beatalign.core.io.read import find_records
from support import optional
from support.recordings import SECONDS

ECG = SECONDS[0]
BREATHING = np.sin(np.arange(9000) / 200)


def read_mat(folder, variables, **given):
    savemat(folder / "r.mat", variables, do_compression=True)
    return core.read_record(folder / "r.mat", **given)


@pytest.mark.parametrize(
    "variables",
    [
        {"rec": {"signal": ECG * 1e3, "info": {"SampleRate": 360, "Units": "uV"}}},
        {"resp": {"x": BREATHING, "fs": 25}, "ecg": {"x": ECG, "fs": 360, "unit": "mV"}},
        {"belt": BREATHING, "fs": 25, "ecg": ECG, "fs_ecg": 360, "ecg_unit": "mV"},
        {"x": ECG, "time": np.arange(5400) / 360, "unit": "mV"},
        {"data_block1": ECG, "ticktimes_block1": np.arange(5400) / 360, "units_block1": "mV"},
        {
            "data": np.c_[ECG / 1e3, BREATHING[:5400]],
            "labels": ["ECG100C", "RSP100C"],
            "units": ["Volts", "cm"],
            "isi": 1000 / 360,
            "isi_units": "ms",
        },
    ],
)
def test_the_ecg_is_found_with_its_own_rate_and_unit(tmp_path, variables):
    record = read_mat(tmp_path, variables)
    assert (record.fs, record.ecg_indices) == (pytest.approx(360), (0,))
    assert record.signals[0] == pytest.approx(ECG)


@pytest.mark.parametrize(
    ("variables", "lack"),
    [
        ({"a": {"x": BREATHING, "fs": 25}, "ecg": {"x": ECG, "unit": "mV"}}, "sampling rate"),
        ({"ecg": (ECG * 200).astype("i2"), "gain": 200, "fs": 360, "unit": "mV"}, "unit"),
    ],
)
def test_what_describes_other_values_is_not_applied(tmp_path, variables, lack):
    with pytest.raises(core.InputError, match=f"does not state its {lack}\\."):
        read_mat(tmp_path, variables)


def test_npz_is_one_record_and_its_objects_are_never_loaded(tmp_path):
    path = tmp_path / "r.npz"
    np.savez_compressed(path, I=SECONDS[1], II=ECG, fs=360, unit="mV", extra=np.array([{}]))
    record = core.read_record(path)
    assert (record.fs, record.leads, find_records(tmp_path)) == (360, ("I", "II"), [path])
    assert record.signals == pytest.approx(SECONDS[::-1])


def test_labchart_blocks_keep_their_units_and_have_a_gap_between_them(tmp_path):
    export = {
        "data": np.r_[BREATHING[:100], ECG[:3600] / 1e3, ECG[3600:]],
        "datastart": [[1, -1], [101, 3701]],
        "dataend": [[100, -1], [3700, 5500]],
        "samplerate": [[10, 0], [360, 360]],
        "titles": ["Resp", "ECG"],
        "unittext": ["V", "mV", "L"],
        "unittextmap": [[3, -1], [1, 2]],
    }
    record = read_mat(tmp_path, export)
    assert (record.fs, record.leads, record.units) == (360, ("Resp", "ECG"), ("L", "mV"))
    expected = np.r_[ECG[:3600], np.full(720, np.nan), ECG[3600:]]
    assert record.signals[1] == pytest.approx(expected, nan_ok=True)
    assert "2 blocks" in record.notes[0]
    with pytest.raises(core.InputError, match="changes its rate"):
        read_mat(tmp_path, export | {"samplerate": [[10, 0], [360, 500]]})
    with pytest.raises(core.InputError, match="damaged LabChart"):
        read_mat(tmp_path, export | {"data": ECG[:99]})


def write_7_3(path, fill):
    with optional("h5py", "lab").File(path, "w", userblock_size=512) as file:
        fill(file)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def test_matlab_7_3_is_read_with_its_structs_and_cells(tmp_path):
    h5py = optional("h5py", "lab")

    def fill(file):
        def text(name, words):
            file[name] = np.array([[ord(letter)] for letter in words], "u2")
            file[name].attrs["MATLAB_class"] = np.bytes_("char")
            return file[name].ref

        file["s/data"], file["s/fs"] = SECONDS * 1e3, [[360.0]]
        text("s/unit", "µV")
        cells = [[text("#refs#/a", "II")], [text("#refs#/b", "V1")]]
        file.create_dataset("s/leads", data=cells, dtype=h5py.ref_dtype)

    record = core.read_record(write_7_3(tmp_path / "r.mat", fill))
    assert (record.fs, record.leads) == (360, ("II", "V1"))
    assert record.signals == pytest.approx(SECONDS)


def test_matlab_7_3_cannot_claim_too_much_or_reach_another_file(tmp_path):
    h5py, other = optional("h5py", "lab"), str(tmp_path / "other")
    for fill, words in [
        (lambda file: file.create_dataset("x", (10**6, 10**6), "f8", chunks=True), "the limit"),
        (lambda file: file.create_dataset("x", (9,), "f8", external=[(other, 0, 72)]), "elsewhere"),
        (lambda file: file.update(x=h5py.ExternalLink(other, "x")), "elsewhere"),
        (lambda file: file.update(x=file["/"]), "nested"),
    ]:
        with pytest.raises(core.InputError, match=words):
            core.read_record(write_7_3(tmp_path / "r.mat", fill))


def acq(signals, names, units, fs, step):
    """An uncompressed file of AcqKnowledge 3.7, in 16 bits."""
    content = struct.pack("<hiihhhd", 0, 38, 2976, len(names), 0, 0, 1000 / fs).ljust(2976, b"\0")
    for number, (name, unit) in enumerate(zip(names, units, strict=True)):
        fields = (252, number, name, unit, signals.shape[1], step, 0, number)
        content += struct.pack("<ih40s22x20siddh", *fields).ljust(252, b"\0")
    content += struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * len(names)
    return content + np.rint(signals.T / step).astype("<i2").tobytes() + bytes(200)


def test_biopac_is_read_under_any_name_and_not_when_cut_short(tmp_path):
    optional("bioread", "lab")
    signals = np.array([BREATHING[:5400], ECG])
    content = acq(signals, [b"RSP100C", b"ECG100C"], [b"Volts", b"mV"], 360, 1e-4)
    (tmp_path / "export").write_bytes(content)
    record = core.read_record(tmp_path / "export")
    assert (record.fs, record.ecg_indices) == (pytest.approx(360), (1,))
    assert record.signals[1] == pytest.approx(ECG, abs=1e-4)
    (tmp_path / "cut.acq").write_bytes(content[:9000])
    assert find_records(tmp_path) == [tmp_path / "cut.acq"]
    with pytest.raises(core.InputError, match="fewer samples than it claims"):
        core.read_record(tmp_path / "cut.acq")


@pytest.mark.parametrize(("name", "module"), [("r.acq", "bioread.reader"), ("r.mat", "h5py")])
def test_without_the_extra_the_message_has_the_command(tmp_path, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "r.acq").write_bytes(acq(SECONDS[:1], [b"ECG"], [b"mV"], 360, 1e-3))
    (tmp_path / "r.mat").write_bytes(b"MATLAB 7.3".ljust(600, b"\0"))
    with pytest.raises(core.InputError, match=r'-m pip install "bioread.*"h5py'):
        core.read_record(tmp_path / name)
