"""The beats that one lead has chosen, as the other leads show them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from beatalign.core.align.alignment import Alignment
from beatalign.core.align.average import Average, average
from beatalign.core.analysis.stretch import ALL, Stretch
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.threads import one_blas_thread


def lead_curves(
    stretch: Stretch,
    which: Indices | slice = ALL,
    columns: slice = ALL,
    shifts: Floats | None = None,
) -> Floats:
    """(beats, `aligned_rows`, samples). A beat's lead with a gap is zero, and so has no say."""
    beats, rows = stretch.beats, stretch.aligned_rows
    starts, times = beats.starts[which], np.arange(beats.window.length)[columns]
    curves = np.empty((len(starts), len(rows), len(times)), beats.curves.dtype)
    for place, row in enumerate(rows):
        if shifts is None:
            curves[:, place] = stretch.unmoved(row, which)[:, columns]
        else:
            curves[:, place] = stretch.read(row, starts + shifts[which], times)
        curves[~stretch.whole(row)[which], place] = 0
    return curves


@one_blas_thread
def lead_average(stretch: Stretch, alignment: Alignment, row: int) -> Average:
    """Over the beats in which the lead has no gap."""
    if row == stretch.row:
        return average(alignment.aligned, alignment.weights, stretch.zero_span(row))
    moved, whole = stretch.moved(alignment._estimate, row), stretch.whole(row)
    weights = alignment.weights[whole]
    return average(
        moved if whole.all() else moved[whole], weights / weights.sum(), stretch.zero_span(row)
    )


def lead_averages(
    stretch: Stretch, alignment: Alignment, rows: Sequence[int]
) -> dict[str, Average]:
    """By name, of the leads that have a beat without a gap."""
    return dict(LeadAverages(stretch, rows, partial(lead_average, stretch, alignment)))


class LeadAverages(Mapping[str, Average]):
    """The same, with each lead averaged only when it is asked for."""

    def __init__(self, stretch: Stretch, rows: Sequence[int], of: Callable[[int], Average]) -> None:
        names = stretch.record.leads
        self._rows = {
            names[row]: row for row in rows if row == stretch.row or stretch.whole(row).any()
        }
        self._of = of

    def __getitem__(self, name: str) -> Average:
        return self._of(self._rows[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)
