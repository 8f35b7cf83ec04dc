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
    envelope, others, usual = np.zeros_like(frames), np.zeros(len(frames)), 1.0
    frames[~known] = 0
    for done in range(PREPROCESS.tone_passes * known.any()):
        if done:
            usual = np.quantile(others[known][:: len(others) // 5000 + 1], 0.4) + 1e-30
        work = np.zeros((2, len(frames) + 2 * reach + 1, 3))
        _draw_nearer(envelope, frames, known / (1 + (others / (4 * usual)) ** 2), others, *work)
        others = np.convolve(np.pad(others, 1, "edge"), np.full(3, 1 / 3), "valid")
    return envelope


@kernel()
def _draw_nearer(
    envelope: Spectra,
    frames: Spectra,
    weights: Floats,
    others: Floats,
    sums: Floats,
    blurred: Floats,
) -> None:
    """Add to the envelope the local mean of what the quiet frames leave, in place.

    `others` gets the power of whatever else each frame holds. `sums` and `blurred` are zeros with
    a margin of the mean's reach.
    """
    count, reach = len(frames), (len(sums) - len(frames)) // 2
    for k in range(count):
        weight = weights[k]
        left = (frames[k] - envelope[k]) * weight
        sums[reach + k, 0], sums[reach + k, 1], sums[reach + k, 2] = left.real, left.imag, weight
    for _ in range(3):  # running sums, which together are nearly Gaussian
        real, imaginary, total = 0.0, 0.0, 0.0
        for k in range(2 * reach):
            real, imaginary, total = real + sums[k, 0], imaginary + sums[k, 1], total + sums[k, 2]
        for k in range(count):
            entering = k + 2 * reach
            real, imaginary = real + sums[entering, 0], imaginary + sums[entering, 1]
            total += sums[entering, 2]
            blurred[reach + k, 0], blurred[reach + k, 1] = real, imaginary
            blurred[reach + k, 2] = total
            real, imaginary, total = real - sums[k, 0], imaginary - sums[k, 1], total - sums[k, 2]
        sums, blurred = blurred, sums
    for k in range(count):
        share = 1 / max(sums[reach + k, 2], 1e-12 * (2 * reach + 1) ** 3)
        envelope[k] += complex(sums[reach + k, 0] * share, sums[reach + k, 1] * share)
        left = frames[k] - envelope[k]
        others[k] = left.real**2 + left.imag**2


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
