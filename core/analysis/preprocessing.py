"""The first stages: a segment of the record, and its leads cleaned."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, Mask, true_runs
from beatalign.core.base.cache import Cache, Value, cached
from beatalign.core.base.errors import InputError
from beatalign.core.base.gaps import bridge_gaps, fill_dropouts, has_frequent_dropouts
from beatalign.core.base.leads import lead_key
from beatalign.core.base.progress import steps
from beatalign.core.base.record import Record
from beatalign.core.base.resample import REACH, read_at
from beatalign.core.base.threads import chunks
from beatalign.core.beats.preprocess.filtering import clean, settling_samples
from beatalign.core.beats.preprocess.interference import Tone, find_tones, without_tones
from beatalign.core.beats.preprocess.pacing import without_spikes
from beatalign.core.simulate import noises

ECG_BASELINE_HZ = 0.5
_PIECE_SAMPLES = 2**20  # a lead is cleaned in pieces, so that a day of it fits in memory


class Noise(NamedTuple):
    """Simulated noise for some rows of a record."""

    kind: str
    rms_mv: float
    seed: int
    rows: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Segment(Value):
    """The samples of a record from `first` up to `last`, and the cache for all later stages."""

    record: Record
    first: int
    last: int
    cache: Cache = field(repr=False)
    noise: Noise | None = None

    @classmethod
    def of(cls, record: Record, start_s: float, stop_s: float | None, cache: Cache) -> "Segment":
        first, last = round(start_s * record.fs), record.signals.shape[1]
        if first >= last:
            raise InputError(
                f"The segment starts at {start_s:g} s, but {record.name} lasts "
                f"{record.duration_s:.6g} s. Start it earlier."
            )
        stop_s = record.ecg_stop_s if stop_s is None else stop_s
        if stop_s is not None:
            last = min(last, round(stop_s * record.fs))
        if last <= first:
            raise InputError(
                f"The segment from {start_s:g} s to {stop_s:g} s is empty. End it later."
            )
        return cls(record, first, last, cache)

    @property
    def span_s(self) -> tuple[float, float]:
        return self.first / self.record.fs, self.last / self.record.fs

    def signal(self, row: int) -> Floats:
        """One lead, with frequent dropouts filled and any `noise` added."""
        altered = self.has_dropouts() or (self.noise and row in self.noise.rows)
        return self._altered(row) if altered else self.record.signals[row, self.first : self.last]

    @cached
    def _altered(self, row: int) -> Floats:
        fs = self.record.fs
        if self.noise is None or row not in self.noise.rows:
            return fill_dropouts(self.record.signals[row, self.first : self.last], fs)
        plain, seed = replace(self, noise=None).signal(row), [self.noise.seed, 1, row]
        noisy = noises.recording(self.noise.kind, len(plain), fs, np.random.default_rng(seed))
        noisy *= self.noise.rms_mv
        return np.add(plain, noisy, dtype=plain.dtype)

    @cached
    def has_dropouts(self) -> bool:
        recorded = self.record.signals[:, self.first : self.last]
        return not self.record.curve_length and has_frequent_dropouts(recorded, self.record.fs)

    @cached
    def is_flat(self, row: int) -> bool:
        signal = self.signal(row)
        parts = (signal[:1000], signal)  # the start nearly always settles it
        return not any(np.fmax.reduce(part) > np.fmin.reduce(part) for part in parts)

    @cached
    def gaps(self, row: int) -> Indices:
        """(2, gaps): the first sample of each run of NaN, and the one after its last."""
        return true_runs(np.isnan(self.signal(row))).T

    @cached
    def tones(self, row: int, time_scale: float) -> list[Tone]:
        return find_tones(self.signal(row), self.record.fs, self.record.units[row], time_scale)

    def candidate_rows(self, lead: str | None) -> list[int]:
        """The lead asked for, or else II and then the other ECG leads, without the flat ones."""
        record = self.record
        if lead is not None:
            rows = [record.lead_index(lead)]
        else:
            rows = list(record.ecg_indices or range(len(record.leads)))
            rows.sort(key=lambda row: lead_key(record.leads[row]) not in ("ii", "mlii"))
        if usable := [row for row in rows if not self.is_flat(row)]:
            return usable
        state = "only gaps (NaN)" if np.isnan(self.signal(rows[0])).all() else "a flat line"
        raise InputError(
            f"Lead {record.leads[rows[0]]} of {record.name} holds {state} in this segment, so it "
            "has no beats. Choose another lead or segment."
        )


@dataclass(frozen=True, eq=False)
class CleanLead(Value):
    """One lead of a segment without interference, pacing spikes and baseline wander.

    Attributes
    ----------
    time_scale
        The heart's, for the search for interference. None turns that search off, since a steady
        tone in a lead that is no ECG may be the signal.
    held
        Whether the whole cleaned lead is kept in memory. If not, only what is read is cleaned.
    """

    segment: Segment
    row: int
    baseline_hz: float = 0.0
    notch_hz: float = 0
    time_scale: float | None = None
    spikes: Indices = field(default_factory=lambda: np.empty(0, dtype=int))
    held: bool = True

    @property
    def cache(self) -> Cache:
        return self.segment.cache

    @property
    def name(self) -> str:
        return self.segment.record.leads[self.row]

    @property
    def unit(self) -> str:
        return self.segment.record.units[self.row]

    @property
    def raw(self) -> Floats:
        return self.segment.signal(self.row)

    @property
    def tones(self) -> list[Tone]:
        return [] if self.time_scale is None else self.segment.tones(self.row, self.time_scale)

    @property
    @cached
    def signal(self) -> Floats:
        length = len(self.raw)
        if length <= _PIECE_SAMPLES:
            return self._cleaned(0, length)
        out = np.empty_like(self.raw)
        for piece in steps(chunks(length, _PIECE_SAMPLES)):
            out[piece] = self._cleaned(piece.start, piece.stop)
        return out

    def _cleaned(self, start: int, stop: int) -> Floats:
        fs = self.segment.record.fs
        margin = settling_samples(fs, self.baseline_hz)
        first = max(start - margin, 0)
        piece = without_tones(self.raw[first : stop + margin], fs, self.tones, first)
        piece = without_spikes(piece, fs, self.spikes - first)
        return clean(piece, fs, self.baseline_hz, self.notch_hz)[start - first : stop - first]

    def part(self, start: int, stop: int) -> Floats:
        return self.signal[start:stop] if self.held else self._cleaned(start, stop)

    def read(self, starts: Floats | Indices, offsets: Floats | Indices) -> Floats:
        """`read_at` on the cleaned lead, with its gaps bridged."""
        if self.held:
            return read_at(bridge_gaps(self.signal), starts, offsets)
        out = np.empty((len(starts), offsets.shape[-1]), self.raw.dtype)
        margin = settling_samples(self.segment.record.fs, self.baseline_hz)
        apart = (np.abs(np.diff(starts)) > 2 * margin) | (np.diff(starts // _PIECE_SAMPLES) != 0)
        for one, after in steps(list(pairwise([0, *np.flatnonzero(apart) + 1, len(starts)]))):
            own, times = starts[one:after], offsets if offsets.ndim == 1 else offsets[one:after]
            first = max(int(own.min() + times.min()) - REACH - 1, 0)
            piece = self._cleaned(first, int(own.max() + times.max()) + REACH + 2)
            out[one:after] = read_at(bridge_gaps(piece), own - first, times)
        return out

    def has_gap(self, starts: Indices, stops: Indices) -> Mask:
        """For each span of samples, whether a gap reaches into it."""
        firsts, ends = self.segment.gaps(self.row)
        return np.searchsorted(firsts, stops) > np.searchsorted(ends, starts, "right")
