"""Finds mains hum and other steady tones in a lead, and takes them out without ringing.

A notch filter rings because it takes the QRS's share of that frequency for hum. Here the tone is
followed only where the lead is quiet, and carried on through each QRS.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from beatalign.core.base.arrays import Floats, Spectra
from beatalign.core.base.gaps import bridge_gaps
from beatalign.core.base.kernels import kernel
from beatalign.core.base.leads import MILLIVOLT

MAINS_HZ = (50, 60)
LOWEST_HZ = 12.0  # below this, flutter and fibrillation make tones of their own

_PIECE_S, _MOST_PIECES = 4.0, 24
_SHORTEST_S = 2.0
_OWN_HZ, _NEIGHBOURS_HZ = 0.9, 8.0
_OVER_NEIGHBOURS = 4.0  # in power. A steady rhythm has harmonics, but none stands alone.
_MOST_TONES = 24
_LEAST_SHARE = 5e-4  # of the lead's range
_LEAST_MV = 0.004
_UNDER_A_TONE = 0.03  # of its RMS: the least that a lead's own peaks reach
_FRAME_S = 0.016  # the SD of the window that reads the tone, and about the step between frames
_MEMORY_S = 0.6  # the SD of the time over which the tone's size and phase are averaged
_PASSES = 3


@dataclass(frozen=True, eq=False)
class Tone:
    """`envelope` is its complex amplitude at every `step`-th sample."""

    hertz: float
    rms: float
    envelope: Spectra
    step: int

    @property
    def is_mains(self) -> bool:
        return _is_mains(self.hertz)


def _is_mains(hertz: float) -> bool:
    return any(abs(hertz - mains) < 0.7 for mains in MAINS_HZ)


def find_tones(signal: Floats, fs: float, unit: str = MILLIVOLT, scale: float = 1) -> list[Tone]:
    """The steady tones of a lead, strongest first. Faint ones are left to the averaging.

    A heart that is `scale` times as fast as an adult's has harmonics that are as far apart as a
    machine's, so only mains is taken from it.
    """
    if len(signal) < _SHORTEST_S * fs or fs < 4 * LOWEST_HZ:
        return []
    length = min(round(_PIECE_S * fs), len(signal))
    count = min(_MOST_PIECES, 2 * len(signal) // length - 1)
    starts = np.linspace(0, len(signal) - length, count).astype(int)
    pieces = np.array([bridge_gaps(signal[start : start + length]) for start in starts], float)
    least = _LEAST_SHARE * np.median(np.ptp(pieces, axis=1))
    least = max(least, _LEAST_MV) if unit == MILLIVOLT else least
    peaks_hz = [
        hertz
        for hertz in _peaks_hz(pieces, fs, least, max(_NEIGHBOURS_HZ, 2 * scale))
        if scale == 1 or _is_mains(hertz)
    ]
    tones = [_follow(signal, fs, hertz) for hertz in peaks_hz]
    tones = sorted((tone for tone in tones if tone.rms > least), key=lambda tone: -tone.rms)
    if tones and tones[0].rms > np.ptp(pieces[0]) / 4:
        # With nothing under it, a tone is the signal, and what is left of it could pass for beats.
        left = without_tones(signal, fs, tones[:1])[length // 4 : -length // 4]
        if (
            not np.nanquantile(np.abs(left - np.nanmedian(left)), 0.998)
            > _UNDER_A_TONE * tones[0].rms
        ):
            return []
    return tones


def _peaks_hz(pieces: Floats, fs: float, least: float, around_hz: float) -> list[float]:
    """The frequencies that stand alone in the spectrum of the pieces' quiet parts."""
    width = 2 * round(fs / LOWEST_HZ / 4) + 1
    detail = pieces - uniform_filter1d(pieces, width)
    detail -= uniform_filter1d(detail, width)
    power = uniform_filter1d(detail**2, 3 * width)
    usual = np.median(power[:, ::width], axis=1, keepdims=True) + (least / 20) ** 2 + 1e-30
    taper = np.hanning(pieces.shape[1])
    size = fft.next_fast_len(2 * len(taper), real=True)
    quiet = detail * taper / (1 + (power / (3 * usual)) ** 2)
    spectrum = np.mean(np.abs(fft.rfft(quiet, size)) ** 2, axis=0) / taper.sum() ** 2
    hertz, per_hz = fft.rfftfreq(size, 1 / fs), size / fs
    own, side = round(_OWN_HZ * per_hz), round((around_hz - _OWN_HZ) * per_hz / 2)
    highest = np.pad(maximum_filter1d(spectrum, 2 * side + 1), own + side + 1, mode="edge")
    neighbours = np.maximum(highest[: len(spectrum)], highest[-len(spectrum) :])
    neighbours = np.where(hertz > fs / 2 - around_hz, highest[: len(spectrum)], neighbours)
    peaks = np.flatnonzero(
        (spectrum == maximum_filter1d(spectrum, 2 * own + 1))
        & (spectrum > np.maximum(_OVER_NEIGHBOURS * neighbours, least**2 / 30))
        & (hertz > LOWEST_HZ)
        & (hertz < fs / 2 - 1.5)
    )
    peaks = peaks[np.argsort(-spectrum[peaks])[:_MOST_TONES]]
    below, top, above = (np.log(spectrum[peaks + side] + 1e-300) for side in (-1, 0, 1))
    return (hertz[peaks] + (above - below) / (4 * top - 2 * below - 2 * above) / per_hz).tolist()


def _follow(signal: Floats, fs: float, hertz: float) -> Tone:
    """Read the tone frame by frame, and average the frames in which nothing else is heard."""
    # The window must also tell the tone from 0 Hz, and from its image about half the rate.
    sd = fs * max(_FRAME_S, 0.8 / min(hertz, fs - 2 * hertz))
    step, omega = max(round(1.5 * sd), 1), 2 * np.pi * hertz / fs
    lags = np.arange(-int(3.5 * sd), int(3.5 * sd) + 1)
    window = np.exp(-0.5 * (lags / sd) ** 2)
    kernel = 2 * window * np.exp(-1j * omega * lags) / window.sum()
    kernel -= window * kernel.sum() / window.sum()
    frames = _read_frames(signal, kernel.real.copy(), kernel.imag.copy(), step, omega)
    known = np.isfinite(frames)
    frames, weights = np.where(known, frames, 0), known.astype(float)
    envelope, memory = np.zeros_like(frames), _MEMORY_S * fs / step
    if not known.any():
        return Tone(hertz, 0.0, envelope, step)
    for done in range(_PASSES):
        if done:
            others = uniform_filter1d(np.abs(frames - envelope) ** 2, 3)
            usual = np.quantile(others[known][:: len(others) // 5000 + 1], 0.4) + 1e-30
            weights = known / (1 + (others / (4 * usual)) ** 2)
        left = (frames - envelope) * weights
        real, imaginary, total = _blurred(np.array([left.real, left.imag, weights]), memory)
        envelope += (real + 1j * imaginary) / np.maximum(total, 1e-12)
    rms = float(np.sqrt(np.mean(np.abs(envelope[known]) ** 2) / 2))
    return Tone(hertz, rms, envelope.astype(np.complex64), step)


def _blurred(rows: Floats, sd: float) -> Floats:
    """Nearly Gaussian, by three running means, which is quicker for a wide blur."""
    if sd < 4:
        return gaussian_filter1d(rows, sd, mode="constant")
    for _ in range(3):
        rows = uniform_filter1d(rows, 2 * round(sd) + 1, mode="constant")
    return rows


def without_tones(signal: Floats, fs: float, tones: Sequence[Tone]) -> Floats:
    """A copy without the tones, or the signal itself if there are none."""
    cleaned = signal.copy() if tones else signal
    for tone in tones:
        _subtract(cleaned, tone.envelope, tone.step, 2 * np.pi * tone.hertz / fs)
    return cleaned


@kernel(fastmath={"reassoc", "contract"})
def _read_frames(signal: Floats, cosine: Floats, sine: Floats, step: int, omega: float) -> Spectra:
    """NaN where the window meets a gap or an end."""
    frames, reach = np.full(len(signal) // step + 2, np.nan + 0j), len(cosine) // 2
    for frame in range(-(-reach // step), (len(signal) - reach - 1) // step + 1):
        near = signal[frame * step - reach : frame * step + reach + 1]
        real, imaginary = 0.0, 0.0
        for tap in range(len(near)):
            real += cosine[tap] * near[tap]
            imaginary += sine[tap] * near[tap]
        frames[frame] = complex(real, imaginary) * np.exp(-1j * omega * frame * step)
    return frames


@kernel()
def _subtract(signal: Floats, envelope: Spectra, step: int, omega: float) -> None:
    turns = np.exp(1j * omega * np.arange(step))
    for frame in range(len(envelope) - 1):
        start = frame * step
        phase = np.exp(1j * omega * start)
        first, change = envelope[frame] * phase, (envelope[frame + 1] - envelope[frame]) * phase
        for sample in range(min(step, len(signal) - start)):
            signal[start + sample] -= ((first + change * (sample / step)) * turns[sample]).real
