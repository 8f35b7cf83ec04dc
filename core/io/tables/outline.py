"""Works out from a table's first lines where its samples start and how its columns are headed."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import millivolts_per
from beatalign.core.io.tables import preamble
from beatalign.core.io.tables.cells import (
    MISSING,
    PLAIN_NUMBERS,
    Dialect,
    bare,
    in_latin,
    is_clock,
    is_unit,
    name_and_unit,
)
from beatalign.core.io.tables.dialects import check_thousands, dialect_of, is_remark
from beatalign.core.io.tables.preamble import PERSONAL, RATE_KEY
from beatalign.core.io.tables.roles import named_as_counter, named_as_time

_SAMPLE_LINES = 300


@dataclass(frozen=True)
class Heading:
    """`kind` is how the column's cells are written: "number", "clock", "text" or "unused"."""

    name: str
    unit: str | None
    kind: str
    first_cells: tuple[str, ...]


@dataclass(frozen=True)
class Outline:
    """`above` is the lines before the first row of samples, and `unit` is for all signals.

    A later line that begins with one of the `block_keys`, and is not among those above, starts a
    block of other channels.
    """

    dialect: Dialect
    above: tuple[str, ...]
    columns: tuple[Heading, ...]
    fs: float | None = None
    unit: str | None = None
    notes: tuple[str, ...] = ()
    block_keys: tuple[str, ...] = ()

    def with_channels(self, names: Sequence[str], units: Sequence[str]) -> "Outline":
        """With these names and units for the last columns."""
        channels = list(zip_longest(names, units, fillvalue=""))
        while channels and not any(channels[-1]):
            channels.pop()
        others = len(self.columns) - len(channels)
        if not channels or others < 0:
            return self
        named = [
            _named(column, name, unit)
            for column, (name, unit) in zip(self.columns[others:], channels, strict=True)
        ]
        return replace(self, columns=(*self.columns[:others], *named))


def _heading_cells(dialect: Dialect, line: str, width: int) -> list[str] | None:
    """A line's cells, if it can be a row of headings. They may be one too few, or too many."""
    line = line.strip(" ").lstrip("#%").strip(" ")
    cells = dialect.split(line)
    if dialect.separator is None and len(cells) != width:
        words = re.split(r"\s{2,}|\s(?![(\[])", line)
        cells = [bare(cell) for cell in words]
    if "" in cells[width:]:  # what follows an empty cell stands beside the table
        cells = cells[: cells.index("", width)]
    titled = sum(map(bool, cells)) > (width > 2)  # a title fills only its first cell
    spare = 2 if dialect.separator and width > 1 else 0
    short = min(width, 1 if line.startswith('"') else 2)
    if not max(width - 1, short) <= len(cells) <= width + spare or not titled:
        return None
    names, units = zip(*map(name_and_unit, cells), strict=True)
    known = any(named_as_time(name) or preamble.is_signal_name(name) for name in names[1:])
    # Or else it is a key with a person's name, which may end like a unit of time: "Name,Kim Min".
    headed = (known and width > 2) or any(millivolts_per(unit or "") for unit in units)
    if (PERSONAL.match(cells[0]) and not headed) or cells[0].endswith("="):
        return None
    return cells


def _headings(dialect: Dialect, lines: Sequence[str], width: int) -> tuple[list[str], list[str]]:
    """The names and the units directly above the samples; empty where there are none."""
    filled = [line for line in lines if line.strip(' \t,;|"-') and not line.startswith("```")]
    last_two = [_heading_cells(dialect, line, width) for line in filled[-2:]]
    upper, lower = [None, None, *last_two][-2:]
    if upper and lower:
        units = ["" if cell.lower() in MISSING else in_latin(cell) for cell in lower]
        if sum(map(is_unit, units)) >= sum(map(bool, units)) / 2:
            return upper, units
        if not lower[0] and all(cell[:1].isdigit() for cell in lower[1:]):  # counts of samples
            return upper, []
    return lower or [], []


def _kind(cells: Sequence[str], dialect: Dialect) -> str:
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    if sum(map(is_clock, filled)) > len(filled) / 2:
        return "clock"
    numbers = sum(dialect.number(cell) is not None for cell in filled)
    return "text" if numbers < len(filled) / 2 else "number"


def _is_numbering(row: Sequence[str], below: Sequence[list[str]], dialect: Dialect) -> bool:
    """Whether a row is 0, 1, 2 and so on, as pandas heads columns that have no names."""
    cells = [cell for cell in row if cell]
    if cells != [str(number) for number in range(len(cells))] or not below:
        return False
    if len(cells) > 2 or not row[0]:
        return True
    last = [other[len(cells) - 1] for other in below if len(other) >= len(cells)]
    if all(dialect.decimal in cell for cell in last):
        return True
    values = [value for value in map(dialect.number, last[:10]) if value is not None]
    return (
        len(values) == 10 and abs(values[0] - len(cells) + 1) > 5 * (max(values) - min(values)) > 0
    )


def _is_key(cell: str) -> bool:
    """Whether a row that begins so states something about the recording."""
    return bool(PERSONAL.search(cell) or re.search(RATE_KEY + "|=$", cell, re.IGNORECASE))


def _first_row(
    rows: Sequence[list[str]], lines: Sequence[str], dialect: Dialect
) -> tuple[int, int] | None:
    """The index of the first row of samples, and the table's width."""
    body = [row for row, line in zip(rows, lines, strict=True) if not is_remark(line)]
    late = body[len(body) // 2 :][:_SAMPLE_LINES] or [[]]
    width = Counter(map(len, late)).most_common(1)[0][0]

    def mostly(column: int, test: Callable[[str], bool]) -> bool:
        return sum(column < len(row) and test(row[column]) for row in late) > len(late) / 2

    clocks = {c: mostly(c, is_clock) for c in range(width) if mostly(c, dialect.holds_value)}
    labelled = mostly(0, _is_key)  # as where each row begins with "subject1"
    for index, (row, line) in enumerate(zip(rows, lines, strict=True)):
        cells = {column: row[column] for column in clocks if column < len(row)}
        if (
            is_remark(line)
            or len(cells) <= len(clocks) / 2
            or not "".join(cells.values()).strip("-")
        ):
            continue
        if index == 0 and _is_numbering(row, rows[1:_SAMPLE_LINES], dialect):
            continue
        fitting = [
            is_clock(cell) if clocks[c] else dialect.number(cell) is not None
            for c, cell in cells.items()
        ]
        # One text may stand in the very first row, but then a heading is above it.
        with_event = index > 0 and fitting[0] and sum(fitting) >= max(2, len(fitting) - 1)
        if (all(fitting) or with_event) and (labelled or not _is_key(row[0])):
            return index, width
    return None


def _has_row_names(names: Sequence[str], body: Sequence[list[str]], width: int) -> bool:
    """Whether the first column has no heading, as R writes it."""
    if len(names) != width - 1 or not names or named_as_counter(names[0]):
        return False
    first = [row[0] for row in body[:20]]
    if all(cell.isdecimal() and len(cell) < 12 for cell in first):
        counted = list(map(int, first))
        return counted == sorted(set(counted)) and counted[-1] - counted[0] < 1.5 * len(counted)
    return all(cell[:1].isalpha() for cell in first)


def outline_of(name: str, lines: Sequence[str]) -> Outline:
    nothing = InputError(
        f"{name} holds no columns of numbers. Choose a file with samples in it. {PLAIN_NUMBERS}"
    )
    if all(map(is_remark, lines)):
        raise nothing
    dialect = dialect_of(name, lines)
    rows = [dialect.split(line) for line in lines]
    start = _first_row(rows, lines, dialect)
    if start is None:
        raise nothing
    skip, padded = start
    above = tuple(lines[:skip])
    body = [row for row, line in zip(rows[skip:], lines[skip:], strict=True) if not is_remark(line)]
    body = [row + [""] * (padded + 2 - len(row)) for row in body[: 2 * _SAMPLE_LINES]]
    check_thousands(name, dialect, [row[:padded] for row in body])
    width = max(c + 1 for c in range(padded) if any(row[c] for row in body))
    unit, lead = preamble.unit_and_lead(above)
    names, units = _headings(dialect, above, padded)
    if not any(names[1:]) or unit:
        names, units = _headings(dialect, above, width)
    filled = [c for c in range(width) if any(dialect.holds_value(row[c]) for row in body)]
    if unit and len(filled) == 1 < width:
        names, units = [], []  # the lines above one signal are keys and values, not headings
    if _has_row_names(names, body, width):
        names, units = ["", *names], ["", *units]
    width = max([width, *(c + 1 for c, heading in enumerate(names) if heading)])
    columns = [
        _heading(heading, unit_cell, [row[c] for row in body], dialect)
        for c, heading, unit_cell in zip(
            range(width), names + [""] * width, units + [""] * width, strict=False
        )
    ]
    if len(filled) == 1 and not preamble.is_signal_name(columns[filled[0]].name):
        columns = [replace(column, name="") for column in columns]  # it may be a person's name
        columns[filled[0]] = replace(columns[filled[0]], name=lead)
    fs, named = preamble.stated_rate(above)
    notes = [f"{fs:g} Hz, above the table, is taken for the rate."] if fs and not named else []
    return Outline(dialect, above, tuple(columns), fs, unit, tuple(notes))


def _heading(heading: str, unit_cell: str, cells: Sequence[str], dialect: Dialect) -> Heading:
    return _named(Heading("", None, _kind(cells, dialect), tuple(cells[:5])), heading, unit_cell)


def _named(column: Heading, heading: str, unit_cell: str) -> Heading:
    """A heading that looks personal is made anonymous, and its cells are not shown."""
    name, unit = name_and_unit(heading)
    if PERSONAL.search(name):
        name, column = preamble.anonymous(name), replace(column, first_cells=("",))
    return replace(column, name=name, unit=unit_cell.strip("()[] ") or unit)
