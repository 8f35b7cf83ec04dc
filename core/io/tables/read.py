"""A table as a record."""

import itertools
import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.io.matrix import from_grid
from beatalign.core.io.reading_options import Given
from beatalign.core.io.tables import reshaping
from beatalign.core.io.tables.grid import Grid
from beatalign.core.io.tables.outline import outline_of
from beatalign.core.io.tables.rows import read_columns, text_blocks
from beatalign.core.io.tables.workbook import write_sheet

_MAX_COLUMNS = 20_000
_OUTLINE_LINES = 1200


def _first_lines(block: str) -> list[str]:
    return block.split("\n", _OUTLINE_LINES)[:_OUTLINE_LINES]


def _read_blocks(path: Path, blocks: Iterator[str], given: Given) -> Record:
    name = path.name
    first, blocks = reshaping.without_arrows(next(blocks, ""), blocks)
    first, blocks = reshaping.without_labels(first, blocks)
    first = reshaping.gathered(first, blocks)
    choice: list[str] = []
    if reshaping.holds_lists(first):
        first, choice = reshaping.from_lists(name, itertools.chain([first], blocks), given.sheet)
        given = replace(given, sheet=None)
    if turned := reshaping.leads_in_columns(name, _first_lines(first), given):
        first, given = turned, replace(given, layout="leads")
    outline = outline_of(name, _first_lines(first))
    if len(outline.columns) > _MAX_COLUMNS:
        raise InputError(
            f"{name} has over {_MAX_COLUMNS:,} columns. "
            "Give each lead a column, and each sample a row."
        )
    columns, restarts, notes = read_columns(name, itertools.chain([first], blocks), outline)
    record = from_grid(Grid(name, path.stem, columns, outline.fs, outline.unit, restarts), given)
    return replace(
        record,
        notes=(*choice, *outline.notes, *notes, *record.notes),
        doubtful=record.doubtful or bool(choice),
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
