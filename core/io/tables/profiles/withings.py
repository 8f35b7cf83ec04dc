"""Withings' export, and any other table whose samples are a list in one cell of each row."""

import csv
import re
from dataclasses import replace

from beatalign.core.base.errors import LayoutError
from beatalign.core.io.tables.cells import bare, name_and_unit
from beatalign.core.io.tables.dialects import is_remark
from beatalign.core.io.tables.preamble import RATE_KEY
from beatalign.core.io.tables.preview import show_sheets
from beatalign.core.io.tables.source import START, Source

_LIST = re.compile(r'"?\[((?:[-+\d.eE ]+,){4}[-+\d.eE, ]+)\]"?')
_SHORTEST_RECORDING = 1000  # samples; a shorter list is a packet or a cut curve


def _holds_lists(first: str) -> bool:
    """Whether the samples are a list in one cell, and not a header's list of channels."""
    start = [line for line in first.split("\n", 4)[:4] if line.strip()]
    lines = [line.partition("\n")[0] for line in start[1:] or start]
    return bool(lines) and all(_LIST.search(line) and not is_remark(line) for line in lines)


def rewrite(source: Source) -> Source:
    """Long lists are recordings, of which the option `sheet` chooses one."""
    if not _holds_lists(source.first):
        return source
    lines = [line for block in source.blocks() for line in block.split("\n")]
    lists = [(line, found) for line in lines if (found := _LIST.search(line))]
    sheet, source = source.given.sheet, replace(source, given=replace(source.given, sheet=None))
    if lists[0][1][1].count(",") < _SHORTEST_RECORDING:
        return replace(source, first="\n".join(_LIST.sub(r"\1", line) for line, _ in lists))
    numbers = [str(number) for number in range(1, len(lists) + 1)]
    if sheet is not None and sheet not in numbers:
        raise LayoutError(
            f"{source.name} holds {len(lists)} recording(s). Give --sheet one's number."
        )
    chosen = int(sheet or 1) - 1
    show_sheets([f"Recording {number}" for number in numbers], chosen)
    line, found = lists[chosen]
    headings, cells = csv.reader([lines[0][:START], _LIST.sub("", line)[:START]])
    above = []
    for heading, cell in zip(headings, cells, strict=False):
        if re.search(rf"{RATE_KEY}|^frequency|hz", heading, re.IGNORECASE):
            above.append(f"fs: {bare(cell)}")
        elif unit := cell if "unit" in heading.lower() else not cell and name_and_unit(heading)[1]:
            above.append(f"unit: {unit}")
    choice = f"Recording {chosen + 1} of {len(lists)} is read; --sheet chooses another."
    text = "\n".join([*above, *found[1].split(",")])
    return replace(source, first=text, choice=choice if len(lists) > 1 else None)
