"""The table of methods, which sorts by a click on a heading."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from dash import html

from beatalign.dashboard.parts import controls


@dataclass(frozen=True)
class Column:
    key: str
    title: str
    help: str = ""
    spelled: Callable[[Any], str] = str


@dataclass(frozen=True)
class Row:
    """`remark`, if there is one, stands in place of all values but the first."""

    values: dict[str, Any]
    colour: str
    remark: str | None = None
    button: html.Button | None = None


def _heading(column: Column, setting: str, order: str) -> html.Th:
    rising, falling = order == column.key, order == f"-{column.key}"
    value = f"-{column.key}" if rising else column.key
    label = column.title + " ▲" * rising + " ▼" * falling
    button = controls.action(label, "set", "sort", name=setting, value=value)
    state: dict[str, Any] = {
        "aria-sort": "ascending" if rising else "descending" if falling else "none"
    }
    return html.Th(button, title=column.help, scope="col", **state)


def _cells(row: Row, columns: Sequence[Column]) -> list[Any]:
    def text(column: Column) -> str:
        value = row.values.get(column.key)
        return "–" if value is None else column.spelled(value)

    swatch = html.Span(className="swatch", style={"background": row.colour})
    first = html.Th([swatch, text(columns[0])], scope="row")
    if row.remark:
        return [first, html.Td(row.remark, colSpan=len(columns), className="remark")]
    return [first, *(html.Td(text(column)) for column in columns[1:]), html.Td(row.button)]


def table(columns: Sequence[Column], rows: Sequence[Row], setting: str, order: str) -> html.Table:
    """`order` is a column's key, after a minus for falling; the address keeps it as `setting`."""
    key = order.removeprefix("-")
    known = [row for row in rows if row.values.get(key) is not None]
    known.sort(key=lambda row: row.values[key], reverse=order.startswith("-"))
    ordered = known + [row for row in rows if row.values.get(key) is None]
    head = html.Thead(
        html.Tr([*(_heading(column, setting, order) for column in columns), html.Td()])
    )
    return html.Table(
        [head, html.Tbody([html.Tr(_cells(row, columns)) for row in ordered])], className="data"
    )
