"""What a column is, told from its values. A heading only settles what they leave open."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.leads import millivolts_per, named_as_ecg, named_as_other
from beatalign.core.io.reading_options import UNCALIBRATED
from beatalign.core.io.tables.cells import seconds_per

SIGNALS = ("ecg", "signal")
EPOCH_S = (1e8, 1e10)  # 1973 to 2286
_TIME = re.compile(r"time|zeit|temps|tiempo|elapsed|^t$|^date|^sec|^ms$|^sample interval$")
_COUNTER = re.compile(
    r"(sample|row|index|idx|n|no|nr|nseq|seq|frame|#|unnamed.*)([ _]?(#|no\.?|nr\.?|number|index))?"
)
_JUDGED_ROWS = 50_000
_MARKER_LEVELS = 8
_SPIKY_KURTOSIS = 6.0  # noise has 3, breathing less, and the slope of an ECG about 20


@dataclass(frozen=True, eq=False)
class Column:
    """A cell that is empty or text is NaN, and a time of day is in seconds."""

    name: str
    unit: str | None
    values: Floats
    kind: str = "number"
    """How the cells are written: "number", "clock" or "text"."""
    first_cells: tuple[str, ...] = ()
    fault: str = ""
    """The refusal for the first text among its numbers, should the column be needed."""


def named_as_time(name: str) -> bool:
    return bool(_TIME.search(name.casefold())) and not named_as_ecg(name)


def named_as_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(name.casefold()))


def _filled(values: Floats) -> Floats:
    return values[np.isfinite(values)].astype(float)


def is_whole(values: Floats) -> bool:
    filled = _filled(values)
    return bool((filled == np.rint(filled)).all())


def runs_one_way(values: Floats) -> bool:
    """Whether the values keep rising or keep falling, apart from restarts and jitter."""
    filled = _filled(values[:_JUDGED_ROWS])
    steps = np.diff(filled)
    moves = steps[steps != 0]
    if len(moves) < 3:
        return False
    if max((moves > 0).mean(), (moves < 0).mean()) >= 0.9:
        return True
    return len(moves) > 100 and abs(np.corrcoef(filled, np.arange(len(filled)))[0, 1]) > 0.9999


def _is_sawtooth(values: Floats) -> bool:
    """Whether the values count up by one and start again, as a packet's number does."""
    steps = np.diff(values)
    moves = steps[steps != 0]
    return len(moves) > 20 and (moves == 1).mean() > 0.7 and moves.max() <= -moves.min()


def _rising_role(column: Column, values: Floats) -> str:
    steps = np.diff(values)
    moves = steps[steps != 0]
    since_1970 = any(EPOCH_S[0] < values[0] / 1000**power < EPOCH_S[1] for power in range(4))
    if np.median(moves) < 0:
        return "counter"
    if since_1970 or seconds_per(column.unit or ""):
        return "time"
    if is_whole(values) and np.median(steps) == 1 and (steps == 1).mean() > 0.8:
        return "index" if steps.min() > 0 else "counter"
    if named_as_counter(column.name) or (is_whole(values) and np.median(moves) == 1):
        return "counter"
    return "time"


def _is_marker(values: Floats) -> bool:
    """Whether the values are mostly absent, hardly ever change, or have only a few levels."""
    filled = values[np.isfinite(values)]
    if len(filled) < len(values) / 2 or np.mean(filled[1:] != filled[:-1]) < 0.01:
        return True
    few = len(filled) >= 100 and len(np.unique(filled[:2000])) <= _MARKER_LEVELS
    return few and len(np.unique(filled)) <= _MARKER_LEVELS


def _is_measured(column: Column) -> bool:
    """Whether its unit shows that a steady rise is a signal's drift."""
    if not column.unit or seconds_per(column.unit):
        return False
    return bool(millivolts_per(column.unit)) or named_as_other(column.name)


def role_of(column: Column) -> str:
    """One of text, constant, time, index, counter, marker and signal."""
    values, start = column.values, _filled(column.values[:_JUDGED_ROWS])
    if column.kind == "text" or not np.isfinite(values).any():
        return "text"
    if np.nanmin(values) == np.nanmax(values):
        return "marker" if column.fault else "constant"
    if column.kind == "clock":
        return "time"
    if named_as_time(column.name) and not millivolts_per(column.unit or ""):
        return "time"
    if not _is_measured(column) and runs_one_way(start):
        return _rising_role(column, start)
    if _is_sawtooth(start) and not millivolts_per(column.unit or ""):
        return "counter"
    if column.name == "format_version" or (_is_marker(values) and not named_as_ecg(column.name)):
        return "marker"
    return "signal"


def time_column(columns: Sequence[Column], roles: Sequence[str]) -> int | None:
    """The best of the columns of times: rising, with a unit, a clock, or least like an index."""

    def rank(index: int) -> tuple[bool, ...]:
        column = columns[index]
        with_unit = column.kind == "number" and bool(seconds_per(column.unit or ""))
        return (
            runs_one_way(column.values),
            with_unit,
            column.kind == "clock",
            named_as_time(column.name),
            not is_whole(column.values[:_JUDGED_ROWS]),
            bool(column.name),
        )

    return max((i for i, role in enumerate(roles) if role == "time"), key=rank, default=None)


def _is_spiky(values: Floats) -> bool:
    slopes = np.diff(_filled(values[:_JUDGED_ROWS]))
    if len(slopes) < 200 or not slopes.any():
        return False
    # A slow signal that is rounded coarsely moves in rare steps, which are no spikes.
    tall = np.abs(slopes).max() > 3 * np.abs(slopes[slopes != 0]).min()
    return bool(tall and np.mean(slopes**4) > _SPIKY_KURTOSIS * np.mean(slopes**2) ** 2)


def ecg_columns(columns: Sequence[Column], signals: Sequence[int]) -> list[int]:
    """The signals that are named as leads; else all that may be, unless the first has no spikes."""
    units = {i: columns[i].unit or "au" for i in signals}
    possible = [i for i in signals if millivolts_per(units[i]) or units[i].lower() in UNCALIBRATED]
    named = [i for i in possible if named_as_ecg(columns[i].name)]
    # Without a unit, x, y and z may be an accelerometer's.
    axes = [i for i in named if columns[i].name.lower() in ("x", "y", "z") and not columns[i].unit]
    if leads := [i for i in named if i not in axes]:
        return named if len(leads) > 2 else leads
    possible = [
        i for i in possible if not named_as_other(columns[i].name.lower().replace("exg", ""))
    ]
    spiky = [i for i in possible if _is_spiky(columns[i].values)]
    if spiky and spiky[0] != possible[0]:
        return spiky
    return axes or possible
