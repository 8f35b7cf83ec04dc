"""A stretch of a record under one selection: its cleaned leads, its beats, and their windows."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from beatalign.core.align.alignment import Alignment, estimate, move, summarise
from beatalign.core.align.average import Average, average
from beatalign.core.align.method import Estimate
from beatalign.core.analysis.settings import Selection, Settings
from beatalign.core.base.arrays import Floats, Mask
from beatalign.core.base.errors import InputError
from beatalign.core.base.gaps import bridge_gaps, touches
from beatalign.core.base.leads import lead_key
from beatalign.core.base.progress import stage, steps
from beatalign.core.base.record import Record
from beatalign.core.beats.detector import find_beats
from beatalign.core.beats.families import group_beats
from beatalign.core.beats.filtering import clean
from beatalign.core.beats.selection import Beats, Found, select_beats
from beatalign.core.beats.windows import QRS_REACH_S

Memo: TypeAlias = Callable[[Hashable, Callable[[], Any]], Any]
"""Returns what it holds for this record under a key, computing it if need be."""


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
        return self.record.signals[:, slice(*self.span)]

    @cached_property
    def row(self) -> int:
        """The analysed lead: the one asked for, or else II, or else the first that has a signal."""
        record = self.record
        if self.selection.lead is not None:
            rows = [record.lead_index(self.selection.lead)]
        else:
            rows = list(record.ecg_indices or range(len(record.leads)))
            rows.sort(key=lambda row: lead_key(record.leads[row]) not in ("ii", "mlii"))
        for row in rows:
            if not self.is_flat(row):
                return row
        state = "only gaps (NaN)" if np.isnan(self.raw[rows[0]]).all() else "a flat line"
        raise InputError(
            f"Lead {record.leads[rows[0]]} of {record.name} holds {state} in this stretch, so it "
            "has no beats. Choose another lead or stretch."
        )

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

    @property
    def centre_ms(self) -> float:
        """How far the part of most interest reaches from the mark: the QRS, in a heartbeat."""
        length_ms = 1000 * self.beats.window.length / self.record.fs
        return 1000 * QRS_REACH_S if self.noun == "beat" else length_ms / 6

    @property
    def source(self) -> str:
        return self.selection.beat_source or "detector"

    @property
    def max_shift_ms(self) -> float:
        if self.selection.max_shift_ms is not None:
            return self.selection.max_shift_ms
        return 40.0 if self.heartbeats else 150 * self.beats.window.length / self.record.fs

    @property
    def max_shift(self) -> float:
        return self.max_shift_ms * self.record.fs / 1000

    def baseline_hz(self, row: int) -> float:
        given = self.selection.baseline_hz
        return (0.5 if row in self.ecg_rows else 0.0) if given is None else given

    def cleaned(self, row: int) -> Floats:
        filters = (self.baseline_hz(row), self.selection.notch_hz)
        key = ("cleaned", row, self.span, filters)
        return self.memo(key, lambda: clean(self.raw[row], self.record.fs, *filters))

    @property
    def ecg_rows(self) -> tuple[int, ...]:
        """The leads that beats are found on: where none looks like ECG, the user's choice."""
        chosen = self.selection.lead is not None and self.heartbeats
        return self.record.ecg_indices or ((self.row,) if chosen else ())

    @property
    def found(self) -> Found:
        key = ("found", self.span, self.source, self.ecg_rows)
        return self.memo(key, self._find)

    def _find(self) -> Found:
        record, (first, last), rows = self.record, self.span, list(self.ecg_rows)
        if not rows and self.source == "detector":
            raise InputError(
                f"{record.name} has no ECG lead among its {len(record.leads)} signals "
                f"({', '.join(record.leads[:4])}). If one is ECG, choose it as the lead; "
                "if not, cut by cycles."
            )
        leads = self.raw if len(rows) in (0, len(self.raw)) else self.raw[rows]
        if self.source == "detector":
            with stage(0, 0.8):
                samples = find_beats(list(leads), record.fs)
        elif record.annotations is None:
            raise InputError(
                f"{record.name} has no beat annotations. Take beats from the detector."
            )
        else:
            marks = record.annotations.samples
            samples = marks[(marks >= first) & (marks < last)] - first
        if len(samples) == 0:
            raise InputError(
                f"No beats were found in {record.name} from {first / record.fs:.6g} s to "
                f"{last / record.fs:.6g} s. Check that it is an ECG sampled at {record.fs:g} Hz, "
                "or choose another stretch."
            )
        with stage(0.8, 1):
            return Found(samples + first, group_beats(leads, record.fs, samples) + 1)

    @cached_property
    def beats(self) -> Beats:
        return self.memo(("beats", self.selection), self._select)

    def _select(self) -> Beats:
        row = self.row
        with stage(0, 0.8):
            found = self.found
        with stage(0.8, 1):
            signal = self.cleaned(row)
        selection = self.selection
        return select_beats(
            found,
            self.raw[row],
            signal,
            self.span[0],
            self.record.fs,
            members=found.family(selection.family),
            window_ms=(selection.before_ms, selection.after_ms),
            max_shift_ms=self.max_shift_ms,
            dropped=selection.dropped,
            restored=selection.restored,
            zeroed=bool(self.baseline_hz(row)),
        )

    def whole(self, row: int) -> Mask:
        """Which of the averaged beats have no gap in this lead."""
        starts = self.beats.starts
        return ~touches(np.isnan(self.raw[row]), starts, starts + self.beats.window.length)

    def unmoved(self, row: int) -> Floats:
        """The averaged beats' windows in any lead."""
        return self.beats.window.cut(self.cleaned(row), self.beats.samples - self.beats.first)

    def _lead_curves(self, rows: list[int]) -> Floats:
        """(beats, leads, samples). A beat's lead with a gap is zero, and so has no say."""
        beats = self.beats
        curves = np.empty((len(beats.kept), len(rows), beats.window.length), beats.curves.dtype)
        for column, row in enumerate(rows):
            curves[:, column] = self.unmoved(row)
            curves[~self.whole(row), column] = 0
        return curves

    def estimate(self, settings: Settings, rows: list[int]) -> Estimate:
        """The method's answer from the analysed lead, or from `rows` if it takes several."""
        beats, options = self.beats, dict(settings.options)
        if "reference" in options and settings.reference_sample is not None:
            wanted = beats.found.nearest(settings.reference_sample, beats.fs)
            options["reference"] = next(iter(np.flatnonzero(beats.kept == wanted)), None)
        curves = self._lead_curves(rows) if settings.method.all_leads else beats.curves
        return estimate(curves, settings.method, self.max_shift, options)

    def moved(self, found: Estimate, row: int) -> Floats:
        """The aligned beats of any lead, read from the record so that nothing wraps round."""
        beats = self.beats
        return move(found, bridge_gaps(self.cleaned(row)), beats.starts, beats.window.length)

    def align(self, settings: Settings) -> Alignment:
        return self.memo(("alignment", settings.alignment_key), lambda: self._align(settings))

    def averages(self, settings: Settings) -> dict[str, Average]:
        """Every channel's average, over the beats in which that channel has no gap."""
        key = ("averages", settings.alignment_key)
        return self.memo(key, lambda: self._averages(self.align(settings)))

    def _align(self, settings: Settings) -> Alignment:
        ecg = list(self.record.ecg_indices)
        found = self.estimate(settings, ecg if self.row in ecg else [self.row])
        return summarise(self.beats.zeroed(self.moved(found, self.row)), found)

    def _averages(self, alignment: Alignment) -> dict[str, Average]:
        found = {}
        for row, name in enumerate(steps(self.record.leads)):
            whole = self.whole(row)
            if row == self.row:
                found[name] = average(alignment.aligned, alignment.weights)
            elif whole.any():
                moved = self.moved(alignment._estimate, row)[whole]
                moved = self.beats.zeroed(moved) if self.baseline_hz(row) else moved
                found[name] = average(
                    moved, alignment.weights[whole] / alignment.weights[whole].sum()
                )
        return found
