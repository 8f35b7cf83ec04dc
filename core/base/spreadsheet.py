"""CSV that a spreadsheet opens as data, whatever the names in it."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

Columns: TypeAlias = Mapping[str, Iterable[Any]]

VERSION = 1
_FORMULA_STARTS = ("=", "+", "-", "@")
_OWN_SYMBOLS = {"µV": "uV", "λ": "lambda", "σ": "sigma", "Fréchet": "Frechet"}


def plain(text: str) -> str:
    """One of our own sentences in ASCII, so that only a user's text earns a byte-order mark."""
    return re.sub(rf"\b({'|'.join(_OWN_SYMBOLS)})\b", lambda found: _OWN_SYMBOLS[found[0]], text)


def cell(value: Any) -> str:
    """A number in full, nothing for a missing one, and text that cannot become a formula."""
    if value is None:
        return ""
    if isinstance(value, float | np.floating):
        return f"{value:.12g}" if math.isfinite(value) else ""
    if not isinstance(value, str):
        return str(value)
    text = " ".join(value.split())
    # A spreadsheet set to semicolons starts a new cell at each one, quotes or not.
    return ";".join(
        f"'{part}" if part.lstrip(' "').startswith(_FORMULA_STARTS) else part
        for part in text.split(";")
    )


def to_csv(columns: Columns, version: int = VERSION, later: Columns | None = None) -> bytes:
    """The columns and one with the format's version, marked as UTF-8 for Excel.

    The `later` columns follow that one, since no released column may move.
    """
    later = later or {}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*map(cell, columns), "format_version", *later])
    for row in zip(*columns.values(), *later.values(), strict=True):
        cells = list(map(cell, row))
        writer.writerow([*cells[: len(columns)], version, *cells[len(columns) :]])
    written = text.getvalue()
    return written.encode("utf-8" if written.isascii() else "utf-8-sig")
