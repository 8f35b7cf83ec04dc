"""Summaries of an interval, such as QT, that is measured beat by beat."""

import numpy as np

from beatalign.core.base.arrays import Floats, Indices

_FEWEST = 5
_EPOCH_S = 256
_FULL_ENOUGH = 0.5  # of the fullest epoch's beats
_ROUNDING = 1e-20


def sd(values: Floats) -> float | None:
    return float(np.std(values, ddof=1)) if len(values) >= _FEWEST else None


def short_term_variability(values: Floats, numbers: Indices) -> float | None:
    """The mean change between successive beats, over √2 (Thomsen et al. 2004)."""
    changes = np.diff(values)[np.diff(numbers) == 1]
    return float(np.abs(changes).mean() / np.sqrt(2)) if len(changes) >= _FEWEST else None


def variability_index(times_s: Floats, qt_ms: Floats, rr_ms: Floats) -> float | None:
    """QTVi: the log of QT's relative variance over the heart rate's (Berger et al. 1997).

    It is the median over epochs of about 256 s, each less its straight line.
    """
    known = np.isfinite(rr_ms)
    if known.sum() < _FEWEST:
        return None
    times_s, both = times_s[known], np.column_stack([qt_ms, 1 / rr_ms])[known]
    count = max(round(np.ptp(times_s) / _EPOCH_S), 1)
    starts = np.searchsorted(times_s, np.linspace(times_s[0], times_s[-1], count + 1)[1:-1])
    epochs, indices = np.split(np.arange(len(times_s)), starts), []
    fewest = max(_FEWEST, _FULL_ENOUGH * max(map(len, epochs)))
    for epoch in (own for own in epochs if len(own) >= fewest):
        line = np.vander(times_s[epoch] - times_s[epoch[0]], 2)
        relative = both[epoch] / both[epoch].mean(axis=0)
        qt, rate = np.var(relative - line @ np.linalg.lstsq(line, relative)[0], axis=0)
        indices += [np.log10(qt / rate)] if min(qt, rate) > _ROUNDING else []
    return float(np.median(indices)) if indices else None
