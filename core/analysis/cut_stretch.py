"""Curves that came already cut. They go to alignment as they are."""

import numpy as np

from beatalign.core.align.alignment import move
from beatalign.core.align.method import Estimate
from beatalign.core.analysis.stretch import Stretch
from beatalign.core.base.arrays import Floats
from beatalign.core.beats.interference import Tone
from beatalign.core.beats.selection import NAMED_WITHIN_S, Beats, Found, Reason, check_some_left
from beatalign.core.beats.windows import Window


class CutStretch(Stretch):
    """Nothing is detected or filtered. The mark is at the mean curve's largest deflection."""

    @property
    def heartbeats(self) -> bool:
        return False

    @property
    def noun(self) -> str:
        return "curve"

    def tones(self, row: int) -> list[Tone]:
        return []

    def cleaned(self, row: int) -> Floats:
        return self.raw[row]

    @property
    def found(self) -> Found:
        return self.beats.found

    def _select(self) -> Beats:
        record, (first, last) = self.record, self.span
        curves = record.signals[self.row].reshape(-1, record.curve_length or 1)
        length, mean = curves.shape[1], np.nan_to_num(curves).mean(axis=0)
        mark = int(np.argmax(np.abs(mean - np.median(mean))))
        starts = np.arange(len(curves)) * length
        found = Found(starts + mark, np.ones(len(curves), dtype=int), NAMED_WITHIN_S * record.fs)
        reasons = np.where(np.isnan(curves).any(axis=1), Reason.GAP, Reason.AVERAGED)
        reasons[(starts < first) | (starts + length > last)] = Reason.NEAR_AN_END
        reasons[found.named(self.selection.dropped)] = Reason.DROPPED
        check_some_left(reasons)
        kept, window = curves[reasons == Reason.AVERAGED], Window(mark, length - mark)
        return Beats(found, reasons, self.raw[self.row], first, record.fs, window, kept, None)

    def moved(self, found: Estimate, row: int) -> Floats:
        curves = np.nan_to_num(self.unmoved(row))
        return move(found, curves, np.zeros(len(curves)), curves.shape[1])
