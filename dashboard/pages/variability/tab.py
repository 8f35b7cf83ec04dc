"""The Variability tab: how beats differ in rhythm, in PR, and in shape."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from dash import Dash, Input, Output, html, no_update

from beatalign.core.analysis import conduction
from beatalign.core.analysis.variability import Variability
from beatalign.core.base.errors import InputError
from beatalign.core.base.options import Option
from beatalign.core.base.words import reworded
from beatalign.core.measure.rhythm import IRREGULAR
from beatalign.core.report.summary import figure as amount
from beatalign.dashboard.pages.variability import figures, modes
from beatalign.dashboard.parts import controls, overview, theme
from beatalign.dashboard.parts.ids import Id
from beatalign.dashboard.parts.on_screen import shown
from beatalign.dashboard.parts.page import Page
from beatalign.dashboard.parts.picked_beats import pick
from beatalign.dashboard.parts.tasks import Task
from beatalign.dashboard.parts.theme import Figure
from beatalign.dashboard.server.jobs import Job
from beatalign.dashboard.server.workspace import Request, Workspace

TASK = Task("variability", "variability-request", "variability-result")
TOPIC = Option(
    "topic", "Topic", str, "rhythm", "What varies.", choices=("rhythm", "conduction", "shape")
)
PR_DEGREE = Option(
    "pr_degree",
    "Degree",
    int,
    conduction.PR_DEGREE,
    "Of the polynomial under the P wave.",
    choices=tuple(range(1, 9)),
)
MODE = Option("mode", "Mode", int, 1, "Which principal mode is shown.", choices=(1, 2, 3))
Drawn = tuple[str, list[Figure]]


def _rhythm(found: Variability, selection: Any, _: Request) -> Drawn:
    analysis, rhythm = found.analysis, found.rhythm
    if rhythm.sdnn_ms is None:
        raise InputError(
            "Too few averaged beats follow one another. Choose another stretch or family."
        )
    picked = pick(found.given, selection)
    text = (
        f"SDNN {amount(rhythm.sdnn_ms, 'ms')}, RMSSD {amount(rhythm.rmssd_ms, 'ms')}, from "
        f"{rhythm.normal.sum():,} intervals between averaged beats; {(~rhythm.normal).sum():,} "
        f"more were over {IRREGULAR:.0%} off their neighbours, or followed an early beat."
    )
    return text, [
        figures.rr_over_time(analysis, picked, rhythm),
        figures.rr_density(rhythm, picked),
        figures.shift_and_size(analysis, picked),
        figures.poincare(analysis, picked, rhythm),
    ]


def _conduction(found: Variability, selection: Any, asked: Request) -> Drawn:
    analysis, series, picked = (
        found.analysis,
        found.conduction(asked.get(PR_DEGREE)),
        pick(found.given, selection),
    )
    level = f"mean {series.pr_ms.mean():.0f} ms, " if series.absolute else "level unknown, "
    spread = f"SD {series.pr_ms.std():.1f} ms, which includes the fit's own error"
    text = f"PR of {len(series.rows):,} beats: {level}{spread}."
    text += " The rate does not rise and fall enough to tell exercise from recovery." * (
        not series.has_effort
    )
    text += " The fit had not settled." * (not series.converged)
    return text, [
        figures.pr_against(analysis, picked, series, series.times_s, "time, s"),
        figures.pr_against(analysis, picked, series, series.rr_ms, "preceding RR, ms"),
        figures.pr_fit(analysis, picked, series),
    ]


def _shape(found: Variability, selection: Any, asked: Request) -> Drawn:
    analysis, principal, rows = found.given, found.modes, found.warped_rows
    picked, number = pick(analysis, selection), asked.get(MODE) - 1
    earlier = pick(
        analysis, {"beat": selection.get("previous")} if isinstance(selection, dict) else None
    )
    order = rows[principal.amplitude.scores[:, 0].argsort()]
    ends = [int(order[len(order) // 20]), int(order[-1 - len(order) // 20])]
    for place, beat in enumerate((earlier, picked)):
        ends[place] = (
            int(beat.rows[0]) if beat.single is not None and len(beat.rows) else ends[place]
        )
    text = (
        f"Phase, or timing, makes {principal.phase_share:.0%} of the variance of {len(rows):,} "
        f"beats. Noise and the marks' own scatter alone would give {found.phase_floor:.0%}."
    )
    return text, [
        modes.mode_scores(analysis, picked, rows, principal, number),
        modes.geodesic(analysis, (ends[0], ends[1]), found.match(*ends)),
        modes.mode_player(analysis, principal, number),
    ]


@dataclass(frozen=True)
class _Topic:
    """`panels` gives each figure's title and help, by its id."""

    compute: Callable[[Variability, Request], object]
    draw: Callable[[Variability, Any, Request], Drawn]
    panels: dict[str, tuple[str, str]]


_TOPICS = {
    "rhythm": _Topic(
        lambda found, _: found.rhythm,
        _rhythm,
        {
            "rr": ("RR over time", "Intervals between averaged beats, refined by their shifts."),
            "rr-density": ("RR density", "The normal intervals, with their kernel density."),
            "sizes": (
                "Shift and amplitude",
                "Each beat's shift, and its size against the average.",
            ),
            "poincare": (
                "Poincaré plot",
                "Each interval against the next; its width is RMSSD / √2.",
            ),
        },
    ),
    "conduction": _Topic(
        lambda found, asked: found.conduction(asked.get(PR_DEGREE)),
        _conduction,
        {
            "pr": ("PR over time", "Beat by beat, by the generalised Woody method."),
            "pr-rr": ("PR against RR", "Where the rate rises and falls, the two branches part."),
            "pr-fit": ("One beat's fit", "A P wave, plus a polynomial for the T wave under it."),
        },
    ),
    "shape": _Topic(
        lambda found, _: (found.modes, found.phase_floor),
        _shape,
        {
            "mode-scores": ("Amplitude against phase", "Each beat's place along the chosen modes."),
            "geodesic": (
                "Between two beats",
                "The shortest path between the last two beats clicked.",
            ),
            "modes": (
                "Principal modes",
                "The mean beat, moved along each mode: slide, or press Play.",
            ),
        },
    ),
}


def layout() -> html.Div:
    tools = {"pr-fit": PR_DEGREE, "modes": MODE}
    sections = [
        html.Div(
            [
                controls.panel(
                    name, *words, *[controls.inline(tools[name])] if name in tools else []
                )
                for name, words in topic.panels.items()
            ],
            id=f"topic-{key}",
            className="quad",
            hidden=True,
        )
        for key, topic in _TOPICS.items()
    ]
    bar = html.Div(
        [controls.toggle(TOPIC), html.Span(id="topic-text", role="status")], className="topic-bar"
    )
    return controls.with_side([], [*overview.layout(), bar, *sections])


def register(app: Dash, workspace: Workspace) -> None:
    def work(request: Request, _: Job) -> Any:
        found = Variability(workspace.analysis(request))
        with suppress(InputError):  # the figures will say it, in place of another record's
            _TOPICS[request.get(TOPIC)].compute(found, request)
        return request.values

    TASK.register(app, workspace, work)
    names = [name for topic in _TOPICS.values() for name in topic.panels]

    @app.callback(
        Output("topic-text", "children"),
        *(Output(f"topic-{key}", "hidden") for key in _TOPICS),
        *(Output(name, "figure") for name in names),
        Input(TASK.result, "data"),
        Input(Id.SELECTION, "data"),
        Input(Id.VIEW, "data"),
    )
    def draw(result: Any, selection: Any, view: Any) -> tuple[Any, ...]:
        found = Variability(shown(workspace, result))
        asked = Request.of("", result, view)
        topic = _TOPICS[asked.get(TOPIC)]
        try:
            text, drawn = topic.draw(found, selection, asked)
        except InputError as error:
            text, drawn = str(error), [theme.blank()] * len(topic.panels)
        noun = found.given.stretch.noun
        text, drawn = reworded(text, noun), theme.in_words(drawn, noun)
        by_name = dict(zip(topic.panels, drawn, strict=True))
        hidden = [other is not topic for other in _TOPICS.values()]
        return text, *hidden, *(by_name.get(name, no_update) for name in names)


PAGE = Page(
    "variability",
    "Variability",
    layout,
    register,
    ("record", "method"),
    (MODE,),
    (TOPIC, PR_DEGREE),
    TASK,
)
