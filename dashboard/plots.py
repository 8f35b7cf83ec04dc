"""The page's figures as Plotly figures, for a notebook or a script. No server is started.

Each has a title that names the record, the method and anything that a stress test has added.

Examples
--------
>>> from beatalign import core
>>> from beatalign.dashboard import plots
>>> analysis = core.analyse(core.read_record("example:mitdb-208"), stop_s=60)
>>> plots.average(analysis).write_html("average.html")  # or .show()
"""

from typing import Any, TypeVar

import plotly.graph_objects as go

from beatalign.core.analysis.comparison.methods import Comparison
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.result import Analysis
from beatalign.core.base.errors import InputError
from beatalign.core.report.summary import provenance, wave_name
from beatalign.dashboard.pages.analyse import beats
from beatalign.dashboard.pages.analyse.average import average_beat
from beatalign.dashboard.pages.analyse.warps import movements
from beatalign.dashboard.pages.compare.figures import Finished, averages
from beatalign.dashboard.pages.leads.figures import on_paper
from beatalign.dashboard.pages.variability.figures import interval_series
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.picked_beats import Picked

__all__ = ["aligned_beats", "average", "comparison", "leads", "qt", "shifts", "zoom"]

T = TypeVar("T")


def _checked(result: Any, kind: type[T], maker: str = "analyse") -> T:
    if not isinstance(result, kind):
        raise InputError(f"This figure takes what {maker} returns, not a {type(result).__name__}.")
    return result


def _titled(drawn: theme.Figure, heading: str, epochs: Epochs) -> go.Figure:
    """Without the page round it, a figure has to say what it shows."""
    drawn = theme.in_words(drawn | {"title": {"text": heading}}, epochs.noun)
    layout = drawn["layout"]
    layout["title"] = {
        "text": drawn["title"]["text"],
        "subtitle": {"text": theme.literal(provenance(epochs))},
        **{"x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 24}, "font": {"size": 15}},
    }
    layout["margin"] = layout.get("margin", {}) | {"t": 90}
    if layout.get("legend", {}).get("yref") == "container":
        layout["legend"] = layout["legend"] | {"yref": "paper", "yanchor": "bottom"}
    figure = go.Figure([trace for trace in drawn["data"] if len(trace["x"])], layout)
    figure.update_layout(dragmode="zoom").update_xaxes(fixedrange=False)
    return figure.update_yaxes(fixedrange=False)


def _by_method(drawn: theme.Figure, heading: str, analysis: Analysis) -> go.Figure:
    return _titled(drawn, f"{heading} ({analysis.settings.method.label})", analysis.epochs)


def average(analysis: Analysis) -> go.Figure:
    """The signal-averaged ECG in mV against ms, with its 95% band and the unaligned mean.

    Parameters
    ----------
    analysis : Analysis
        From `core.analyse`.

    Examples
    --------
    >>> figure = plots.average(analysis)
    """
    drawn = average_beat(_checked(analysis, Analysis), Picked(), None)
    return _by_method(drawn, "Signal-averaged ECG", analysis)


def aligned_beats(analysis: Analysis, *, heat_map: bool = False) -> go.Figure:
    """The aligned beats in mV against ms. Of many beats, a stated sample is drawn.

    Parameters
    ----------
    analysis : Analysis
        From `core.analyse`.
    heat_map : bool, default False
        Draw each beat as a row of colours, and not as a line.

    Examples
    --------
    >>> figure = plots.aligned_beats(analysis, heat_map=True)
    """
    drawn = beats.aligned_beats(_checked(analysis, Analysis), Picked(), None, True, heat_map)
    return _by_method(drawn, "Aligned beats", analysis)


def zoom(analysis: Analysis) -> go.Figure:
    """The QRS, or the wave that was aligned on, before and after alignment, in mV against ms.

    Parameters
    ----------
    analysis : Analysis
        From `core.analyse`.

    Examples
    --------
    >>> figure = plots.zoom(analysis)
    """
    drawn = beats.wave_zoom(_checked(analysis, Analysis), Picked(), None)
    return _by_method(drawn, f"{wave_name(analysis)} zoom", analysis)


def shifts(analysis: Analysis) -> go.Figure:
    """The histogram of the shifts in ms, and for a warping method the warps beside it.

    Parameters
    ----------
    analysis : Analysis
        From `core.analyse`.

    Examples
    --------
    >>> figure = plots.shifts(analysis)
    """
    return _by_method(movements(_checked(analysis, Analysis), Picked(), None), "Shifts", analysis)


def leads(analysis: Analysis, *, superimposed: bool = False) -> go.Figure:
    """Every lead's average on ECG paper, with its ST level in mV.

    Parameters
    ----------
    analysis : Analysis
        From `core.analyse`.
    superimposed : bool, default False
        Draw all leads on one baseline.

    Examples
    --------
    >>> figure = plots.leads(analysis)
    """
    drawn = on_paper(_checked(analysis, Analysis).all_leads, None, superimposed)
    return _titled(drawn, "Average of every lead", analysis.epochs)


def qt(analysis: Analysis) -> go.Figure:
    """QT of each beat in ms, against the time in the record in seconds.

    Parameters
    ----------
    analysis : Analysis
        From `core.analyse`.

    Examples
    --------
    >>> figure = plots.qt(analysis)
    """
    series = _checked(analysis, Analysis).variability.qt
    drawn = interval_series(analysis, Picked(), series, "QT")[0]
    return _titled(drawn, "QT of each beat", analysis.epochs)


def comparison(comparison: Comparison) -> go.Figure:
    """Each method's average in mV, above its difference from the best method's in µV.

    Parameters
    ----------
    comparison : Comparison
        From `core.compare_methods`.

    Examples
    --------
    >>> figure = plots.comparison(core.compare_methods(analysis.record, "none,woody", stop_s=60))
    """
    runs = _checked(comparison, Comparison, "compare_methods").runs
    done = {name: Finished(run.entry, run.outcome) for name, run in runs.items() if run.outcome}
    if comparison.best is None:
        raise InputError(f"No method has a result. {next(iter(runs.values())).refusal}")
    best = done[comparison.best]
    drawn = averages(comparison, list(done.values()), best, None)
    return _titled(
        drawn, f"Averages, and their differences from {best.entry.label}", comparison.epochs
    )
