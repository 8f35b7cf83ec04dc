"""Columns of numbers, from a table or an array, as a record: leads, packets or cut curves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beatalign.core.align.alignment import MIN_SAMPLES
from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import LayoutError
from beatalign.core.base.leads import MILLIVOLT, ecg_channels, named_as_ecg, named_as_other
from beatalign.core.base.record import Record
from beatalign.core.io.channels import Channel, assemble
from beatalign.core.io.limits import check_size
from beatalign.core.io.reading_options import Given, chosen_roles
from beatalign.core.io.tables.cells import PLAIN_NUMBERS
from beatalign.core.io.tables.channels_apart import joined
from beatalign.core.io.tables.grid import (
    Grid,
    curves_in,
    understood,
    with_one_clock,
    without_default_names,
)
from beatalign.core.io.tables.missing_codes import without_codes
from beatalign.core.io.tables.preview import show_columns
from beatalign.core.io.tables.roles import SIGNALS, Column, role_of, signals_in, time_column
from beatalign.core.io.tables.row_order import in_order, oldest_first
from beatalign.core.io.tables.stream import Stream
from beatalign.core.io.tables.timing import Timing, timing
from beatalign.core.io.tables.unexplained import doubts_about

_BETWEEN_BLOCKS_S = 2.0


def _timed(grid: Grid, roles: Sequence[str], given: Given, per_row: int = 1) -> Timing:
    """The rate of the samples, with `per_row` in each row. An index shows lost rows too."""
    index = time_column(grid.columns, roles)
    known = grid.fs or given.fs
    if index is None:
        index = roles.index("index") if "index" in roles else None
        found = Timing(None) if index is None else timing(grid.file_name, grid.columns[index], 1)
        return Timing(
            grid.fs, found.places, notes=found.notes[:1] if found.places is not None else ()
        )
    column = grid.columns[index]
    if column.fault:
        raise LayoutError(column.fault)
    if per_row > 1:
        values = np.full((len(column.values), per_row), np.nan)
        values[:, 0] = column.values
        column = replace(column, values=values.ravel())
    found = timing(grid.file_name, column, known)
    if found.restarts and set(found.restarts) <= set(grid.restarts):
        found = replace(found, doubt="")  # the file's own header explains them
    if grid.fs and found.fs and abs(found.fs / grid.fs - 1) > 0.01:
        note = f"The file states {grid.fs:g} Hz, but its times give the rate that is used."
        return replace(found, notes=(*found.notes, note))
    return replace(found, fs=grid.fs or found.fs)


def _spread(
    grid: Grid, signals: list[Floats], timed: Timing, given: Given
) -> tuple[list[Floats], list[str]]:
    """The signals with gaps for lost rows and between blocks, and notes that say so."""
    places, notes = timed.places, list(timed.notes)
    if restarts := sorted({*grid.restarts, *timed.restarts}):
        gaps = np.zeros(len(signals[0]), np.int64)
        gaps[restarts] = round(_BETWEEN_BLOCKS_S * (timed.fs or given.fs or 1))
        places = (np.arange(len(gaps)) if places is None else places) + np.cumsum(gaps)
        notes.append(
            f"The file's {len(restarts) + 1} blocks are read one after another, "
            f"with a gap of {_BETWEEN_BLOCKS_S:g} s put between them."
        )
    if places is None:
        return signals, notes
    if places[-1] > 100 * len(places):
        raise LayoutError(
            f"The times in {grid.file_name} are mostly gaps. Export one continuous segment."
        )
    check_size(grid.file_name, len(signals), int(places[-1]))
    spread = np.full((len(signals), places[-1] + 1), np.nan, np.result_type(*signals, np.float32))
    spread[:, places] = signals
    return list(spread), notes


def _numbered(columns: Sequence[Column], roles: Sequence[str]) -> list[Column]:
    """With a name for each signal that has none."""
    counted = [i for i, role in enumerate(roles) if role in (*SIGNALS, "constant", "skip")]
    return [
        replace(column, name=f"signal {counted.index(index) + 1}")
        if roles[index] in SIGNALS and not column.name
        else column
        for index, column in enumerate(columns)
    ]


def _lead_names(names: list[str], roles: Sequence[str]) -> list[str]:
    """The signals' names, changed where a record would not tell from them which are the ECG."""
    wanted = tuple(row for row, role in enumerate(roles) if role == "ecg")
    if not wanted or ecg_channels(tuple(names), (MILLIVOLT,) * len(names)) == wanted:
        return names
    if len(names) == 1 and named_as_other(names[0]):
        return ["ECG"]
    for row, name in enumerate(names):
        if named_as_ecg(name) != (row in wanted):
            names[row] = f"ECG {name}" if row in wanted else f"other {name}"
    return names


def _record(
    grid: Grid, stream: Stream, signals: Sequence[Column], given: Given, per_row: int = 1
) -> Record:
    """The signals at the rate that the stream's times give, with gaps where samples are lost."""
    check_size(grid.file_name, len(signals), len(signals[0].values))
    timed = _timed(replace(grid, columns=stream.columns), stream.roles, given, per_row)
    values, coded = zip(*(without_codes(signal.values) for signal in signals), strict=True)
    spread, notes = _spread(grid, list(values), timed, given)
    notes = [*stream.notes, *dict.fromkeys(note for own in coded for note in own), *notes]
    channels = [
        Channel(signal.name, values, timed.fs, signal.unit or grid.unit)
        for signal, values in zip(signals, spread, strict=True)
    ]
    record = assemble(grid.record_name, channels, given, notes, timed.doubt)
    doubts = [*filter(None, [timed.doubt]), *(doubts_about(stream) if per_row == 1 else ())]
    return replace(record, doubtful=timed.doubtful, doubts=tuple(doubts))


def _leads(grid: Grid, table: Stream, given: Given) -> Record:
    flat = [
        str(number)
        for number, (column, role) in enumerate(zip(table.columns, table.roles, strict=True), 1)
        if role == "constant"
        and len(column.name) != 1
        and (named_as_ecg(column.name) or not column.name)
    ]
    if flat:
        table = table.noted(f"Left out because the value never changes: column {', '.join(flat)}.")
    table = replace(table, columns=_numbered(table.columns, table.roles))
    stream, signals = table, [(table.columns[i], table.roles[i]) for i in signals_in(table.roles)]
    if not grid.restarts:  # the rows of blocks must stay where they are
        stream, signals = joined(grid.file_name, table)
    unnamed = any(role == "ecg" and not named_as_ecg(signal.name) for signal, role in signals)
    names = _lead_names([signal.name for signal, _ in signals], [role for _, role in signals])
    named = [replace(signal, name=name) for (signal, _), name in zip(signals, names, strict=True)]
    record = _record(grid, stream, named, given)
    return replace(record, doubtful=record.doubtful or (unnamed and len(signals) > 1))


def _packets(grid: Grid, table: Stream, given: Given) -> Record:
    stream = table if grid.restarts else in_order(table)
    columns = stream.having(*SIGNALS)
    values = np.array([column.values for column in columns], dtype=float).T.ravel()
    stream = stream.without_index().noted(
        f"Read as one signal with {len(columns):,} samples a row; --layout changes that."
    )
    grid = replace(grid, restarts=[row * len(columns) for row in grid.restarts])
    signal = Column("", columns[0].unit, values)
    return replace(_record(grid, stream, [signal], given, len(columns)), doubtful=True)


def _curves(grid: Grid, roles: list[str], given: Given, in_rows: bool) -> Record:
    """A record of curves laid end to end."""
    columns = [grid.columns[index] for index in signals_in(roles)]
    curves: Floats = np.array([column.values for column in columns])
    fs, notes = grid.fs, []
    if in_rows:
        curves = curves.T
        top = [role_of(Column("", None, curve)) for curve in curves[:2]]
        if top in (["time", "signal"], ["index", "signal"]):  # a heading of times
            curves = curves[1:]
        if beside := len(roles) - len(columns):
            notes.append(f"{beside} column(s) of labels or times beside the curves are left out.")
    else:
        fs = _timed(grid, roles, given).fs
    count, length = curves.shape
    if length < MIN_SAMPLES:
        raise LayoutError(
            f"{grid.file_name} read as {count} curves gives each only {length} samples. "
            "Say what the table holds with --layout leads, rows or columns."
        )
    note = f"Read as {count:,} cut curves of {length:,} samples; --layout changes that."
    channel = Channel("curves", curves.ravel(), fs, columns[0].unit or grid.unit)
    record = assemble(grid.record_name, [channel], given, [note, *notes])
    return replace(record, curve_length=length)


def from_grid(grid: Grid, given: Given) -> Record:
    columns, chosen = without_default_names(grid.columns), chosen_roles(given.roles)
    notes: list[str] = []
    if not grid.restarts:
        columns, notes = oldest_first(columns, [i for i, role in chosen.items() if role != "time"])
    grid = replace(grid, columns=columns)
    layout, roles = understood(grid, given)
    roles = roles if layout == "leads" else with_one_clock(columns, roles)
    if not signals_in(roles) and not given.roles:  # so that a flat recording is refused as flat
        roles = ["ecg" if role == "constant" else role for role in roles]
    show_columns(grid.columns, roles)
    if max(chosen, default=0) >= len(roles):
        raise LayoutError(f"{grid.file_name} has only {len(roles)} column(s). Correct --roles.")
    for number, (column, role) in enumerate(zip(grid.columns, roles, strict=True), 1):
        if role in SIGNALS and column.fault:
            raise LayoutError(column.fault)
        if (
            role in (*SIGNALS, "time")
            and number - 1 in chosen
            and not np.isfinite(column.values).any()
        ):
            raise LayoutError(
                f"Column {number} of {grid.file_name} holds no numbers. Leave it out."
            )
    if not signals_in(roles):
        raise LayoutError(
            f"{grid.file_name} has no column of samples, only: {', '.join(dict.fromkeys(roles))}. "
            "If one is the signal, say so with --roles, as in 2=ecg."
            + (f" {PLAIN_NUMBERS}" if "text" in roles else "")
        )
    given = replace(given, layout="auto", roles=None)
    if layout == "leads":
        return _leads(grid, Stream(columns, roles, tuple(notes)), given)
    if layout == "packets":
        return _packets(grid, Stream(columns, roles, tuple(notes)), given)
    curves = _curves(grid, roles, given, in_rows=layout == "rows")
    return replace(curves, notes=(*curves.notes, *notes))


def from_matrix(
    name: str,
    values: Floats,
    given: Given,
    fs: float | None = None,
    unit: str | None = None,
    leads: Sequence[str] = (),
) -> Record:
    """`fs`, `unit` and `leads` are what the file states. Leads run along the longer side."""
    values = np.atleast_2d(values)
    if leads and given.layout == "auto":
        given = replace(given, layout="leads")
    if not curves_in(values.shape, fs or given.fs, given.layout) and len(values) <= values.shape[1]:
        values, given = values.T, replace(given, layout="leads")
    names = leads if len(leads) == values.shape[1] else [""] * values.shape[1]
    columns = [Column(lead, None, column) for lead, column in zip(names, values.T, strict=True)]
    return from_grid(Grid(name, name, columns, fs, unit), given)
