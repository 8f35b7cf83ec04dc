"""Tables as people's tools write them, each made from one signal whose values are known."""

import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from beatalign import core
from beatalign.core.io.tables import rows
from beatalign.core.io.tables.preview import previewing
from support.ecg import beat, planted, write_wfdb

FS = 360
RECORD = planted(count=14)[0]
ECG = np.round(RECORD.signals[0, :3600], 3)
ROW = np.arange(len(ECG))
TIME = np.round(ROW / FS, 6)
BREATH = np.round(np.sin(TIME * 1.5), 4)


def table(*columns, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def clock(seconds, mark="."):
    return [f"10:00:{second:06.3f}".replace(".", mark) for second in seconds]


@pytest.fixture
def read(tmp_path):
    def read(text, **given):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return core.read_record(tmp_path / "t.csv", **given)

    return read


def lead(record):
    return record.signals[record.ecg_indices[0]]


EVENTS = np.where(ROW % 500 == 7, "start", "0")
TIMED = {
    "pandas": pd.DataFrame({"time": TIME, "voltage": ECG}).to_csv(),
    "time last": "napięcie,numer,czas\n" + table(ECG, ROW + 1, TIME),
    "no headings": table(ROW % 256, np.full(3600, 7), ECG, TIME),
    "every second row": ",czas,u\n" + table(2 * ROW, TIME, ECG),
    "an unknown unit": "czas,u\nsekundy,mV\n" + table(TIME, ECG),
    "steps as the unit": "'sample interval','II'\n'0.00277778 sec','mV'\n" + table(ROW, ECG),
    "R's names": '"V1","V2"\n' + table(TIME, ECG),
    "R's row names": '"t" "II"\n' + table([f'"{n + 1}"' for n in ROW], TIME, ECG, separator=" "),
    "marker first": "стимул,время (мс),ЭКГ (мВ)\n" + table(ROW // 900 % 2, TIME * 1000, ECG),
    "events": "t,II,event\n" + table(TIME, ECG, EVENTS),
    "ragged": "t,II\n" + table(TIME, ECG, EVENTS).replace(",0\n", "\n"),
    "comment line": "t,II\n" + table(TIME, ECG).replace("\n5.0,", "\nDrug given\n5.0,"),
    "in rows": "\n".join(",".join(map(str, row)) for row in (["t", *TIME], ["II", *ECG])),
    "colons": "t,II\n" + table(clock(TIME, ":"), ECG),
    "serial monitor": table(clock(ROW // 12 / 30), ECG, separator=" -> "),
    "serial plotter": table(clock(TIME), [f"ECG:{value}" for value in ECG], separator=" -> "),
    "v is no unit": "t,v\n" + table(TIME, ECG),
    "a subject's number": "subject,time,II\n" + table([17] * 3600, TIME, ECG),
    "packets in rows": table(clock(TIME[::60]), *ECG.reshape(-1, 60).T),
    "small packets": table(TIME[::10], *ECG.reshape(-1, 10).T),
    "packets as lists": "t,data\n"
    + table(TIME[::60], [f'"{row.tolist()}"' for row in ECG.reshape(-1, 60)]),
}


@pytest.mark.parametrize("kind", TIMED)
def test_only_the_signal_becomes_a_channel(read, kind):
    record = read(TIMED[kind], unit="mV")
    assert (record.fs, len(record.leads)) == (FS, 1)
    assert lead(record) == pytest.approx(ECG)


@pytest.mark.parametrize(
    "text",
    [
        pd.Series(ECG).to_csv(),
        pd.DataFrame(ECG).to_csv(index=False),
        pd.DataFrame({"II": ECG}).T.to_csv(),
        "t,II\n" + table(clock(np.floor(TIME + 0.4)), ECG),
        "t,II\n" + table(np.where(ROW % 20, "", TIME.astype(str)), ECG),
    ],
    ids=["series", "frame", "turned", "whole seconds", "stamped packets"],
)
def test_a_given_rate_serves_where_times_are_absent_or_coarse(read, text):
    record = read(text, fs=FS, unit="mV")
    assert (record.fs, record.notes) == (FS, ())
    assert record.signals == pytest.approx(ECG[None])


@pytest.mark.parametrize("heading", ["t,x,y,ecg", "t,x,y,Spannung", "t,oddech,ruch,napięcie"])
def test_the_ecg_is_found_behind_slow_signals(read, heading):
    record = read(f"{heading}\n" + table(TIME, BREATH, BREATH**2, ECG), unit="mV")
    assert record.ecg_indices == (2,)
    assert record.doubtful == ("ecg" not in heading)


@pytest.mark.parametrize("fs", [250, 360, 500, 1000])
@pytest.mark.parametrize("digits", [3, 6])
@pytest.mark.parametrize(("packet", "share"), [(1, 0.002), (1, 0.05), (1, 0.25), (40, 0.1)])
def test_lost_rows_are_gaps_and_keep_the_rate(read, fs, digits, packet, share):
    kept = np.repeat(np.random.default_rng(1).random(3600 // packet) > share, packet)
    kept[: 2 * packet] = kept[-packet:] = True
    times = np.round(ROW // packet * packet / fs, digits)
    record = read("time (s),II (mV)\n" + table(times[kept], ECG[kept]))
    assert record.fs == fs
    assert lead(record) == pytest.approx(np.where(kept, ECG, np.nan), nan_ok=True)


@pytest.mark.parametrize(
    ("fs", "times"),
    [
        (600, np.round(ROW / 600, 3)),
        (950, np.round(ROW / 950, 3)),
        (2000, np.floor(ROW / 2) / 1000),
        (360, ROW // 18 / 20 + ROW % 18 * 1e-5),
        (360, TIME + np.random.default_rng(0).normal(0, 1e-3, 3600)),
    ],
    ids=["600", "950", "2000", "bursts", "jitter"],
)
def test_rounding_bursts_and_jitter_are_no_lost_rows(read, fs, times):
    record = read("time (s),II (mV)\n" + table(times, ECG))
    assert record.fs == pytest.approx(fs, rel=1e-3)
    assert lead(record) == pytest.approx(ECG)


def labchart(unit="mV", interval=0.002):
    above = f"Interval=\t{interval} s\nChannelTitle=\tResp\tECG\nRange=\t10.000 V\t2.000 {unit}\n"
    return above + table(np.round(ROW * interval, 6), BREATH, ECG, separator="\t")


LAB = {
    "LabChart": labchart().replace("\n1.002\t", "\t#* Zebra\n1.002\t"),
    "LabChart, partly converted": labchart().replace("Range=", "UnitName=\tl/min\t*\nRange="),
    "AcqKnowledge": "Zebra.acq\n2 msec/sample\n2 channels\nRSP\nVolts\nECG\nmV\n"
    "CH1\tCH2\t\n3600\t3600\t\n" + table(BREATH, ECG, separator="\t"),
    "OpenBCI": "%Zebra\n%Sample Rate = 500 Hz\nSample Index, EXG Channel 0 (mV), Accel Channel 0\n"
    + table(ROW % 256, ECG, BREATH),
    "Chinese": "姓名,Zebra\n采样速率,500赫兹\n\n导联,导联I\n单位,µV\n\n" + table(ECG * 1000),
    "Russian": "Имя,Zebra\nФильтр,150 Гц\nЧастота,500 герц\nЕдиница,мкВ\n\n" + table(ECG * 1000),
    "swapped": "Zebra,Name\n500 hertz,Sample Rate\nLead I,Lead\nµV,Unit\n"
    + table([""] * 3600, ECG * 1000),
    "full width": "Fs,５００\nUnit,mV\n" + table(ECG).replace("0", "０", 9),
    "YAML": "---\nname: Zebra\nFs: 500\nChannels:\n  - name: Zebra\n    unit: V\n"
    "  - name: ECG\n    unit: mV\n---\n" + table(BREATH, ECG, separator=" "),
    "list": f'user,frequency,unit,signal\nZebra,500,mV,"{ECG.tolist()}"\n',
}


@pytest.mark.parametrize("kind", LAB)
def test_what_lab_software_states_is_used_and_a_name_is_not(read, kind):
    record = read(LAB[kind])
    assert record.fs == 500
    assert lead(record) == pytest.approx(ECG)
    assert "Zebra" not in f"{record.leads}{record.units}{record.notes}"


@pytest.mark.parametrize("name", ["Zebra S", "Zebra Min"])
def test_a_name_that_ends_like_a_unit_heads_no_column(read, name):
    record = read(f"Name,{name}\n" + table(ECG, -ECG), fs=FS, unit="mV")
    assert (record.leads, record.units) == (("signal 1", "signal 2"), ("mV", "mV"))


def test_a_stray_byte_leaves_the_rest_as_utf_8(tmp_path):
    (tmp_path / "t.csv").write_bytes(b"Ren\xe9\n" + f"Unit,µV\n{table(ECG * 1000)}".encode())
    assert lead(core.read_record(tmp_path / "t.csv", FS)) == pytest.approx(ECG)


def test_text_in_the_first_row_or_as_the_signal_is_refused(read):
    with pytest.raises(core.InputError, match=r"Line 2 .* column 2"):
        read("n,t,II\n" + table(ROW, ["soon", *TIME[1:]], ECG))
    with pytest.raises(core.InputError, match=r"Column 1 .* no numbers"):
        read(table(["a"] * 3600, ECG), roles="1=ecg")


def test_blocks_are_kept_apart_and_must_agree(read):
    record = read(labchart() * 2)
    assert lead(record) == pytest.approx(np.r_[ECG, np.full(1000, np.nan), ECG], nan_ok=True)
    for other in (labchart(unit="V"), labchart(interval=0.001)):
        with pytest.raises(core.InputError, match="each block by itself"):
            read(labchart() + other)


@pytest.mark.parametrize("where", [0, 200])
@pytest.mark.parametrize("scale", [1, 1000])
def test_a_class_label_is_no_sample_and_padding_is(tmp_path, where, scale):
    shifts = np.random.default_rng(0).uniform(-9, 9, (40, 1))
    curves = np.pad(0.2 + beat((np.arange(-80, 100) - shifts) / FS), [(0, 0), (0, 20)])
    curves = np.round(curves * scale, 4 if scale == 1 else 0)
    np.save(tmp_path / "c.npy", np.insert(curves, where, np.arange(40) % 3, axis=1))
    record = core.read_record(tmp_path / "c.npy", FS, "au")
    assert record.signals[0] == pytest.approx(curves.ravel())


def test_a_class_called_v_is_no_lead(read):
    curves = np.tile(ECG[:150], (30, 1))
    record = read(table(["N", "V"] * 15, *curves.T), fs=FS, unit="mV")
    assert record.signals[0] == pytest.approx(curves.ravel())


@pytest.mark.parametrize("turn", [np.array, np.transpose])
def test_an_arrays_times_give_the_rate(tmp_path, turn):
    np.save(tmp_path / "a.npy", turn([ROW, ECG, TIME]))
    record = core.read_record(tmp_path / "a.npy", unit="mV")
    assert record.fs == FS
    assert record.signals == pytest.approx(ECG[None])


def test_the_longest_sheet_is_read_and_named_unless_another_is_chosen(tmp_path):
    book = openpyxl.Workbook()
    for title, values in {"RR": 800 + ECG[:60], "rest": ECG[:500], "run": -ECG[:500]}.items():
        sheet = book.create_sheet(title)
        sheet.append(["II (mV)", None, "mean", 0.3])
        for value in values:
            sheet.append([value])
    book.save(path := tmp_path / "t.xlsx")
    record = core.read_record(path, FS)
    assert record.signals[0] == pytest.approx(ECG[:500])
    assert record.doubtful
    assert '"rest"' in record.notes[0]
    for sheet in ("Run", 4):
        assert core.read_record(path, FS, sheet=sheet).signals[0] == pytest.approx(-ECG[:500])
    with pytest.raises(core.InputError, match="RR, rest, run"):
        core.read_record(path, FS, sheet="walk")


def test_roles_are_shown_even_after_a_refusal_and_can_be_changed(read):
    text = "a,time,II,b\n" + table(ROW, np.abs(TIME - 7), BREATH, ECG)
    with previewing() as preview, pytest.raises(core.InputError, match="do not rise"):
        read(text)
    assert [column.role for column in preview.columns] == ["index", "time", "ecg", "signal"]
    record = read(text, fs=FS, unit="mV", roles="2=skip, 4=ECG")
    assert lead(record) == pytest.approx(ECG)
    for roles, words in {
        "5=ecg": "only 4",
        "1=lead": "1=time",
        "1=time,2=time": "Only one",
    }.items():
        with pytest.raises(core.InputError, match=words):
            read(text, roles=roles)


def test_a_file_wins_with_a_note_unless_it_is_overruled(tmp_path):
    header = write_wfdb(tmp_path, RECORD)
    plain = core.read_record(header, FS, "mV")
    ignored = core.read_record(header, 500, "uV", sheet=2)
    assert (plain.notes, ignored.fs) == ((), FS)
    assert [note.count("ignored") for note in ignored.notes] == [1, 1, 1]
    overruled = core.read_record(header, 500, "uV", overrule=True)
    assert overruled.fs == 500
    assert overruled.signals == pytest.approx(plain.signals / 1000)


@pytest.mark.parametrize("kind", ["pandas", "ragged", "colons", "R's row names", "serial monitor"])
def test_a_clean_file_is_never_read_cell_by_cell(read, monkeypatch, kind):
    monkeypatch.delattr(rows._Careful, "read")
    assert lead(read(TIMED[kind], unit="mV")) == pytest.approx(ECG)


def test_importing_the_core_loads_no_table_library():
    code = "import sys, beatalign.core; print({'pandas', 'openpyxl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
