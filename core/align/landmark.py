"""Alignment on the main peak (Gasser and Kneip 1995; A3 in Trigano et al. 2010)."""

import numpy as np
from scipy.signal import peak_widths

from beatalign.core.align.method import Estimate, Method
from beatalign.core.align.spectral import Band, level
from beatalign.core.base.arrays import Floats

_KERNEL_SD_PER_WIDTH = 0.2


def estimate(curves: Floats, max_shift: float) -> Estimate:
    """Locate the extremum of each kernel-smoothed curve near the mean curve's largest one."""
    band = Band(curves.shape[1], max_shift)
    mean = level(curves.mean(axis=0))
    mean -= np.median(mean)
    apex = int(np.argmax(np.abs(mean)))
    polarity = np.sign(mean[apex])
    if polarity == 0:
        return Estimate(np.zeros(len(curves)))
    # The zeros on both sides give the peak a width even where it stands at an end.
    width = peak_widths(np.pad(np.maximum(polarity * mean, 0), 1), [apex + 1])[0][0]
    blur = (band.omega * _KERNEL_SD_PER_WIDTH * width) ** 2 / 2
    kernel = polarity * np.exp(-blur - 1j * band.omega * apex)
    return Estimate(band.match(band.spectra(curves), kernel))


LANDMARK = Method(
    "landmark",
    "Landmark",
    "Lines up the tallest peak of each smoothed beat.",
    "Gasser and Kneip 1995",
    estimate,
)
