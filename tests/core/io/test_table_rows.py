"""Tables whose rows are not one sample each, in order, made from leads whose values are known."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatalign import core
from beatalign.core.io.tables.cells import Dialect
from beatalign.core.io.tables.decimals import decimal_columns
from support import run
from support.ecg import planted

FS = 250
RECORD = planted(count=14, fs=FS)[0]
II, V1 = np.round(RECORD.signals[:, :2500], 3)
ROW = np.arange(len(II))
TIME = ROW / FS
PULSE = np.round(80 + 20 * np.sin(7 * TIME), 2)
CLOCK = pd.Timestamp("2024-03-01 23:59:55") + pd.to_timedelta(TIME, "s")
WIDE = pd.DataFrame({"time": TIME, "II": II, "V1": V1})


@pytest.fixture
def read(tmp_path):
    def read(frame, header=True, **given):
        pd.DataFrame(frame).to_csv(tmp_path / "t.csv", index=False, header=header)
        return core.read_record(tmp_path / "t.csv", **{"unit": "mV"} | given)

    return read


def assert_is(record, *leads, note=""):
    assert (record.fs, record.doubts) == (FS, ())
    assert record.signals[list(record.ecg_indices)] == pytest.approx(np.array(leads), nan_ok=True)
    assert note in " ".join(record.notes)


def beside(*frames):
    return pd.concat([pd.DataFrame(frame) for frame in frames], axis=1)


def by_time(*frames):
    return pd.concat([pd.DataFrame(frame) for frame in frames]).sort_values("time", kind="stable")


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("step", "scale"), [(2, 1), (5, 1000), (0.5, 1)])
def test_each_channel_may_have_its_own_times(read, step, scale, order, header):
    times = np.arange(0, len(II), step) / FS
    other = {"time": scale * times, "Pleth": np.round(80 + 20 * np.sin(7 * times), 2)}
    record = read(beside(*[other, {"time": TIME, "ECG": II}][::order]), header)
    if header or order == 1:  # else nothing says that the slow signal behind the ECG is none
        assert_is(record, II, note="own column of times")
    assert record.fs == FS
    assert record.signals[0 if order == 1 else 1, :-5] == pytest.approx(PULSE[:-5], abs=0.1)


def test_a_second_clock_for_the_same_rows_is_no_channels_own(read):
    record = read({"time (s)": TIME, "II": II, "timestamp": 1.7e12 + 1000 * TIME, "V1": V1})
    assert_is(record, II, V1)


MELTED = WIDE.melt("time", var_name="lead")
INTERLEAVED = MELTED.sort_values("time", kind="stable")
SLOW = {"time": np.arange(10) + 0.3013, "lead": "Heart Rate", "value": np.arange(60, 70)}
FAST = {"time": TIME[::2] + 0.001, "lead": "acc", "value": np.round(np.sin(TIME[::2]), 3)}


def unnamed(frame, first="a", second="b"):
    return frame.replace({"II": first, "V1": second}).rename(columns={"lead": "k"})


LONG = {
    "melted": MELTED,
    "interleaved": INTERLEAVED,
    "melted, any names": unnamed(MELTED),
    "interleaved, any names": unnamed(INTERLEAVED),
    "numbered": unnamed(INTERLEAVED, "1", "2"),
    "no times": INTERLEAVED.drop(columns="time"),
    "melted, no times": unnamed(MELTED).drop(columns="time"),
    "row numbers": INTERLEAVED.drop(columns="time").assign(n=range(5000)),
    "sampled in turn": unnamed(INTERLEAVED).assign(time=np.arange(5000) / 500),
    "in packets": MELTED.assign(time=np.tile(ROW // 25 / 10, 2)).sort_values("time", kind="stable"),
    "newest first": MELTED.sort_values(["time", "lead"], ascending=[False, True]),
    "with units": INTERLEAVED.assign(value=INTERLEAVED.value * 1000, unit="uV"),
    "with other sensors": by_time(INTERLEAVED, SLOW, FAST),
    "each row a subject's": INTERLEAVED.assign(who="subject1")[["who", "time", "lead", "value"]],
}


@pytest.mark.parametrize("kind", LONG)
def test_a_long_table_gives_a_channel_for_each_lead(read, kind):
    assert_is(read(LONG[kind], fs=FS), II, V1, note="names the channel")


def test_rows_that_one_lead_lacks_are_its_gaps(read):
    lost = (ROW >= 700) & (ROW < 720)
    frame = WIDE.assign(V1=np.where(lost, np.nan, V1)).melt("time").dropna()
    assert_is(read(frame), II, np.where(lost, np.nan, V1))


def test_a_label_that_may_be_personal_names_no_channel(read):
    assert "Zebra" not in str(read(unnamed(INTERLEAVED, "Zebra", "Zebra II")).leads)


@pytest.mark.parametrize("times", [TIME, ROW // 25 / 10, TIME + np.sin(ROW**2) * 1.5e-3])
@pytest.mark.parametrize(
    "marker",
    [
        np.where(ROW < 1250, "rest", "run"),
        np.where(II > 0.9, "R", "N"),
        np.where(ROW // 200 % 3, "N", "V"),
        ROW // 100 % 2,
        ROW % 4,
    ],
    ids=["phases", "peaks", "classes", "trigger", "place in a packet"],
)
def test_a_marker_does_not_part_the_rows(read, marker, times):
    record = read({"time (s)": times, "k": marker, "II": II}, fs=FS)
    assert record.signals == pytest.approx(II[None])


@pytest.mark.parametrize("step", [5, 1 / 3])
@pytest.mark.parametrize("how", ["own rows", "merged"])
def test_another_sensors_rows_are_no_gaps_in_the_ecg(read, how, step):
    times = np.round(np.arange(0, len(II) - 1, step) / FS * 1.0007, 6)
    other = pd.DataFrame({"time": times, "acc_x": np.round(np.sin(times), 3)})
    ecg = pd.DataFrame({"time": TIME, "value": II})
    frame = by_time(ecg, other) if how == "own rows" else ecg.merge(other, how="outer")
    record = read(frame)
    assert_is(record, II, note="no samples")
    assert record.signals[1, :-9] == pytest.approx(np.sin(TIME[:-9]), abs=0.002)


def test_a_gap_in_the_ecg_stays_one_while_other_signals_go_on(read):
    gapped = np.where((ROW > 500) & (ROW < 900), np.nan, II)
    for columns in ({"time": TIME}, {"off": np.where(np.isnan(gapped), "lead off", "")}):
        assert read({"II": gapped, "resp": PULSE, **columns}, fs=FS).signals[0] == pytest.approx(
            gapped, nan_ok=True
        )


@pytest.mark.parametrize(
    "clock",
    [
        {"id": ROW + 1},
        {"time": TIME},
        {"stamp": CLOCK},
        {"": ROW[::-1], "x": 1.7e9 + TIME},
        {"time": ROW // 25 / 10},
    ],
    ids=["count", "time", "midnight", "beside a row number", "packets"],
)
def test_rows_that_are_newest_first_are_turned_round(read, clock):
    frame = pd.DataFrame({**clock, "II": II})
    assert_is(read(frame[::-1], fs=FS), II, note="reverse order")
    if "time" in clock:  # a packet's rows keep their order
        frame = frame.sort_values("time", ascending=False, kind="stable")
        assert_is(read(frame, fs=FS), II, note="reverse order")


def test_a_falling_battery_turns_nothing_round(read):
    for columns in ({"battery": 100 - ROW // 500}, {"time": TIME, "left": 2500 - ROW}):
        assert read({**columns, "II": II}, fs=FS).signals[0] == pytest.approx(II)


@pytest.mark.parametrize("code", [-9999, 9999, -999.9, 32767, -32768, 1e6])
@pytest.mark.parametrize("unit", ["mV", "uV"])
@pytest.mark.parametrize("lost", [slice(700, 701), slice(700, 1300), slice(5, None, 97)])
def test_a_code_for_a_lost_sample_is_a_gap(read, code, unit, lost):
    values, wanted = II * (1000 if unit == "uV" else 1), II.copy()
    values[lost], wanted[lost] = code, np.nan
    assert_is(read({"time": TIME, "II": values}, unit=unit), wanted, note="lost sample")


def test_a_saturated_peak_and_a_clipped_pacing_spike_are_no_codes(read):
    for values in (np.minimum(np.rint(II * 40_000), 32767), np.where(ROW % 200, II, 5.0)):
        assert_is(read({"time": TIME, "II": values}), values)


@pytest.mark.parametrize("padding", [np.nan, 0])
@pytest.mark.parametrize("name", ["r", "R time (s)"])
def test_a_list_of_beat_times_is_not_the_clock(read, name, padding):
    frame = beside({"II": II}, {name: np.arange(1, 12) * 0.85}).fillna(padding)
    with pytest.raises(core.InputError, match="--fs"):
        read(frame)
    assert_is(read(frame, fs=FS), II)


@pytest.mark.parametrize(
    "times",
    [
        (2**32 - 5_000_000 + 4000 * ROW) % 2**32,
        (2**32 - 5_000_000 + 4000 * ROW) % 2**32 - 2**31,
        (61_000 + 4 * ROW) % 2**16,
        np.round((61_000 + 4 * ROW) % 2**16 / 1000, 3),
        4 * ROW % 2**12,
        4 * ROW % 1000,
        np.round((54.2 + TIME) % 60, 3),
        np.round((86_395 + TIME) % 86_400, 3),
    ],
    ids=["32 bits", "signed", "16 bits", "in s", "from 0", "second", "minute", "day"],
)
def test_a_clock_that_wraps_is_counted_on(read, times):
    assert_is(read({"time": times, "II": II}), II, note="runs over")


@pytest.mark.parametrize(
    "rows",
    [
        np.r_[:1000, 980:2500],
        np.r_[:1000, 900:920, 1000:2500],
        np.r_[:100, 80:700, 680:2000, 1980:2500],
        np.r_[:900, 920:1000, 900:920, 1000:2500],
    ],
    ids=["at once", "later", "several", "late"],
)
@pytest.mark.parametrize(
    "clock",
    [{"time": TIME}, {"time": ROW // 20 * 0.08}, {"time": CLOCK}, {"n": ROW}, {"seq": ROW % 256}],
)
def test_packets_that_come_twice_or_late_are_read_once_and_in_order(read, clock, rows):
    assert_is(read(pd.DataFrame({**clock, "II": II}).iloc[rows], fs=FS), II)


def test_rows_that_all_come_twice_do_not_double_the_rate(read):
    assert_is(read(WIDE.iloc[np.repeat(ROW, 2)]), II, V1, note="2,500 rows repeat")


def test_blocks_of_a_round_length_are_no_clock_that_wraps(read):
    record = read({"time": np.tile(TIME, 2), "II": np.r_[II, II + 0.3]})
    assert record.signals.shape == (1, 5500)


@pytest.mark.parametrize(
    ("name", "start"),
    [("a", 638452444210000000), ("a", 133541212210000000), ("Ticks", 0), ("t (100 ns)", 0)],
)
def test_ticks_of_100_ns_give_the_rate(read, name, start):
    assert_is(read({name: start + 40_000 * ROW, "II": II}), II)


@pytest.mark.parametrize(
    "names",
    [
        ["subject1", "subject2"],
        ["first_lead", "second_lead"],
        ["Patient Zebra (mV)", "Name Zebra (mV)"],
        ["realtime", "secondary"],
    ],
)
@pytest.mark.parametrize("times", [{}, {"time": TIME}])
def test_no_heading_costs_a_signal(read, names, times):
    record = read({**times, names[0]: II, names[1]: V1}, fs=FS)
    assert_is(record, II, V1)
    assert "Zebra" not in str(record.leads)


@pytest.mark.parametrize("name", ["p2", "EEG", "pulse", "resp", "patient"])
def test_the_only_signal_is_the_ecg_unless_its_shape_agrees_with_another_name(read, name):
    assert_is(read({"time": TIME, name: II}), II)
    assert read({"time": TIME, "resp": PULSE}).ecg_indices == ()


UNEXPLAINED = {
    "a switch of range": ({"time": TIME, "g": np.where(ROW < 1000, 1, 8), "II": II}, "Column 2"),
    "phases": ({"time": TIME, "II": II, "x": np.where(ROW < 900, "a", "b")}, "Column 3"),
    "times again": ({"time": np.r_[TIME[:1100], TIME[:1400]], "II": II}, "start again"),
    "times back": ({"time": np.r_[TIME[:1000], TIME[980:2480]], "II": II}, "go back"),
    "uneven times": ({"time": TIME**2, "II": II}, "uneven"),
    "no key": (INTERLEAVED.drop(columns="lead"), "2 channels in turn"),
}


@pytest.mark.parametrize("kind", UNEXPLAINED)
def test_what_is_unexplained_is_a_warning(read, tmp_path, capsys, kind):
    frame, words = UNEXPLAINED[kind]
    assert read(frame, fs=FS).doubtful
    out = run(capsys, "analyse", tmp_path / "t.csv", "--fs", FS, "--unit", "mV", "--json")[1]
    assert words in json.loads(out)["warnings"][0]


def test_events_counters_and_what_the_user_leaves_out_are_explained(read):
    events = {"event": ROW // 300 % 2, "x": np.where(ROW % 400, "", "beep"), "n": ROW % 100}
    assert_is(read({"time": TIME, "II": II, **events}), II)
    assert_is(read(UNEXPLAINED["phases"][0], roles="3=skip"), II)


@pytest.mark.parametrize(
    ("values", "unit"),
    [(II, "mV"), (II * 1000, "uV"), (II / 1000, "V"), (np.rint(200 * II + 1024), "au")],
)
def test_the_likely_unit_is_offered_with_all_else_that_is_missing(read, values, unit):
    with pytest.raises(core.InputError, match=rf"rate or unit.*--fs.*add --unit {unit} "):
        read({"II": values}, unit=None)


@given(
    st.lists(
        st.from_regex(r"-?[0-9]{0,9}\.?[0-9]{0,9}|[-.,e 1]{1,4}", fullmatch=True),
        min_size=4,
        max_size=4,
    )
)
def test_short_decimals_are_read_exactly_and_all_else_is_left_to_the_other_readers(cells):
    found = decimal_columns("{};{}\n{};{}".format(*cells), Dialect(";", "."), 2)
    short = [re.fullmatch(r"-?\d*\.?\d*", c) and 0 < len(re.findall(r"\d", c)) < 16 for c in cells]
    assert (found is not None) == all(short)
    assert found is None or np.ravel(found, "F").tolist() == list(map(float, cells))
