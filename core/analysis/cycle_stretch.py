"""A stretch cut into cycles by elastic matching. Each is stretched to the median cycle's length."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from beatalign.core.align.alignment import MIN_SAMPLES
from beatalign.core.align.method import Estimate
from beatalign.core.analysis.stretch import ALL, Stretch
from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.base.errors import InputError
from beatalign.core.base.gaps import bridge_gaps, touches
from beatalign.core.base.leads import cycle_noun, named_as_ecg
from beatalign.core.base.progress import stage
from beatalign.core.base.resample import read_at
from beatalign.core.beats import cycles
from beatalign.core.beats.selection import NAMED_WITHIN_S, Beats, Found, Reason, check_some_left
from beatalign.core.beats.windows import Window, isoelectric_span, zero_on


class CycleStretch(Stretch):
    """A cycle's mark is its middle."""

    @property
    def heartbeats(self) -> bool:
        return False

    @property
    def noun(self) -> str:
        return "beat" if named_as_ecg(self.lead) else cycle_noun(self.lead) or "cycle"

    @property
    def source(self) -> str:
        return "cycles"

    def baseline_hz(self, row: int) -> float:
        given = self.selection.baseline_hz
        return (0.5 if named_as_ecg(self.record.leads[row]) else 0.0) if given is None else given

    @cached_property
    def template_s(self) -> tuple[float, float]:
        """The template's ends in the record, as given or as proposed."""
        start, stop, (first, last) = (
            self.selection.template_start_s,
            self.selection.template_stop_s,
            self.span,
        )
        if start is None and stop is None:
            span = self.memo(("template", self.span, self.row), self._propose)
            return (first + span.start) / self.record.fs, (first + span.stop) / self.record.fs
        if (
            start is None
            or stop is None
            or not first - 1 <= start * self.record.fs < stop * self.record.fs <= last + 1
        ):
            raise InputError("The template needs a start and a later end, both within the stretch.")
        return start, stop

    def _propose(self) -> slice:
        """In an ECG, a typical beat of the largest family: ectopic beats hide the period."""
        if self.noun != "beat":
            return cycles.propose_template(self.cleaned(self.row))
        beats = Stretch(
            self.record, replace(self.selection, beat_source=None, family=1), self.memo
        ).beats
        row = np.argmin(np.linalg.norm(beats.curves - beats.curves.mean(axis=0), axis=1))
        gaps, mark = np.diff(beats.found.samples), int(beats.samples[row]) - beats.first
        reach = int(np.median(gaps) if len(gaps) else beats.window.length) // 2
        return slice(max(mark - reach, 0), min(mark + reach, len(beats.signal)))

    @property
    def segmentation(self) -> cycles.Segmentation:
        own = replace(self.selection, dropped=(), restored=(), max_shift_ms=None)
        return self.memo(("cycles", own), self._segment)

    def _segment(self) -> cycles.Segmentation:
        signal, count = self.cleaned(self.row), self.selection.template_cycles
        start, stop = (
            max(round(time * self.record.fs) - self.span[0], 0) for time in self.template_s
        )
        with stage(0, 0.5 if count > 1 else 1):
            found = cycles.segment(signal, signal[start:stop])
        if count > 1 and len(found.cycles):
            with stage(0.5, 1):
                found = cycles.segment(signal, cycles.mean_template(signal, found, count))
        if len(found.cycles) == 0:
            raise InputError("Nothing in this stretch matches the template. Choose another cycle.")
        return found

    def _read(self, row: int, spans: Floats, positions: Floats) -> Floats:
        """Each span at positions that count the samples of the median cycle."""
        scales = (np.diff(spans) - 1) / (positions.shape[-1] - 1)
        return read_at(bridge_gaps(self.cleaned(row)), spans[:, 0], positions * scales)

    @property
    def found(self) -> Found:
        return self.beats.found

    def _select(self) -> Beats:
        spans, (first, _), fs = self.segmentation.cycles, self.span, self.record.fs
        found = Found(
            spans.sum(axis=1) // 2 + first, np.ones(len(spans), dtype=int), NAMED_WITHIN_S * fs
        )
        reasons = np.where(found.named(self.selection.dropped), Reason.DROPPED, Reason.AVERAGED)
        check_some_left(reasons)
        length = max(int(np.median(np.diff(spans))), MIN_SAMPLES)
        curves = self._read(
            self.row,
            spans[reasons == Reason.AVERAGED].astype(float),
            np.arange(length, dtype=float),
        )
        window, level = Window(length // 2, length - length // 2), None
        if self.baseline_hz(self.row):
            level = isoelectric_span(curves.mean(axis=0), window.before, fs)
            zero_on(curves, level)
        return Beats(found, reasons, self.cleaned(self.row), first, fs, window, curves, level)

    def whole(self, row: int) -> Mask:
        return ~touches(np.isnan(self.raw[row]), *self.segmentation.cycles[self.beats.kept].T)

    def unmoved(self, row: int, which: Indices | slice = ALL) -> Floats:
        return self.moved(Estimate(np.zeros(len(self.beats.kept))), row)[which]

    def moved(self, found: Estimate, row: int) -> Floats:
        times = np.arange(self.beats.window.length)
        positions = found.shifts[:, None] + times if found.warps is None else found.warps
        return self._read(row, self.segmentation.cycles[self.beats.kept].astype(float), positions)
