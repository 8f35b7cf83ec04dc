"""Summaries of an interval, such as QT, that is measured beat by beat."""

import numpy as np

from beatalign.core.base.arrays import Floats, Indices

_FEWEST = 5


def sd(values: Floats) -> float | None:
    return float(np.std(values, ddof=1)) if len(values) >= _FEWEST else None


def short_term_variability(values: Floats, numbers: Indices) -> float | None:
    """The mean change between successive beats, over √2 (Thomsen et al. 2004)."""
    changes = np.diff(values)[np.diff(numbers) == 1]
    return float(np.abs(changes).mean() / np.sqrt(2)) if len(changes) >= _FEWEST else None


def variability_index(qt_ms: Floats, rr_ms: Floats) -> float | None:
    """QTVi: the log of QT's relative variance over the heart rate's (Berger et al. 1997)."""
    known = np.isfinite(rr_ms)
    if known.sum() < _FEWEST:
        return None
    qt, rate = (np.var(v) / np.mean(v) ** 2 for v in (qt_ms[known], 1 / rr_ms[known]))
    return float(np.log10(qt / rate)) if qt > 0 and rate > 0 else None
