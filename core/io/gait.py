"""Stride series of the Gait in Neurodegenerative Disease Database (Hausdorff et al. 2000)."""

from pathlib import Path

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.gaps import bridge_gaps
from beatalign.core.base.record import Record
from beatalign.core.io.reading_options import Given
from beatalign.core.io.text import read_text

MEASURES = {
    "Left stride": 1,
    "Right stride": 2,
    "Left swing": 3,
    "Right swing": 4,
    "Left stance": 7,
    "Right stance": 8,
    "Double support": 11,
}
"""The column of each measure. Column 0 is the time, and the others are percentages."""
_COLUMNS = 13
_OUTLIER_SDS = 3
_MIN_STRIDES = 10
_MAX_BYTES = 16 * 2**20
_ROUNDING_S, _ROUNDING_PERCENT = 0.011, 0.11


def _numbers(line: str) -> Floats | None:
    try:
        row = np.array([float(cell) for cell in line.replace(",", ".").split()])
    except ValueError:
        return None
    return row if len(row) == _COLUMNS and np.isfinite(row).all() else None


def is_stride_series(text: str) -> bool:
    """Whether the first rows are 13 numbers, in which swing and stance make up a stride."""
    rows = [_numbers(line) for line in text.lstrip().split("\n", 3)[:3] if line.strip()]
    return bool(rows) and all(
        row is not None
        and abs(row[3] + row[7] - row[1]) < _ROUNDING_S
        and abs(row[5] + row[9] - 100) < _ROUNDING_PERCENT
        for row in rows
    )


def _table(path: Path) -> Floats:
    rows = []
    for number, line in enumerate(read_text(path, _MAX_BYTES).split("\n"), 1):
        if (row := _numbers(line)) is not None:
            rows.append(row)
        elif line.strip():
            raise InputError(
                f"Line {number} of {path.name} is not the {_COLUMNS} numbers of a stride. "
                "Correct it, or copy the file again."
            )
    if len(rows) < _MIN_STRIDES:
        raise InputError(
            f"{path.name} has {len(rows)} strides, and a series needs {_MIN_STRIDES}. "
            "Copy the whole file."
        )
    return np.array(rows)


def read(path: Path, given: Given) -> Record:
    """One lead for each measure and one sample for each stride, at the walker's usual cadence.

    As in Kurtek et al. 2013, a value more than three SDs from its measure's median is removed.
    A straight line closes the gap, so that the measures stay in step.
    """
    series = _table(path)[:, list(MEASURES.values())].T
    medians = np.median(series, axis=1, keepdims=True)
    if medians[0, 0] <= 0:
        raise InputError(f"The strides of {path.name} take no time. Check its second column.")
    outliers = np.abs(series - medians) > _OUTLIER_SDS * series.std(axis=1, keepdims=True)
    note = (
        f"{series.shape[1]} strides. {outliers.sum()} values over {_OUTLIER_SDS} SD from their "
        "measure's median were removed, and the gaps bridged."
    )
    return Record(
        [bridge_gaps(row) for row in np.where(outliers, np.nan, series)],
        1 / medians[0, 0],
        list(MEASURES),
        "s",
        name=path.stem,
        notes=[note],
        curve_length=series.shape[1],
    )
