"""One sheet of a workbook, as a text table."""

import csv
import datetime
import itertools
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from beatalign.core.base.errors import LayoutError
from beatalign.core.base.progress import report
from beatalign.core.io.archives import open_archive
from beatalign.core.io.limits import refusing
from beatalign.core.io.tables.preview import show_sheets

_COUNTED_ROWS = 5000


def _as_text(value: Any) -> Any:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(value.split()) if isinstance(value, str) else value


def _is_number(value: Any) -> bool:
    digits = str(value).strip(" -+").replace(",", "").replace(".", "")
    return isinstance(value, int | float) or digits.isdigit()


def _size(sheet: Any) -> float:
    """About how many samples a signal on the sheet has: its longer side in numbers."""
    rows = itertools.islice(sheet.iter_rows(values_only=True), _COUNTED_ROWS)
    counts = [count for row in rows if (count := sum(map(_is_number, row)))]
    return min(max([len(counts), *counts]), _COUNTED_ROWS)


def _long_sheets(sheets: Sequence[Any]) -> list[int]:
    """Those at least half as long as the longest, which passes over notes and lists of beats."""
    sizes = [_size(sheet) for sheet in sheets] if len(sheets) > 1 else [1]
    return [index for index, size in enumerate(sizes) if size >= max(sizes) / 2]


def _named(name: str, titles: Sequence[str], wanted: str) -> int:
    """A number comes before a name, since links hold numbers."""
    for names in (range(1, len(titles) + 1), titles):
        keys = [str(key).casefold() for key in names]
        if wanted.casefold() in keys:
            return keys.index(wanted.casefold())
    show_sheets(titles, -1)
    raise LayoutError(f"{name} has no such sheet. Give --sheet one of: {', '.join(titles)}.")


def write_sheet(path: Path, wanted: str | None, text: Path) -> tuple[list[str], bool]:
    """Returns a note that names the sheet, and whether another might have been meant."""
    import openpyxl

    damaged = f"{path.name} is a damaged workbook, or declares XML entities. Save it again."
    # openpyxl warns of each style and extension that it leaves out.
    quietly = warnings.catch_warnings(action="ignore", category=UserWarning)
    with open_archive(path), path.open("rb") as file, refusing(damaged), quietly:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            sheet.reset_dimensions()  # some writers state them wrongly
        titles = [sheet.title for sheet in sheets]
        chosen, *others = [_named(path.name, titles, wanted)] if wanted else _long_sheets(sheets)
        show_sheets(titles, chosen)
        with text.open("w", encoding="utf-8-sig", newline="") as out:
            writer = csv.writer(out, delimiter="\t", lineterminator="\t\n")
            for number, row in enumerate(sheets[chosen].iter_rows(values_only=True)):
                writer.writerow(map(_as_text, row))
                if number % 5000 == 0:
                    report(0)
    note = f'The sheet "{titles[chosen]}" is read, of {len(titles)}; --sheet chooses another.'
    return [note] if len(titles) > 1 else [], bool(others)
