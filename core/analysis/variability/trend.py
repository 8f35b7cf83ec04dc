"""A running average of a set number of beats, and its measures over time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from beatalign.core.align.alignment import estimate
from beatalign.core.align.average import noise_weights
from beatalign.core.align.registry import METHODS
from beatalign.core.analysis.clinical.intervals import delineated, wide_offsets
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.variability.wave_series import wave_series
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.cache import cached
from beatalign.core.base.errors import InputError
from beatalign.core.base.gaps import bridge_gaps
from beatalign.core.base.options import Option
from beatalign.core.base.progress import in_shares
from beatalign.core.base.resample import read_at
from beatalign.core.beats.selection import Reason
from beatalign.core.beats.windows import fit_window, intervals, isoelectric_span
from beatalign.core.measure.st_level import st_level
from beatalign.core.measure.wave_timing import MIN_BEATS, T

TREND_BEATS = Option(
    "trend_beats",
    "Beats in an average",
    int,
    30,
    "How many successive beats of the family make each running average.",
    low=4,
    high=1000,
)
_OF_THE_AVERAGE = ("rate_bpm", "pr_ms", "qrs_ms", "st_level")
_MEASURED_SHARE = 0.25
_MOST_POINTS = 160
_REACH = (4, 9)  # of the map before and after the fiducial point, in QRS half-widths


@dataclass(frozen=True, eq=False)
class Trend:
    """`averages` is (`times_s`, `times_ms`), and each of `measures` is NaN where it is unknown."""

    times_s: Floats
    times_ms: Floats
    averages: Floats
    measures: dict[str, Floats]


@cached
def trend_of(epochs: Epochs, count: int) -> Trend:
    """Beats that are crowded or unlike the segment's average count too: they are the trend."""
    epochs.heart.require("The trend")
    beats = epochs.beats
    wanted = (Reason.AVERAGED, Reason.NEIGHBOUR_TOO_CLOSE, Reason.NOISY)
    members = np.flatnonzero(np.isin(beats.reasons, wanted))
    if len(members) < 2 * count:
        raise InputError(
            f"A trend of {count} beats at a time takes {2 * count} beats, and there are "
            f"{len(members)}. Choose fewer beats in each, or a longer segment."
        )
    points = min(_MOST_POINTS, 4 * (len(members) - count) // count + 1)
    firsts = np.unique(np.linspace(0, len(members) - count, points).astype(int))
    reach = epochs.qrs_half_width_ms * beats.fs / 1000
    offsets = np.arange(-round(_REACH[0] * reach), round(_REACH[1] * reach))
    rows = [row for row in epochs.aligned_rows if not epochs.segment.is_flat(row)]
    groups = [members[first : first + count] for first in firsts]
    averages, measures = zip(
        *in_shares(partial(_point, epochs, rows, offsets), groups), strict=True
    )
    times_s = beats.found.samples[members[firsts + count // 2]] / beats.fs
    columns = dict(zip(_OF_THE_AVERAGE, np.array(measures, dtype=float).T, strict=True))
    columns["qt_ms"] = _median_qt_ms(epochs, groups)
    # Fridericia's, since Bazett's formula overcorrects at the fast rates that a trend is for.
    corrected_ms = columns["qt_ms"] * np.cbrt(columns["rate_bpm"] / 60)
    columns["qtc_ms"] = corrected_ms if epochs.heart.time_scale == 1 else np.nan * corrected_ms
    return Trend(times_s, offsets * 1000 / beats.fs, np.array(averages), columns)


def _median_qt_ms(epochs: Epochs, groups: Sequence[Indices]) -> Floats:
    """Of the beat-by-beat series, where that has enough of a group's beats."""
    shown = epochs.beats.only(np.concatenate(groups))
    if 2 * len(shown.kept) < len(epochs.beats.kept):  # on a Holter, most beats need no timing
        epochs = replace(epochs, beats=shown)
    if len(epochs.beats.kept) < MIN_BEATS:
        return np.full(len(groups), np.nan)
    series = wave_series(epochs)
    qt_ms = epochs.beats.column(series.delays_ms[T] + (series.intervals.qt_ms or np.nan))
    known = [qt_ms[group][np.isfinite(qt_ms[group])] for group in groups]
    enough = _MEASURED_SHARE * len(groups[0])
    return np.array([np.median(own) if len(own) >= enough else np.nan for own in known])


def _point(
    epochs: Epochs, rows: list[int], offsets: Indices, members: Indices
) -> tuple[Floats, list[float | None]]:
    """The first lead's average over `offsets`, and the measures `_OF_THE_AVERAGE`."""
    beats, fs = epochs.beats, epochs.record.fs
    around = beats.found.samples[max(members[0] - 1, 0) : members[-1] + 2]
    own = members - max(members[0] - 1, 0)
    previous, following = intervals(around)
    window = fit_window(previous[own], following[own], beats.found.adult_fs)
    times, fiducials = np.arange(-window.before, window.after), around[own] - epochs.segment.first
    near = slice(max(fiducials[0] - 2 * len(offsets), 0), fiducials[-1] + 2 * len(offsets))
    pieces = [epochs.leads[row].part(near.start, near.stop) for row in rows]
    fiducials = fiducials - near.start
    shown = bridge_gaps(pieces[0])
    woody = estimate(read_at(shown, fiducials, times), METHODS["woody"], epochs.max_shift, {})
    places = fiducials + woody.shifts
    aligned = read_at(shown, places, times)
    weights, wide = noise_weights(aligned), wide_offsets(epochs)
    zero = isoelectric_span(weights @ aligned, window.before, beats.found.adult_fs)
    spans = (near.start + fiducials + times[0], near.start + fiducials + times[-1])
    gappy = [row != rows[0] and epochs.leads[row].has_gap(*spans).any() for row in rows]
    whole = [piece for piece, has_gap in zip(pieces, gappy, strict=True) if not has_gap]
    means = np.array([weights @ read_at(bridge_gaps(piece), places, wide) for piece in whole])
    all_rr_ms = epochs.rr_ms[members[0] : members[-1] + 1]
    rr_ms = float(np.nanmean(all_rr_ms)) if np.isfinite(all_rr_ms).any() else None
    found = delineated(epochs, means, wide, rr_ms)
    level = st_level(means[0], wide * 1000 / fs, found, epochs.heart.time_scale)
    mean = weights @ (read_at(shown, places, offsets) - aligned[:, zero].mean(axis=1)[:, None])
    return mean, [rr_ms and 60_000 / rr_ms, found.pr_ms, found.qrs_ms, level]
