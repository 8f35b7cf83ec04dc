"""Long tables, in which a column names the lead or the sensor that each row belongs to."""

import re
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.errors import LayoutError
from beatalign.core.base.leads import named_as_ecg
from beatalign.core.io.tables.cells import is_unit, name_and_unit
from beatalign.core.io.tables.preamble import anonymous, is_signal_name
from beatalign.core.io.tables.roles import (
    MOST_LABELS,
    SIGNALS,
    Column,
    ecg_columns,
    is_whole,
    role_of,
    signals_in,
    total_variation,
)
from beatalign.core.io.tables.stream import Stream

_KEY = re.compile(
    r"((ecg|ekg)[ _]?)?(lead|channel|chan|ch|sensor|variable|ableitung|kanal|canal)"
    r"([ _]?(name|id|no|nr|number|index))?"
)
_FEWEST_SAMPLES = 100
_JUDGED_ROWS = 5000


def _kinds(column: Column) -> list[tuple[str, Indices]]:
    """Each value of a column that has few, with its rows. Empty if it has many."""
    codes = column.entries
    if len(np.unique(codes[:_JUDGED_ROWS])) > MOST_LABELS or not is_whole(codes):
        return []
    levels = np.unique(codes[np.isfinite(codes)]).astype(np.int64)
    if len(levels) > MOST_LABELS:
        return []
    return [
        (column.labels[level] if column.labels else str(level), np.flatnonzero(codes == level))
        for level in levels
    ]


def _named_as_key(column: Column, labels: list[str]) -> bool:
    signals = [label for label in labels if is_signal_name(name_and_unit(label)[0])]
    ecg = any(re.match(r"(?i)e[ck]g(?![ _]?(start|stop|on|off|end))", label) for label in signals)
    return bool(_KEY.fullmatch(column.name.casefold())) or ecg or len(signals) > len(labels) / 2


def _interleaved(values: Floats, parts: list[Indices]) -> bool:
    """Whether the values are much smoother within each kind than down the whole table."""
    return sum(total_variation(values[rows]) for rows in parts) < 0.7 * total_variation(values)


def _between_samples(times: Floats, parts: list[Indices]) -> bool:
    """Whether the rows of other kinds come between the samples of the commonest, and not as one."""
    main = max(parts, key=len)
    steps, own = np.diff(times), np.diff(main) == 1
    usual = np.nanmedian(np.diff(times[main]))
    changes = np.unique(np.r_[main[:-1][~own], main[1:][~own] - 1])
    if len(changes) < 10 or own.mean() < 0.5 or not usual > 0:
        return False
    regular = np.mean(steps[main[:-1][own]] < 0.6 * usual) < 0.1
    return bool(regular and np.mean(steps[changes] < 0.6 * usual) >= 0.45)


def _simultaneous(values: Floats, parts: list[Indices]) -> bool:
    """Whether two kinds, one after the other, are steep at the same moments, as leads are."""
    first, second = parts[:2]
    if len(first) != len(second) or len(first) < _FEWEST_SAMPLES or np.ptp(first) >= len(first):
        return False
    slopes = uniform_filter1d(np.nan_to_num(np.abs(np.diff(values[[first, second]]))), 9)
    return bool(np.ptp(slopes, axis=1).all() and np.corrcoef(slopes)[0, 1] > 0.5)


def key_column(table: Stream, chosen: list[int]) -> int | None:
    """The column that names each row's channel. A marker of events or phases is no such column.

    Columns whose role the user has `chosen` are not considered.
    """
    found = {}
    for index, (column, role) in enumerate(zip(table.columns, table.roles, strict=True)):
        possible = role in ("text", "marker", "counter") or _KEY.fullmatch(column.name.casefold())
        kinds = _kinds(column) if possible and index not in chosen else []
        parts = [rows for _, rows in kinds]
        if len(parts) < 2 or sum(map(len, parts)) < 0.9 * len(table):
            continue
        rest = table.without([index])
        signals, clocks = rest.having(*SIGNALS), rest.having("time")
        if not signals or max(map(len, parts)) < _FEWEST_SAMPLES:
            continue
        values = max(signals, key=lambda signal: len(signal.filled)).values
        if (
            _named_as_key(column, [label for label, _ in kinds])
            or _interleaved(values, parts)
            or _simultaneous(values, parts)
            or (clocks and _between_samples(clocks[0].values, parts))
        ):
            found[index] = len(parts)
    return max(found, key=found.__getitem__, default=None)


def _channel(stream: Stream, index: int, label: str, number: int, several: bool) -> Column:
    """A column of one kind's rows, with the name and the unit that its label and cells give."""
    column, (name, unit) = stream.columns[index], name_and_unit(label)
    name = f"channel {name}" if name.isdecimal() else anonymous(name) or f"channel {number}"
    if several or named_as_ecg(column.name):
        name = f"{column.name} {name}".strip()
    for other in stream.having("text"):
        cells = [cell for cell, _ in _kinds(other)]
        unit = unit or (cells[0] if len(cells) == 1 and is_unit(cells[0]) else None)
    return replace(column, name=name, unit=unit or column.unit)


def by_key(name: str, table: Stream) -> list[Stream]:
    """A stream for each value in the column of the role "channel"."""
    key, signals = table.roles.index("channel"), signals_in(table.roles)
    kinds = _kinds(table.columns[key])
    streams = []
    for number, (label, rows) in enumerate(kinds, 1):
        stream = table.without_index().take(rows)
        for index in signals:
            channel = _channel(stream, index, label, number, len(signals) > 1)
            stream = stream.with_column(index, channel)
            usable = len(rows) >= _FEWEST_SAMPLES and role_of(stream.columns[index]) == "signal"
            stream = stream.with_role(index, "signal" if usable else "skip")
        streams += [stream] * bool(stream.having("signal"))
    if not streams:
        raise LayoutError(
            f"Column {key + 1} of {name} does not part its rows into channels. "
            f"Leave it out, with --roles {key + 1}=skip."
        )
    places = [(n, i) for n, stream in enumerate(streams) for i in signals_in(stream.roles)]
    channels = [streams[number].columns[index] for number, index in places]
    for lead in ecg_columns(channels, range(len(channels))):
        number, index = places[lead]
        streams[number] = streams[number].with_role(index, "ecg")
    note = f"Column {key + 1} names the channel of each row, so the channels are read apart."
    if few := len(kinds) - len(streams):
        note += f" {few} of its {len(kinds)} channels hold too few samples, and are left out."
    return [stream.noted(note) for stream in streams]
