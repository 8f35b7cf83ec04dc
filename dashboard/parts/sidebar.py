"""The controls that the record's tabs share: record, lead, epochs, beats and method."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, Dash, Input, Output, State, dcc, html, no_update, set_props
from dash.exceptions import PreventUpdate

from beatalign.core.align.method import FAMILIES
from beatalign.core.align.registry import METHOD_OPTIONS, METHODS
from beatalign.core.align.trigano import default_reference_weight
from beatalign.core.analysis.corrections import fingerprints
from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.settings import OPTIONS
from beatalign.core.base.cache import compute_in
from beatalign.core.base.errors import InputError
from beatalign.core.base.options import Option
from beatalign.core.base.words import reworded
from beatalign.core.io import examples
from beatalign.core.io.physionet import location
from beatalign.core.report.summary import provenance
from beatalign.dashboard.parts import (
    block_note,
    controls,
    families,
    import_dialog,
    stepping,
    stress_test,
)
from beatalign.dashboard.parts.ids import Id, control_id
from beatalign.dashboard.parts.on_screen import shown
from beatalign.dashboard.parts.tasks import ANALYSIS
from beatalign.dashboard.parts.theme import literal
from beatalign.dashboard.server.visitors import visitor
from beatalign.dashboard.server.workspace import Request, Workspace

RECORD = Option(
    "record",
    "Record",
    str,
    examples.DEFAULT,
    "An example, a record from the server's data folder, or one that you upload.",
)
_TEMPLATE = ("template_start_s", "template_stop_s", "template_cycles")
_BLOCKS = ("block_size", "reference_weight")
_RARE = ("variant", "start")
# By the operator family, by clicking a beat, and under More.
_SET_ELSEWHERE = ("operator", "reference", "weighted")


def _fields(*names: str) -> list[html.Div]:
    return [controls.control(OPTIONS[name]) for name in names]


def _record_fields() -> list[Any]:
    records = dcc.Dropdown(id=control_id("record"), options=[], clearable=False, maxHeight=420)
    lead, family = OPTIONS["lead"], OPTIONS["family"]
    stop = controls.labelled(OPTIONS["stop_s"], controls.number(OPTIONS["stop_s"], "end"))
    segment = [controls.labelled(lead, controls.select(lead, [])), *_fields("start_s"), stop]
    return [
        controls.labelled(RECORD, records),
        stepping.layout(),
        controls.pair(
            controls.action("Upload or drop", "upload", "btn-outline-dark upload"),
            controls.action("PhysioNet…", "physionet", "btn-outline-dark upload"),
        ),
        html.Div(segment, className="pair three"),
        html.Div(
            [
                html.Div(
                    [
                        html.Span(controls.worded(family.label)),
                        controls.hint(family.help),
                        html.Span(id="family-changer", className="reviewing"),
                    ],
                    className="field-heading",
                ),
                html.Div(id="families"),
            ],
            id="field-family",
            className="field",
        ),
        html.Div(_fields(*_TEMPLATE), className="pair three", id="template-fields"),
    ]


def _method_fields() -> list[Any]:
    operators = dbc.RadioItems(
        id=Id.OPERATOR_FAMILY,
        options=[{"label": label, "value": name} for name, label in FAMILIES.items()],
        **controls.SEGMENTED,
    )
    heading = [
        html.Span("Operator family", id="family-label"),
        controls.hint(
            "How a beat may be moved: shifted as a whole, or also stretched and squeezed in time."
        ),
    ]
    named: dict[str, Any] = {"aria-labelledby": "family-label"}
    return [
        html.Div(
            [html.Div(heading, className="field-heading"), operators],
            className="field",
            role="radiogroup",
            **named,
        ),
        controls.labelled(OPTIONS["method"], controls.select(OPTIONS["method"], [])),
        html.P(id=Id.METHOD_HELP, className="method-help"),
        *_fields(*_BLOCKS),
        block_note.layout(),
        *_fields(*(n for n in METHOD_OPTIONS if n not in _BLOCKS + _SET_ELSEWHERE + _RARE)),
        *_fields("align_on"),
    ]


def layout(keep_uploads_hours: float) -> html.Aside:
    more = [
        html.Summary("More settings"),
        *_fields("beat_source"),
        html.Div(
            _fields(*_RARE, "bandwidth_rule", "bandwidth_ms"), className="pair", id="rare-fields"
        ),
        *_fields("weighted"),
        controls.pair(*_fields("max_shift_ms", "time_scale")),
        controls.pair(*_fields("baseline_hz", "notch_hz")),
        controls.pair(*_fields("before_ms", "after_ms")),
        html.Div(
            controls.action("How this file is read…", "showReading", "btn-outline-dark w-100"),
            className="field",
        ),
        controls.pair(
            controls.action("Reset all settings", "reset", "btn-outline-dark upload"),
            controls.action("Delete my uploads", "deleteUploads", "btn-outline-dark upload"),
        ),
        html.P(
            f"Your uploads are kept for {keep_uploads_hours:g} hours. No other browser sees them.",
            className="method-help",
        ),
    ]
    return html.Aside(
        [
            html.Div(_record_fields(), className="group", id="record-fields"),
            html.Div(_method_fields(), className="group", id="method-fields"),
            stress_test.fields(),
            html.Details(more, className="group", id="more"),
        ],
        id="sidebar",
    )


def _families(analysis: Analysis) -> tuple[list[Any], list[Any]]:
    plain = analysis.epochs.unstressed or analysis.epochs
    return families.tiles(plain), families.family_changer(plain)


def resolve(analysis: Analysis, request: Any) -> None:
    """From inside a callback, tell the page what "automatic" and the record turned out to be."""
    block_size = dict(analysis.settings.options).get("block_size", OPTIONS["block_size"].default)
    weight = round(default_reference_weight(block_size), 1)
    epochs = analysis.epochs
    found = {"lead": analysis.lead, "reference_weight": weight, "beat_source": epochs.source}
    found |= {
        "degree": analysis.alignment.degree,
        "request": request,
        "caption": literal(provenance(analysis.epochs)),
        "fingerprints": compute_in(epochs.cache, fingerprints, epochs.record),
    }
    if matched := epochs.segmentation:
        found |= {name: round(s, 2) for name, s in zip(_TEMPLATE, matched.template_s, strict=False)}
    set_props(Id.RESOLVED, {"data": found})


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output(control_id("record"), "options"),
        Input(Id.RECORD, "data"),
        Input(Id.UPLOADED, "data"),
        prevent_initial_call=True,
    )
    def list_records(current: Any, _: Any) -> list[dict[str, str]]:
        choices, current = workspace.library.choices(visitor()), str(current)[:400]
        if current not in choices:
            public = current.startswith((location.PREFIX, examples.PREFIX))
            choices[current] = current.partition(":")[2] if public else "Not available"
        return controls.listed(choices)

    @app.callback(
        Output(control_id("lead"), "options"),
        Output("families", "children"),
        Output("family-changer", "children"),
        Input(Id.SEGMENT, "data"),
        Input(ANALYSIS.id("message"), "hidden"),
        State(ANALYSIS.status, "data"),
        State(Id.REQUEST, "data"),
        State(Id.RESULT, "data"),
        State(control_id("lead"), "options"),
        prevent_initial_call=True,
    )
    def describe(
        _: Any, __: Any, status: Any, sent: Any, result: Any, listed: Any
    ) -> tuple[Any, ...]:
        """Offer the record's leads even after a refusal, since another lead may be the cure."""
        state = Request.of("", status).values
        try:
            if state.get("state") == "done":
                request = Request.of(visitor(), result)
                analysis = workspace.analysis(request)
                import_dialog.offer(analysis.record, request)
                leads = list(analysis.record.leads)
                pictures = _families(analysis)
                return no_update if leads == listed else leads, *pictures
            if state.get("state") == "failed" and "refused" in state:
                request = Request.of(visitor(), sent)
                record, _ = workspace.open(request)
                import_dialog.offer(record, request)
                return list(record.leads), no_update, no_update
        except InputError:
            pass  # the job's own message already says it
        return (no_update,) * 3

    @app.callback(
        Output({"words": ALL}, "children"),
        Input(Id.SEGMENT, "data"),
        State(Id.RESULT, "data"),
        State({"words": ALL}, "id"),
        State({"words": ALL}, "children"),
    )
    def follow_the_signal(_: Any, result: Any, ids: Any, texts: Any) -> list[Any]:
        try:
            noun = shown(workspace, result).epochs.noun
            wanted = [reworded(bytes.fromhex(part["words"]).decode(), noun) for part in ids]
        except (KeyError, TypeError, ValueError):  # a refusal too, which the figures will show
            raise PreventUpdate from None
        return [no_update if new == old else new for new, old in zip(wanted, texts, strict=True)]


def method_catalogue() -> dict[str, Any]:
    """What the browser needs in order to show only the chosen method's controls."""
    return {
        name: {
            "label": method.label,
            "help": method.summary + (f" ({method.citation})" if method.citation else ""),
            "families": method.families,
            "defaults": {option.name: option.default for option in method.options},
        }
        for name, method in METHODS.items()
    }
