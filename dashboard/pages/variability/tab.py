"""The Variability tab: how beats differ in rhythm, in QT and PR, in shape, and over time."""

from contextlib import suppress
from typing import Any

from dash import Dash, Input, Output, html, no_update

from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.variability.trend import TREND_BEATS
from beatalign.core.base.errors import InputError, for_the_page
from beatalign.core.base.options import Option
from beatalign.core.base.words import reworded
from beatalign.core.report.variability import hrv_rows
from beatalign.dashboard.pages.variability.topics import MODE, PR_DEGREE, TOPICS
from beatalign.dashboard.parts import answer, controls, overview, theme
from beatalign.dashboard.parts.ids import Id
from beatalign.dashboard.parts.on_screen import shown
from beatalign.dashboard.parts.page import Page
from beatalign.dashboard.parts.tasks import Task
from beatalign.dashboard.server.jobs import Job
from beatalign.dashboard.server.workspace import Request, Workspace

TASK = Task("variability", "variability-request", "variability-result")
TOPIC = Option(
    "topic", "Topic", str, "rhythm", "What is followed from beat to beat.", choices=tuple(TOPICS)
)


def layout() -> html.Div:
    whole = controls.action("Whole record", "unset", "btn-light", name="start_s,stop_s")
    tools: dict[str, list[Any]] = {
        "pr-fit": [controls.inline(PR_DEGREE)],
        "modes": [controls.inline(MODE)],
        "trend": [controls.inline(TREND_BEATS), whole],
    }
    sections = []
    for key, topic in TOPICS.items():
        cells = [controls.panel(n, *words, *tools.get(n, ())) for n, words in topic.panels.items()]
        style = "quad" if len(cells) > 1 else "single"
        if key == "rhythm":
            cells, style = [html.Section(id="hrv-table", className="panel sheet"), *cells], "hrv"
        sections.append(html.Div(cells, id=f"topic-{key}", className=style, hidden=True))
    top = html.Section(html.Div(id="topic-text", role="status"), className="panel answer")
    bar = html.Div([controls.toggle(TOPIC), overview.review_switch()], className="topic-bar")
    return controls.with_side([], [top, bar, overview.layout(), *sections])


def _hrv_table(analysis: Analysis) -> html.Table:
    groups = [
        html.Tbody(
            [
                html.Tr(html.Th(domain, colSpan=2, scope="rowgroup", className="domain")),
                *(
                    html.Tr([html.Th(row.name, scope="row"), html.Td(row.spelled(row.value))])
                    for row in rows
                ),
            ]
        )
        for domain, rows in hrv_rows(analysis.variability).items()
    ]
    return html.Table(groups, className="data")


def register(app: Dash, workspace: Workspace) -> None:
    def work(request: Request, _: Job) -> Any:
        analysis, topic = workspace.analysis(request), TOPICS[request.get(TOPIC)]
        with suppress(InputError):  # the figures will say it, in place of another record's
            topic.draw(analysis, None, request)  # which fills the cache
        return request.values

    TASK.register(app, workspace, work)
    names = [name for topic in TOPICS.values() for name in topic.panels]

    @app.callback(
        Output("topic-text", "children"),
        Output("hrv-table", "children"),
        *(Output(f"topic-{key}", "hidden") for key in TOPICS),
        *(Output(name, "figure") for name in names),
        Input(TASK.result, "data"),
        Input(Id.SELECTION, "data"),
        Input(Id.VIEW, "data"),
    )
    def draw(result: Any, selection: Any, view: Any) -> tuple[Any, ...]:
        analysis, asked = shown(workspace, result), Request.of("", result, view)
        topic, noun = TOPICS[asked.get(TOPIC)], analysis.epochs.noun
        try:
            text, drawn = topic.draw(analysis, selection, asked)
        except InputError as error:
            text, drawn = for_the_page(error), [theme.blank()] * len(topic.panels)
        by_name = dict(zip(topic.panels, theme.in_words(drawn, noun), strict=True))
        hidden = [other is not topic for other in TOPICS.values()]
        sentence = html.P(html.Strong(reworded(text, noun)), className="lead-in")
        words = [sentence, *answer.remarks(analysis, analysis.record_warnings, analysis.notes)]
        table = _hrv_table(analysis) if topic is TOPICS["rhythm"] else no_update
        return words, table, *hidden, *(by_name.get(name, no_update) for name in names)


PAGE = Page(
    "variability",
    "Variability",
    layout,
    register,
    views=(MODE,),
    inputs=(TOPIC, PR_DEGREE, TREND_BEATS),
    task=TASK,
    aligned="Each beat is timed by its QRS, in all leads.",
)
