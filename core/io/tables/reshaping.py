"""Rewrites text that is no table of a row a sample into one."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence

from beatalign.core.base.errors import LayoutError
from beatalign.core.base.leads import named_as_ecg
from beatalign.core.io.reading_options import Given
from beatalign.core.io.tables.cells import bare, name_and_unit
from beatalign.core.io.tables.dialects import dialect_of, is_remark
from beatalign.core.io.tables.grid import curves_in
from beatalign.core.io.tables.preamble import RATE_KEY, stated_rate
from beatalign.core.io.tables.preview import show_sheets

_LIST = re.compile(r'"?\[((?:[-+\d.eE ]+,){4}[-+\d.eE, ]+)\]"?')
_ARROW = re.compile(r"^[\d:.]{8,} -> (.*)", re.MULTILINE)
_LABEL = re.compile(r"\b[^\W\d]\w*: ?(?=-?\d)")
_SHORTEST_RECORDING = 1000  # samples; a shorter list is a packet or a cut curve
_FEW_LINES = 100
_START = 2**16


def without_arrows(first: str, rest: Iterator[str]) -> tuple[str, Iterator[str]]:
    """A serial monitor writes `10:00:00.000 -> ` before each line, whatever separates its cells."""
    after = _ARROW.findall(first[:_START])
    if not after:
        return first, rest
    separator = next((mark for mark in "\t;," if mark in after[len(after) // 2]), " ")
    return first.replace(" -> ", separator), (block.replace(" -> ", separator) for block in rest)


def without_labels(first: str, rest: Iterator[str]) -> tuple[str, Iterator[str]]:
    """A serial plotter's lines name each value, as in `ecg:512,resp:20`. That makes a heading."""
    lines = first[:_START].split("\n")[:-1]
    headings = {re.sub(r"[-\d.]", "", line) for line in lines}
    if len(lines) < 50 or len(headings) > 1 or not _LABEL.search(lines[0]):
        return first, rest
    heading = re.sub(r"^[\d:.]{8,}", "time", lines[0])
    heading = re.sub(r": ?-?[\d.]+", "", heading)
    return f"{heading}\n{_LABEL.sub('', first)}", (_LABEL.sub("", block) for block in rest)


def holds_lists(first: str) -> bool:
    """Whether the samples are a list in one cell, and not a header's list of channels."""
    start = [line for line in first.split("\n", 4)[:4] if line.strip()]
    lines = [line.partition("\n")[0] for line in start[1:] or start]
    return bool(lines) and all(_LIST.search(line) and not is_remark(line) for line in lines)


def from_lists(name: str, blocks: Iterator[str], sheet: str | None) -> tuple[str, list[str]]:
    """A table's text and notes. Long lists are recordings, of which `sheet` chooses one."""
    lines = [line for block in blocks for line in block.split("\n")]
    lists = [(line, found) for line in lines if (found := _LIST.search(line))]
    if lists[0][1][1].count(",") < _SHORTEST_RECORDING:
        return "\n".join(_LIST.sub(r"\1", line) for line, _ in lists), []
    numbers = [str(number) for number in range(1, len(lists) + 1)]
    if sheet is not None and sheet not in numbers:
        raise LayoutError(f"{name} holds {len(lists)} recording(s). Give --sheet one's number.")
    chosen = int(sheet or 1) - 1
    show_sheets([f"Recording {number}" for number in numbers], chosen)
    line, found = lists[chosen]
    headings, cells = csv.reader([lines[0][:_START], _LIST.sub("", line)[:_START]])
    above = []
    for heading, cell in zip(headings, cells, strict=False):
        if re.search(rf"{RATE_KEY}|^frequency|hz", heading, re.IGNORECASE):
            above.append(f"fs: {bare(cell)}")
        elif unit := cell if "unit" in heading.lower() else not cell and name_and_unit(heading)[1]:
            above.append(f"unit: {unit}")
    note = f"Recording {chosen + 1} of {len(lists)} is read; --sheet chooses another."
    return "\n".join([*above, *found[1].split(",")]), [note] if len(lists) > 1 else []


def gathered(first: str, rest: Iterator[str]) -> str:
    """The first block, made longer until it has enough lines to judge the table by."""
    while first.count("\n", 0, 2**26) < _FEW_LINES and (block := next(rest, None)) is not None:
        first += "\n" + block
    return first


def leads_in_columns(name: str, lines: Sequence[str], given: Given) -> str | None:
    """The table turned on its side, if it is a few long rows that are leads."""
    filled = [line for line in lines if not is_remark(line)]
    if not filled or len(lines) > _FEW_LINES or given.layout not in ("auto", "leads"):
        return None
    longest = max(filled, key=len)
    dialect = dialect_of(name, [longest[:5000]] * 2) if len(longest) > 100 else None
    if dialect is None:
        return None
    width = len(dialect.split(longest))
    above = [line for line in lines if len(dialect.split(line)) <= width / 2]
    rows = [cells for line in filled if len(cells := dialect.split(line)) > width / 2]
    numeric = [row for row in rows if dialect.holds_value(row[width // 2])]
    if width <= max(len(lines), 30) or not numeric:
        return None
    names = [name_and_unit(row[0])[0] for row in numeric]
    named = any(map(named_as_ecg, names)) and len(set(names)) == len(names)  # a class V repeats
    fs = stated_rate(above)[0] or given.fs
    if not named and curves_in((len(numeric), width), fs, given.layout):
        return None
    turned = itertools.zip_longest(*numeric, fillvalue="")
    return "\n".join([*above, *("\t".join(cells) + "\t" for cells in turned)])
