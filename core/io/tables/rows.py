"""Reads a table's rows in blocks: quickly where they are plain, and cell by cell where not."""

import io
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import report
from beatalign.core.io.limits import check_size
from beatalign.core.io.tables.cells import clock_seconds, is_clock
from beatalign.core.io.tables.outline import Outline, is_remark
from beatalign.core.io.text import SNIFF_BYTES, encoding_of

_BLOCK_CHARACTERS = 2**22
_LONGEST_LINE = 2**20
_MOST_FOOTER_LINES = 6


def line_blocks(path: Path) -> Iterator[list[str]]:
    """The file's lines, a few megabytes at a time."""
    with path.open("rb") as raw:
        encoding, size = encoding_of(raw.read(SNIFF_BYTES)), path.stat().st_size
        raw.seek(0)
        with io.TextIOWrapper(raw, encoding, errors="replace") as text:
            while block := text.read(_BLOCK_CHARACTERS):
                rest = text.readline(_LONGEST_LINE)
                lines = (block + rest).replace("\x1a", "").removesuffix("\n").split("\n")
                if max(map(len, lines)) >= _LONGEST_LINE:
                    raise InputError(
                        f"{path.name} has a line of over 1 MB. Give each sample its own line."
                    )
                report(raw.tell() / size)
                yield lines


def _quickly(lines: list[str], outline: Outline, wanted: list[int]) -> list[Floats] | None:
    import pandas as pd

    dialect, width = outline.dialect, len(outline.columns)
    numeric = [c for c, column in enumerate(outline.columns) if column.role in ("signal", "time")]
    try:
        with warnings.catch_warnings(action="error"):
            frame = pd.read_csv(
                io.StringIO("\n".join(lines)),
                sep=dialect.separator or r"\s+",
                decimal=dialect.decimal,
                names=range(width + 1),
                dtype={
                    column: float if column in numeric else object for column in range(width + 1)
                },
                index_col=False,
                skipinitialspace=True,
                float_precision="high",
            )
    except (ValueError, Warning):
        return None
    clocks = [c for c, column in enumerate(outline.columns) if column.role == "clock"]
    if len(frame) != len(lines) or frame[width].notna().any() or frame.isna().all(axis=1).any():
        return None
    if not all(is_clock(str(frame[column].iloc[-1])) for column in clocks):
        return None
    found = [
        frame[c].to_numpy() if c in numeric else clock_seconds(frame[c].fillna("").tolist())
        for c in wanted
    ]
    untimed = (
        np.isnan(v).any()
        for c, v in zip(wanted, found, strict=True)
        if outline.columns[c].role != "signal"
    )
    return None if any(untimed) else found


class _Careful:
    """Goes cell by cell. A few lines of other text may end the table, but not interrupt it."""

    def __init__(self, name: str, outline: Outline, wanted: list[int]) -> None:
        self.name, self.outline, self.wanted = name, outline, wanted
        self.faults: list[str] = []
        self.empty_rows = self._trailing = 0

    @property
    def notes(self) -> list[str]:
        found = []
        if self.faults:
            found.append(f"The last {len(self.faults)} line(s) hold no samples, and are left out.")
        if self.empty_rows and len(self.outline.columns) == 1:
            found.append(f"{self.empty_rows:,} empty row(s) are skipped; write NaN for a gap.")
        return found

    def _values(self, cells: list[str]) -> list[float]:
        width, values = len(self.outline.columns), []
        if any(cells[width:]):
            raise ValueError(f"it has {len(cells)} cells, and the table has {width}")
        if self.outline.columns[0].role == "clock" and not is_clock(cells[0]):
            raise ValueError("column 1 holds no time")
        for column in self.wanted:
            cell, role = (
                cells[column] if column < len(cells) else "",
                self.outline.columns[column].role,
            )
            if role == "clock":
                value = float(clock_seconds([cell])[0]) if is_clock(cell) else None
            else:
                value = self.outline.dialect.number(cell)
            if value is None or (role != "signal" and np.isnan(value)):
                raise ValueError(
                    f"column {column + 1} holds no {'number' if role == 'signal' else 'time'}"
                )
            values.append(value)
        return values

    def read(self, lines: list[str], first_number: int) -> list[Floats]:
        rows = []
        for number, line in enumerate(lines, first_number):
            cells = self.outline.dialect.split(line)
            if is_remark(line) or tuple(cells) == self.outline.headings:
                self._trailing += not any(cells)
                continue
            self.empty_rows, self._trailing = self.empty_rows + self._trailing, 0
            try:
                rows.append(self._values(cells))
            except ValueError as error:
                self.faults.append(f"Line {number} of {self.name} cannot be read: {error}.")
                if len(self.faults) <= _MOST_FOOTER_LINES:
                    continue
            if self.faults:
                raise InputError(
                    f"{self.faults[0]} Correct that line, or leave a missing sample empty."
                )
        return list(np.array(rows, dtype=float).reshape(-1, len(self.wanted)).T)


def read_columns(
    name: str, blocks: Iterator[list[str]], outline: Outline, wanted: list[int]
) -> tuple[list[Floats], list[str]]:
    """The wanted columns' values, and notes on what was passed over."""
    careful, parts, number, count = _Careful(name, outline, wanted), [], 1, 0
    for block in blocks:
        skip = max(outline.skip + 1 - number, 0)
        lines = block[skip:]
        columns = None if careful.faults else _quickly(lines, outline, wanted)
        columns = columns or careful.read(lines, number + skip)
        number, count = number + len(block), count + len(columns[0])
        check_size(name, 1, count * len(wanted))
        long = count * len(wanted) > 2**23
        signal = [long and outline.columns[column].role == "signal" for column in wanted]
        parts.append(
            [v.astype(np.float32) if s else v for v, s in zip(columns, signal, strict=True)]
        )
    return [
        np.concatenate(part, dtype=part[-1].dtype) for part in zip(*parts, strict=True)
    ], careful.notes
