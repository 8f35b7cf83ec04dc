"""Whether columns of numbers are leads, packets or cut curves, and which is which."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beatalign.core.base.errors import LayoutError
from beatalign.core.base.leads import named_as_ecg, named_as_other
from beatalign.core.io.limits import MAX_LEADS
from beatalign.core.io.reading_options import Given, chosen_roles
from beatalign.core.io.tables.channels_apart import own_times
from beatalign.core.io.tables.long_tables import key_column
from beatalign.core.io.tables.roles import Column, ecg_columns, role_of, signals_in, time_column
from beatalign.core.io.tables.stream import Stream
from beatalign.core.io.tables.timing import timing
from beatalign.core.io.tables.wide import are_packets, roles_along_rows

_MOST_LEADS = 18
_LONGEST_CURVE_S = 2.0
_SLOWEST_HZ = 20


@dataclass(frozen=True, eq=False)
class Grid:
    """Columns of one length. `fs` and `unit` are what the file states for all its signals."""

    file_name: str
    record_name: str
    columns: Sequence[Column]
    fs: float | None = None
    unit: str | None = None
    restarts: Sequence[int] = ()
    """The rows at which a new block of the recording starts."""


def curves_in(shape: tuple[int, ...], fs: float | None, layout: str) -> str | None:
    """Whether the samples run along "rows", "columns" or "packets"; None for leads."""
    if layout != "auto":
        return None if layout == "leads" else layout
    if min(shape) > _MOST_LEADS:
        return "rows"
    short_rows = 1 < shape[0] < shape[1] <= _LONGEST_CURVE_S * (fs or 0)
    return "rows" if short_rows else None


def without_default_names(columns: Sequence[Column]) -> Sequence[Column]:
    """R calls columns V1, V2 and so on. They are chest leads only if few, and all signals."""
    named = [column for column in columns if column.name]
    if [c.name for c in named] != [f"V{number}" for number in range(1, len(named) + 1)]:
        return columns
    if len(named) <= 9 and all(role_of(column) in ("signal", "constant") for column in named):
        return columns
    return [replace(column, name="") for column in columns]


def understood(grid: Grid, given: Given) -> tuple[str, list[str]]:
    """The layout, and each column's role."""
    columns, chosen, layout = grid.columns, chosen_roles(given.roles), given.layout

    def with_chosen(roles: Sequence[str]) -> list[str]:
        timed = "time" in chosen.values()
        roles = ["counter" if timed and role == "time" else role for role in roles]
        return [chosen.get(index, role) for index, role in enumerate(roles)]

    if len(columns) > MAX_LEADS:
        roles = with_chosen(roles_along_rows(columns))
    else:
        roles = with_chosen([role_of(column) for column in columns])
    if layout == "auto" and any(named_as_ecg(c.name) or named_as_other(c.name) for c in columns):
        layout = "leads"
    if layout in ("auto", "rows", "packets"):
        along = with_chosen(roles_along_rows(columns))
        if layout == "auto" and are_packets([columns[index] for index in signals_in(along)]):
            return "packets", along
        if layout != "auto":
            return layout, along
        length = len(columns[0].values)
        # A long recording may have flags and counters anywhere between its leads.
        counted = roles if length > 20 * len(columns) else along
        if curves_in((length, len(signals_in(counted))), grid.fs or given.fs, layout):
            return "columns" if _steps_by_samples(grid, along) else "rows", along
        layout = "leads"
    return layout, _of_leads(grid, roles, list(chosen)) if layout == "leads" else roles


def _of_leads(grid: Grid, roles: list[str], chosen: list[int]) -> list[str]:
    """With the column that names each row's channel, the times that count, and the ECG."""
    columns = grid.columns
    if grid.restarts or not own_times(columns, roles):
        # A list of beat times at the top of a column is not the samples' clock.
        half = max((columns[index].last_row for index in signals_in(roles)), default=0) / 2
        for index, role in enumerate(roles):
            if role in ("time", "index", "counter") and index not in chosen:
                roles[index] = "marker" if _last_entry(columns[index]) < half else role
        roles = with_one_clock(columns, roles)
    if "channel" not in roles and not grid.restarts:
        key = key_column(Stream(columns, roles), chosen)
        roles = ["channel" if index == key else role for index, role in enumerate(roles)]
    if "ecg" not in roles:
        for index in ecg_columns(columns, [i for i in signals_in(roles) if i not in chosen]):
            roles[index] = "ecg"
    return roles


def _last_entry(column: Column) -> int:
    """Its row. A short list may be padded with zeros."""
    rows = np.flatnonzero(np.isfinite(column.values) & (column.values != 0))
    return int(rows[-1]) if len(rows) else 0


def with_one_clock(columns: Sequence[Column], roles: Sequence[str]) -> list[str]:
    clock = time_column(columns, roles)
    return ["counter" if r == "time" and i != clock else r for i, r in enumerate(roles)]


def _steps_by_samples(grid: Grid, roles: Sequence[str]) -> bool:
    """Whether the times down the table are those of samples, and not those of beats."""
    index = time_column(grid.columns, roles)
    try:
        fs = None if index is None else timing(grid.file_name, grid.columns[index], None).fs
    except LayoutError:  # beats come unevenly
        return False
    return fs is not None and fs >= _SLOWEST_HZ
