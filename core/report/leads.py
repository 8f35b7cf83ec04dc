"""What is read off all the leads, in rows, and where each lead lies on the paper."""

from dataclasses import dataclass

import numpy as np

from beatalign.core.analysis.clinical.all_leads import AllLeads
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.measure.intervals import Intervals

Range = tuple[float, float]
MS_PER_MV = 400
"""On square ECG paper: 25 mm a second, and 10 mm a millivolt."""
_INTERVALS = {
    "PR": "pr_ms",
    "QRS": "qrs_ms",
    "QT": "qt_ms",
    "QTc, Bazett": "qtc_bazett_ms",
    "QTc, Fridericia": "qtc_fridericia_ms",
}


@dataclass(frozen=True)
class Measure:
    """An interval also has a `global_value` over all leads. `why` is the reason for no value.

    `ranges` are the 90% ranges of the two values, and `doubt` says why they need review.
    """

    name: str
    value: float | None
    unit: str
    global_value: float | None = None
    why: str = ""
    ranges: tuple[Range | None, Range | None] = (None, None)
    doubt: str | None = None

    def spelled(self, value: float | None, sign: str = "") -> str:
        return "–" if value is None else f"{round(value):{sign}d}{self.unit}"

    def change_to(self, other: "Measure") -> float | None:
        if self.value is None or other.value is None:
            return None
        change = other.value - self.value
        return (change + 180) % 360 - 180 if self.unit == "°" else change


def range_text(ends: Range | None) -> str:
    return "" if ends is None else f"{ends[0]:.0f}–{ends[1]:.0f}"


def interval_rows(found: Intervals) -> list[Measure]:
    rows = [Measure("Mean RR", found.rr_ms, " ms", why="there is only one beat")]
    for name, key in _INTERVALS.items():
        why = found.withheld.get(key, "it takes an adult's QT and RR")
        global_value = getattr(found.global_, key, None)
        ranges = (found.ranges.get(key), found.global_.ranges.get(key) if found.global_ else None)
        doubt = found.doubts.get("qt_ms" if key.startswith("qtc") else key)
        rows.append(Measure(name, getattr(found, key), " ms", global_value, why, ranges, doubt))
    return rows


def direction_rows(leads: AllLeads) -> list[Measure]:
    found, rows = leads.axes_degrees, []
    for wave in ("P", "QRS", "T"):
        why = "its parts cancel" if wave in found else f"no {wave} wave was delimited"
        if not found and leads.intervals.qrs_ms is not None:
            why = "it takes two calibrated limb leads"
        rows.append(Measure(f"{wave} axis", found.get(wave), "°", why=why))
    why = "it takes a clear QRS and T" if leads.xyz else "it takes X, Y and Z, or 12 leads"
    return [*rows, Measure("QRS-T angle", leads.qrs_t_angle, "°", why=why)]


def st_text(level: float | None, unit: str) -> str:
    return "" if level is None or unit != MILLIVOLT else f"ST {round(level, 2) + 0:+.2f}"


@dataclass(frozen=True)
class Paper:
    """Each lead's origin in ms and in its unit. `size` stands for a millivolt in that unit."""

    origins: dict[str, tuple[float, float]]
    size: float

    @classmethod
    def of(cls, leads: AllLeads) -> "Paper":
        """In columns of three, which is the usual order of the twelve leads."""
        means = np.array(list(leads.means.values()))
        size = 1.0 if leads.unit == MILLIVOLT else float(np.ptp(means, axis=1).max())
        square_ms = 200 / leads.scale
        column_ms = square_ms * np.ceil(np.ptp(leads.times_ms) / square_ms + 0.1)
        rows = 1 if len(means) < 4 else 3
        # One lead's trough must clear the peak, and the label, of the lead below it.
        above = np.maximum(means.max(axis=1), 0.6 * size)
        below = np.maximum(-means.min(axis=1), 0.5 * size)
        levels = [0.0]
        for row in range(1, rows):
            gap = np.max(above[row::rows] + below[row - 1 :: rows][: len(above[row::rows])])
            levels.append(levels[-1] - size / 2 * float(np.ceil(2 * gap / size)))
        origins = {
            name: (float(number // rows * column_ms), levels[number % rows])
            for number, name in enumerate(leads.means)
        }
        return cls(origins, size)
