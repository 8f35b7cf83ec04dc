"""Finds mains hum and other steady tones in a lead, and takes them out without ringing.

A notch filter rings because it takes the QRS's share of that frequency for hum. Here the tone is
followed only where the lead is quiet, and carried on through each QRS.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from beatalign.core.base.arrays import Floats, Mask, Spectra
from beatalign.core.base.gaps import bridge_gaps
from beatalign.core.base.kernels import kernel
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.base.threads import chunks
from beatalign.core.beats.preprocess.parameters import PREPROCESS

_THINNING = 4  # the envelope is so smooth that every fourth frame of it is kept
_CHUNK_FRAMES = _THINNING * 2**15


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
    return any(abs(hertz - mains) < 0.7 for mains in (50, 60))


def find_tones(signal: Floats, fs: float, unit: str = MILLIVOLT, scale: float = 1) -> list[Tone]:
    """The steady tones of a lead, strongest first. Faint ones are left to the averaging.

    A heart that is `scale` times as fast as an adult's has harmonics that are as far apart as a
    machine's, so only mains is taken from it.
    """
    if len(signal) < PREPROCESS.spectrum_piece_s * fs / 2 or fs < 4 * PREPROCESS.lowest_tone_hz:
        return []
    length = min(round(PREPROCESS.spectrum_piece_s * fs), len(signal))
    count = min(PREPROCESS.spectrum_pieces, 2 * len(signal) // length - 1)
    starts = np.linspace(0, len(signal) - length, count).astype(int)
    pieces = np.array([bridge_gaps(signal[start : start + length]) for start in starts], float)
    least = PREPROCESS.least_tone_share * np.median(np.ptp(pieces, axis=1))
    least = max(least, PREPROCESS.least_tone_mv) if unit == MILLIVOLT else least
    peaks_hz = [
        hertz
        for hertz in _peaks_hz(pieces, fs, least, max(PREPROCESS.neighbourhood_hz, 2 * scale))
        if scale == 1 or _is_mains(hertz)
    ]
    tones = [_follow(signal, fs, hertz) for hertz in peaks_hz]
    tones = sorted((tone for tone in tones if tone.rms > least), key=lambda tone: -tone.rms)
    if tones and tones[0].rms > np.ptp(pieces[0]) / 4:
        # With nothing under it, a tone is the signal, and what is left of it could pass for beats.
        left = without_tones(signal[: PREPROCESS.spectrum_pieces * length], fs, tones[:1])
        left = left[length // 4 : -length // 4]
        height = np.nanquantile(np.abs(left - np.nanmedian(left)), 0.998)
        if not height > PREPROCESS.least_under_tone * tones[0].rms:
            return []
    return tones


def _peaks_hz(pieces: Floats, fs: float, least: float, around_hz: float) -> list[float]:
    """The frequencies that stand alone in the spectrum of the pieces' quiet parts."""
    width = 2 * round(fs / PREPROCESS.lowest_tone_hz / 4) + 1
    detail = pieces - uniform_filter1d(pieces, width)
    detail -= uniform_filter1d(detail, width)
    power = uniform_filter1d(detail**2, 3 * width)
    usual = np.median(power[:, ::width], axis=1, keepdims=True) + (least / 20) ** 2 + 1e-30
    taper = np.hanning(pieces.shape[1])
    size = fft.next_fast_len(2 * len(taper), real=True)
    quiet = detail * taper / (1 + (power / (3 * usual)) ** 2)
    spectrum = np.mean(np.abs(fft.rfft(quiet, size)) ** 2, axis=0) / taper.sum() ** 2
    hertz, per_hz = fft.rfftfreq(size, 1 / fs), size / fs
    own = round(PREPROCESS.peak_width_hz * per_hz)
    side = round((around_hz - PREPROCESS.peak_width_hz) * per_hz / 2)
    highest = np.pad(maximum_filter1d(spectrum, 2 * side + 1), own + side + 1, mode="edge")
    neighbours = np.maximum(highest[: len(spectrum)], highest[-len(spectrum) :])
    neighbours = np.where(hertz > fs / 2 - around_hz, highest[: len(spectrum)], neighbours)
    peaks = np.flatnonzero(
        (spectrum == maximum_filter1d(spectrum, 2 * own + 1))
        & (spectrum > np.maximum(PREPROCESS.over_neighbours * neighbours, least**2 / 30))
        & (hertz > PREPROCESS.lowest_tone_hz)
        & (hertz < fs / 2 - 1.5)
    )
    peaks = peaks[np.argsort(-spectrum[peaks])[: PREPROCESS.most_tones]]
    below, top, above = (np.log(spectrum[peaks + side] + 1e-300) for side in (-1, 0, 1))
    return (hertz[peaks] + (above - below) / (4 * top - 2 * below - 2 * above) / per_hz).tolist()


def _follow(signal: Floats, fs: float, hertz: float) -> Tone:
    """Read the tone frame by frame, and average the frames in which nothing else is heard."""
    # The window must also tell the tone from 0 Hz, and from its image about half the rate.
    sd = fs * max(PREPROCESS.frame_s, 0.8 / min(hertz, fs - 2 * hertz))
    step, omega = max(round(1.5 * sd), 1), 2 * np.pi * hertz / fs
    lags = np.arange(-int(3.5 * sd), int(3.5 * sd) + 1)
    window = np.exp(-0.5 * (lags / sd) ** 2)
    kernel = 2 * window * np.exp(-1j * omega * lags) / window.sum()
    kernel -= window * kernel.sum() / window.sum()
    reach, parts, power, count = round(PREPROCESS.tone_memory_s * fs / step), [], 0.0, 0
    cosine, sine, spare = kernel.real.copy(), kernel.imag.copy(), 3 * PREPROCESS.tone_passes * reach
    for part in chunks(len(signal) // step + _THINNING + 2, _CHUNK_FRAMES):
        first = max(part.start - spare, 0)
        frames = np.full(part.stop + spare - first, np.nan + 0j)
        _read_frames(signal, cosine, sine, step, omega, first, frames)
        own, known = slice(part.start - first, part.stop - first), np.isfinite(frames)
        envelope = _envelope(frames, known, reach)[own]
        power += np.linalg.norm(envelope[known[own]]) ** 2
        count += known[own].sum()
        parts.append(envelope[::_THINNING].astype(np.complex64))
    rms = float(np.sqrt(power / (2 * max(count, 1))))
    return Tone(hertz, rms, np.concatenate(parts), step * _THINNING)


def _envelope(frames: Spectra, known: Mask, reach: int) -> Spectra:
    """Each pass adds the local mean of what is left in the frames that hold little else."""
    envelope, weights = np.zeros_like(frames), known.astype(float)
    left = frames = np.where(known, frames, 0)
    probes = np.flatnonzero(known)[:: len(frames) // 5000 + 1]
    work = np.zeros((2, len(frames) + 2 * reach + 1, 3))
    for done in range(PREPROCESS.tone_passes * known.any()):
        if done:
            left = frames - envelope
            power = np.pad(left.real**2 + left.imag**2, 1, mode="edge")
            others = power[:-2] + power[1:-1] + power[2:]
            usual = np.quantile(others[probes], 0.4) + 1e-30
            weights = known / (1 + (others / (4 * usual)) ** 2)
        _add_local_mean(left, weights, reach, work, envelope)
    return envelope


def without_tones(signal: Floats, fs: float, tones: Sequence[Tone], first: int = 0) -> Floats:
    """A copy without the tones, or the signal itself if there are none.

    The signal may be a part of the lead, from its sample `first` on.
    """
    cleaned = signal.copy() if tones else signal
    for tone in tones:
        omega, frame = 2 * np.pi * tone.hertz / fs, first // tone.step
        times, turn = np.arange(tone.step), np.exp(1j * omega * tone.step)
        waves = np.array([np.cos(omega * times), np.sin(omega * times), times / tone.step])
        _subtract(
            cleaned, first, tone.envelope, waves, np.exp(1j * omega * tone.step * frame), turn
        )
    return cleaned


@kernel()
def _read_frames(
    signal: Floats, cosine: Floats, sine: Floats, step: int, omega: float, first: int, out: Spectra
) -> None:
    """The frames from `first` on, but for those whose window meets an end. A gap gives NaN."""
    reach, stop = len(cosine) // 2, first + len(out)
    start, angle = max(-(-reach // step), first), -omega * step
    turn = complex(np.cos(angle), np.sin(angle))  # a complex exponential is slow to compile
    phase = complex(np.cos(angle * start), np.sin(angle * start))
    for frame in range(start, min((len(signal) - reach - 1) // step + 1, stop)):
        near = signal[frame * step - reach : frame * step + reach + 1]
        real, imaginary = 0.0, 0.0
        for tap in range(len(near)):
            real += cosine[tap] * near[tap]
            imaginary += sine[tap] * near[tap]
        out[frame - first], phase = complex(real, imaginary) * phase, phase * turn


@kernel()
def _add_local_mean(
    values: Spectra, weights: Floats, reach: int, work: Floats, total: Spectra
) -> None:
    """Weighted, by three running sums in turn, which together are nearly Gaussian.

    `work` holds two tables of the real part, the imaginary part and the weight, between margins
    of zeros.
    """
    count, width = len(values), 2 * reach + 1
    for k in range(count):
        row, weight = work[0, reach + 1 + k], weights[k]
        row[0], row[1], row[2] = values[k].real * weight, values[k].imag * weight, weight
    for turn in range(3):
        source, sums = work[turn % 2], work[1 - turn % 2, reach + 1 :]
        ahead, real, imaginary, weight = source[width:], 0.0, 0.0, 0.0
        for k in range(width):
            real, imaginary = real + source[k, 0], imaginary + source[k, 1]
            weight += source[k, 2]
        for k in range(count):
            real += ahead[k, 0] - source[k, 0]
            imaginary += ahead[k, 1] - source[k, 1]
            weight += ahead[k, 2] - source[k, 2]
            sums[k, 0], sums[k, 1], sums[k, 2] = real, imaginary, weight
    for k in range(count):
        row = work[1, reach + 1 + k]
        weight = max(row[2], 1e-12 * width * width * width)
        total[k] += complex(row[0] / weight, row[1] / weight)


@kernel()
def _subtract(
    signal: Floats, first: int, envelope: Spectra, waves: Floats, phase: complex, turn: complex
) -> None:
    """`waves` span one frame. The first frame has this `phase`, which each later one turns."""
    cosines, sines, shares, step = waves[0], waves[1], waves[2], waves.shape[1]
    for frame in range(first // step, (first + len(signal) - 1) // step + 1):
        level, change = envelope[frame] * phase, (envelope[frame + 1] - envelope[frame]) * phase
        start, phase = frame * step - first, phase * turn
        for k in range(max(-start, 0), min(step, len(signal) - start)):
            real = level.real + change.real * shares[k]
            imaginary = level.imag + change.imag * shares[k]
            signal[start + k] -= real * cosines[k] - imaginary * sines[k]
