"""The reader's guard: what it leaves out of a table without knowing why it is there."""

import re

import numpy as np

from beatalign.core.base.leads import named_as_other
from beatalign.core.io.tables.roles import SIGNALS, Column, counts_on, total_variation
from beatalign.core.io.tables.stream import Stream

CURE = "Check that, or say what the columns are with --roles."
_EVENTS = re.compile(r"event|mark|trig|annot|comment|note|label|stim|beat|peak|date")
_RARE = 0.05  # of the rows


def _varies(column: Column) -> bool:
    """Whether it holds more than one value and a few events."""
    cells = column.entries
    filled = cells[np.isfinite(cells)]
    commonest = np.unique(filled, return_counts=True)[1].max(initial=0)
    return bool(len(cells) - max(commonest, len(cells) - len(filled)) > _RARE * len(cells))


def _is_explained(column: Column, role: str) -> bool:
    if role not in ("marker", "text", "counter") or named_as_other(column.name):
        return True
    counts = role == "counter" and counts_on(column.filled)
    return counts or bool(_EVENTS.search(column.name.casefold())) or not _varies(column)


def _in_turn(stream: Stream) -> int | None:
    """How many channels seem to take turns in one column, under times that they share."""
    for index in stream.clocks:
        moves = np.count_nonzero(np.diff(stream.columns[index].filled))
        shared = round(len(stream.columns[index].filled) / (moves + 1))
        if 1 < shared <= 16 < len(stream):
            values = stream.having(*SIGNALS)[0].values
            if total_variation(values, shared) < 0.5 * total_variation(values):
                return shared
    return None


def doubts_about(stream: Stream) -> list[str]:
    """Columns are named by their numbers, since a heading may be personal."""
    numbers = [
        str(number)
        for number, (column, role) in enumerate(zip(stream.columns, stream.roles, strict=True), 1)
        if not _is_explained(column, role)
    ]
    found = []
    if numbers:
        which = f"Column {numbers[0]} is left out although it varies"
        if len(numbers) > 1:
            which = f"Columns {', '.join(numbers)} are left out although they vary"
        found.append(f"{which}, so the table may be misread. {CURE}")
    if count := _in_turn(stream):
        found.append(
            f"The rows look like {count} channels in turn, but are read as one signal. "
            "Give each channel its own column."
        )
    return found
