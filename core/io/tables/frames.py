"""The columns of a pandas table, as the text reader would give them."""

import re
from typing import Any

import numpy as np

from beatalign.core.base.errors import InputError
from beatalign.core.io.tables.cells import across_midnight, clock_seconds, is_clock, name_and_unit
from beatalign.core.io.tables.roles import MOST_LABELS, Column


def frame_columns(table: Any) -> list[Column]:
    """Of a DataFrame or a Series. The index comes last, so that the columns keep their numbers."""
    frame = table.to_frame() if table.ndim == 1 else table
    if frame.empty:
        raise InputError("The table holds no samples.")
    columns = [_column(heading, cells) for heading, cells in frame.items()]
    for level, heading in enumerate(frame.index.names):
        cells = frame.index.get_level_values(level).to_series()
        if heading is None and cells.dtype.kind in "iu":
            if np.array_equal(cells, np.arange(len(cells))):
                continue
            heading = "index"  # or steps of 2 would pass for milliseconds
        columns.append(_column(heading, cells))
    return columns


def _column(heading: Any, cells: Any) -> Column:
    import pandas as pd

    words = heading if isinstance(heading, tuple) else (heading,)
    whole = " ".join(word for word in words if isinstance(word, str))
    name, unit = name_and_unit(re.sub(r"(?<=[])])\.\d+$", "", whole))  # pandas numbers repeats
    if cells.dtype.kind in "mM":
        seconds = (cells - cells.min()).dt.total_seconds()
        return Column(name, None, seconds.to_numpy(float, na_value=np.nan), "clock")
    if cells.dtype.kind == "c":
        raise InputError(f"The column {heading} holds complex numbers. Give real ones.")
    filled = cells.notna().to_numpy()
    if filled.any() and is_clock(str(cells.iloc[filled.argmax()])):
        return Column(name, None, across_midnight(clock_seconds(list(map(str, cells)))), "clock")
    values = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
    text = np.flatnonzero(filled & np.isnan(values))
    if len(text) > filled.sum() / 2:
        codes, labels = pd.factorize(cells)
        codes = np.where(codes < 0, np.nan, np.where(codes > MOST_LABELS, -1, codes))
        names = tuple(map(str, labels[: MOST_LABELS + 1]))
        return Column(name, unit, np.full(len(cells), np.nan), "text", codes=codes, labels=names)
    fault = ""
    if len(text):
        fault = f"The column {heading} holds text at position {text[0]}. Write NaN for a gap."
    return Column(name, unit, np.where(np.isinf(values), np.nan, values), fault=fault)
