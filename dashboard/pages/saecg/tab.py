"""The SAECG tab: late potentials, the P wave, the intervals, and the report."""

from collections.abc import Sequence
from typing import Any

from dash import Dash, Input, Output, html

from beatalign.core.analysis.saecg.verdict import Saecg
from beatalign.core.analysis.settings import OPTIONS
from beatalign.core.base.errors import InputError, for_the_page
from beatalign.core.base.options import Option
from beatalign.core.base.record import Record
from beatalign.core.measure.orthogonal import DERIVED, OTHER, RECORDED
from beatalign.core.report import clinical
from beatalign.core.report.clinical import Line, boundaries_ms
from beatalign.core.report.leads import CONVENTION
from beatalign.dashboard.pages.saecg import figures
from beatalign.dashboard.parts import controls, theme
from beatalign.dashboard.parts.ids import Id, control_id
from beatalign.dashboard.parts.on_screen import shown
from beatalign.dashboard.parts.page import Page
from beatalign.dashboard.parts.tasks import Task
from beatalign.dashboard.server.jobs import Job
from beatalign.dashboard.server.workspace import Request, Workspace

TASK = Task("saecg", "saecg-request", "saecg-result")
SCALE = Option(
    "magnitude_scale",
    "Scale",
    str,
    "linear",
    "A logarithmic scale shows the faint tail, and the noise in which it ends.",
    choices=("linear", "log"),
)
_FIGURES = ("magnitude", "xyz", "noise", "p-wave")
_CHOICES = {
    "high_pass_hz": {"40": "40–250 Hz", "25": "25–250 Hz"},
    "rule": {"two-of-three": "Two of three", "arvc": "ARVC 2010: any one"},
    "xyz": {"recorded": "As recorded, if any", "derived": "From the 12-lead (Kors)"},
}


def layout() -> html.Div:
    target = OPTIONS["noise_target_uv"]
    fields = [
        *(controls.choice(OPTIONS[name], labels) for name, labels in _CHOICES.items()),
        controls.pair(
            controls.control(OPTIONS["min_correlation"]),
            controls.labelled(target, controls.number(target, "all beats")),
        ),
        controls.pair(*(controls.control(OPTIONS[name]) for name in ("onset_ms", "offset_ms"))),
        controls.action(
            "Report as PDF", "press", "btn-primary w-100", button="export-report-pdf", id="report"
        ),
    ]
    helps = (
        ("Filtered vector magnitude", "Drag the dotted onset or offset, and the numbers follow."),
        (
            "Averaged leads",
            "The average of the accepted beats, aligned on the QRS in all three leads.",
        ),
        (
            clinical.NOISE,
            "It should fall with the square root of the number of beats, to below its limit.",
        ),
        ("P wave", "The beats aligned on P instead of the QRS, and their filtered magnitude."),
    )
    tools = {"magnitude": [controls.toggle(SCALE)]}
    panels = [
        controls.panel(
            name, *help, *tools.get(name, []), edits={"shapePosition": name == "magnitude"}
        )
        for name, help in zip(_FIGURES, helps, strict=True)
    ]
    findings = html.Section(id="findings", className="panel sheet findings")
    return controls.with_side(fields, [findings, html.Div(panels, className="quad tall-first")])


def _lead_choices(saecg: Saecg) -> dict[str, str]:
    """The chosen entry names the leads in use, which the record may have decided otherwise."""
    asked, used = saecg.settings.xyz, saecg.averaged.leads.source
    instead = {
        RECORDED: "Recorded: no 12-lead",
        DERIVED: "Derived: none recorded",
        OTHER: "None in this record",
    }
    return _CHOICES["xyz"] if used == asked else {**_CHOICES["xyz"], asked: instead[used]}


def _tile(line: Line) -> html.Div:
    if line.name == clinical.NOISE:
        identity, limit = "Noise", line.limit
    else:
        identity, limit = line.name, f"{'abnormal:' if line.beyond else 'criterion'} {line.limit}"
    parts = [
        html.Span(line.name),
        html.Strong(line.value),
        html.Small(f"range {line.interval}" if line.interval else "", className="tile-range"),
        html.Small(limit),
    ]
    style = "tile beyond" if line.beyond else "tile"
    return html.Div(parts, className=style, title=line.help, id=f"tile-{identity}")


def _in_a_row(lines: Sequence[Line]) -> str:
    return " · ".join(f"{line.name} {line.value}" for line in lines)


def _findings(record: Record, saecg: Saecg) -> list[Any]:
    heading: list[Any] = [html.H2(clinical.verdict(saecg), id="late-verdict")]
    if saecg.adjusted:
        heading.append(controls.action("Find the ends again", "unset", name="onset_ms,offset_ms"))
    if not saecg.measurable:
        example = {"name": "record", "value": "example:late-potentials"}
        heading.append(controls.action("Open a simulated XYZ example", "set", **example))
    words = [
        html.Div(heading, className="late-heading"),
        html.Ul([html.Li(reason) for reason in saecg.reasons], id="reasons"),
        html.P(_in_a_row(clinical.interval_measures(saecg.intervals)), title=CONVENTION),
        html.P(_in_a_row(clinical.p_wave_measures(saecg)), hidden=not saecg.measurable),
    ]
    small = " ".join(
        [f"{record.name}: {clinical.beats_used(saecg)}", *record.notes, *clinical.caveats(saecg)]
    )
    return [
        html.Div(words),
        html.Div([_tile(line) for line in clinical.measures(saecg)], className="tiles"),
        html.P(for_the_page(small), className="quiet wide small-print"),
    ]


def register(app: Dash, workspace: Workspace) -> None:
    def work(request: Request, _: Job) -> Any:
        try:
            workspace.analysis(request).saecg.to_dict()
        except InputError as error:
            return {**request.values, "refusal": for_the_page(error)}
        return request.values

    TASK.register(app, workspace, work)

    @app.callback(
        Output("findings", "children"),
        Output(control_id("xyz"), "options"),
        *(Output(name, "figure") for name in _FIGURES),
        Input(TASK.result, "data"),
        Input(Id.VIEW, "data"),
    )
    def draw(result: Any, view: Any) -> list[Any]:
        analysis = shown(workspace, result)
        if refusal := Request.of("", result).values.get("refusal"):
            words = [html.H2("No verdict", id="late-verdict"), html.P(str(refusal))]
            return [
                html.Div(words),
                controls.listed(_CHOICES["xyz"]),
                *[theme.blank()] * len(_FIGURES),
            ]
        saecg = analysis.saecg
        return [
            _findings(analysis.record, saecg),
            controls.listed(_lead_choices(saecg)),
            figures.vector_magnitude(saecg, Request.of("", view).get(SCALE) == "log"),
            figures.averaged_leads(saecg, boundaries_ms(saecg.intervals)),
            figures.noise_falling(saecg),
            figures.p_wave(saecg),
        ]


PAGE = Page(
    "saecg",
    "SAECG",
    layout,
    register,
    views=(SCALE,),
    task=TASK,
    aligned="Aligned by Whitened, in X, Y and Z together.",
)
