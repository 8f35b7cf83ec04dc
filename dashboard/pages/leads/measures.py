"""The table of intervals and axes, with the second's values and the changes if there is one."""

from typing import Any

from dash import html

from beatalign.core.analysis.clinical.all_leads import AllLeads
from beatalign.core.report.leads import CONVENTION, Measure, lead_rows, range_text

_TYPICAL = "As a cardiologist marks it in a single lead. It is usually shorter than the global one."


def _cells(row: Measure, with_typical: bool) -> list[html.Td]:
    if row.value is None:
        return [
            html.Td(f"none: {row.why}", colSpan=1 + with_typical, className="why", title=row.why)
        ]
    within = html.Small(f" ({range_text(row.range)})", className="quiet")
    typical = html.Td("" if row.typical is None else row.spelled(row.typical), className="quiet")
    return [
        html.Td([row.spelled(row.value), within if row.range else None]),
        *[typical] * with_typical,
    ]


def table(leads: AllLeads, second: AllLeads | None) -> html.Table:
    rows, others = lead_rows(leads, bool(second)), lead_rows(second, True) if second else {}
    is_global = leads.intervals.global_ is not None
    with_typical, body = is_global and not second, []
    for name, row in rows.items():
        if second and name not in others:
            continue
        cells = _cells(row, with_typical)
        if second:
            other = others[name]
            cells += map(
                html.Td, (row.spelled(other.value), row.spelled(row.change_to(other), "+"))
            )
        flag = html.Span("review", className="review", title=f"Check it by eye: {row.doubt}.")
        heading = [row.name, flag if row.doubt and row.value else None]
        body.append(html.Tr([html.Th(heading, scope="row"), *cells]))
    titles: list[Any] = [html.Span("Global", title=CONVENTION) if is_global else "This lead"]
    titles += [html.Span("Typical lead", title=_TYPICAL)] * with_typical
    titles += ["Second", "Change"] if second else []
    corner = html.Td("90% ranges in brackets", className="why")
    head = html.Thead(html.Tr([corner, *(html.Th(title, scope="col") for title in titles)]))
    return html.Table([head, html.Tbody(body)], className="data")
