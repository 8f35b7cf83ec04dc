"""Works out from a table's first lines how it is written and what its columns are.

Lines above the table may hold a name or a birth date. Only a rate, a unit and a lead's name are
ever taken from them.
"""

import json
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import millivolts_per, named_as_ecg, named_as_other
from beatalign.core.io.tables.cells import MISSING, Dialect, bare, is_clock, is_unit, name_and_unit

_TIME = re.compile(r"time|zeit|temps|tiempo|elapsed|^t$|^date|^sec|^ms$")
_COUNTER = re.compile(
    r"(sample|row|index|idx|n|no|nr|nseq|seq|frame|#|unnamed.*)([ _]?(#|no\.?|nr\.?|number|index))?"
    r"|format_version"
)
_PERSONAL = re.compile(r"name|patient|birth|\bdob\b|geburt|naissance|subject", re.IGNORECASE)
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_RATE_KEY = r"sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|messrate|abtast\w*|échantillonnage"
_NOT_A_RATE = re.compile(r"filt|notch|mains|pass\b|line|band", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|```)")
_SAMPLE_LINES = 300


@dataclass(frozen=True)
class Column:
    """`role` is "signal", "time" (a number), "clock" (a time of day) or "other"."""

    name: str
    unit: str | None
    role: str


@dataclass(frozen=True)
class Outline:
    """`skip` is the number of lines above the first row of samples."""

    dialect: Dialect
    skip: int
    columns: tuple[Column, ...]
    headings: tuple[str, ...]
    fs: float | None = None
    notes: tuple[str, ...] = ()


def is_remark(line: str) -> bool:
    """Whether a line is empty or a comment. A lone `""` is how pandas writes a missing sample."""
    empty = not line.strip(' \t,;|"\u00a0') and line != '""'
    return empty or bool(_COMMENT.match(line))


def _score(dialect: Dialect, lines: Sequence[str]) -> float:
    """The share of the lines' characters that this dialect turns into values."""
    cells = [cell for line in lines for cell in dialect.split(line)]
    good = sum(len(cell) for cell in cells if dialect.holds_value(cell) and not _fused(cell))
    return good / (sum(map(len, cells)) or 1)


def _fused(cell: str) -> bool:
    """Whether a clock cell still has other columns stuck to it."""
    return is_clock(cell) and bool(re.search(r"[;|\t]|,.*[,.]|\.\d+,|\d\s+-?[\d.,]+$", cell))


def _dialect(name: str, lines: Sequence[str]) -> Dialect:
    body = [line for line in lines if not is_remark(line)]
    sample = body[len(body) // 2 :][: max(3, min(_SAMPLE_LINES, 100_000 // len(body[-1])))]
    present = [s for s in "\t;|" if sum(s in line for line in sample) > len(sample) / 2]
    if present:
        candidates = [Dialect(present[0], decimal) for decimal in ".,"]
    else:
        candidates = [Dialect(",", "."), Dialect(",", ","), Dialect(None, "."), Dialect(None, ",")]
    scores = [_score(dialect, sample) for dialect in candidates]
    best = next(
        d for d, score in zip(candidates, scores, strict=True) if score > max(scores) - 0.02
    )
    if not present and all(
        re.fullmatch(r"\s*[-+−]?\d+(,\d+)?([eE][-+]?\d+)?\s*", line) for line in sample
    ):
        return (
            _one_comma(name, body, sample)
            if any("," in line for line in sample)
            else Dialect(";", ".")
        )
    return best


def _one_comma(name: str, body: Sequence[str], sample: Sequence[str]) -> Dialect:
    """Lines like `27,648` are one number with a decimal comma, or two whole numbers."""
    pairs = [line.strip().partition(",") for line in sample]
    if any(
        not comma or whole == "-0" or re.fullmatch(r"0\d+|.*[eE].*", part)
        for whole, comma, part in pairs
    ):
        return Dialect(";", ",")
    counted = [int(whole.replace("−", "-")) for whole, _, _ in pairs]
    above = [line for line in body[:40] if re.search(r"[^\W\deE]", line)]
    if counted == sorted(set(counted)) or (above and "," in above[-1] and not _stated(above)[1]):
        return Dialect(",", ".")
    if above:
        return Dialect(";", ",")
    raise InputError(
        f"In {name}, {sample[0].strip()} may be one number with a decimal comma, or two columns. "
        "Add a first line that names the columns."
    )


def _check_thousands(name: str, dialect: Dialect, rows: Sequence[list[str]]) -> None:
    """Refuse a column like 984, 1.234, in which the mark may separate thousands."""
    for column in zip(*rows, strict=False):
        marked = [cell for cell in column if dialect.decimal in cell]
        grouped = all(re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in marked)
        if marked and grouped and any(re.fullmatch(r"-?\d{3}", cell) for cell in column):
            raise InputError(
                f"In {name}, {marked[0]} may have decimals or a thousands separator. "
                "Save the table without thousands separators."
            )


def _stated(lines: Sequence[str]) -> tuple[float | None, str | None, str]:
    """The rate, the unit and the lead that the lines above a table state."""
    fs, unit, lead = None, None, ""
    for line in lines:
        keyed = re.search(rf"(?:{_RATE_KEY})\W*(k?hz)?\W*{_NUMBER}\s*(k?hz)?", line, re.IGNORECASE)
        plain = re.search(rf"()(?<![\d.]){_NUMBER}\s*(k?hz|hertz)\b", line, re.IGNORECASE)
        found = keyed or (None if _NOT_A_RATE.search(line) or fs else plain)
        if found and not (plain and found is plain and float(found[2].replace(",", ".")) <= 60):
            kilo = "khz" in f"{found[1]}{found[3]}".lower()
            fs = float(found[2].replace(",", ".")) * (1000 if kilo else 1) or None
        key, *values = [
            bare(cell) for cell in re.split(r"[,;:=\t|]", line.strip("#% ")) if bare(cell)
        ] or [""]
        if len(values) == 1 and not _PERSONAL.search(key) and not named_as_ecg(key):
            if millivolts_per(values[0]) and (values[0] != "V" or "unit" in key.lower()):
                unit = values[0]
            elif named_as_ecg(values[0]) and len(values[0]) <= 14:
                lead = values[0]
    return fs, unit, lead


def _heading_cells(dialect: Dialect, line: str, width: int) -> list[str] | None:
    """A line's cells, if it can be a row of headings."""
    line = line.strip(" ").lstrip("#%").strip(" ")
    cells = dialect.split(line)
    if dialect.separator is None and len(cells) != width:
        words = re.split(r"\s{2,}|\s(?![(\[])", line.replace("Elapsed time", "time"))
        cells = [bare(cell) for cell in words]
    titled = sum(map(bool, cells)) > (width > 2)  # a title fills only its first cell
    if len(cells) < max(width - 1, min(width, 2)) or any(cells[width:]) or not titled:
        return None
    return None if _PERSONAL.match(cells[0]) else [*cells, ""][:width]


def _headings(dialect: Dialect, lines: Sequence[str], width: int) -> tuple[list[str], list[str]]:
    """The names and the units directly above the samples; blank where there are none."""
    filled = [line for line in lines if line.strip(' \t,;|"') and not line.startswith("```")]
    upper, lower = [None, None, *(_heading_cells(dialect, line, width) for line in filled[-2:])][
        -2:
    ]
    blank = [""] * width
    if upper and lower:
        units = [cell * (cell.lower() not in MISSING) for cell in lower]
        if sum(map(is_unit, units)) >= sum(map(bool, units)) / 2:
            return upper, units
    return lower or blank, blank


def _column(heading: str, unit_cell: str, cells: Sequence[str], dialect: Dialect) -> Column:
    name, unit = name_and_unit(heading)
    unit, lower = unit_cell.strip("()[] ") or unit, name.casefold()
    filled = [cell for cell in cells if dialect.number(cell) is None or dialect.holds_value(cell)]
    numbers = [cell for cell in filled if dialect.number(cell) is not None]
    if filled and sum(map(is_clock, filled)) > len(filled) / 2:
        role = "clock"
    elif len(numbers) < len(filled) / 2 or _COUNTER.fullmatch(lower) or _PERSONAL.search(lower):
        role = "other"
    elif (
        _TIME.search(lower)
        or lower == "sample interval"
        or (not name and unit and unit.lower() in ("s", "ms", "sec", "seconds"))
    ):
        role = "time"
    else:
        role = (
            "other"
            if len(numbers) < len(cells) / 2 and not named_as_ecg(name) and (name or not numbers)
            else "signal"
        )
    return Column(name, unit, role)


def _first_row(
    rows: Sequence[list[str]], lines: Sequence[str], dialect: Dialect
) -> tuple[int, int] | None:
    """The index of the first row of samples, and the table's width."""
    body = [row for row, line in zip(rows, lines, strict=True) if not is_remark(line)]
    late = body[len(body) // 2 :][:_SAMPLE_LINES] or [[]]
    width = Counter(map(len, late)).most_common(1)[0][0]

    def mostly(column: int, test: Callable[[str], bool]) -> bool:
        return sum(column < len(row) and test(row[column]) for row in late) > len(late) / 2

    clocks = {c: mostly(c, is_clock) for c in range(width) if mostly(c, dialect.holds_value)}
    for index, (row, line) in enumerate(zip(rows, lines, strict=True)):
        cells = {column: row[column] for column in clocks if column < len(row)}
        if is_remark(line) or len(cells) <= len(clocks) / 2 or not any(cells.values()):
            continue
        if (
            index == 0
            and len(cells) > 2
            and [c for c in row if c] == [str(n) for n in range(len(list(filter(None, row))))]
        ):
            continue  # the columns' numbers, as pandas writes them
        fitting = (
            is_clock(cell) if clocks[c] else dialect.number(cell) is not None
            for c, cell in cells.items()
        )
        stating = _PERSONAL.search(row[0]) or re.search(_RATE_KEY, row[0], re.IGNORECASE)
        if all(fitting) and not stating:
            return index, width
    return None


def outline_of(name: str, lines: Sequence[str]) -> Outline:
    nothing = InputError(f"{name} holds no columns of numbers. Choose a file with samples in it.")
    if all(map(is_remark, lines)):
        raise nothing
    dialect = _dialect(name, lines)
    lines = lines[: max(len(lines) // 2, 2 * _SAMPLE_LINES)][:2000]
    rows = [dialect.split(line) for line in lines]
    start = _first_row(rows, lines, dialect)
    if start is None:
        raise nothing
    skip, width = start
    body = [
        row + [""] * width
        for row, line in zip(rows[skip:], lines[skip:], strict=True)
        if not is_remark(line)
    ]
    _check_thousands(name, dialect, [row[:width] for row in body])
    fs, unit, lead = _stated(lines[:skip])
    width = max(c + 1 for c in range(width) if any(row[c] for row in body))
    named = _headings(dialect, lines[:skip], start[1])
    names, units = (
        named if any(named[0][1:]) and not unit else _headings(dialect, lines[:skip], width)
    )
    columns = [
        _column(names[c], units[c], [row[c] for row in body], dialect) for c in range(len(names))
    ]
    first = columns[0]
    known = len(first.name) <= 14 and (named_as_ecg(first.name) or named_as_other(first.name))
    if len(columns) == 1 and not known:
        columns = [Column(lead, first.unit, "signal")]  # its heading may be a person's name
    columns = [replace(c, unit=c.unit or unit) if c.role == "signal" else c for c in columns]
    return _known_layout(Outline(dialect, skip, tuple(columns), tuple(names), fs), lines)


def _known_layout(outline: Outline, lines: Sequence[str]) -> Outline:
    """What two apps' exports mean by their columns."""
    if outline.headings[:4] == ("time", "ecg", "hr", "rr") and outline.columns[1].unit is None:
        time, ecg, *rest = outline.columns
        columns = (
            time,
            replace(ecg, unit="mV"),
            *(replace(column, role="other") for column in rest),
        )
        return replace(
            outline, columns=columns, notes=("Read as Polar ECGLogger's, which is in mV.",)
        )
    if "OpenSignals" not in lines[0]:
        return outline
    try:
        described = next(line for line in lines[: outline.skip] if "{" in line)
        columns = ()
        for device in json.loads(described[described.index("{") :]).values():
            sensors = dict(zip(device["label"], device["sensor"], strict=True))
            columns += tuple(
                Column(
                    f"{name} ({sensors.get(name)})", "au", "signal" if name in sensors else "other"
                )
                for name in device["column"]
            )
        padding = (Column("", None, "other"),) * (len(outline.columns) - len(columns))
        fs = float(device["sampling rate"])
    except (StopIteration, ValueError, KeyError, TypeError, AttributeError, NameError):
        return outline
    note = "OpenSignals stores converter steps, so the signal is in arbitrary units."
    return replace(
        outline, columns=(columns + padding)[: len(outline.columns)], fs=fs, notes=(note,)
    )
