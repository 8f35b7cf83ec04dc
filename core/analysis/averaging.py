"""Applies one set of shifts or warps to the epochs of any lead, and averages them."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from beatalign.core.align.alignment import Alignment, places, summarise
from beatalign.core.align.average import Average, average
from beatalign.core.align.method import Estimate
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.base.arrays import ALL, Floats, Indices


def lead_curves(
    epochs: Epochs, which: Indices | slice = ALL, columns: slice = ALL, shifts: Floats | None = None
) -> Floats:
    """(beats, `aligned_rows`, samples). A beat's lead with a gap is zero, and so has no say."""
    rows, times = epochs.aligned_rows, np.arange(epochs.beats.window.length)[columns]
    curves = np.empty((len(epochs.starts[which]), len(rows), len(times)), epochs.lead.raw.dtype)
    for place, row in enumerate(rows):
        if shifts is None:
            curves[:, place] = epochs.cut(row, which)[:, columns]
        else:
            curves[:, place] = epochs.read(row, shifts[which], times, which)
        curves[~epochs.complete(row)[which], place] = 0
    return curves


def _moved(epochs: Epochs, found: Estimate, row: int) -> Floats:
    return epochs.read(row, *places(found, epochs.beats.window.length))


def apply_estimate(epochs: Epochs, found: Estimate) -> Alignment:
    """The analysed lead under a method's answer."""
    return summarise(epochs.zeroed(_moved(epochs, found, epochs.row)), found, epochs.zero_span)


def lead_average(epochs: Epochs, alignment: Alignment, row: int) -> Average:
    """Over the beats in which the lead has no gap."""
    zero_span = epochs.zero_span if epochs.leads[row].baseline_hz else None
    if row == epochs.row:
        return average(alignment.aligned, alignment.weights, zero_span)
    moved, complete = _moved(epochs, alignment._estimate, row), epochs.complete(row)
    weights = alignment.weights[complete]
    return average(moved if complete.all() else moved[complete], weights / weights.sum(), zero_span)


class LeadAverages(Mapping[str, Average]):
    """By name, of the leads that have a beat without a gap. Each is made when it is asked for."""

    def __init__(self, epochs: Epochs, of: Callable[[int], Average]) -> None:
        self._rows = {
            epochs.leads[row].name: row
            for row in range(len(epochs.leads))
            if epochs.complete(row).any()
        }
        self._of = of

    def __getitem__(self, name: str) -> Average:
        return self._of(self._rows[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)
