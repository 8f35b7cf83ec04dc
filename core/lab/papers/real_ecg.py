"""What the experiments on real ECG share: their records, their cut, and a mean's sharpness."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from beatalign.core.analysis.pipeline import analyse
from beatalign.core.analysis.result import Analysis
from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.beats.selection import Beats
from beatalign.core.io.read import read_record
from beatalign.core.lab.papers.common import folders

DISPLACEMENT_MS, MAX_SHIFT_MS = 10.0, 80.0
_REACH_MS, _QRS_REACH_MS, _SLOPE_MS = 300.0, 80.0, 4.0
SHARPNESS_NOTE = (
    f"Sharpness is the RMS slope of the mean within {_QRS_REACH_MS:g} ms of the R peak, in per "
    "cent of the single beats'. Beats of one shape, lined up and free of noise, give 100."
)


def stored(data: Path, database: str, names: Sequence[str]) -> list[Record]:
    """Those of the named records that `data` holds."""
    for folder in folders(data, database):
        headers = [folder / f"{name}.hea" for name in names]
        if present := [header for header in headers if header.is_file()]:
            return [read_record(header) for header in present]
    return []


def required(data: Path, name: str) -> Record:
    """A record of mitdb, or a refusal."""
    records = stored(data, "mitdb", [name])
    if not records:
        raise InputError(
            f"{data} does not hold record {name} of mitdb. Give --data that database's folder or "
            "the one above it, or leave --data out."
        )
    return records[0]


def cut_on_maxima(record: Record, family: int = 0, **settings: Any) -> Analysis:
    """Windows centred on one lead's maxima, as the papers cut them. Family 0 is all beats."""
    window = {"before_ms": _REACH_MS, "after_ms": _REACH_MS, "max_shift_ms": MAX_SHIFT_MS}
    return analyse(record, method="none", beat_source="maxima", family=family, **window, **settings)


def displacements(count: int, fs: float, rng: np.random.Generator) -> Floats:
    """To plant, in samples."""
    drawn = rng.normal(0, DISPLACEMENT_MS * fs / 1000, count)
    return drawn - drawn.mean()


def sharpness(moved: Floats, unmoved: Floats, beats: Beats) -> float:
    """The mean QRS's RMS slope, in per cent of the single beats'.

    Those count as moved or as recorded, whichever is steeper, so that squeezing them wins nothing.
    """
    near = np.abs(beats.times_ms) <= _QRS_REACH_MS

    def steepness(curves: Floats) -> float:
        slopes = gaussian_filter1d(curves, _SLOPE_MS * beats.fs / 1000, order=1)
        return float(np.sqrt(np.mean(slopes[..., near] ** 2)))

    return 100 * steepness(moved.mean(axis=0)) / max(steepness(moved), steepness(unmoved))
