"""Reads a table's rows in blocks: quickly where they are plain, and cell by cell where not."""

import io
import math
import re
from collections.abc import Generator, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import report
from beatalign.core.io.limits import check_size
from beatalign.core.io.tables.cells import MISSING, across_midnight, bare, clock_seconds, is_clock
from beatalign.core.io.tables.decimals import decimal_columns
from beatalign.core.io.tables.dialects import is_remark
from beatalign.core.io.tables.outline import Outline
from beatalign.core.io.tables.preamble import stated_rate
from beatalign.core.io.tables.roles import MOST_LABELS, Column, runs_one_way
from beatalign.core.io.text import SNIFF_BYTES, encoding_of

_BLOCK_CHARACTERS = 2**20
_LONGEST_LINE = 2**20
_MOST_FOOTER_LINES = 6
_FLOAT32_FROM = 2**23


def _has_long_line(block: str) -> bool:
    for place in range(0, len(block), _LONGEST_LINE):  # such a line covers one of these places
        end = block.find("\n", place)
        if (len(block) if end < 0 else end) - block.rfind("\n", 0, place) > _LONGEST_LINE:
            return True
    return False


def text_blocks(path: Path) -> Generator[str, None, None]:
    """The file's text, a few megabytes of whole lines at a time."""
    with path.open("rb") as raw:
        encoding, size = encoding_of(raw.read(SNIFF_BYTES)), path.stat().st_size
        raw.seek(0)
        with io.TextIOWrapper(raw, encoding, errors="replace") as text:
            while block := text.read(_BLOCK_CHARACTERS):
                block += text.readline(_LONGEST_LINE)
                if _has_long_line(block):
                    raise InputError(
                        f"{path.name} has a line of over 1 MB. Give each sample its own line."
                    )
                report(raw.tell() / size)
                yield (block.replace("\x1a", "") if "\x1a" in block else block).removesuffix("\n")


class _Labels(dict[str, int]):
    """Numbers the texts of one column as they come. Past a limit, every new text is -1."""

    def code(self, cell: str) -> float:
        if cell.lower() in MISSING:
            return math.nan
        return self.setdefault(cell, len(self)) if len(self) <= MOST_LABELS else self.get(cell, -1)


def _quickly(block: str, outline: Outline, labels: list[_Labels]) -> list[Floats] | None:
    """None unless each line is a plain row of the table."""
    dialect, kinds = outline.dialect, [column.kind for column in outline.columns]
    if set(kinds) == {"number"} and (numbers := decimal_columns(block, dialect, len(kinds))):
        return numbers
    import pandas as pd

    spare = len(kinds)  # one more column takes any comments
    if not block or len(dialect.split(block[:_LONGEST_LINE].partition("\n")[0])) > spare + 1:
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(block.encode()),
            sep=dialect.separator or r"\s+",
            decimal=dialect.decimal,
            names=range(spare + 1),
            dtype={c: float if kind == "number" else object for c, kind in enumerate([*kinds, ""])},
            index_col=False,
            skipinitialspace=True,
        )
    except ValueError:  # text among numbers, or too many cells
        return None
    comments = frame[spare].dropna().unique()
    if len(frame) != block.count("\n") + 1 or any(map(dialect.holds_value, comments)):
        return None
    columns, empty = [], np.ones(len(frame), bool)
    for index, kind in enumerate(kinds):
        if kind == "clock":
            codes, cells = pd.factorize(frame[index].fillna(""))
            if not all(is_clock(cell) or not cell for cell in cells):
                return None
            values = clock_seconds(list(cells))[codes]
        elif kind == "text":
            codes, cells = pd.factorize(frame[index].fillna(""))
            values = np.array([labels[index].code(bare(cell)) for cell in cells], float)[codes]
        else:
            values = frame[index].to_numpy() if kind == "number" else np.full(len(frame), np.nan)
        columns.append(values)
        empty &= np.isnan(values) | (kind == "text")
    return None if empty.any() else columns


def _without_digits(line: str) -> str:
    return re.sub(r"[\d\s.,;+-]+", "", line)


class _Careful:
    """Goes cell by cell, and keeps count of what is no row of samples."""

    def __init__(self, name: str, outline: Outline) -> None:
        self.name, self.outline = name, outline
        self.faults: dict[int, str] = {}
        """By column, for its first text."""
        self.held: list[tuple[int, list[float], dict[int, str]]] = []
        """The latest lines with text in them, which are a footer unless a plain row follows."""
        self.labels = [_Labels() for _ in outline.columns]
        self.restarts: list[int] = []
        """The rows before which the lines above the table come again."""
        self.count = self._comments = self._empty_rows = self._trailing = 0
        self._above = {_without_digits(line) for line in outline.above} - {""}

    @property
    def notes(self) -> list[str]:
        found = []
        if self.held:
            found.append(f"The last {len(self.held)} line(s) hold no samples, and are left out.")
        if self._comments:
            found.append(f"{self._comments:,} line(s) of text between the rows are passed over.")
        if self._empty_rows and len(self.outline.columns) == 1:
            found.append(f"{self._empty_rows:,} empty row(s) are skipped; write NaN for a gap.")
        return found

    def _refusal(self, number: int, cause: str) -> str:
        return (
            f"Line {number} of {self.name} cannot be read: {cause}. "
            "Correct that line, or leave a missing sample empty."
        )

    def _values(self, cells: list[str]) -> tuple[list[float], dict[int, str]]:
        """A line's values, and what is wrong with it by column. -1 stands for the whole line."""
        dialect, width = self.outline.dialect, len(self.outline.columns)
        values, wrong = [math.nan] * width, {}
        for index, (cell, column) in enumerate(zip(cells, self.outline.columns, strict=False)):
            if column.kind == "number":
                value = dialect.number(cell)
                if value is None:
                    wrong[index] = f"column {index + 1} holds no number"
                else:
                    values[index] = value
            elif column.kind == "text":
                values[index] = self.labels[index].code(cell)
            elif column.kind == "clock" and is_clock(cell):
                values[index] = float(clock_seconds([cell])[0])
            elif column.kind == "clock" and cell.lower() not in MISSING:
                wrong[index] = f"column {index + 1} holds no time"
        if len(cells) > width and dialect.holds_value(cells[width]):
            wrong[-1] = f"it has {len(cells)} cells, and the table has {width}"
        return values, wrong

    def _release(self, rows: list[list[float]], keep: int) -> None:
        """Take held lines into the table, since they are no footer."""
        while len(self.held) > keep:
            number, values, wrong = self.held.pop(0)
            kinds = (column.kind for column in self.outline.columns)
            numbers = [value for value, kind in zip(values, kinds, strict=True) if kind != "text"]
            if len(values) > 1 and all(map(math.isnan, numbers)):
                self._comments += 1
                continue
            if -1 in wrong:
                raise InputError(self._refusal(number, wrong[-1]))
            for column, cause in wrong.items():
                self.faults.setdefault(column, self._refusal(number, cause))
            rows.append(values)

    def _restart(self, line: str, number: int, row: int) -> None:
        if stated_rate([line])[0] not in (None, self.outline.fs):
            raise InputError(self._other_block(number))
        if row not in self.restarts:
            self.restarts.append(row)

    def _other_block(self, number: int) -> str:
        return (
            f"At line {number}, {self.name} goes on with another rate, other channels or other "
            "units. Export each block by itself."
        )

    def read(self, block: str, first_number: int) -> list[Floats]:
        rows: list[list[float]] = []
        for number, line in enumerate(block.split("\n"), first_number):
            cells = self.outline.dialect.split(line)
            if is_remark(line):
                self._trailing += not any(cells)
                continue
            self._empty_rows, self._trailing = self._empty_rows + self._trailing, 0
            values, wrong = self._values(cells)
            if wrong and _without_digits(line) in self._above:
                self._restart(line, number, self.count + len(rows))
            elif wrong and line.lower().startswith(self.outline.block_keys):
                raise InputError(self._other_block(number))
            elif wrong:
                self.held.append((number, values, wrong))
                self._release(rows, keep=_MOST_FOOTER_LINES)
            else:
                self._release(rows, keep=0)
                rows.append(values)
        return list(np.array(rows, dtype=float).reshape(-1, len(self.outline.columns)).T)


def read_columns(
    name: str, blocks: Iterable[str], outline: Outline
) -> tuple[list[Column], list[int], list[str]]:
    """The columns, the rows at which a new block starts, and notes on what was passed over."""
    careful, number = _Careful(name, outline), len(outline.above) + 1
    parts: list[list[Floats]] = []
    for block in blocks:
        if not parts:
            block = block.split("\n", len(outline.above))[-1]
        values = None if careful.held else _quickly(block, outline, careful.labels)
        lines = len(values[0]) if values else block.count("\n") + 1
        values, number = values or careful.read(block, number), number + lines
        careful.count += len(values[0])
        check_size(name, 1, careful.count * len(values))
        if careful.count * len(values) > _FLOAT32_FROM and parts:  # times need all their digits
            exact = map(runs_one_way, parts[0])
            values = [v if e else v.astype(np.float32) for v, e in zip(values, exact, strict=True)]
        parts.append(values)
    columns = []
    for index, heading in enumerate(outline.columns):
        joined = np.concatenate([part[index] for part in parts], dtype=parts[-1][index].dtype)
        joined[np.isinf(joined)] = np.nan
        joined = across_midnight(joined) if heading.kind == "clock" else joined
        column = Column(values=joined, fault=careful.faults.get(index, ""), **vars(heading))
        if heading.kind == "text":
            nothing, labels = np.full(len(joined), np.nan, np.float32), tuple(careful.labels[index])
            column = replace(column, values=nothing, codes=joined, labels=labels)
        columns.append(column)
    return columns, [row for row in careful.restarts if 0 < row < careful.count], careful.notes
