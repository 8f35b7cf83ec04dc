"""Brings channels that have rows or times of their own onto the rows of the first ECG lead."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.io.tables.cells import seconds_per
from beatalign.core.io.tables.long_tables import by_key
from beatalign.core.io.tables.roles import SIGNALS, Column, is_stated_time, signals_in
from beatalign.core.io.tables.row_order import in_order
from beatalign.core.io.tables.stream import Stream, unevenness


def _scale(times: Column, other: Column) -> float:
    """The factor from the other's unit of time to this one's. Unstated, it is a power of 1000."""
    units = [1.0 if c.kind == "clock" else seconds_per(c.unit or "") for c in (times, other)]
    if units[0] and units[1]:
        return units[1] / units[0]
    return float(1000 ** np.rint(np.log10(np.ptp(times.filled) / np.ptp(other.filled)) / 3))


def own_times(columns: Sequence[Column], roles: Sequence[str]) -> dict[int, int]:
    """For each signal, the column of times beside it. Empty unless several differ."""
    times, signals = [i for i, role in enumerate(roles) if role == "time"], signals_in(roles)
    if len(times) < 2 or not signals:
        return {}
    side = 1 if times[0] < signals[0] else -1
    beside = {
        index: min(times, key=lambda time: (side * (index - time) < 0, abs(index - time)))
        for index in signals
    }
    first, *others = used = [columns[index] for index in sorted(set(beside.values()))]
    in_pairs = len(times) == len(signals) == len(used)
    covered = all(columns[i].last_row <= columns[time].last_row for i, time in beside.items())
    alike = all(
        other.last_row == first.last_row
        and abs(np.ptp(other.filled) * _scale(first, other) / np.ptp(first.filled) - 1) < 0.002
        for other in others
    )
    return beside if covered and not alike and (in_pairs or all(map(is_stated_time, used))) else {}


def _by_own_times(table: Stream) -> list[Stream]:
    beside, streams = own_times(table.columns, table.roles), []
    for time in sorted(set(beside.values())):
        others = [i for pair in beside.items() for i in pair if pair[1] != time]
        others += [i for i, role in enumerate(table.roles) if role == "time" and i != time]
        rows = np.flatnonzero(np.isfinite(table.columns[time].values))
        note = "Each channel has its own column of times, and the ECG's gives the rate."
        streams.append(table.without(others).take(rows).noted(note))
    return streams


def _by_filled_rows(table: Stream) -> list[Stream]:
    """Rows in which the ECG is empty are gaps, unless they are another sensor's or an event's."""
    filled = np.isfinite((table.having("ecg") or table.having("signal"))[0].values)
    main, times = table, table.having("time")
    if not filled.all():
        others = table.having(*SIGNALS, *(("marker", "text", "constant") if times else ()))
        present = [np.isfinite(column.entries) for column in others]
        foreign = any(own[~filled].mean() > 0.2 and not own[filled].any() for own in present)
        if times and any(own[~filled].any() for own in present):
            foreign |= unevenness(times[0].values[filled]) <= min(unevenness(times[0].values), 0.05)
        if foreign:
            note = f"{np.sum(~filled):,} rows hold no ECG but something else, and are no samples."
            main = table.without_index().take(np.flatnonzero(filled)).noted(note)
    signals = signals_in(table.roles)
    sparse = [i for i in signals if np.isfinite(table.columns[i].values[filled]).mean() < 0.6]
    apart = [
        table.without([i for i in signals if i != index]).take(
            np.flatnonzero(np.isfinite(table.columns[index].values))
        )
        for index in sparse
        if table.roles[index] != "ecg" or main is not table
    ]
    return [main.without([signals_in(stream.roles)[0] for stream in apart]), *apart]


def _times(stream: Stream, clock: int) -> Floats:
    """A time for every row, also where the rows of a packet share one."""
    values = stream.columns[clock].values
    stamped = np.flatnonzero(np.isfinite(values) & (np.diff(values, prepend=np.nan) != 0))
    return np.interp(np.arange(len(values)), stamped, values[stamped]) if len(stamped) else values


def _on_rows_of(main: Stream, other: Stream) -> list[Floats]:
    """The other stream's signals, at the main stream's times. NaN where they have none."""
    signals = [column.values for column in other.having(*SIGNALS)]
    row_by_row = [np.r_[values, np.nan][: len(main)] for values in signals]
    as_long = abs(len(main) - len(other)) <= 1
    if not all(len(stream) > 1 and stream.having("time", "index") for stream in (main, other)):
        return row_by_row if as_long else [np.full(len(main), np.nan) for _ in signals]
    ours, theirs = main.clocks[0], other.clocks[0]
    wanted, times = _times(main, ours), _times(other, theirs)
    times = times * (1 if ours == theirs else _scale(main.columns[ours], other.columns[theirs]))
    # Leads that are sampled in turn, or stamped as they arrive, are not blurred by interpolation.
    together = np.abs(wanted[[0, -1]] - times[[0, -1]]).max() < 0.005 * np.ptp(wanted)
    shared = np.isin(wanted, times).mean() >= 0.9 and not np.array_equal(wanted, times)
    if as_long and together and not shared:
        return row_by_row
    times = np.maximum.accumulate(times)
    after = np.clip(np.searchsorted(times, wanted), 1, len(times) - 1)
    spans = np.diff(times)
    known = (spans[after - 1] < 1.75 * np.quantile(spans, 0.9)) | (times[after] == wanted)
    return [np.where(known, np.interp(wanted, times, s, np.nan, np.nan), np.nan) for s in signals]


def joined(name: str, table: Stream) -> tuple[Stream, list[tuple[Column, str]]]:
    """The first ECG lead's stream, in order, and every signal on its rows with its role."""
    if "channel" in table.roles:
        streams = by_key(name, table)
    else:
        streams = _by_own_times(table) or _by_filled_rows(table)
    streams = [in_order(stream) for stream in streams]
    main = next((stream for stream in streams if "ecg" in stream.roles), streams[0])
    signals, lost = [], 0
    for stream in streams:
        columns = stream.having(*SIGNALS)
        if stream is not main:
            moved = zip(columns, _on_rows_of(main, stream), strict=True)
            columns = [replace(column, values=values) for column, values in moved]
        for column, index in zip(columns, signals_in(stream.roles), strict=True):
            if np.isfinite(column.values).any():
                signals.append((column, stream.roles[index]))
            else:
                lost += 1
    note = f"{lost} channel(s) share no times with the ECG, and are left out."
    return main.noted(note) if lost else main, signals
