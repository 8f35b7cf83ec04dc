"""ADInstruments LabChart's text: rows of a key, such as `Range=`, and a cell for each channel."""

from dataclasses import replace
from itertools import zip_longest

from beatalign.core.io.tables.outline import Outline

_KEYS = ("channeltitle=", "unitname=", "range=")


def describe(outline: Outline) -> Outline:
    """A channel that was not converted to another unit has `*` for one, and that of its range."""
    rows = {
        cells[0].lower(): cells[1:] for cells in map(outline.dialect.split, outline.above) if cells
    }
    names, converted, ranges = (rows.get(key, []) for key in _KEYS)
    units = [
        unit.strip("*") or reach.rpartition(" ")[2].strip("*")
        for unit, reach in zip_longest(converted, ranges, fillvalue="")
    ]
    return replace(outline.with_channels(names, units), block_keys=_KEYS)
