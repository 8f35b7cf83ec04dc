"""The strip, with the whole segment above it and the tools that correct its beats."""

from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, dcc, html

from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.result import Analysis
from beatalign.core.base.arrays import subsample
from beatalign.core.beats.edits import parse_edits
from beatalign.core.beats.labels import Label
from beatalign.core.beats.selection import Reason
from beatalign.core.report.rhythm import findings
from beatalign.dashboard.parts import controls, families
from beatalign.dashboard.parts.ids import Id
from beatalign.dashboard.parts.on_screen import shown
from beatalign.dashboard.parts.picked_beats import Picked, as_span, pick
from beatalign.dashboard.parts.strip import strip
from beatalign.dashboard.parts.theme import Figure, blank, in_words
from beatalign.dashboard.parts.whole_record import whole_record
from beatalign.dashboard.server.workspace import Workspace

_MOST_LISTED = 20_000
_STRIP_MOVES = {
    "earlier": ("‹", "Earlier"),
    "later": ("›", "Later"),
    "out": ("−", "Zoom out"),
    "in": ("+", "Zoom in"),
}


def whole_graph() -> dcc.Graph:
    plain: Any = {"displayModeBar": False}
    return dcc.Graph(id=Id.WHOLE, figure=blank(), responsive=True, config=plain)


def rhythm_list() -> html.Div:
    return html.Div(id="rhythm-list")


def review_switch() -> html.Button:
    return controls.switch("Review", "review", "Shows the tools that correct and measure beats.")


def layout() -> html.Div:
    moves = [
        controls.action(sign, "strip", "btn-light", tip=tip, move=move)
        for move, (sign, tip) in _STRIP_MOVES.items()
    ]
    tools = [
        controls.action("Previous beat", "step", "btn-light reviewing", by=-1),
        controls.action("Next beat", "step", "btn-light reviewing", by=1),
        controls.action("Add a beat", "mark", "btn-light reviewing hearts"),
        html.Span(controls.calipers(Id.STRIP), className="reviewing"),
    ]
    bar = html.Div([*tools, html.Div(id=Id.PICKED, role="status")], className="tools review-bar")
    help = (
        "The thin band shows the whole segment: its rate, episodes, ectopic beats and pauses. "
        "Click on it to go there. Under it, beats with a filled symbol are averaged. V marks a "
        "ventricular beat, S an early one and P a paced one. Click a beat to pick it, and drag to "
        "move along."
    )
    heading = (rhythm_list(), review_switch(), *moves)
    above = html.Div([bar, whole_graph()])
    return html.Div(controls.panel(Id.STRIP, "ECG", help, *heading, above=above), className="strip")


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds, 1), 60)
    return f"{minutes:.0f}:{rest:04.1f}"


def _beat_card(analysis: Analysis, picked: Picked, index: int) -> list[Any]:
    beats, alignment = analysis.beats, analysis.alignment
    sample, reason = int(beats.found.samples[index]), Reason(beats.reasons[index])
    text = f"{analysis.epochs.noun.capitalize()} {index + 1} at {_clock(sample / beats.fs)}: "
    if analysis.epochs.heart.ecg_rows:
        text += f"{Label(beats.found.labels[index]).text}, "
    buttons: list[Any] = []
    if reason == Reason.AVERAGED:
        row, errors = int(picked.rows[0]), alignment.shift_errors
        error = "" if errors is None else f" ± {errors[row] * 1000 / beats.fs:.2f}"
        text += f"shift {analysis.shifts_ms[row]:+.2f}{error} ms"
        buttons.append(controls.action("Drop", "drop", samples=sample))
        if alignment.reference == row:
            text += ", the reference"
        elif alignment.reference is not None:
            buttons.append(controls.action("Make reference", "reference", sample=sample))
    else:
        text += f"left out ({reason.text})"
        if reason not in (Reason.NEAR_AN_END, Reason.GAP, Reason.FLAT):
            dropped = analysis.settings.selection.dropped
            names = [other for other in dropped if beats.found.nearest(other) == index]
            samples = ",".join(map(str, names or [sample]))
            buttons.append(controls.action("Restore", "restore", samples=samples))
    if analysis.epochs.heart.ecg_rows:
        plain = analysis.epochs.unstressed or analysis.epochs
        own, family = int(plain.beats.found.samples[index]), int(plain.beats.found.classes[index])
        buttons += [
            controls.action("Move", "mark", sample=own),
            controls.action("Delete", "edit", text=f"delete:{own}"),
            families.changer(plain, own, family),
        ]
    return [html.Span(text), html.Span(buttons, className="reviewing")]


def picked_card(analysis: Analysis, picked: Picked) -> list[Any]:
    clear = controls.action("Clear", "clear", "btn-link")
    selection = analysis.settings.selection
    edits = parse_edits(selection.edits)
    family = analysis.beats.found.merged_class or ""
    undo = (
        [controls.action(f"Undo {edits[-1].kind.rstrip('s')}", "undo", family=family)]
        if edits
        else []
    )
    if picked.single is not None:
        return [
            *_beat_card(analysis, picked, picked.single),
            html.Span(undo, className="reviewing"),
            clear,
        ]
    if picked.span is not None:
        count, (low, high) = f"{len(picked.rows):,} {analysis.epochs.noun}s", picked.span
        text = f"{count} that were moved by {low:.2f} to {high:.2f} ms"
        samples = ",".join(map(str, analysis.beats.samples[picked.rows]))
        fits_a_link = 0 < len(picked.rows) <= 200
        return [
            html.Span(text),
            *[controls.action("Drop", "drop", "btn-outline-dark reviewing", samples=samples)]
            * fits_a_link,
            clear,
        ]
    card: list[Any] = [html.Span(f"Click a {analysis.epochs.noun} to pick it.", className="quiet")]
    chosen = analysis.settings.reference_sample is not None
    if edits or selection.dropped or selection.restored or chosen:
        card = [*undo, controls.action("Undo all my edits", "unedit")]
    return card


def _findings(epochs: Epochs) -> list[html.Button]:
    buttons = []
    for finding in findings(epochs):
        samples = epochs.beats.found.samples[subsample(finding.beats, _MOST_LISTED)]
        button: Any = controls.action(
            finding.text, "jump", "btn-link", samples=",".join(map(str, samples))
        )
        button.title = f"{finding.help} Click to go to the next."
        buttons.append(button)
    return buttons


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output(Id.STRIP, "figure"),
        Input(Id.SEGMENT, "data"),
        Input(Id.SELECTION, "data"),
        Input(Id.STRIP_SPAN, "data"),
        State(Id.RESULT, "data"),
    )
    def draw_strip(_: Any, selection: Any, span: Any, result: Any) -> Figure:
        analysis = shown(workspace, result)
        drawn = strip(analysis, pick(analysis, selection), as_span(span))
        return in_words(drawn, analysis.epochs.noun)

    @app.callback(
        Output(Id.WHOLE, "figure"),
        Output("rhythm-list", "children"),
        Input(Id.SEGMENT, "data"),
        State(Id.RESULT, "data"),
    )
    def draw_whole(_: Any, result: Any) -> Any:
        epochs = shown(workspace, result).epochs
        return whole_record(epochs), _findings(epochs)

    @app.callback(
        Output(Id.PICKED, "children"), Input(Id.RESULT, "data"), Input(Id.SELECTION, "data")
    )
    def describe(result: Any, selection: Any) -> list[Any]:
        analysis = shown(workspace, result)
        return picked_card(analysis, pick(analysis, selection))

    app.clientside_callback(
        ClientsideFunction("beatalign", "markSpan"),
        *(Input(name, "figure", allow_optional=True) for name in (Id.WHOLE, Id.STRIP, Id.RECORDED)),
    )
