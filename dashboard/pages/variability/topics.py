"""Each topic of the Variability tab: its sentence and its figures."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.variability import conduction
from beatalign.core.analysis.variability.trend import TREND_BEATS, trend_of
from beatalign.core.base.options import Option
from beatalign.core.report import variability as words
from beatalign.dashboard.pages.variability import figures, modes
from beatalign.dashboard.pages.variability.trend import trend_map
from beatalign.dashboard.parts.picked_beats import pick
from beatalign.dashboard.parts.theme import Figure
from beatalign.dashboard.server.workspace import Request

PR_DEGREE = Option(
    "pr_degree",
    "Degree",
    int,
    conduction.PR_DEGREE,
    "The degree of the polynomial that stands for the last T wave, where that reaches the P wave.",
    choices=tuple(range(1, 9)),
)
MODE = Option("mode", "Mode", int, 1, "Which principal mode is shown.", choices=(1, 2, 3))
Drawn = tuple[str, list[Figure]]


def _rhythm(analysis: Analysis, selection: Any, _: Request) -> Drawn:
    found, picked = analysis.variability, pick(analysis, selection)
    return words.rhythm_source(found), [
        figures.rr_over_time(analysis, picked, found.rhythm),
        figures.rr_density(found.rhythm, picked),
        figures.spectrum(found.spectrum),
        figures.poincare(analysis, picked, found.rhythm),
    ]


def _qt(analysis: Analysis, selection: Any, _: Request) -> Drawn:
    found, picked = analysis.variability, pick(analysis, selection)
    return words.qt_text(found), [
        *figures.interval_series(analysis, picked, found.qt, "QT"),
        figures.interval_spread(found.qt, "QT"),
    ]


def _conduction(analysis: Analysis, selection: Any, asked: Request) -> Drawn:
    found, picked, degree = analysis.variability, pick(analysis, selection), asked.get(PR_DEGREE)
    series = found.pr(degree)
    text, drawn = words.pr_text(series), figures.interval_series(analysis, picked, series, "PR")
    if not found.t_under_p:
        return text, [*drawn, figures.interval_spread(series, "PR")]
    fitted = found.conduction(degree)
    text += f" The last T wave reaches P, so both are fitted, on lead {analysis.lead}."
    if not fitted.converged:
        text += " The fit had not settled."
    return text, [*drawn, figures.pr_fit(analysis, picked, fitted)]


def _shape(analysis: Analysis, selection: Any, asked: Request) -> Drawn:
    found = analysis.variability
    principal, rows = found.modes, found.warped_rows
    picked, number = pick(analysis, selection), asked.get(MODE) - 1
    earlier = pick(
        analysis, {"beat": selection.get("previous")} if isinstance(selection, dict) else None
    )
    order = rows[np.argsort(principal.amplitude.scores[:, 0])]
    ends = [int(order[len(order) // 20]), int(order[-1 - len(order) // 20])]
    for place, beat in enumerate((earlier, picked)):
        if beat.single is not None and len(beat.rows):
            ends[place] = int(beat.rows[0])
    text = (
        f"Phase, or timing, makes {principal.phase_share:.0%} of the variance of {len(rows):,} "
        f"beats. Noise and the jitter of the R peaks alone would give {found.phase_floor:.0%}."
    )
    return text, [
        modes.mode_scores(analysis, picked, rows, principal, number),
        modes.geodesic(analysis, (ends[0], ends[1]), found.match(*ends)),
        modes.mode_player(analysis, principal, number),
        figures.shift_and_size(analysis, picked),
    ]


def _trend(analysis: Analysis, _: Any, asked: Request) -> Drawn:
    count = asked.get(TREND_BEATS)
    trend = trend_of(analysis.epochs, count)
    text = (
        f"{len(trend.times_s)} averages of {count} beats each. Drag over them to set the segment."
    )
    return text, [trend_map(trend, analysis.unit)]


@dataclass(frozen=True)
class Topic:
    """`panels` gives each figure's title and help, by its id."""

    draw: Callable[[Analysis, Any, Request], Drawn]
    panels: dict[str, tuple[str, str]]


_BRANCHES = "If the rate rises and falls once, by 20 bpm, exercise and recovery are told apart."
TOPICS = {
    "rhythm": Topic(
        _rhythm,
        {
            "rr": (
                "Tachogram",
                "An interval counts if it lies between two normal beats in a regular rhythm.",
            ),
            "rr-density": (
                "RR histogram",
                "How the normal intervals are distributed, or all if none is normal.",
            ),
            "spectrum": (
                "Spectrum",
                "Welch's spectrum of the normal intervals. LF is 0.04 to 0.15 Hz, and HF 0.15 to "
                "0.4 Hz.",
            ),
            "poincare": (
                "Poincaré plot",
                "Each interval against the next. SD1 is the spread across the diagonal, and SD2 "
                "that along it.",
            ),
        },
    ),
    "qt": Topic(
        _qt,
        {
            "qt": (
                "QT over time",
                "Each beat's QT is the average beat's, plus the delay of its whole T wave in all "
                "leads.",
            ),
            "qt-rr": ("QT against RR", _BRANCHES),
            "qt-spread": (
                "QT beside its noise",
                "The dashed curve is from a simulated copy of this record, in which T never moves.",
            ),
        },
    ),
    "conduction": Topic(
        _conduction,
        {
            "pr": (
                "PR over time",
                "Each beat's PR is the average beat's, less the delay of its whole P wave.",
            ),
            "pr-rr": ("PR against RR", _BRANCHES),
            "pr-fit": (
                "PR in detail",
                "PR's histogram beside what noise alone gives. Where the T wave reaches the P "
                "wave, it shows instead how both are fitted in one beat.",
            ),
        },
    ),
    "shape": Topic(
        _shape,
        {
            "mode-scores": ("Amplitude against phase", "Each beat's place along the chosen modes."),
            "geodesic": (
                "Between two beats",
                "The most direct way to deform one beat into another. Click two beats to choose "
                "them.",
            ),
            "modes": (
                "Principal modes",
                "The mean beat, moved along each mode: slide, or press Play.",
            ),
            "sizes": (
                "Shift and amplitude",
                "Each QRS's shift, and the beat's size against the average.",
            ),
        },
    ),
    "trend": Topic(
        _trend,
        {
            "trend": (
                "Trend",
                "Each column is one running average. ST is 60 ms after the QRS's end.",
            )
        },
    ),
}
