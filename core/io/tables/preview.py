"""How a table was understood, for whoever wants to show that, even if reading it then fails."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.io.tables.roles import Column

ROWS = 5
_TRACE_SAMPLES = 2500
_FIRST, _LAST = 36, 4


@dataclass(frozen=True, eq=False)
class ColumnPreview:
    """`number` counts from 1, as the option `roles` does."""

    number: int
    name: str
    unit: str | None
    role: str
    cells: tuple[str, ...]
    trace: Floats


@dataclass
class Preview:
    """Of a very wide table, `columns` holds the first and the last. `sheet` counts from 1."""

    columns: list[ColumnPreview] = field(default_factory=list)
    sheets: tuple[str, ...] = ()
    sheet: int = 1


_watched: ContextVar[Preview | None] = ContextVar("preview", default=None)


@contextmanager
def previewing() -> Iterator[Preview]:
    """A preview that any table or array read inside the block fills in."""
    preview = Preview()
    token = _watched.set(preview)
    try:
        yield preview
    finally:
        _watched.reset(token)


def show_sheets(names: Sequence[str], chosen: int) -> None:
    if preview := _watched.get():
        preview.sheets, preview.sheet = tuple(names), chosen + 1


def show_columns(columns: Sequence[Column], roles: Sequence[str]) -> None:
    if preview := _watched.get():
        preview.columns = [
            ColumnPreview(
                index + 1,
                column.name,
                column.unit,
                roles[index],
                column.first_cells or tuple(f"{value:.8g}" for value in column.values[:ROWS]),
                np.array(column.values[:_TRACE_SAMPLES], dtype=float),
            )
            for index, column in enumerate(columns)
            if index < _FIRST or index >= len(columns) - _LAST
        ]
