"""Shows how a file is read, and lets the user change the roles, sheet, rate and unit."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import dash_bootstrap_components as dbc
import numpy as np
from dash import ClientsideFunction, Dash, Input, Output, dcc, html, set_props

from beatalign.core.base.arrays import Floats
from beatalign.core.base.cache import compute_in
from beatalign.core.base.errors import InputError, MissingInfoError, for_the_page
from beatalign.core.base.record import Record
from beatalign.core.io.read import read_record
from beatalign.core.io.reading_options import READING_OPTIONS
from beatalign.core.io.tables.preview import ROWS, ColumnPreview, Preview, previewing
from beatalign.core.io.tables.unexplained import CURE
from beatalign.dashboard.parts import controls, theme
from beatalign.dashboard.parts.tasks import ANALYSIS
from beatalign.dashboard.server.library import Source
from beatalign.dashboard.server.visitors import visitor
from beatalign.dashboard.server.workspace import Reading, Request, Workspace

_UNITS = {"": "As in the file", "mV": "mV", "uV": "µV", "V": "V", "au": "Uncalibrated"}
_LAYOUTS = {
    "auto": "Tell from the values",
    "leads": "Leads",
    "rows": "Curves in rows",
    "columns": "Curves in columns",
    "packets": "Packets in rows",
}
_ROLES = {
    "ecg": "ECG",
    "signal": "Other signal",
    "time": "Time",
    "channel": "Channel name",
    "skip": "Leave out",
}
_TRACE_SAMPLES = 2500
_SPARK_POINTS = 120
_ADVICE = (
    "A resting heart beats about once a second, so the samples between two peaks are near "
    "the rate in Hz. A QRS is about 1 mV (1000 µV) tall."
)


@dataclass(frozen=True, eq=False)
class _Trial:
    """What came of reading a file with the choices in the dialog."""

    preview: Preview
    outcome: str
    opens: bool = False
    notes: tuple[str, ...] = ()
    trace: Floats | None = None
    axis: str = "as in the file"
    doubts: tuple[str, ...] = ()
    lacking: MissingInfoError | None = None


def _field(name: str, label: str, widget: Any, hidden: bool = False) -> html.Div:
    caption = html.Label(label, htmlFor=f"ask-{name}", title=READING_OPTIONS[name].help)
    return html.Div([caption, widget], id=f"ask-{name}-field", hidden=hidden)


def _select(name: str, labels: dict[str, str], **more: Any) -> dbc.Select:
    return dbc.Select(id=f"ask-{name}", options=controls.listed(labels), size="sm", **more)


def layout() -> html.Dialog:
    rate = dbc.Input(
        id="ask-fs",
        inputmode="decimal",
        size="sm",
        placeholder="As in the file",
        autocomplete="off",
    )
    fields = [
        _field("fs", "Sampling rate, Hz", rate),
        _field("unit", "Unit", _select("unit", _UNITS, placeholder=_UNITS[""])),
        _field("layout", "Table holds", _select("layout", _LAYOUTS), hidden=True),
        _field("sheet", "Sheet", _select("sheet", {}), hidden=True),
    ]
    overrule = dbc.Checkbox(
        id="ask-overrule", label="Use this rate and unit even where the file states others"
    )
    return controls.dialog(
        "ask",
        "How this file is read",
        dcc.Store(id="ask-request"),
        dcc.Store(id="ask-doubt"),
        html.Div(id="ask-columns", tabIndex=0, role="group", title="The file's columns"),
        html.Div(id="ask-preview"),
        html.P(_ADVICE, className="quiet"),
        html.Div(fields, className="ask-fields"),
        overrule,
        html.Div(id="ask-text", role="status"),
        html.Div(controls.action("Open the file", "answer", "btn-primary"), className="dialog-end"),
    )


def offer(record: Record, request: Request) -> None:
    """From inside a callback, open the dialog if there is doubt and the user has not chosen yet."""
    if record.doubtful and not request.values.keys() & READING_OPTIONS.keys():
        set_props("ask-doubt", {"data": request.record})


def _try_reading(source: Source, reading: Reading) -> _Trial:
    with previewing() as preview:
        try:
            record = read_record(source.path, **dict(reading))
        except MissingInfoError as error:
            return _Trial(
                preview,
                error.lack,
                trace=np.array(error.preview),
                lacking=error.with_traceback(None),
            )
        except InputError as error:
            if not preview.columns and not preview.sheets:
                raise  # so that it is not cached: a download may work the next time
            return _Trial(preview, for_the_page(error))
    row = (record.ecg_indices or (0,))[0]
    names = ", ".join(record.leads[:12]) + (", …" if len(record.leads) > 12 else "")
    outcome = f"Reads as {record.duration_s:,.1f} s at {record.fs:g} Hz: {names}."
    trace = np.array(record.signals[row, :_TRACE_SAMPLES])
    return _Trial(preview, outcome, True, record.notes, trace, record.units[row], record.doubts)


def _spark(values: Floats) -> html.Img:
    """The lowest and the highest value of each short span, so that no spike is missed."""
    filled, points = values[np.isfinite(values)], ""
    if len(filled):
        scaled = 30 - 28 * (filled - filled.min()) / (np.ptp(filled) or 1)
        parts = np.array_split(scaled, min(len(scaled), _SPARK_POINTS))
        across = np.linspace(0, _SPARK_POINTS, len(parts))
        points = " ".join(
            f"{x:.0f},{part.max():.1f} {x:.0f},{part.min():.1f}"
            for x, part in zip(across, parts, strict=True)
        )
    drawing = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_SPARK_POINTS} 32">'
        f'<polyline points="{points}" fill="none" stroke="{theme.INK}" stroke-width="0.8"/></svg>'
    )
    return html.Img(src=f"data:image/svg+xml,{quote(drawing)}", alt="")


def _column(column: ColumnPreview) -> html.Div:
    """A role that the reader alone gives, such as index, is listed as a way of leaving out."""
    labels = _ROLES
    if column.role not in _ROLES:
        labels = {column.role: f"{column.role.capitalize()}, left out", **_ROLES}
    name = f"{column.name} ({column.unit})" if column.unit else column.name
    heading = f"{column.number}. {name}" if name else f"Column {column.number}"
    cells = [*column.cells, *[""] * ROWS][:ROWS]
    data: dict[str, Any] = {"data-number": column.number, "data-role": column.role}
    return html.Div(
        [
            html.Label(heading, htmlFor=f"ask-role-{column.number}", title=heading),
            _select(f"role-{column.number}", labels, value=column.role),
            _spark(column.trace),
            *(html.Div(cell[:40], className="ask-cell") for cell in cells),
        ],
        className="ask-column",
        key=f"{column.number} {column.role}",
        **data,
    )


def _graph(trial: _Trial) -> dcc.Graph | None:
    if trial.trace is None:
        return None
    trace = theme.line(np.arange(len(trial.trace)), trial.trace, "preview", theme.INK, 1)
    unit = theme.literal(trial.axis)
    figure = theme.figure([trace], xaxis=theme.axis("sample"), yaxis=theme.axis(unit))
    config: Any = {"displayModeBar": False}
    return dcc.Graph(
        id="preview", figure=figure, config=config, responsive=True, style={"height": 190}
    )


def _verdict(trial: _Trial) -> list[Any]:
    parts: list[Any] = [html.Strong(trial.outcome, className="" if trial.opens else "ask-lack")]
    if trial.lacking and trial.lacking.likely:
        (unit, evidence), opens = trial.lacking.likely, trial.lacking.needs == ("unit",)
        label = f"{'Open' if opens else 'Take'} it as {_UNITS[unit].replace('Un', 'un')}"
        accept = controls.action(label, "acceptUnit", "btn-primary", unit=unit, opens=opens)
        parts.append(html.Div([f"{evidence} ", accept]))
    doubts = (doubt.removesuffix(CURE) for doubt in trial.doubts)
    parts += [html.Div(doubt, className="ask-lack") for doubt in doubts]
    return [*parts, *(html.Div(note, className="quiet") for note in trial.notes)]


def register(app: Dash, workspace: Workspace) -> None:
    for function, store in (("ask", ANALYSIS.status), ("doubt", "ask-doubt")):
        app.clientside_callback(
            ClientsideFunction("beatalign", function),
            Input(store, "data"),
            prevent_initial_call=True,
        )

    @app.callback(
        Output("ask-columns", "children"),
        Output("ask-preview", "children"),
        Output("ask-text", "children"),
        Output("ask-layout-field", "hidden"),
        Output("ask-sheet-field", "hidden"),
        Output("ask-sheet", "options"),
        Output("ask-sheet", "value"),
        Input("ask-request", "data"),
        prevent_initial_call=True,
    )
    def show(sent: Any) -> tuple[Any, ...]:
        request = Request.of(visitor(), sent)
        try:
            source = workspace.library.locate(request.owner, request.record)
            trial = compute_in(workspace.store.get, _try_reading, source, request.reading)
        except InputError as error:
            trial = _Trial(Preview(), for_the_page(error))
        preview = trial.preview
        sheets = {str(number): name for number, name in enumerate(preview.sheets, 1)}
        return (
            [_column(column) for column in preview.columns],
            _graph(trial),
            _verdict(trial),
            len(preview.columns) < 2,
            len(sheets) < 2 and preview.sheet == 1,
            controls.listed(sheets),
            str(preview.sheet),
        )
