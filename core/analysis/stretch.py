"""A stretch of a record under one selection: its cleaned leads, its beats, and their windows."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress

import numpy as np

from beatalign.core.align.alignment import Alignment, places, summarise
from beatalign.core.align.method import Estimate
from beatalign.core.analysis.detection import Heart, find_heart, heart_scale
from beatalign.core.analysis.settings import Selection
from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.base.errors import InputError
from beatalign.core.base.gaps import bridge_gaps, is_riddled, touches, with_holes_filled
from beatalign.core.base.leads import lead_key
from beatalign.core.base.progress import stage, still
from beatalign.core.base.record import Record
from beatalign.core.base.resample import read_at
from beatalign.core.base.reuse import Memo
from beatalign.core.base.threads import map_threads
from beatalign.core.beats.clean_lead import CleanLead
from beatalign.core.beats.detector import MIN_RATE_HZ
from beatalign.core.beats.edits import edited, parse_edits
from beatalign.core.beats.interference import Tone, find_tones, without_tones
from beatalign.core.beats.maxima import on_maxima
from beatalign.core.beats.selection import NAMED_WITHIN_S, Beats, Found, select_beats
from beatalign.core.beats.windows import QRS_REACH_S

ALL = slice(None)
_MOST_HELD_SAMPLES = 30_000_000


@dataclass(frozen=True, eq=False)
class Stretch:
    """The stages that depend only on the record and the selection."""

    record: Record
    selection: Selection
    memo: Memo

    @cached_property
    def span(self) -> tuple[int, int]:
        record, start_s, stop_s = self.record, self.selection.start_s, self.selection.stop_s
        first, last = round(start_s * record.fs), record.signals.shape[1]
        if first >= last:
            raise InputError(
                f"The stretch starts at {start_s:g} s, but {record.name} lasts "
                f"{record.duration_s:.6g} s. Start it earlier."
            )
        stop_s = record.ecg_stop_s if stop_s is None else stop_s
        if stop_s is not None:
            last = min(last, round(stop_s * record.fs))
        if last <= first:
            raise InputError(
                f"The stretch from {start_s:g} s to {stop_s:g} s is empty. End it later."
            )
        return first, last

    @property
    def raw(self) -> Floats:
        signals = self.record.signals[:, slice(*self.span)]
        if not self.riddled:
            return signals
        return self.memo(("filled", self.span), partial(with_holes_filled, signals, self.record.fs))

    @cached_property
    def riddled(self) -> bool:
        signals = self.record.signals[:, slice(*self.span)]
        judge = partial(is_riddled, signals, self.record.fs)
        return not self.record.curve_length and self.memo(("riddled", self.span), judge)

    @property
    def candidate_rows(self) -> list[int]:
        """The lead asked for, or else II and then the others. Those without a signal are passed."""
        record = self.record
        if self.selection.lead is not None:
            rows = [record.lead_index(self.selection.lead)]
        else:
            rows = list(record.ecg_indices or range(len(record.leads)))
            rows.sort(key=lambda row: lead_key(record.leads[row]) not in ("ii", "mlii"))
        if usable := [row for row in rows if not self.is_flat(row)]:
            return usable
        state = "only gaps (NaN)" if np.isnan(self.raw[rows[0]]).all() else "a flat line"
        raise InputError(
            f"Lead {record.leads[rows[0]]} of {record.name} holds {state} in this stretch, so it "
            "has no beats. Choose another lead or stretch."
        )

    @cached_property
    def row(self) -> int:
        """The analysed lead: the first candidate that shows heartbeats well, or else the first."""
        rows = self.candidate_rows
        if len(rows) == 1 or not self.heartbeats or not self.ecg_rows:
            return rows[0]
        murky = set(compress(self.ecg_rows, self.detection.murky))
        return min(rows, key=lambda row: (row not in self.heart_rows, row in murky))

    @property
    def heart_rows(self) -> tuple[int, ...]:
        """The ECG leads that show heartbeats."""
        return tuple(compress(self.ecg_rows, self.untouched.detection.holding))

    @property
    def heartless(self) -> bool:
        """Whether heartbeats were looked for, and what was found is something else."""
        return self.heartbeats and bool(self.ecg_rows) and not self.heart_rows

    @property
    def on_the_heart(self) -> "Stretch":
        """This stretch; or, if its lead shows no heartbeats, the same on one that does."""
        if not self.heartbeats or not self.heart_rows or self.row in self.heart_rows:
            return self
        return self.on_lead(None)

    def on_lead(self, lead: str | None) -> "Stretch":
        return replace(self, selection=replace(self.selection, lead=lead))

    @property
    def lead(self) -> str:
        return self.record.leads[self.row]

    @property
    def unit(self) -> str:
        return self.record.units[self.row]

    def is_flat(self, row: int) -> bool:
        signal, key = self.raw[row], ("flat", row, self.span)
        return self.memo(key, lambda: not np.fmax.reduce(signal) > np.fmin.reduce(signal))

    @property
    def heartbeats(self) -> bool:
        """Whether the windows hold beats in real time, so that durations can be read off them."""
        return True

    @property
    def noun(self) -> str:
        """What one window holds."""
        return "beat"

    @cached_property
    def scale(self) -> float:
        """How many times faster than an adult's this heart works."""
        plain, given = self.untouched, self.selection.time_scale
        if not self.heartbeats or not plain.ecg_rows:
            return 1.0
        if given is not None and 1 < given > self.record.fs / MIN_RATE_HZ:
            raise InputError(
                f"At {self.record.fs:g} Hz the time scale can be at most "
                f"{max(self.record.fs / MIN_RATE_HZ, 1):.2g}. Lower it, or use a faster record."
            )
        leads, key = (
            [plain.raw[row] for row in plain.ecg_rows],
            ("scale", self.span, plain.ecg_rows),
        )
        return given or plain.memo(key, partial(heart_scale, leads, self.record.fs))

    @property
    def heart_fs(self) -> float:
        """The sampling rate at which this heart would look like an adult's."""
        return self.record.fs / self.scale

    @property
    def centre_ms(self) -> float:
        """How far the part of most interest reaches from the mark: the QRS, in a heartbeat."""
        if self.noun == "beat":
            return 1000 * QRS_REACH_S / self.scale
        return 1000 * self.beats.window.length / self.record.fs / 6

    @property
    def centre_columns(self) -> slice:
        mark, reach = (
            self.beats.window.before,
            max(round(self.centre_ms * self.record.fs / 1000), 1),
        )
        return slice(max(mark - reach, 0), mark + reach + 1)

    @property
    def source(self) -> str:
        return self.selection.beat_source or "detector"

    @property
    def max_shift_ms(self) -> float:
        if self.selection.max_shift_ms is not None:
            return self.selection.max_shift_ms
        return (
            40 / self.scale if self.heartbeats else 150 * self.beats.window.length / self.record.fs
        )

    @property
    def max_shift(self) -> float:
        return self.max_shift_ms * self.record.fs / 1000

    def baseline_hz(self, row: int) -> float:
        given = self.selection.baseline_hz
        return (0.5 if row in self.ecg_rows else 0.0) if given is None else given

    def unnotched(self, row: int) -> Floats:
        return self._filtered(row, 0)

    def tones(self, row: int) -> list[Tone]:
        """The interference in an ECG lead. In other signals a steady tone may be the signal."""
        if row not in self.ecg_rows:
            return []
        find = partial(
            find_tones, self.raw[row], self.record.fs, self.record.units[row], self.scale
        )
        return self.memo(("tones", row, self.span, self.scale), find)

    def hum_free(self, row: int) -> Floats:
        return without_tones(self.raw[row], self.record.fs, self.tones(row))

    @property
    def spikes(self) -> Indices:
        """A pacemaker's, in samples from the start of the stretch."""
        return self.untouched.detection.spikes if self.heartbeats else np.empty(0, dtype=int)

    def cleaned(self, row: int) -> Floats:
        """Without hum and wander, and without pacing spikes, which would pass for the QRS."""
        return self._filtered(row, self.selection.notch_hz)

    def _filtered(self, row: int, notch_hz: int) -> Floats:
        filters = (self.baseline_hz(row), notch_hz)
        key = ("cleaned", row, self.span, filters, self.heartbeats, self._detection_key)
        return self.memo(key, lambda: self._clean_lead(row, notch_hz).whole())

    def _clean_lead(self, row: int, notch_hz: int) -> CleanLead:
        spikes = self.spikes if row in self.ecg_rows else self.spikes[:0]
        filters = (self.baseline_hz(row), notch_hz)
        return CleanLead(self.raw[row], self.record.fs, self.tones(row), spikes, *filters)

    def _is_held(self, row: int) -> bool:
        """Of a very long record, only the analysed lead is kept cleaned."""
        return row == self.row or self.raw.size <= _MOST_HELD_SAMPLES or not self.heartbeats

    def cleaned_part(self, row: int, start: int, stop: int) -> Floats:
        if self._is_held(row):
            return self.cleaned(row)[start:stop]
        return self._clean_lead(row, self.selection.notch_hz).part(start, stop)

    def read(self, row: int, starts: Floats | Indices, offsets: Floats | Indices) -> Floats:
        """`read_at` on a cleaned lead, with its gaps bridged."""
        if self._is_held(row):
            return read_at(bridge_gaps(self.cleaned(row)), starts, offsets)
        return self._clean_lead(row, self.selection.notch_hz).read(starts, offsets)

    @property
    def ecg_rows(self) -> tuple[int, ...]:
        """The leads that beats are found on: where none looks like ECG, the user's choice."""
        chosen = self.selection.lead is not None and self.heartbeats
        return self.record.ecg_indices or ((self.row,) if chosen else ())

    @property
    def found(self) -> Found:
        return self.remarked(self._edited()[0])

    @property
    def missed_edits(self) -> int:
        """How many of the reviewer's edits could not be made on these beats."""
        return self.untouched._edited()[1] if self.selection.edits and self.heartbeats else 0

    def _edited(self) -> tuple[Found, int]:
        key = ("found", *self._detection_key)
        found, edits = self.memo(key, self._find), parse_edits(self.selection.edits)
        if not edits:
            return found, 0
        reach = round(self.centre_ms * self.record.fs / 1000)
        return self.memo(
            (*key, self.row, self.selection.edits),
            lambda: edited(found, edits, bridge_gaps(self.raw[self.row]), self.span[0], reach),
        )

    def remarked(self, found: Found) -> Found:
        """With the marks on the analysed lead's plain maxima, if that was asked for."""
        if self.source != "maxima":
            return found
        first, reach = self.span[0], round(self.centre_ms * self.record.fs / 1000)
        marks = on_maxima(bridge_gaps(self.raw[self.row]), found.samples - first, reach)
        return replace(found, samples=marks + first)

    @property
    def untouched(self) -> "Stretch":
        """Without what a stress test has added."""
        return self

    @property
    def _detection_key(self) -> tuple[Hashable, ...]:
        return (self.span, self.source == "annotations", self.ecg_rows, self.scale)

    @property
    def detection(self) -> Heart:
        """Its samples count from the start of the stretch."""
        return self.memo(("detection", *self._detection_key), self._detect)

    def _detect(self) -> Heart:
        record, (first, last), marks = self.record, self.span, None
        if self.source == "annotations":
            if record.annotations is None:
                raise InputError(
                    f"{record.name} has no beat annotations. Take beats from the detector."
                )
            marks = record.annotations.samples - first
            marks = marks[(marks >= 0) & (marks < last - first)]
        elif not self.ecg_rows:
            raise InputError(
                f"{record.name} has no ECG lead among its {len(record.leads)} signals "
                f"({', '.join(record.leads[:4])}). If one is ECG, choose it as the lead; "
                "if not, cut by cycles."
            )
        with still():
            leads = map_threads(self.hum_free, self.ecg_rows or range(len(self.raw)))
        found = find_heart(leads, record.fs, self.scale, marks)
        if len(found.samples) == 0:
            raise InputError(
                f"No beats were found in {record.name} from {first / record.fs:.6g} s to "
                f"{last / record.fs:.6g} s. Check that it is an ECG sampled at {record.fs:g} Hz, "
                "or choose another stretch."
            )
        return found

    def _find(self) -> Found:
        heart, first, within = self.detection, self.span[0], NAMED_WITHIN_S * self.heart_fs
        return Found(heart.samples + first, heart.families, within, heart.no_heart + first)

    @cached_property
    def beats(self) -> Beats:
        return self.memo(("beats", self.selection), self._select)

    def _select(self) -> Beats:
        with stage(0, 0.8):
            row, found = self.row, self.found
        with stage(0.8, 1):
            signal = self.cleaned(row)
        selection = self.selection
        regrouped = any(edit.kind in ("family", "merge") for edit in parse_edits(selection.edits))
        return select_beats(
            found,
            self.raw[row],
            signal,
            self.span[0],
            self.record.fs,
            scale=self.scale,
            members=found.family(selection.family),
            window_ms=(selection.before_ms, selection.after_ms),
            max_shift_ms=self.max_shift_ms,
            dropped=selection.dropped,
            restored=selection.restored,
            any_shape=selection.family == 0 or regrouped,
            zeroed=bool(self.baseline_hz(row)),
        )

    def whole(self, row: int) -> Mask:
        """Which of the averaged beats have no gap in this lead."""
        starts = self.beats.starts
        gaps = self.memo(("gaps", row, self.span), lambda: np.isnan(self.raw[row]).any())
        if not gaps:
            return np.ones(len(starts), dtype=bool)
        return ~touches(np.isnan(self.raw[row]), starts, starts + self.beats.window.length)

    def unmoved(self, row: int, which: Indices | slice = ALL) -> Floats:
        """The windows in any lead of the averaged beats, or of some of them."""
        if not self._is_held(row):
            return self.read(row, self.beats.starts[which], np.arange(self.beats.window.length))
        marks = self.beats.samples[which] - self.beats.first
        return self.beats.window.cut(self.cleaned(row), marks)

    def moved(self, found: Estimate, row: int) -> Floats:
        """The aligned beats of any lead, read from the record so that nothing wraps round."""
        return self.read(row, *places(found, self.beats.starts, self.beats.window.length))

    @property
    def aligned_rows(self) -> list[int]:
        """The leads that a method of several leads sees, beginning with the analysed one."""
        ecg = self.record.ecg_indices
        return [self.row, *(row for row in ecg if row != self.row and self.row in ecg)]

    def zero_span(self, row: int) -> slice | None:
        return self.beats.zero_span if self.baseline_hz(row) else None

    def summarised(self, found: Estimate) -> Alignment:
        """The analysed lead under a method's answer."""
        moved = self.beats.zeroed(self.moved(found, self.row))
        return summarise(moved, found, self.beats.zero_span)

    @property
    def mixed(self) -> bool:
        """Whether beats of several families are averaged together."""
        families = self.beats.found.families[self.beats.kept]
        return self.selection.family == 0 and bool(np.ptp(families))
