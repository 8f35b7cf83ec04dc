"""The sampling rate and the gaps, from a column of times."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.errors import LayoutError
from beatalign.core.io.tables.cells import seconds_per
from beatalign.core.io.tables.roles import EPOCH_S, Column, is_whole, named_as_time

_USUAL_RATES_HZ = (20, 20_000)  # a factor of 1000, so that only one unit of time fits
_JITTER_S = 0.25
_JUDGED_STAMPS = 50_000
_ON_THE_GRID = 0.45  # of a step
_UNIT_NAMES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_TICK_S = 1e-7
_TICK_EPOCHS = ((1e16, 3e16), (1.2e17, 1.5e17), (6.2e17, 6.6e17))  # since 1970, 1601 and the year 1


@dataclass(frozen=True, eq=False)
class Timing:
    """`places` is each row's sample index if rows are lost. At `restarts` the times begin anew.

    `doubt` says in what way the times do not rise evenly.
    """

    fs: float | None
    places: Indices | None = None
    restarts: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    doubtful: bool = False
    doubt: str = ""


def _line(times: Floats, places: Indices) -> tuple[float, float]:
    """The time from one sample to the next by least squares, and the largest misfit."""
    stride = len(times) // 100_000 + 1
    x, y = places[::stride] - places[::stride].mean(), times[::stride] - times[::stride].mean()
    step = float(x @ y / (x @ x))
    return step, float(np.abs(y - step * x).max())


def _seconds_per(column: Column, first: float, step: float) -> tuple[float | None, bool]:
    """The unit of the times, and whether it is certain."""
    if column.kind == "clock":
        return 1.0, True
    if stated := seconds_per(column.unit or column.name.rpartition(" ")[2]):
        return stated, True
    if any(low < first < high for low, high in _TICK_EPOCHS):
        return _TICK_S, True
    if "tick" in column.name.casefold() and 2500 <= step <= 100_000:  # 100 Hz to 4 kHz
        return _TICK_S, False
    for unit in _UNIT_NAMES:
        usual = _USUAL_RATES_HZ[0] <= 1 / (step * unit) < _USUAL_RATES_HZ[1]
        if EPOCH_S[0] < first * unit < EPOCH_S[1] and step * unit < 1:
            return unit, True
        if usual and abs(step - 1) > 1e-9:  # steps of 1 may be milliseconds, or just rows
            return unit, False
    return None, False


def _stamps(column: Column) -> tuple[Indices, Floats]:
    """The rows at which the time changes, and the times there. A packet's rows share one time."""
    rows, times = np.flatnonzero(np.isfinite(column.values)), column.filled
    changed = np.r_[True, times[1:] != times[:-1]][: len(times)]
    if changed.all():
        return rows, times
    if changed.sum() > 3 and changed.mean() < 0.5:
        changed[0] = False  # the recording may have begun late in that tick of the clock
    return rows[changed], times[changed]


def _joined(name: str, rows: Indices, times: Floats) -> tuple[Floats, tuple[int, ...]]:
    """Times from 0 that go on where a new block sets them back, and those blocks' first rows."""
    steps = np.diff(times)
    if steps.min() > 0:
        return times - times[0], ()
    rising = steps[steps > 0]
    usual = np.quantile(rising, 0.9) if len(rising) else 0
    falls = np.flatnonzero(steps < -50 * usual)
    bounds = np.r_[0, falls + 1, len(times)]
    to_the_start = all(abs(times[fall + 1] - times[0]) < 0.1 * -steps[fall] for fall in falls)
    if len(rising) <= len(steps) / 2 or not to_the_start or np.diff(bounds).min() < 2:
        where = f" after row {rows[np.argmin(steps)] + 1:,}" if len(rising) else ""
        raise LayoutError(
            f"The times in {name} do not rise{where}. Sort the rows, or leave that column out."
        )
    if not len(falls):
        return times - times[0], ()
    paces = [_line(times[start:stop], rows[start:stop])[0] for start, stop in pairwise(bounds)]
    if max(paces) > 1.2 * min(paces):
        raise LayoutError(f"The blocks in {name} differ in rate. Export each block by itself.")
    steps[falls] = paces[0] * np.diff(rows)[falls]
    return np.r_[0, np.cumsum(steps)], tuple(rows[bounds[1:-1]].tolist())


def _with_lost_rows(rows: Indices, times: Floats) -> Indices:
    """Each stamp's sample index: its row, plus the rows that were lost before it."""
    step, straight = _line(times, rows)
    if straight < _ON_THE_GRID * step:
        return rows
    best, least = rows, straight
    spans, counts = np.diff(times), np.diff(rows)
    paces = spans / counts
    for limit in np.quantile(paces[paces > 0], [0.995, 0.9, 0.5, 0.25]) * [3, 1.55, 1.55, 1.55]:
        gaps = paces > limit
        if not gaps.any() or spans[~gaps].sum() <= 0:
            continue
        between = spans[~gaps].sum() / counts[~gaps].sum()
        lost = np.where(gaps, np.rint(spans / between) - counts, 0)
        if lost.sum() > 1e15:
            continue
        places = rows + np.r_[0, np.cumsum(lost)].astype(np.int64)
        step, misfit = _line(times, places)
        size = float(np.median(lost[gaps]))
        # Rounded times and rows that come in bursts jump too, but so regularly that they keep to
        # a straight line. Only an exact grid, finer than the rounding, shows such jumps as losses.
        rounding = size == 1 and abs(np.log10(step) - round(np.log10(step))) < 1e-6
        exact = misfit < _ON_THE_GRID * step and not rounding
        regular = straight < 1.5 * size * between and not exact
        if gaps.sum() > 10 and (regular or lost.sum() > rows[-1]):
            continue
        if misfit < least / 2:
            best, least = places, misfit
            if misfit < 0.55 * step:
                break
    return best


def timing(name: str, column: Column, known_fs: float | None) -> Timing:
    """`known_fs` serves where the times have no unit, or are too coarse or uneven to refute it."""
    rows, stamps = _stamps(column)
    if len(rows) < 2:
        return Timing(None)
    times, restarts = _joined(name, rows, stamps)
    stamped = _with_lost_rows(rows, times)
    step, misfit = _line(times, stamped)
    if min(step, times[-1]) <= 0:
        raise LayoutError(f"The times in {name} do not rise. Sort the rows, or leave them out.")
    places, notes = None, []
    doubt = "The times start again, so the table may hold several recordings." * bool(restarts)
    if missing := int(stamped[-1] - rows[-1]):
        lost = np.zeros(len(column.values), np.int64)
        lost[rows[1:]] = np.diff(stamped - rows)
        places = np.arange(len(lost)) + np.cumsum(lost)
        notes.append(f"The times skip {missing:,} samples, which are left as gaps.")
    unit, certain = _seconds_per(column, float(stamps[0]), step)
    if unit is None:
        return Timing(None, places, restarts, tuple(notes), doubt=doubt)
    fs, tick = 1 / (step * unit), float(np.median(np.diff(times[:_JUDGED_STAMPS])))
    if misfit * unit > max(_JITTER_S, tick * unit, 1e-4 * times[-1] * unit):
        return Timing(None, None, restarts, doubt="The times are uneven, so they are not used.")
    rough = misfit > 2 * step
    if np.diff(times).min() < -1.5 * max(step, tick):
        doubt = "The times go back in places, so rows may be repeated or out of order."
    if known_fs and (
        not certain or ((rough or tick > 1.5 * step) and abs(fs / known_fs - 1) < 0.1)
    ):
        if abs(fs / known_fs - 1) > 0.01:
            notes.append(
                f"The times suggest {fs:.4g} Hz, but are too coarse or lack a unit, "
                f"so {known_fs:g} Hz is used."
            )
        return Timing(None, places, restarts, tuple(notes), doubt=doubt)
    if not certain:
        named = _UNIT_NAMES.get(unit, "ticks of 100 ns")
        notes.append(f"The times have no unit, and are taken for {named}, which give a usual rate.")
    if rough:
        doubt = doubt or (
            "The times are too rough to show single lost rows, so the rate is their average. "
            "Give the rate if you know it."
        )
    # Times that are printed to few digits cannot tell a whole rate from one very near it.
    margin = fs * (misfit / times[-1] + 5e-6)
    fs = float(round(fs)) if abs(fs - round(fs)) <= margin and fs > 1 else fs
    may_count = not certain and not named_as_time(column.name) and is_whole(times)
    return Timing(fs, places, restarts, tuple(notes), may_count, doubt)
