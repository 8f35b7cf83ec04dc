"""The two smoothers of Bigot (2011), each tuned to every curve by that curve's own data."""

import numpy as np
import pywt
from scipy import fft

from beatalign.core.align.spectral import CHUNK_BEATS, level
from beatalign.core.base.arrays import Floats
from beatalign.core.base.threads import chunks

_WAVELET = "sym8"
_MAD_PER_SD = 0.6745


def fourier(curves: Floats) -> Floats:
    """Low-pass each curve at the cut-off that minimises generalised cross-validation."""
    length = curves.shape[1]
    spectra = fft.rfft(curves)
    power = np.abs(spectra) ** 2
    power[:, 1 : (length + 1) // 2] *= 2
    above = power[:, :0:-1].cumsum(axis=1)[:, ::-1]
    # Near the Nyquist frequency the score rests on a few bins and has minima by chance.
    cutoffs = np.arange(max(1, int(0.4 * length)))
    scores = above[:, cutoffs] / (1 - (2 * cutoffs + 1) / length) ** 2
    kept = np.arange(spectra.shape[1]) <= scores.argmin(axis=1)[:, None]
    return fft.irfft(spectra * kept, length)


def wavelet(curves: Floats) -> Floats:
    """Zero the wavelet coefficients under σ√(2 log n), with σ from the finest level's MAD."""
    length = curves.shape[1]
    depth = pywt.dwt_max_level(length, _WAVELET)
    if depth == 0:
        return curves
    coarse, *details = pywt.wavedec(curves, _WAVELET, "periodization", depth)
    sigma = np.median(np.abs(details[-1]), axis=1, keepdims=True) / _MAD_PER_SD
    threshold = sigma * np.sqrt(2 * np.log(length))
    kept = [detail * (np.abs(detail) >= threshold) for detail in details]
    return pywt.waverec([coarse, *kept], _WAVELET, "periodization")[:, :length]


SMOOTHERS = {"fourier": fourier, "wavelet": wavelet}


def smooth(curves: Floats, smoother: str) -> Floats:
    """Smooth curves that need not be periodic, by setting the line through their ends aside."""
    out = np.empty_like(curves)
    for part in chunks(len(curves), CHUNK_BEATS):
        levelled = level(curves[part])
        out[part] = SMOOTHERS[smoother](levelled) + (curves[part] - levelled)
    return out
