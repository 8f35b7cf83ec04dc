"""A table as a record."""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.io.matrix import from_grid
from beatalign.core.io.reading_options import Given
from beatalign.core.io.tables.grid import Grid
from beatalign.core.io.tables.outline import outline_of
from beatalign.core.io.tables.profiles import DESCRIPTIONS, REWRITES
from beatalign.core.io.tables.rows import read_columns, text_blocks
from beatalign.core.io.tables.source import Source, with_leads_in_columns
from beatalign.core.io.tables.workbook import write_sheet

_MAX_COLUMNS = 20_000


def _read_blocks(path: Path, blocks: Iterator[str], given: Given) -> Record:
    name, source = path.name, Source.of(path.name, blocks, given)
    for rewrite in (*REWRITES, with_leads_in_columns):
        source = rewrite(source)
    outline = outline_of(name, source.first_lines)
    for describe in DESCRIPTIONS:
        outline = describe(outline)
    if len(outline.columns) > _MAX_COLUMNS:
        raise InputError(
            f"{name} has over {_MAX_COLUMNS:,} columns. "
            "Give each lead a column, and each sample a row."
        )
    columns, restarts, notes = read_columns(name, source.blocks(), outline)
    grid = Grid(name, path.stem, columns, outline.fs, outline.unit, restarts)
    record = from_grid(grid, source.given)
    return replace(
        record,
        notes=(*filter(None, [source.choice]), *outline.notes, *notes, *record.notes),
        doubtful=record.doubtful or bool(source.choice),
    )


def read_text_table(path: Path, given: Given) -> Record:
    with closing(text_blocks(path)) as blocks:
        return _read_blocks(path, blocks, given)


def read_workbook(path: Path, given: Given) -> Record:
    """One visible sheet, read like a text table."""
    with tempfile.TemporaryDirectory() as scratch:
        text = Path(scratch, "sheet")
        notes, doubtful = write_sheet(path, given.sheet, text)
        with closing(text_blocks(text)) as blocks:
            record = _read_blocks(path, blocks, replace(given, sheet=None))
    return replace(record, notes=(*notes, *record.notes), doubtful=record.doubtful or doubtful)
