"""What is read off all the leads, in rows, and where each lead lies on the paper."""

from dataclasses import dataclass

import numpy as np

from beatalign.core.analysis.clinical.all_leads import AllLeads
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.measure.intervals import Intervals

Range = tuple[float, float]
SQUARE_MS = 200
"""A large square of ECG paper, at 25 mm a second."""
_TALLEST_MV = 8
CONVENTION = "From the earliest onset in any lead to the latest offset, as ECG machines measure."
_INTERVALS = {
    "PR": "pr_ms",
    "QRS": "qrs_ms",
    "QT": "qt_ms",
    "QTc (Bazett)": "qtc_bazett_ms",
    "QTc (Fridericia)": "qtc_fridericia_ms",
}


@dataclass(frozen=True)
class Measure:
    """`why` is the reason for no value, and `doubt` says why the value needs review.

    A global interval has its 90% `range`, and beside it the value in a `typical` lead.
    """

    name: str
    value: float | None
    unit: str
    why: str = ""
    range: Range | None = None
    doubt: str | None = None
    typical: float | None = None
    digits: int = 0

    def spelled(self, value: float | None, sign: str = "") -> str:
        if value is None:
            return "–"
        return f"{round(value, self.digits) + 0:{sign}.{self.digits}f}{self.unit}"

    def change_to(self, other: "Measure") -> float | None:
        if self.value is None or other.value is None:
            return None
        change = other.value - self.value
        return (change + 180) % 360 - 180 if self.unit == "°" else change


def range_text(ends: Range | None) -> str:
    return "" if ends is None else f"{ends[0]:.0f}–{ends[1]:.0f}"


def interval_rows(found: Intervals) -> list[Measure]:
    leading, why = found.leading, found.withheld.get("qrs_ms", "no interval between beats is known")
    rows = [Measure("Mean RR", found.rr_ms, " ms", why)]
    for name, key in _INTERVALS.items():
        measured = "qt_ms" if key.startswith("qtc") else key
        why = found.withheld.get(measured, "the formula needs an adult's heart and its rate")
        typical = getattr(found, key) if found.global_ else None
        about = (leading.ranges.get(key), found.doubts.get(measured), typical)
        rows.append(Measure(name, getattr(leading, key), " ms", why, *about))
    return rows


def st_rows(leads: AllLeads) -> list[Measure]:
    levels = leads.st_levels.items() if leads.unit == MILLIVOLT else ()
    return [Measure(f"ST in {name}", level, " mV", digits=2) for name, level in levels]


def lead_rows(leads: AllLeads, with_st: bool = False) -> dict[str, Measure]:
    rows = interval_rows(leads.intervals) + direction_rows(leads) + st_rows(leads) * with_st
    return {row.name: row for row in rows}


def direction_rows(leads: AllLeads) -> list[Measure]:
    found, rows = leads.axes_degrees, []
    for wave in ("P", "QRS", "T"):
        why = "it is indeterminate" if wave in found else f"no {wave} wave was found"
        if not found and leads.intervals.qrs_ms is not None:
            why = "it needs two calibrated limb leads"
        rows.append(Measure(f"{wave} axis", found.get(wave), "°", why=why))
    why = "it needs a clear QRS and T" if leads.xyz else "it needs X, Y and Z, or 12 leads"
    return [*rows, Measure("QRS-T angle", leads.qrs_t_angle, "°", why=why)]


def st_text(level: float | None, unit: str) -> str:
    return "" if level is None or unit != MILLIVOLT else f"{round(level, 2) + 0:+.2f}"


@dataclass(frozen=True)
class Paper:
    """Each lead's origin in ms and in its unit. `size` stands for a millivolt in that unit.

    A large square is `square_mv` high: 0.5, or 1 for leads so tall that they need half the gain.
    """

    origins: dict[str, tuple[float, float]]
    size: float
    square_mv: float

    @classmethod
    def of(cls, leads: AllLeads) -> "Paper":
        """In columns of three, which is the usual order of the twelve leads."""
        means = np.array(list(leads.means.values()))
        size = 1.0 if leads.unit == MILLIVOLT else float(np.ptp(means, axis=1).max())
        square_ms = SQUARE_MS / leads.scale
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
        height = above[::rows].max() - levels[-1] + below[rows - 1 :: rows].max()
        return cls(origins, size, 1.0 if height > _TALLEST_MV else 0.5)
