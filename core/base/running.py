"""Running medians and convolution, compiled for long signals."""

import numpy as np
from scipy import ndimage

from beatalign.core.base.arrays import Floats, Mask
from beatalign.core.base.kernels import kernel

_CACHE_BLOCK = 1024  # samples


def running_median(values: Floats, size: int) -> Floats:
    """The median of `size` neighbours. At either end the window stops rather than shrinks."""
    return running_percentile(values, size, 50)


def local_median(values: Floats, known: Mask, size: int) -> Floats:
    """At every place, the median of the `size` nearest values that are `known`; 0 if none is."""
    places = np.flatnonzero(known)
    if len(places) == 0:
        return np.zeros(len(values))
    medians = ndimage.median_filter(values[places], size, mode="mirror")
    return np.interp(np.arange(len(values)), places, medians)


def running_percentile(values: Floats, size: int, percentile: int) -> Floats:
    half = size // 2
    if len(values) <= 2 * half + 1:
        return np.full(len(values), np.percentile(values, percentile, method="higher"))
    size = 2 * half + 1
    window, ranked = np.sort(values[:size]).astype(float), np.empty(len(values) - size + 1)
    _ranked(
        values.astype(float), window, size * percentile // 100, np.full(size + 1, np.inf), ranked
    )
    return np.concatenate([ranked[:1].repeat(half), ranked, ranked[-1:].repeat(half)])


@kernel(fastmath={"nnan", "nsz"})
def _ranked(values: Floats, window: Floats, rank: int, rest: Floats, result: Floats) -> None:
    """The value of one rank in each run. `window` is the first run, and is kept sorted."""
    size = len(window)
    result[0], rest[0] = window[rank], -np.inf
    for i in range(1, len(result)):
        leaving, entering = values[i - 1], values[i + size - 1]
        for k in range(size - 1):
            here, above = window[k], window[k + 1]
            rest[k + 1] = here if here < leaving else above
        for k in range(size):
            window[k] = max(rest[k], min(rest[k + 1], entering))
        result[i] = window[rank]


def convolve(values: Floats, taps: Floats) -> Floats:
    """Centred convolution with zeros beyond the ends."""
    spare = -len(taps) % 4
    padded = np.concatenate(
        [np.zeros((len(taps) - 1) // 2), values, np.zeros(len(taps) // 2 + spare)]
    )
    return _correlated(padded, np.concatenate([taps[::-1], np.zeros(spare)]), np.zeros(len(values)))


@kernel()
def _correlated(values: Floats, taps: Floats, result: Floats) -> Floats:
    """Four taps at a time, so that it vectorises."""
    for start in range(0, len(result), _CACHE_BLOCK):
        target = result[start : start + _CACHE_BLOCK]
        for k in range(0, len(taps), 4):
            near = values[start + k :]
            one = taps[k]
            two = taps[k + 1]
            three = taps[k + 2]
            four = taps[k + 3]
            for i in range(len(target)):
                target[i] += (
                    one * near[i] + two * near[i + 1] + three * near[i + 2] + four * near[i + 3]
                )
    return result
