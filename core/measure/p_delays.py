"""The delay of each P wave, under which a T wave may slide (Cabasson et al. 2006)."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from beatalign.core.align.generalised import DEGREE, WaveFit, fit_waves
from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.base.progress import stage

MAX_DELAY_MS = 40.0
_MAINS_HZ = (50.0, 60.0)
_BLUR_MS = 6.0
_LEAST_CORRELATION = 0.45
_AMPLITUDES = (0.4, 2.2)  # times the median
_LEAST_EXPLAINED = 0.25  # of the median share
_DISAGREEMENT_MS = 8.0  # between two degrees, beyond what the neighbouring beats show
_MOST_DISAGREEMENT_MS = 20.0
_NEIGHBOURS = 31


def p_delays(curves: Floats, fs: float, degree: int) -> tuple[WaveFit, Indices]:
    """The fit to windows that end before the QRS, and the rows whose delay can be trusted."""
    limit = MAX_DELAY_MS * fs / 1000
    with stage(0, 0.5):
        fit = fit_waves(curves, limit, degree)
    with stage(0.5, 1):
        second = fit_waves(curves, limit, degree - 2 if degree > 2 else degree + 2)
    has_p_wave = _correlation(curves, fs) >= _LEAST_CORRELATION
    return fit, np.flatnonzero(_trusted(fit, limit) & _agreed(fit, second, fs) & has_p_wave)


def without_hum(curves: Floats, fs: float) -> Floats:
    """Mains hum is steeper than a P wave, so even a little would be lined up in its place."""
    length = curves.shape[1]
    phases = 2 * np.pi * np.outer(np.arange(length) / fs, _MAINS_HZ)
    hum = np.c_[np.cos(phases), np.sin(phases)]
    smooth = np.vander(np.linspace(-1, 1, length), int(DEGREE.high) + 1)
    return curves - curves @ np.linalg.pinv(np.c_[hum, smooth])[: hum.shape[1]].T @ hum.T


def _correlation(curves: Floats, fs: float) -> float:
    """The median correlation of a window's detail with that of the others' mean.

    It is taken before aligning, which would line up noise and fibrillation too. The detail is what
    a cubic leaves, which takes out wander and most of the T wave.
    """
    blur = _BLUR_MS * fs / 1000
    smooth = gaussian_filter1d(curves, blur, axis=1, mode="nearest")
    times = np.linspace(-1, 1, curves.shape[1])
    basis = np.linalg.qr(np.vander(times, 4))[0]
    own = smooth - smooth @ basis @ basis.T
    others = own.sum(axis=0) - own
    sizes = np.linalg.norm(own, axis=1) * np.linalg.norm(others, axis=1)
    return float(np.median(np.sum(own * others, axis=1) / np.where(sizes > 0, sizes, 1)))


def _trusted(fit: WaveFit, limit: float) -> Mask:
    low, high = np.median(fit.amplitudes) * np.array(_AMPLITUDES)
    return (
        (fit.amplitudes > max(low, 0))
        & (fit.amplitudes < high)
        & (fit.explained > _LEAST_EXPLAINED * np.median(fit.explained))
        & (np.abs(fit.shifts) < 0.9 * limit)
    )


def _agreed(fit: WaveFit, second: WaveFit, fs: float) -> Mask:
    """A true jump in PR shows at any degree. A fit that caught the wrong feature does not."""
    gaps_ms = (fit.shifts - second.shifts) * 1000 / fs
    usual_ms = median_filter(gaps_ms, _NEIGHBOURS, mode="mirror")
    in_reach = np.abs(gaps_ms - np.median(gaps_ms)) < _MOST_DISAGREEMENT_MS
    return in_reach & (np.abs(gaps_ms - usual_ms) < _DISAGREEMENT_MS)
