"""Tells an irregular rhythm, such as atrial fibrillation, from a regular one with ectopic beats."""

from itertools import groupby

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.measure.rhythm import IRREGULAR, local_ratios

_RUN = 30  # successive changes that are judged together
_FEWEST = 3
_QUANTILE = 0.4  # low, so that early beats in a regular rhythm do not count
_UNSTEADY, _UNSTEADY_WITHOUT_P = 0.085, 0.05  # of an interval; sinus rhythm changes by about 0.02
_SHARE = 0.25  # of the beats


def unsteady_runs(rr_ms: Floats, families: Indices, has_p_wave: bool) -> Mask | None:
    """Which beats lie where most intervals differ from the last. None with too few to tell.

    Only runs of three beats of one family count.
    """
    alike = (families[2:] == families[1:-1]) & (families[1:-1] == families[:-2])
    changes = np.abs(np.diff(rr_ms[1:])) / ((rr_ms[2:] + rr_ms[1:-1]) / 2)
    beats = 2 + np.flatnonzero(alike & np.isfinite(changes))
    if len(beats) < _FEWEST:
        return None
    runs = np.array_split(beats, max(len(beats) // _RUN, 1))
    limit = _UNSTEADY if has_p_wave else _UNSTEADY_WITHOUT_P
    by_length = [[run - 2 for run in alike] for _, alike in groupby(runs, len)]
    unsteady = (
        np.concatenate([np.quantile(changes[own], _QUANTILE, axis=1) for own in by_length]) > limit
    )
    return unsteady[np.searchsorted([run[0] for run in runs[1:]], np.arange(len(rr_ms)), "right")]


def is_irregular(rr_ms: Floats, families: Indices, unsteady: Mask) -> bool:
    """Unsteady for a quarter of the time, or with as many pauses and early beats of one shape."""
    own = np.where(np.r_[False, np.diff(families) == 0], rr_ms, np.nan)
    stray = np.abs(local_ratios(own)[np.isfinite(own)] - 1) > IRREGULAR
    return bool(unsteady.mean() > _SHARE or (len(stray) >= _RUN and stray.mean() > _SHARE))
