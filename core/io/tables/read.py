"""A table as a record."""

import csv
import datetime
import itertools
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import named_as_ecg, named_as_other
from beatalign.core.base.progress import report
from beatalign.core.base.record import Record
from beatalign.core.io.archives import open_archive
from beatalign.core.io.channels import Channel, assemble
from beatalign.core.io.limits import check_size, refusing
from beatalign.core.io.matrix import curves_in, cut_record, from_matrix
from beatalign.core.io.reading_options import Given
from beatalign.core.io.tables.outline import Column, Outline, outline_of
from beatalign.core.io.tables.rows import line_blocks, read_columns
from beatalign.core.io.tables.timing import Timing, is_evenly_rising, timing

_MAX_COLUMNS = 20_000


def _time_column(outline: Outline) -> int | None:
    """The best of the columns of times: numbers with a unit, then clocks, then the rest."""
    ranks = {
        index: (column.role != "time" or not column.unit, column.role != "clock")
        for index, column in enumerate(outline.columns)
        if column.role in ("time", "clock")
    }
    return min(ranks, key=ranks.__getitem__, default=None)


def _spread(name: str, values: Floats, places: Indices | None) -> Floats:
    if places is None:
        return values
    if places[-1] > 100 * len(places):
        raise InputError(f"The times in {name} are mostly gaps. Export one continuous stretch.")
    check_size(name, 1, int(places[-1]))
    spread = np.full(places[-1] + 1, np.nan, dtype=values.dtype)
    spread[places] = values
    return spread


def _read_blocks(path: Path, blocks: Iterator[list[str]], given: Given) -> Record:
    name, first = path.name, next(blocks, [])
    outline = outline_of(name, first)
    signals = [index for index, column in enumerate(outline.columns) if column.role == "signal"]
    if not 0 < len(signals) <= _MAX_COLUMNS:
        count = "no column of samples" if not signals else f"over {_MAX_COLUMNS:,} columns"
        raise InputError(f"{name} has {count}. Give each lead a column, and each sample a row.")
    clock = _time_column(outline)
    wanted = signals if clock is None else [clock, *signals]
    values, notes = read_columns(name, itertools.chain([first], blocks), outline, wanted)
    columns, timed = [outline.columns[index] for index in wanted], Timing(None)
    if clock is None and len(columns) > 1 and not columns[0].name and is_evenly_rising(values[0]):
        columns[0] = Column("", None, "time")
    if columns[0].role != "signal":
        timed = timing(name, columns.pop(0), values.pop(0), outline.fs or given.fs)
    if outline.fs and timed.fs and abs(timed.fs / outline.fs - 1) > 0.01:
        notes.append(
            f"The file states {outline.fs:g} Hz, but its times give the rate that is used."
        )
    elif outline.fs:
        timed = replace(timed, fs=outline.fs)
    values = [_spread(name, column, timed.places) for column in values]
    record = _record(
        path.stem,
        columns,
        values,
        timed.fs,
        given,
        timed=len(columns) < len(wanted) and timed.fs is not None,
    )
    return replace(record, notes=(*outline.notes, *timed.notes, *notes, *record.notes))


def _record(
    name: str,
    columns: list[Column],
    values: list[Floats],
    fs: float | None,
    given: Given,
    timed: bool,
) -> Record:
    """Columns with the names of leads are leads. Other blocks of numbers may be cut curves."""
    named = any(named_as_ecg(column.name) or named_as_other(column.name) for column in columns)
    shape, unit = (len(values[0]), len(values)), columns[0].unit
    where = curves_in(
        shape, fs or given.fs, "leads" if named and given.layout == "auto" else given.layout
    )
    if where:
        in_rows = where == "rows" and not (timed and given.layout == "auto")
        return cut_record(
            name, np.array(values).T if in_rows else np.array(values), fs, unit, given
        )
    if shape[0] < shape[1] and not any(column.name for column in columns):
        return from_matrix(name, np.array(values), replace(given, layout="leads"), fs, unit)
    return assemble(
        name, [Channel(c.name, v, fs, c.unit) for c, v in zip(columns, values, strict=True)], given
    )


def read_text_table(path: Path, given: Given) -> Record:
    return _read_blocks(path, line_blocks(path), given)


def _as_text(value: Any) -> Any:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(value.split()) if isinstance(value, str) else value


def _holds_samples(sheet: Any) -> bool:
    def numeric(value: Any) -> bool:
        return (
            isinstance(value, int | float)
            or str(value).strip(" -+").replace(",", "").replace(".", "").isdigit()
        )

    rows = itertools.islice(sheet.iter_rows(values_only=True), 200)
    return sum(any(map(numeric, row)) for row in rows) > 20


def read_workbook(path: Path, given: Given) -> Record:
    """The first visible sheet that holds samples, read like a text table."""
    import openpyxl

    with open_archive(path), tempfile.TemporaryDirectory() as scratch, path.open("rb") as file:
        text = Path(scratch, "sheet")
        damaged = f"{path.name} is a damaged workbook, or declares XML entities. Save it again."
        with refusing(damaged), warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            for sheet in sheets:
                sheet.reset_dimensions()  # some writers state them wrongly
            with text.open("w", encoding="utf-8-sig", newline="") as out:
                writer = csv.writer(out, delimiter="\t", lineterminator="\t\n")
                chosen = next(filter(_holds_samples, sheets), sheets[0])
                for number, row in enumerate(chosen.iter_rows(values_only=True)):
                    writer.writerow(map(_as_text, row))
                    if number % 5000 == 0:
                        report(0)
        return _read_blocks(path, line_blocks(text), given)
