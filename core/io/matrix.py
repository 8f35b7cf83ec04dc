"""A block of numbers without names: leads, or curves that are already cut."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beatalign.core.align.alignment import MIN_SAMPLES
from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.io.channels import Channel, assemble
from beatalign.core.io.limits import check_size
from beatalign.core.io.reading_options import Given

_MOST_LEADS = 18
_LONGEST_CURVE_S = 2.0


def curves_in(shape: tuple[int, ...], fs: float | None, layout: str) -> str | None:
    """Whether the curves lie in the "rows" or the "columns"; None if the block holds leads."""
    if layout != "auto":
        return None if layout == "leads" else layout
    if min(shape) > _MOST_LEADS:
        return "rows"
    short_rows = 1 < shape[0] < shape[1] <= _LONGEST_CURVE_S * (fs or 0)
    return "rows" if short_rows else None


def cut_record(
    name: str, curves: Floats, fs: float | None, unit: str | None, given: Given
) -> Record:
    """A record of curves, one in each row, laid end to end."""
    count, length = curves.shape
    if length < MIN_SAMPLES:
        raise InputError(
            f"{name} read as {count} curves gives each only {length} samples. "
            "Say what the table holds with --layout leads, rows or columns."
        )
    note = f"Read as {count:,} cut curves of {length:,} samples; the setting layout changes that."
    record = assemble(name, [Channel("curves", curves.ravel(), fs, unit)], given, [note])
    return replace(record, curve_length=length)


def from_matrix(
    name: str,
    values: Floats,
    given: Given,
    fs: float | None = None,
    unit: str | None = None,
    leads: Sequence[str] = (),
) -> Record:
    """`fs`, `unit` and `leads` are what the file states. Leads run along the longer side."""
    values = np.atleast_2d(values)
    layout = "leads" if leads and given.layout == "auto" else given.layout
    where = curves_in(values.shape, fs or given.fs, layout)
    if where:
        return cut_record(name, values if where == "rows" else values.T, fs, unit, given)
    rows = values if values.shape[0] <= values.shape[1] else values.T
    check_size(name, *rows.shape)
    names = leads if len(leads) == len(rows) else [""] * len(rows)
    return assemble(
        name, [Channel(n, row, fs, unit) for n, row in zip(names, rows, strict=True)], given
    )
