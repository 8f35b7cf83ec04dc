"""What one cell of a table says."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beatalign.core.base.leads import millivolts_per
from beatalign.core.io.reading_options import UNCALIBRATED

MISSING = (
    *("", "-", "--", "---", "–", "—", ".", "?", "na", "n/a", "nan", "null", "none"),
    *("#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?"),
)
PLAIN_NUMBERS = "A cell counts as text if its number has a unit or a sign after it, or brackets."
SECONDS_PER = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1.0),
    **dict.fromkeys(("с", "сек", "秒", "초", "seg", "segundos", "secondes", "sn"), 1.0),
    **dict.fromkeys(("мс", "毫秒", "ミリ秒", "millis", "millisec"), 1e-3),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "usec", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
}
CLOCK = re.compile(r"(?<![\d:+-])(?:(\d+):)?(\d{1,2}):(\d{1,2}(?:[.,]\d+|:\d{3,})?)(?![\d:])")
_DAY_S = 86_400
_HALF_DAY = re.compile(r"\b([ap])\.?m\b", re.IGNORECASE)
_LOCAL_VOLTS = {"мкв": "uV", "мв": "mV", "微伏": "uV", "毫伏": "mV"}
_SPACES = " \t\u00a0\u202f\u200b\ufeff"
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s*[_/,]\s*|\s+)(\S+)")


def bare(cell: str) -> str:
    """Without the space and the quotes round it."""
    return cell.strip(_SPACES).strip("'\"").strip(_SPACES)


def _number_pattern(decimal: str) -> re.Pattern[str]:
    point, group = re.escape(decimal), f"[{',' if decimal == '.' else '.'} '’\u00a0\u202f]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    return re.compile(rf"[-+−–]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_NUMBERS = {decimal: _number_pattern(decimal) for decimal in ".,"}
_PLAIN = re.compile(r"-?\d+\.?\d*", re.ASCII)
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－＋", "0123456789.,-+")


@dataclass(frozen=True)
class Dialect:
    """A separator of None stands for any run of spaces."""

    separator: str | None
    decimal: str

    def split(self, line: str) -> list[str]:
        if self.separator is None:
            cells = line.split()
        elif '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        return [bare(cell) for cell in cells]

    def number(self, cell: str) -> float | None:
        """The cell's value: NaN if it is missing, and None if it is no number."""
        if self.decimal == "." and _PLAIN.fullmatch(cell):
            return float(cell)
        if not cell.isascii():
            cell = cell.translate(_FULL_WIDTH)
        if cell.lower() in MISSING or cell.lower().lstrip("+-") in ("inf", "infinity"):
            return math.nan
        if not _NUMBERS[self.decimal].fullmatch(cell):
            return None
        digits = re.sub(rf"[^\deE+\-{self.decimal}]", "", re.sub("[−–]", "-", cell))
        return float(digits.replace(",", "."))

    def holds_value(self, cell: str) -> bool:
        value = self.number(cell)
        return is_clock(cell) if value is None else not math.isnan(value)


def is_clock(cell: str) -> bool:
    """Whether the cell is a time of day or an elapsed time, with or without a date."""
    return ":" in cell and len(cell) < 48 and bool(CLOCK.search(cell))


def clock_seconds(cells: Sequence[str]) -> np.ndarray:
    """Seconds since midnight. The date, whose order of day and month may be unknown, is ignored."""
    seconds = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if found := CLOCK.search(cell):
            hours = int(found[1] or 0)
            if half := _HALF_DAY.search(cell[found.end() :]):
                hours = hours % 12 + 12 * (half[1] in "pP")
            second = float(found[3].replace(",", ".").replace(":", "."))
            seconds[row] = 3600 * hours + 60 * int(found[2]) + second
    return seconds


def across_midnight(seconds: np.ndarray) -> np.ndarray:
    """Times of day, counted on where the clock face comes round."""
    filled = np.isfinite(seconds)
    times = seconds[filled].astype(float)
    for period in (3600, _DAY_S / 2):  # mm:ss, and twelve hours without am or pm
        steps = np.diff(times, prepend=times[:1])
        times -= period * np.cumsum(np.sign(steps) * (np.abs(np.abs(steps) - period) < 5))
    counted = np.full(len(seconds), np.nan)
    counted[filled] = np.unwrap(times, period=_DAY_S)
    return counted


def seconds_per(unit: str) -> float | None:
    """How many seconds one `unit` is, such as `ms` or `0.004 sec`; None if it is no time."""
    *before, word = unit.lower().replace("100ns", "100 ns").split() or [""]
    factor = float(before[-1]) if before and _PLAIN.fullmatch(before[-1]) else 1.0
    return abs(factor) * SECONDS_PER.get(word, 0) or None


def in_latin(text: str) -> str:
    """With plain digits and brackets, and volts by their international symbols."""
    text = unicodedata.normalize("NFKC", text)
    pattern = rf"(?<!\w)({'|'.join(_LOCAL_VOLTS)})(?!\w)"
    return re.sub(pattern, lambda found: _LOCAL_VOLTS[found[1].lower()], text, flags=re.IGNORECASE)


def is_unit(text: str) -> bool:
    lower = text.strip("()[] ").lower()
    others = ("mmhg", "nu", "%", "bpm", "ohm", "n", "hh:mm:ss.mmm", "samples", *UNCALIBRATED)
    return (
        bool(millivolts_per(lower))
        or lower in SECONDS_PER
        or lower in others
        or "sec" in lower.split()
        or bool(re.fullmatch(r"100 ?ns", lower))
    )


def name_and_unit(heading: str) -> tuple[str, str | None]:
    """`II (mV)`, `II [mV]` and `II_mV` are all II in mV. `Lead V` is no voltage."""
    heading = " ".join(in_latin(heading).split())
    if (found := _BRACKETED.fullmatch(heading)) and is_unit(found[2]):
        return found[1], found[2].strip()
    found = _SUFFIXED.fullmatch(heading)
    if found and is_unit(found[2]) and found[2].lower() not in ("v", "n", "raw", "h"):
        return found[1], found[2]
    return ("", heading) if is_unit(heading) and len(heading) > 1 else (heading, None)
