"""The windows that are aligned and averaged, however they were cut."""

from dataclasses import dataclass

import numpy as np

from beatalign.core.analysis.preprocessing import CleanLead, Segment
from beatalign.core.base.arrays import ALL, Floats, Indices, Mask
from beatalign.core.base.cache import Cache, Value, cached
from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.base.resample import read_at
from beatalign.core.beats.cycles import Segmentation
from beatalign.core.beats.selection import Beats
from beatalign.core.beats.windows import zero_on


@dataclass(frozen=True, eq=False)
class Heart(Value):
    """What beat detection found out. The defaults stand for a signal in which it was not run.

    Attributes
    ----------
    ecg_rows
        The ECG leads, on which intervals can be measured in real time.
    beating_rows
        The leads whose signal quality is good enough to show the heartbeats.
    time_scale
        How many times faster than an adult's this heart works.
    """

    ecg_rows: tuple[int, ...] = ()
    beating_rows: tuple[int, ...] = ()
    time_scale: float = 1.0

    @property
    def absent(self) -> bool:
        """Whether there are ECG leads, and none of them shows heartbeats."""
        return bool(self.ecg_rows) and not self.beating_rows

    def require(
        self,
        purpose: str,
        cure: str = "Choose an ECG lead, and have its beats found by the detector.",
    ) -> None:
        if not self.ecg_rows and not self.beating_rows:
            raise InputError(f"{purpose} needs an ECG that is cut into heartbeats. {cure}")


@dataclass(frozen=True, eq=False)
class Epochs(Value):
    """One window for each beat, in every lead.

    Attributes
    ----------
    leads, row
        Every lead of the record, and the one that is analysed.
    beats
        Every beat that was found, and which of them are averaged.
    zero_span
        The isoelectric part of the window, if the baseline was removed.
    noun, source
        For the user: what one window holds, and the value of `beat_source` that cut it.
    qrs_half_width_ms
        How far the part of most interest reaches from the fiducial point: in a heartbeat, the QRS.
    bounds
        (beats found, 2): the samples of the segment that are resampled to fill each window. None
        where the windows lie round the fiducial points, in real time.
    continuous
        Whether the record goes on beyond each window.
    segmentation
        The template matching that found the cycles, for drawing.
    best_lead
        If the analysed lead shows no heartbeats, the epochs of one that does.
    added, unstressed
        What a stress test has added, as a sentence, and the epochs without it.
    """

    leads: tuple[CleanLead, ...]
    row: int
    beats: Beats
    zero_span: slice | None
    noun: str
    source: str
    qrs_half_width_ms: float
    max_shift_ms: float
    heart: Heart = Heart()
    bounds: Indices | None = None
    continuous: bool = True
    segmentation: Segmentation | None = None
    best_lead: "Epochs | None" = None
    added: str | None = None
    unstressed: "Epochs | None" = None

    @property
    def lead(self) -> CleanLead:
        return self.leads[self.row]

    @property
    def segment(self) -> Segment:
        return self.lead.segment

    @property
    def record(self) -> Record:
        return self.segment.record

    @property
    def cache(self) -> Cache:
        return self.segment.cache

    @property
    def max_shift(self) -> float:
        return self.max_shift_ms * self.beats.fs / 1000

    @property
    def qrs_columns(self) -> slice:
        middle = self.beats.window.before
        reach = max(round(self.qrs_half_width_ms * self.beats.fs / 1000), 1)
        return slice(max(middle - reach, 0), middle + reach + 1)

    @property
    def aligned_rows(self) -> list[int]:
        """The leads that a method of several leads sees, beginning with the analysed one."""
        ecg = self.record.ecg_indices
        return [self.row, *(row for row in ecg if row != self.row and self.row in ecg)]

    @property
    def starts(self) -> Indices:
        """Where the averaged beats' windows begin in the segment."""
        if self.bounds is not None:
            return self.bounds[self.beats.kept, 0]
        return self.beats.samples - self.segment.first - self.beats.window.before

    @property
    def _lengths(self) -> Indices | int:
        if self.bounds is None:
            return self.beats.window.length
        return np.diff(self.bounds[self.beats.kept])[:, 0]

    @property
    @cached
    def curves(self) -> Floats:
        """The averaged beats of the analysed lead, before alignment: (beats, samples)."""
        return self.zeroed(self.cut(self.row))

    @property
    @cached
    def rr_ms(self) -> Floats:
        """The interval before each beat found, or NaN where it is unknown."""
        return self.beats.found.rr_ms(self.beats.fs)

    def complete(self, row: int) -> Mask:
        """Which of the averaged beats have no gap in this lead."""
        starts = self.starts
        return ~self.leads[row].has_gap(starts, starts + self._lengths)

    def cut(self, row: int, which: Indices | slice = ALL) -> Floats:
        """The averaged beats in any lead, or some of them, before alignment."""
        window, starts = self.beats.window, self.starts[which]
        if self.bounds is None and self.leads[row].held:
            return window.cut(self.leads[row].signal, starts + window.before)
        return self.read(row, np.zeros(len(starts)), np.arange(window.length), which)

    def read(
        self, row: int, shifts: Floats, offsets: Floats | Indices, which: Indices | slice = ALL
    ) -> Floats:
        """The same beats at `shifts[:, None] + offsets`, in samples from each window's start.

        They are read from the record, so that nothing wraps round.
        """
        if not self.continuous:
            return read_at(np.nan_to_num(self.cut(row, which)), shifts, offsets)
        if self.bounds is None:
            return self.leads[row].read(self.starts[which] + shifts, offsets)
        steps = (np.diff(self.bounds[self.beats.kept[which]]) - 1) / (self.beats.window.length - 1)
        return self.leads[row].read(self.starts[which], (shifts[:, None] + offsets) * steps)

    def zeroed(self, windows: Floats) -> Floats:
        """Windows put on the zero line, in place."""
        return windows if self.zero_span is None else zero_on(windows, self.zero_span)

    def window_of(self, index: int) -> Floats:
        """Any beat found, averaged or not, as one row. No row if it runs off the segment."""
        signal, window = self.lead.signal, self.beats.window
        start = self.beats.found.samples[index] - self.segment.first - window.before
        if not 0 <= start <= len(signal) - window.length:
            return self.curves[:0]
        return self.zeroed(signal[None, start : start + window.length].copy())
