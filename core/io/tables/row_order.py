"""Puts a table's rows into the order of their times, once each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.io.tables.missing_codes import without_codes
from beatalign.core.io.tables.roles import (
    SIGNALS,
    Column,
    is_stated_time,
    role_of,
    runs_one_way,
    total_variation,
)
from beatalign.core.io.tables.stream import Stream, is_even

_EDGE_COLUMNS = 6  # in a wide table, only those at its edges can be clocks
_FEWEST_ROWS = 20
_PERIODS = np.r_[
    np.outer(2.0 ** np.arange(4, 49), [1, 1e-3, 1e-6]).ravel(),
    np.outer([1, 6, 36, 864], 10.0 ** np.arange(13)).ravel(),
]


def _direction(column: Column) -> int:
    """2 for a time that rises and 1 for a count, their negatives if they fall, and else 0."""
    if not runs_one_way(column.values):
        return 0
    sign = int(np.sign(np.sign(steps := np.diff(column.filled)).sum()))
    role = role_of(replace(column, values=column.values[::sign])) if sign else None
    if role == "time" and is_stated_time(column):
        return 2 * sign
    # A battery's level falls too, but not by even steps all along.
    steady = len(column.filled) > _FEWEST_ROWS and np.mean(steps != 0) > 0.01
    straight = steady and abs(np.corrcoef(column.filled, np.arange(len(steps) + 1))[0, 1]) > 0.9999
    return {"time": 2 * sign, "index": sign}.get(role or "", 0) if straight else 0


def oldest_first(
    columns: Sequence[Column], ignored: Sequence[int]
) -> tuple[list[Column], list[str]]:
    """The rows turned round if they are sorted newest first, and a note on that.

    A time outweighs a count. A count that falls outweighs one that rises, which is then the row
    number of a table that was saved after it was sorted.
    """
    last = len(columns) - _EDGE_COLUMNS
    directions = {
        index: _direction(column)
        for index, column in enumerate(columns)
        if (index < _EDGE_COLUMNS or index >= last) and index not in ignored
    }
    if 2 in directions.values() or min(directions.values(), default=0) >= 0:
        return list(columns), []
    clock = columns[min(directions, key=directions.__getitem__)].values
    rows: Indices = np.arange(len(clock))[::-1]
    signal = next((column.values for column in columns if role_of(column) == "signal"), None)
    if signal is not None and np.isfinite(clock).all():
        # Rows that share a time may have kept their own order.
        packets = np.argsort(-np.cumsum(np.diff(clock, prepend=clock[0]) != 0), kind="stable")
        rows = packets if total_variation(signal[packets]) < total_variation(signal[rows]) else rows
    note = "The rows are sorted newest first, so they are read in the reverse order."
    return [column.take(rows) for column in columns], [note]


def _goes_on(signal: Floats, rows: Indices) -> bool:
    """Whether the signal's steps after these rows are like the steps near them."""
    steps = np.nan_to_num(np.abs(np.diff(signal)))
    near = steps[np.clip(rows[:, None] + np.r_[-8:0, 1:9], 0, len(steps) - 1)]
    return bool(np.mean(steps[rows] <= 1.5 * near.max(axis=1)) > 0.8)


def _unwrapped(column: Column, signal: Floats) -> Column:
    """Counted on, where a register or a clock face has run over. Else the column itself."""
    times = column.filled
    steps = np.diff(times)
    falls = steps < -np.ptp(times) / 2
    if column.kind != "number" or not falls.any() or not (steps > 0).any():
        return column
    usual = float(np.median(steps[steps > 0]))
    guess = usual - float(np.median(steps[falls]))
    period = _PERIODS[np.abs(_PERIODS - guess).argmin()]
    slack = min(max(3 * usual, 1e-4 * guess), 0.02 * guess)
    if abs(period - guess) > slack or not max(np.ptp(times), 8 * usual) <= period:
        return column
    # Times that go back to where they began may be those of a new block.
    anew = abs(times[1:][falls].min() - times[0]) < usual
    if anew and not _goes_on(signal, np.flatnonzero(np.isfinite(column.values))[1:][falls] - 1):
        return column
    values = column.values.astype(float)
    values[np.isfinite(values)] = times + period * np.r_[0, np.cumsum(np.rint(-steps / period))]
    return replace(column, values=values)


def _sent_again(clock: Floats, signals: Sequence[Floats], in_packets: bool) -> Mask:
    """The rows that repeat earlier ones, in their time and in their values.

    Rounded times repeat too, but then the values differ. With `in_packets`, the rows that share a
    time are compared as a whole.
    """
    count = len(clock)
    firsts = np.isfinite(clock) & (np.diff(clock, prepend=np.nan) != 0)
    firsts[0] = True
    starts = np.flatnonzero(firsts)
    sizes = np.diff(starts, append=count)
    usual = int(np.median(sizes)) if in_packets else 1
    stamps, place = np.repeat(clock[starts], sizes), np.arange(count) - np.repeat(starts, sizes)
    # A packet that came twice in a row looks like one of twice the size.
    starts = np.flatnonzero(np.where(np.repeat(sizes % usual, sizes), place, place % usual) == 0)
    sizes = np.diff(starts, append=count)
    _, first, kind = np.unique(stamps[starts], return_index=True, return_inverse=True)
    again = first[kind] != np.arange(len(starts))
    if not again.any():
        return np.zeros(count, bool)
    earlier = np.arange(count) - np.repeat(starts - starts[first[kind]], sizes)
    same = np.all([(s == s[earlier]) | np.isnan(s) for s in signals], axis=0)
    repeated = again & np.logical_and.reduceat(same, starts)
    return np.repeat(repeated & (repeated.sum() >= 0.98 * again.sum()), sizes)


def _is_shuffled(clock: Floats, role: str) -> bool:
    """Whether whole rows or packets are out of order. Times that merely jitter sort unevenly."""
    steps = np.diff(clock)
    rising = role == "time" or np.sum(steps > 0) > np.sum(steps < 0)
    if not (rising and np.isfinite(clock).all() and (steps < 0).any()):
        return False
    stamps = np.unique(clock)
    return len(stamps) == np.count_nonzero(steps) + 1 and is_even(stamps)


def in_order(stream: Stream) -> Stream:
    """With its clocks counted on past each wrap, and its rows once each and by their times."""
    for index in stream.clocks:
        column, role = stream.columns[index], stream.roles[index]
        if not (np.diff(column.filled) > 0).all():
            stream = _ordered_by(stream, index)
        if role != "time" and role_of(stream.columns[index]) == "index":
            stream = stream.with_role(index, "index")
    return stream


def _ordered_by(stream: Stream, index: int) -> Stream:
    signals = [column.values for column in stream.having(*SIGNALS)]
    written = replace(stream.columns[index], values=without_codes(stream.columns[index].values)[0])
    clock = _unwrapped(written, signals[0])
    stream = stream.with_column(index, clock)
    if clock is not written and stream.roles[index] == "time":
        stream = stream.noted("The clock runs over and starts again, and is counted on.")
    again = _sent_again(clock.values, signals, False) | _sent_again(clock.values, signals, True)
    if again.any():
        note = f"{again.sum():,} rows repeat earlier ones, and are read only once."
        stream = stream.take(np.flatnonzero(~again)).noted(note)
    times = stream.columns[index].values
    if index == stream.clocks[0] and _is_shuffled(times, stream.roles[index]):
        note = "Some rows are out of order, and are read in the order of their times."
        stream = stream.take(np.argsort(times, kind="stable")).noted(note)
    return stream
