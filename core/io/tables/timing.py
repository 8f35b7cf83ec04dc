"""The sampling rate and the gaps, from a column of times."""

from dataclasses import dataclass

import numpy as np

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.errors import InputError
from beatalign.core.io.tables.cells import SECONDS_PER
from beatalign.core.io.tables.outline import Column

_DAY_S = 86_400
_EPOCH_S = (1e8, 1e10)  # 1973 to 2286
_USUAL_RATES_HZ = (20, 20_000)  # a factor of 1000, so that only one unit of time fits
_JITTER_S = 0.25
_MOST_GAPS = 0.02  # of the rows
_UNIT_NAMES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}


@dataclass(frozen=True, eq=False)
class Timing:
    """`places` is each row's sample index, if rows are missing."""

    fs: float | None
    places: Indices | None = None
    notes: tuple[str, ...] = ()


def is_evenly_rising(values: Floats) -> bool:
    """Whether an unnamed column counts or keeps time."""
    steps = np.diff(values[:5000])
    return len(steps) > 2 and bool(
        steps.min() > 0 and np.quantile(steps, 0.9) <= 2.01 * steps.min()
    )


def _step(times: Floats, places: Indices) -> tuple[float, float]:
    """The time from one sample to the next by least squares, and the largest misfit."""
    stride = len(times) // 200_000 + 1
    x, y = places[::stride] - places[::stride].mean(), times[::stride] - times[::stride].mean()
    step = float(x @ y / (x @ x))
    return step, float(np.abs(y - step * x).max())


def _seconds_per(column: Column, first: float, step: float) -> tuple[float | None, tuple[str, ...]]:
    if column.role == "clock":
        return 1.0, ()
    stated = SECONDS_PER.get((column.unit or column.name).lower().split(" ")[-1])
    if stated:
        return stated, ()
    for unit, name in _UNIT_NAMES.items():
        if _EPOCH_S[0] < first * unit < _EPOCH_S[1]:
            return unit, ()
        counts = abs(step - 1) < 1e-9  # these may be milliseconds, or just the rows' numbers
        if _USUAL_RATES_HZ[0] <= 1 / (step * unit) < _USUAL_RATES_HZ[1] and not counts:
            return unit, (f"The times have no unit, and only {name} give a usual rate.",)
    return None, ()


def _places(name: str, times: Floats) -> Indices:
    """Each row's sample index: its own number, unless the times jump."""
    rows, steps = np.arange(len(times)), np.diff(times)
    step, misfit = _step(times, rows)
    usual = np.quantile(steps[steps > 0], 0.9) if (steps > 0).any() else 0
    if not usual > 0 or steps.min() < -50 * usual or step <= 0:
        where = f" after row {np.argmin(steps) + 1:,}" if steps.min() < 0 else ""
        raise InputError(
            f"The times in {name} do not rise{where}. Sort the rows, or remove the time column."
        )
    gaps = steps > 1.55 * usual
    # A late packet that the next ones make up for is no gap, and leaves the line straight.
    if not gaps.any() or gaps.mean() > _MOST_GAPS or misfit < 0.45 * step:
        return rows
    between = steps[~gaps].mean()
    jumped = np.r_[0, np.cumsum(np.where(gaps, np.rint(steps / between), 1))].astype(np.int64)
    return jumped if _step(times, jumped)[1] < misfit else rows


def timing(name: str, column: Column, values: Floats, fallback_fs: float | None) -> Timing:
    """`fallback_fs` serves where the times have no unit of their own, or are too uneven."""
    if len(values) < 2:
        return Timing(None)
    times = values - values[0]
    if column.role == "clock":
        times = np.unwrap(times, period=_DAY_S)
    places = _places(name, times)
    step, misfit = _step(times, places)
    unit, notes = _seconds_per(column, float(values[0]), step)
    missing = int(places[-1]) + 1 - len(places)
    gaps = (f"The times skip {missing:,} samples, which are left as gaps.",) * bool(missing)
    kept = places if missing else None
    if unit is None or (notes and fallback_fs):
        return Timing(None, kept, gaps)
    resolution = np.diff(times)[np.diff(times) > 0].min()
    if misfit * unit > max(_JITTER_S, resolution * unit, 1e-4 * times[-1] * unit):
        if fallback_fs is None:
            raise InputError(
                f"The times in {name} are uneven. Resample it, or give the rate with --fs."
            )
        return Timing(None, None, ("The times are uneven, so the given rate is used.",))
    fs = 1 / (step * unit)
    # Times that are printed to few digits cannot tell a whole rate from one very near it.
    doubt = fs * (misfit / times[-1] + 1e-9)
    return Timing(float(round(fs)) if abs(fs - round(fs)) <= doubt else fs, kept, notes + gaps)
