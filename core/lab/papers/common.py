"""What several experiments need."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from beatalign.core.base.arrays import Floats, Mask

_STANDARD_ERRORS = 2
ALIGNED_NOTE = (
    "A method counts as aligning only where it removes over half the variance of the planted "
    "shifts. Elsewhere no figure counts in its favour."
)


def a1_variants(**options: float) -> dict[str, dict[str, Any]]:
    """By label, Trigano A1 with our robust cost, as printed, and as printed from Woody's shifts."""
    robust = {"method": "trigano-a1", **options}
    printed = robust | {"variant": "published", "reference": 0}
    local = printed | {"start": "correlation"}
    return {"A1": robust, "A1, printed cost": printed, "A1, printed, local": local}


def delayed(curves: Floats, shifts: Floats) -> Floats:
    """Periodic curves, or copies of one, each made later by its shift in samples."""
    length = curves.shape[-1]
    turns = np.exp(-2j * np.pi * shifts[:, None] * fft.rfftfreq(length))
    return fft.irfft(fft.rfft(curves) * turns, length)


def clearly_lower(values: Floats, rivals: Floats) -> bool:
    """Whether paired replications put the mean under the rivals' by two standard errors."""
    gains = rivals - values
    return bool(gains.mean() > _STANDARD_ERRORS * gains.std(ddof=1) / np.sqrt(len(gains)))


def aligns(error_sd: Floats, planted_sd: Floats | float) -> Mask:
    """Where the shifts' error has under half the variance of the planted shifts.

    No alignment leaves all of it, and shifts that never saw the curves leave more.
    """
    return np.asarray(error_sd**2 < planted_sd**2 / 2)


def folders(data: Path, database: str) -> list[Path]:
    """Where a database may be: in `data` or under it, perhaps in a folder named for its version."""
    tops = [folder for folder in (data, data / database) if folder.is_dir()]
    return [found for top in tops for found in (top, *sorted(top.glob("[0-9].*.*"), reverse=True))]
