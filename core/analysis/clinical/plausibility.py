"""Signs that a recording is not what it claims to be: no heart, a wrong unit, or clipped peaks."""

import numpy as np

from beatalign.core.align.spectral import MANY_BEATS
from beatalign.core.analysis.clinical.intervals import lead_means, wide_offsets
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.base.leads import MILLIVOLT

NO_HEART = (
    "This does not look like an ECG: no lead holds heartbeats that repeat. What is averaged may be "
    "noise, so no rate or interval is given. Try another segment, or find the beats by “Any "
    "cycles”."
)
_PLAUSIBLE_MV = (0.03, 20.0)  # for the tallest lead's QRS
_SAMPLED_BEATS = 200
_CLIPPED_SHARE = 0.1  # of the beats
_CORNER = 0.02  # of the lead's range, in the step on to a plateau; a round peak has no such step


def no_heart(epochs: Epochs) -> str | None:
    if epochs.heart.absent:
        return NO_HEART
    if epochs.best_lead is None:
        return None
    return (
        f"Lead {epochs.lead.name} does not look like an ECG, so the intervals are measured "
        f"without it. Lead {epochs.best_lead.lead.name} does look like one."
    )


def implausible_size(epochs: Epochs) -> str | None:
    if epochs.lead.unit != MILLIVOLT or not epochs.heart.beating_rows:
        return None
    best, offsets = epochs.best_lead or epochs, wide_offsets(epochs)
    in_qrs = np.abs(offsets) <= epochs.qrs_half_width_ms * epochs.beats.fs / 1000
    heights = [
        float(np.ptp(mean[in_qrs]))
        for row, mean in lead_means(best, offsets, MANY_BEATS).items()
        if epochs.record.units[row] == MILLIVOLT
    ]
    tallest = max(heights, default=1.0)
    if _PLAUSIBLE_MV[0] <= tallest <= _PLAUSIBLE_MV[1]:
        return None
    size = f"{tallest:,.0f} mV" if tallest > 1 else f"{1000 * tallest:.2g} µV"
    return f"The QRS is {size} tall, and a heart's is about 1 mV. Check the file's unit."


def clipping(epochs: Epochs) -> str | None:
    """Peaks that stop at the lead's highest or lowest value for three samples or more."""
    beats = epochs.beats
    if not epochs.heart.ecg_rows:
        return None
    samples = beats.samples[:: len(beats.kept) // _SAMPLED_BEATS + 1] - epochs.segment.first
    windows = beats.window.cut(epochs.lead.raw, samples)
    clipped, reach = np.zeros(len(samples), dtype=bool), np.ptp(windows)
    for limit in (windows.min(), windows.max()):
        at = np.abs(windows - limit) < 1e-6 * reach
        plateau = at[:, 1:-2] & at[:, 2:-1] & at[:, 3:]
        clipped |= (plateau & (np.abs(windows[:, :-3] - limit) > _CORNER * reach)).any(axis=1)
    if clipped.mean() < _CLIPPED_SHARE or clipped.sum() < 2:
        return None
    return f"Peaks are clipped in {clipped.mean():.0%} of the beats or more, so the average is too."
