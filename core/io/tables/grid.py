"""Whether columns of numbers are leads, packets or cut curves, and which is which."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from beatalign.core.base.errors import LayoutError
from beatalign.core.base.leads import named_as_ecg, named_as_other
from beatalign.core.io.limits import MAX_LEADS
from beatalign.core.io.reading_options import Given, chosen_roles
from beatalign.core.io.tables.roles import SIGNALS, Column, ecg_columns, role_of, time_column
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


def signals_in(roles: Sequence[str]) -> list[int]:
    return [index for index, role in enumerate(roles) if role in SIGNALS]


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
    if layout == "leads" and "ecg" not in roles:
        for index in ecg_columns(columns, [i for i in signals_in(roles) if i not in chosen]):
            roles[index] = "ecg"
    return layout, roles


def _steps_by_samples(grid: Grid, roles: Sequence[str]) -> bool:
    """Whether the times down the table are those of samples, and not those of beats."""
    index = time_column(grid.columns, roles)
    try:
        fs = None if index is None else timing(grid.file_name, grid.columns[index], None).fs
    except LayoutError:  # beats come unevenly
        return False
    return fs is not None and fs >= _SLOWEST_HZ
