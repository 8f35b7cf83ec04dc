"""How many times faster than an adult's a heart works, from its rate and the width of its QRS.

Everything that looks at beats has an adult's times built in. Told that the sampling rate is lower
by this factor, it serves a mouse as well.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.gaps import bridge_gaps
from beatalign.core.beats.preprocess.parameters import PREPROCESS

_WORKING_RATE_HZ = 500


def fast_period_s(leads: Sequence[Floats], fs: float) -> float | None:
    """The period of a heart that is too fast or too small to be an adult's, or else None."""
    length = min(round(PREPROCESS.period_piece_s * fs), len(leads[0]))
    if length < 4 * PREPROCESS.fast_periods_s[1] * fs:
        return None
    starts = np.unique(np.linspace(0, len(leads[0]) - length, PREPROCESS.period_pieces).astype(int))
    rate, periods, sharpness = fs / _step(fs), [], []
    for lead in leads[: PREPROCESS.period_leads]:
        slopes = _slopes(np.array([bridge_gaps(lead[at : at + length]) for at in starts]), fs)
        own = np.array([_period_s(piece, rate) for piece in slopes])
        found = np.isfinite(own)
        if found.mean() > 0.5:
            periods.append(float(np.median(own[found])))
            sharpness.append(_qrs_hz(slopes[found], rate, periods[-1]))
    if not periods:
        return None
    period = float(np.median(periods))
    narrow = np.median(sharpness) > PREPROCESS.narrow_qrs_hz * period / PREPROCESS.beyond_adults_s
    return period if period < PREPROCESS.beyond_adults_s or narrow else None


def _step(fs: float) -> int:
    return max(int(fs // _WORKING_RATE_HZ), 1)


def _slopes(pieces: Floats, fs: float) -> Floats:
    return np.diff(gaussian_filter1d(pieces.astype(float), 0.0015 * fs)[:, :: _step(fs)])


def _period_s(slope: Floats, fs: float) -> float:
    """The shortest period at which bursts of slope repeat, or NaN."""
    activity = gaussian_filter1d(slope**2, 0.01 * fs) ** 0.75
    activity -= activity.mean()
    size = fft.next_fast_len(2 * len(activity), real=True)
    correlation = fft.irfft(np.abs(fft.rfft(activity, size)) ** 2, size)[: len(activity) * 2 // 3]
    if not correlation[0] > 0:
        return np.nan
    correlation /= correlation[0] * (1 - np.arange(len(correlation)) / len(activity))
    lags = find_peaks(
        correlation, PREPROCESS.least_autocorrelation, prominence=PREPROCESS.least_autocorrelation
    )[0]
    for lag in lags[
        (lags >= PREPROCESS.fast_periods_s[0] * fs) & (lags <= PREPROCESS.fast_periods_s[1] * fs)
    ]:
        # Two waves of one beat, such as a pacemaker's two spikes, do not come a third time.
        again = (
            correlation[int(1.85 * lag) : int(2.15 * lag)].max(initial=0)
            > PREPROCESS.least_second_repeat
        )
        if again:
            return float(lag / fs)
    return np.nan


def _qrs_hz(slopes: Floats, fs: float, period_s: float) -> float:
    """The RMS frequency of the slope, in the mean of the steepest bursts."""
    reach, means = round(period_s * fs / 4), []
    for slope in slopes:
        sign = 1 if slope.max() > -slope.min() else -1
        peaks = find_peaks(sign * slope[reach:-reach], distance=0.7 * period_s * fs)[0]
        means += [slope[peak : peak + 2 * reach] * sign for peak in peaks]
    mean = np.mean(means, axis=0)
    return float(np.linalg.norm(np.diff(mean)) / np.linalg.norm(mean) * fs / (2 * np.pi))


def keep_step(samples: Indices, period: float) -> bool:
    """Whether detections lie whole periods apart, as some of a fast heart's beats would."""
    turns = np.diff(samples) / period
    return bool(np.mean(np.abs(turns - np.rint(turns)) < 0.1) > 0.5) if len(turns) > 3 else True
