"""A reproduced experiment for the terminal. Its tables are also Markdown."""

import textwrap
from collections.abc import Mapping
from typing import Any

_WIDTH = 100
_PUBLISHED_DECIMALS = 2  # at least, so that a paper's figure is never rounded
_VERDICTS = {True: "Holds", False: "Does not hold", None: "Undecided"}
_SMALL = "SMALL RUN: a quick check on less data. Leave out --small for figures to quote."


def _cells(row: Mapping[str, Any], decimals: int) -> list[str]:
    ours = ["n/a" if figure is None else f"{figure:z.{decimals}f}" for figure in row["ours"]]
    if row["published"] is None:
        return ours
    places = max(decimals, _PUBLISHED_DECIMALS)
    return [f"{a} ({b:.{places}f})" for a, b in zip(ours, row["published"], strict=True)]


def _table(table: Mapping[str, Any]) -> str:
    rows = [[table["heading"], *table["columns"]]]
    rows += [[row["label"], *_cells(row, table["decimals"])] for row in table["rows"]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = [f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows]
    key = ": ours (published)" if any(row["published"] for row in table["rows"]) else ""
    return "\n".join([table["title"] + key, "", *lines])


def _claim(claim: Mapping[str, Any]) -> str:
    text = f"- {claim['statement']} {_VERDICTS[claim['holds']]}. {claim['evidence']}"
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def as_text(result: Mapping[str, Any]) -> str:
    """`result` is what `reproduce` returns."""
    head = [f"{result['name']}: {result['paper']}", *([_SMALL] if result["small"] else [])]
    head += [textwrap.fill(note, _WIDTH) for note in result["notes"]]
    claims = "\n".join(map(_claim, result["claims"]))
    written = [f"Wrote {result['figure']}"] if "figure" in result else []
    return "\n\n".join(["\n".join(head), *map(_table, result["tables"]), claims, *written])
