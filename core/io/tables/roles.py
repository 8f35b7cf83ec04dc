"""What a column is, told from its values. A heading only settles what they leave open."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.leads import cycle_noun, millivolts_per, named_as_ecg, named_as_other
from beatalign.core.io.reading_options import UNCALIBRATED
from beatalign.core.io.tables.cells import seconds_per

SIGNALS = ("ecg", "signal")
EPOCH_S = (1e8, 1e10)  # 1973 to 2286
_TIME = re.compile(r"time|zeit|temps|tiempo|elapsed|^t$|^date|^sec|^ms$|^sample interval$")
_PLAINLY_TIME = re.compile(
    r"(elapsed|date|unix)?[ _]?(time|timestamp|zeit|tiempo|t|s|sec|seconds|ms)"
)
_COUNTER = re.compile(
    r"(sample|row|index|idx|n|no|nr|nseq|seq|frame|#|unnamed.*)([ _]?(#|no\.?|nr\.?|number|index))?"
)
_JUDGED_ROWS = 50_000
_MARKER_LEVELS = 8
_SPARSEST_SIGNAL = 0.05  # of the rows; a value for each beat fills fewer
MOST_LABELS = 64
_SPIKY_KURTOSIS = 6.0  # noise has 3, breathing less, and the slope of an ECG about 20
_QRS_KURTOSIS = 12.0  # and that of a pulse wave under 10


@dataclass(frozen=True, eq=False)
class Column:
    """A cell that is empty or text is NaN, and a time of day is in seconds."""

    name: str
    unit: str | None
    values: Floats
    kind: str = "number"
    """How the cells are written: "number", "clock", "text", or "unused" by its program."""
    first_cells: tuple[str, ...] = ()
    fault: str = ""
    """The refusal for the first text among its numbers, should the column be needed."""
    codes: Floats | None = None
    """For text, each cell's place in `labels`: NaN if it is empty, and -1 past their limit."""
    labels: tuple[str, ...] = ()

    @property
    def filled(self) -> Floats:
        return _filled(self.values)

    @property
    def entries(self) -> Floats:
        """Its values, or for text their codes. Either way an empty cell is NaN."""
        return self.values if self.codes is None else self.codes

    @property
    def last_row(self) -> int:
        """The last that is filled."""
        return len(self.values) - 1 - int(np.isfinite(self.values[::-1]).argmax())

    def take(self, rows: Indices) -> "Column":
        codes = None if self.codes is None else self.codes[rows]
        return replace(self, values=self.values[rows], codes=codes)


def signals_in(roles: Sequence[str]) -> list[int]:
    return [index for index, role in enumerate(roles) if role in SIGNALS]


def named_as_time(name: str) -> bool:
    return bool(_TIME.search(name.casefold())) and not named_as_ecg(name)


def is_stated_time(column: Column) -> bool:
    return (
        column.kind == "clock" or named_as_time(column.name) or bool(seconds_per(column.unit or ""))
    )


def named_as_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(name.casefold()))


def _filled(values: Floats) -> Floats:
    known = np.isfinite(values)
    return (values if known.all() else values[known]).astype(float, copy=False)


def total_variation(values: Floats, lag: int = 1) -> float:
    """The sum of the absolute steps between values that lie `lag` apart."""
    return float(np.nansum(np.abs(values[lag:] - values[:-lag])))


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


def counts_on(values: Floats) -> bool:
    """Whether the values only rise, count down, or fall back to one value each time."""
    steps = np.diff(values)
    falls = np.flatnonzero(steps < 0)
    restarts = len(falls) > 2 and np.ptp(values[falls + 1]) == 0
    return bool(not len(falls) or restarts or (steps == -1).all())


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
    sparse = len(filled) < min(max(_SPARSEST_SIGNAL * len(values), 100), len(values) / 2)
    if sparse or np.mean(filled[1:] != filled[:-1]) < 0.01:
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
        # "second_lead" and "realtime" are no times, as their values show.
        plainly = _PLAINLY_TIME.fullmatch(column.name.casefold()) or seconds_per(column.unit or "")
        if plainly or runs_one_way(start) or len(np.unique(start)) <= _MARKER_LEVELS:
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


def _is_spiky(values: Floats, kurtosis: float = _SPIKY_KURTOSIS) -> bool:
    slopes = np.diff(_filled(values[:_JUDGED_ROWS]))
    if len(slopes) < 200 or not slopes.any():
        return False
    # A slow signal that is rounded coarsely moves in rare steps, which are no spikes.
    tall = np.abs(slopes).max() > 3 * np.abs(slopes[slopes != 0]).min()
    return bool(tall and np.mean(slopes**4) > kurtosis * np.mean(slopes**2) ** 2)


def _is_something_else(only: Column) -> bool:
    """A table's only signal is its ECG, unless both its name and its shape say otherwise."""
    if not named_as_other(only.name):
        return False
    start = only.values[:_JUDGED_ROWS]
    parts = np.array_split(start, len(start) // 2000 + 1)
    beating = np.mean([_is_spiky(part, _QRS_KURTOSIS) for part in parts]) > 0.5
    return not beating or cycle_noun(only.name) == "stride"  # a footfall is as steep as a QRS


def ecg_columns(columns: Sequence[Column], signals: Sequence[int]) -> list[int]:
    """The signals that are named as leads; else all that may be, unless the first has no spikes."""
    units = {i: columns[i].unit or "au" for i in signals}
    possible = [i for i in signals if millivolts_per(units[i]) or units[i].lower() in UNCALIBRATED]
    if len(signals) == 1 and not _is_something_else(columns[signals[0]]):
        return possible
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
