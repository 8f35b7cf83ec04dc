"""Where the waves of an average beat begin and end, lead by lead.

Everything here is on a grid of one sample a millisecond, so an index is a time. Every threshold
is a share of the lead's own slopes or noise, so its scale and polarity do not matter.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from beatalign.core.base.arrays import Floats

_QRS_SMOOTHING_MS = 5.0
_TURN_MS = 6.0  # weighs curvature against slope, so that the tip of a Q or S is not taken for rest
_FIDUCIAL_REACH_MS = 60
_QRS_REACH_MS = 200
_QRS_OVER_REST = 6.0  # peak activity over its lower quartile; noise alone seldom passes this
_STROKE_MS = 20.0  # full activity crosses the lead's range in this time, or is its peak if less
_STEEP = 0.15  # of full activity
_FIRST_PART = 0.35  # of full activity
_PLATEAU_MS = 40  # the longest lull between the steep parts of one QRS
_REST_SHARE = 0.02
_FLOOR_SPAN_MS = 80
_OVER_FLOOR = 3.0
_REST_MS = 8

_P_SMOOTHING_MS = 8.0
_P_SLOPE_SHARE = 0.5
_P_REACH_MS = 80
_P_UNREST = 0.6  # the most that the line moves before a P wave, as a share of the wave
_P_OVER_NOISE = 3.0
_P_LEAST = 0.015  # of the lead's range
_T_SMOOTHING_MS = 12.0
_T_SLOPE_SHARE = 0.25
_T_REACH_MS = 140
_T_OVER_NOISE = 2.0
_T_LEAST = 0.025
_ST_MS = 40  # no T wave peaks sooner than this after the QRS
_T_MARGIN_MS = 12  # of line that must follow a T wave's end
_LEAST_NOISE = 0.003  # of the lead's range: below this, a cleaner lead is no clearer
_SECOND_PHASE = 0.5  # of the first limb's slope
_SLOW_SECOND_PHASE = 0.3


class Span(NamedTuple):
    onset: float
    offset: float


class TWave(NamedTuple):
    """`clarity` is its height over the noise. `offset` is None if the window ends too soon."""

    clarity: float
    offset: float | None


def activity(means: Floats) -> Floats:
    """How fast each lead moves or turns: large all through a QRS, small outside it."""
    slope = np.gradient(gaussian_filter1d(means, _QRS_SMOOTHING_MS, mode="nearest"), axis=-1)
    return np.hypot(slope, _TURN_MS * np.gradient(slope, axis=-1))


def qrs_spans(means: Floats, fiducial: int) -> dict[int, Span]:
    """The QRS of each lead that shows a whole one, by the lead's row."""
    active = activity(means)
    near = slice(max(fiducial - _FIDUCIAL_REACH_MS, 0), fiducial + _FIDUCIAL_REACH_MS)
    peaks = active[:, near].max(axis=1)
    rows = np.flatnonzero(peaks > _QRS_OVER_REST * np.quantile(active, 0.25, axis=1))
    if len(rows) == 0:
        return {}
    # Against the peak alone, a sharp R would hide the slow S of a bundle branch block.
    full = np.minimum(peaks, np.ptp(means, axis=1) / _STROKE_MS)
    shares = active[rows] / full[rows, None]
    core = _steep_core(np.median(shares, axis=0), near)
    found = {int(row): _qrs_span(share, core) for row, share in zip(rows, shares, strict=True)}
    return {row: span for row, span in found.items() if span}


def _steep_core(together: Floats, near: slice) -> slice:
    """The span in which the leads together are steep. It carries each across its plateaus."""
    top = near.start + int(np.argmax(together[near]))
    steep = np.flatnonzero(together >= _STEEP * min(together[top], 1))
    steep = steep[np.abs(steep - top) <= _QRS_REACH_MS]
    runs = np.split(steep, np.flatnonzero(np.diff(steep) > _PLATEAU_MS) + 1)
    run = next(run for run in runs if run[-1] >= top)
    # A tall P wave close to the QRS is steep too, but not as steep as a QRS's first part.
    parts = np.split(run, np.flatnonzero(np.diff(run) > _REST_MS) + 1)
    strong = _FIRST_PART * min(together[top], 1)
    first = next(part for part in parts if together[part].max() >= strong)
    return slice(int(first[0]), int(run[-1]) + 1)


def _qrs_span(share: Floats, core: slice) -> Span | None:
    steep = core.start + np.flatnonzero(share[core] >= _STEEP)
    if len(steep) == 0:
        return None
    before = _until_rest(share[steep[0] :: -1])
    after = _until_rest(share[steep[-1] :])
    if before is None or after is None:
        return None
    # Smoothing has spread each end outwards by about its own width.
    onset, offset = float(steep[0] - before), float(steep[-1] + after)
    return Span(onset + _QRS_SMOOTHING_MS, offset - _QRS_SMOOTHING_MS)


def _until_rest(outward: Floats) -> int | None:
    """Milliseconds until the activity stays low. Noise or a sloping ST raises what is low."""
    if len(outward) < _PLATEAU_MS:
        return None
    floor = float(np.quantile(outward[:_FLOOR_SPAN_MS], 0.25))
    low = outward[:_QRS_REACH_MS] < max(_REST_SHARE, min(_OVER_FLOOR * floor, _STEEP))
    rests = np.flatnonzero(np.convolve(low, np.ones(_REST_MS), "valid") == _REST_MS)
    return int(rests[0]) if len(rests) else None


def p_span(mean: Floats, error: Floats, first: int, qrs_onset: int) -> Span | None:
    """The P wave that lies between `first` and the QRS."""
    if qrs_onset - first < _P_REACH_MS:
        return None
    wave = gaussian_filter1d(mean[first:qrs_onset], _P_SMOOTHING_MS, mode="nearest")
    least = max(_P_LEAST * np.ptp(mean), _P_OVER_NOISE * np.median(error[first:qrs_onset]))
    found = _main_peak(wave, len(wave), _P_REACH_MS, float(least))
    if found is None:
        return None
    peak, sign = found
    before = _wave_end(sign * wave[peak::-1], _P_REACH_MS, _P_SLOPE_SHARE)
    after = _wave_end(sign * wave[peak:], _P_REACH_MS, _P_SLOPE_SHARE)
    if before is None or not _starts_from_rest(wave, peak - before):
        return None
    # With a short PR the P wave runs into the QRS.
    return Span(first + peak - before, qrs_onset if after is None else first + peak + after)


def _starts_from_rest(wave: Floats, onset: int) -> bool:
    """Flutter waves, unlike a P wave, follow one another with no level line between."""
    if onset < 2 * _P_SMOOTHING_MS:
        return False
    ahead = wave[max(onset - _P_REACH_MS, 0) : onset]
    return bool(np.ptp(ahead) < _P_UNREST * np.ptp(wave[onset : onset + _P_REACH_MS]))


def t_wave(mean: Floats, error: Floats, qrs_offset: int, latest_peak: int) -> TWave | None:
    """The T wave that peaks between the QRS and `latest_peak`."""
    first = qrs_offset + _ST_MS // 2
    if min(latest_peak, len(mean)) - first < _ST_MS:
        return None
    wave = _smoothed_to_the_end(mean[first:])
    noise = np.median(error[first:])
    least = max(_T_LEAST * np.ptp(mean), _T_OVER_NOISE * noise)
    found = _main_peak(wave, latest_peak - first, _T_REACH_MS, float(least))
    if found is None:
        return None
    peak, sign = found
    trough = _trough_before_drift(sign * wave, peak)
    if trough is not None:
        peak, sign = trough, -sign
    clarity = float(
        np.ptp(wave[peak : peak + _T_REACH_MS]) / max(noise, _LEAST_NOISE * np.ptp(mean))
    )
    after = _wave_end(sign * wave[peak:], _T_REACH_MS, _T_SLOPE_SHARE, float(least))
    if after is None or peak + after > len(wave) - _T_MARGIN_MS:
        return TWave(clarity, None)
    return TWave(clarity, first + peak + after)


def _smoothed_to_the_end(wave: Floats) -> Floats:
    """The last slope is carried on, since a flattened end would pass for the end of a wave."""
    longer = np.pad(wave, (0, round(4 * _T_SMOOTHING_MS)), "reflect", reflect_type="odd")
    return gaussian_filter1d(longer, _T_SMOOTHING_MS, mode="nearest")[: len(wave)]


def _trough_before_drift(wave: Floats, peak: int) -> int | None:
    """The trough from which the peak rises steeply, if the line only drifts down afterwards.

    That trough is an inverted T wave, and the peak is the U wave that it runs into.
    """
    slope = np.gradient(wave)
    start = max(peak - _T_REACH_MS, 0)
    rise = start + int(np.argmax(slope[start : peak + 1]))
    if -slope[peak : peak + _T_REACH_MS].min() >= _T_SLOPE_SHARE * slope[rise]:
        return None
    troughs = find_peaks(-wave[:rise])[0]
    if len(troughs) and troughs[-1] > max(_ST_MS, rise - _T_REACH_MS // 2):
        return int(troughs[-1])
    return None


def _main_peak(wave: Floats, before: int, reach: int, least: float) -> tuple[int, int] | None:
    """The place and sign of the peak or trough that stands out most from both its sides."""
    candidates = []
    for sign in (1, -1):
        for peak in find_peaks(sign * wave[:before])[0]:
            drops = sign * (wave[peak] - wave[max(peak - reach, 0) : peak + reach + 1])
            middle = min(peak, reach)
            height = np.sqrt(drops[: middle + 1].max() * drops[middle:].max())
            candidates.append((float(height), int(peak), sign))
    if not candidates or max(candidates)[0] <= least:
        return None
    return max(candidates)[1:]


def _wave_end(outward: Floats, reach: int, share: float, least: float = np.inf) -> int | None:
    """Milliseconds from a peak until the wave's last limb has flattened to `share` of its slope.

    A slow second phase counts only if it is over `least` high, which a U wave seldom is.
    """
    fall = -np.gradient(outward)
    # A notched wave falls twice.
    limbs = find_peaks(fall[:reach], height=_SECOND_PHASE * fall[:reach].max())[0]
    steepest = int(max([np.argmax(fall[:reach]), *limbs]))
    end = _flattens(fall, steepest, share)
    if end is None:
        return None
    # A biphasic wave overshoots, and ends when it has come back.
    back = end + int(np.argmin(fall[end : end + reach // 2]))
    if -fall[back] <= _SLOW_SECOND_PHASE * fall[steepest]:
        return end
    later = _flattens(-fall, back, share)
    if -fall[back] > _SECOND_PHASE * fall[steepest]:
        return later
    if later is not None and outward[later] - outward[end:later].min() > least:
        return later
    return end


def _flattens(fall: Floats, start: int, share: float) -> int | None:
    flat = np.flatnonzero(fall[start:] < share * np.maximum.accumulate(fall[start:]))
    return start + int(flat[0]) if len(flat) else None
