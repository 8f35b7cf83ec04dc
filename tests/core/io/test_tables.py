import datetime
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatalign import core
from beatalign.core.io.tables import rows

VALUES = np.round(np.random.default_rng(0).normal(0, 400, (400, 2)), 1)


def read(text, encoding="utf-8", **given):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "t.csv").write_bytes(
            text if isinstance(text, bytes) else text.encode(encoding)
        )
        return core.read_record(Path(folder, "t.csv"), **given)


def lines(times, separator=","):
    return "".join(
        f"{t}{separator}{a}{separator}{b}\n" for t, (a, b) in zip(times, VALUES, strict=True)
    )


@given(
    marks=st.sampled_from(
        [
            (",", "."),
            (";", "."),
            (";", ","),
            ("\t", "."),
            ("\t", ","),
            ("|", "."),
            ("  ", "."),
            (",", ","),
        ]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(
        ["", "Resting ECG\n\n", "# exported 2024\n", "Name: A B\nlow-pass 150 Hz\n"]
    ),
    units_row=st.booleans(),
    empty_rows=st.booleans(),
    time=st.sampled_from([("s", 1), ("ms", 1000)]),
)
def test_a_table_reads_alike_however_it_was_saved(
    marks, encoding, ending, title, units_row, empty_rows, time
):
    (separator, decimal), (unit, scale) = marks, time
    quote = '"' * (separator == decimal)
    head = (
        [["time", "II", "V1"], [unit, "µV", "µV"]]
        if units_row
        else [[f"time ({unit})", "II [µV]", "V1_uV"]]
    )
    body = [
        [f"{quote}{v:.3f}{quote}".replace(".", decimal) for v in (i * scale / 250, *row)]
        for i, row in enumerate(VALUES)
    ]
    body[7:7] = [[""], ["", "", ""]] * empty_rows
    text = title + "\n".join(separator.join(row) for row in head + body) + "\n"
    record = read(text.replace("\n", ending), encoding)
    assert (record.fs, record.leads, record.units) == (250, ("II", "V1"), ("mV", "mV"))
    assert record.signals == pytest.approx(VALUES.T / 1000)


@given(st.binary(max_size=200) | st.text('0123456789,;.\t\n "-:eE#timesmV()', max_size=300))
def test_any_bytes_are_a_record_or_a_refusal(content):
    try:
        record = read(content, fs=250, unit="mV")
    except core.InputError:
        return
    assert record.signals.size > 0
    assert 0 < record.fs < np.inf


START = datetime.datetime(2024, 3, 1, 23, 59, 59, 500_000)
STAMPS = [START + datetime.timedelta(seconds=i / 250) for i in range(400)]


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("timestamp", [stamp.isoformat() + "+01:00" for stamp in STAMPS]),
        ("Zeit", [f"{stamp:%d.%m.%Y %I:%M:%S.%f %p}" for stamp in STAMPS]),
        ("time", 1_700_000_000_000 + 4 * np.arange(400)),
        ("time_us", 4000 * np.arange(400)),
        ("t", np.arange(400) / 250),
        ("", 4 * np.arange(400)),
    ],
)
def test_times_in_any_usual_form_give_the_rate(heading, times):
    record = read(f"{heading},II (uV),V1 (uV)\n" + lines(times))
    assert (record.fs, record.signals.shape) == (250, (2, 400))


def test_rounded_times_give_the_whole_rate_and_a_jump_gives_a_gap():
    places = np.r_[0:150, 160:410]
    record = read("time (s),II (uV),V1 (uV)\n" + lines(np.round(places / 360, 3)))
    assert record.fs == 360
    assert np.flatnonzero(np.isnan(record.signals[0])).tolist() == list(range(150, 160))


def test_missing_cells_are_gaps_and_a_footer_is_passed_over(monkeypatch):
    monkeypatch.setattr(rows, "_BLOCK_CHARACTERS", 2000)
    text = (
        "n,II,V1\n"
        + lines(range(400)).replace(f"\n300,{VALUES[300, 0]},", "\n300,#N/A,")
        + "Total,x,y\n"
    )
    record = read(text, fs=250, unit="au")
    assert np.argwhere(np.isnan(record.signals)).tolist() == [[0, 300]]
    assert (record.signals.shape, record.units[0]) == ((2, 400), "a.u.")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,II (mV),V1 (mV)\n" + lines(range(400)), "sampling rate.*--fs"),
        ("time (ms),II,V1\n" + lines(range(400)), "its unit.*--unit"),
        ("time (ms),II,V1\n" + lines([*range(200, 400), *range(7, 207)]), "do not rise"),
        (
            "time (s),II,V1\n" + lines(np.arange(400) ** 2 / 1e3),
            "rate or unit.*uneven.*--fs.*--unit",
        ),
        ("n,II,V1\n" + lines(range(400)).replace("\n90,", "\n90,oops"), "Line 92 .* column 2"),
        ("27,648\n26,153\n24,462\n" * 9, "decimal comma, or two columns"),
        ("II (uV)\n" + "984\n1.234\n-312\n" * 9, "thousands"),
        ("time,II\n", "no columns of numbers"),
        ("time,II\n" + "".join(f"{n / 250},0.{n % 9} mV\n" for n in range(400)), "has a unit"),
        ("II\n0.1mV\n0.3mV\n0.2mV\n", "has a unit or a sign after it"),
        ("", "is empty"),
        ("%PDF-1.7", "a PDF"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_lacking_or_ambiguous_is_asked_for(text, words):
    with pytest.raises(core.InputError, match=words):
        read(text)


def test_a_workbook_is_read_from_the_sheet_that_holds_samples(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", 1])
    sheet = book.create_sheet()
    for row in (
        ["Export"],
        [],
        ["Time", "II", "V1"],
        [None, "µV", "µV"],
        *zip(STAMPS, *VALUES.T, strict=True),
    ):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    record = core.read_record(tmp_path / "t.xlsx")
    assert (record.fs, record.leads) == (250, ("II", "V1"))
    assert record.signals == pytest.approx(VALUES.T / 1000)
