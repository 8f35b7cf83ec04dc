from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest

from beatalign import core
from beatalign.dashboard.pages.analyse.average import average_beat
from beatalign.dashboard.pages.analyse.beats import aligned_beats, wave_zoom
from beatalign.dashboard.pages.analyse.shifts import histogram
from beatalign.dashboard.parts.picked_beats import pick
from beatalign.dashboard.parts.strip import strip, thinned
from support.ecg import planted

RECORD, TRUTH = planted()


@pytest.mark.parametrize("settings", [{}, {"method": "none"}, {"stop_s": 1.6}, {"start_s": 0.7}])
@pytest.mark.parametrize(
    "selection",
    [None, {"beat": int(TRUTH[0])}, {"range": [0, 1]}, {"range": [90, 99]}, {"beat": "x"}],
)
def test_every_figure_is_valid_plotly(settings, selection):
    analysis = core.analyse(RECORD, **settings)
    picked, shifts = pick(analysis, selection), analysis.shifts_ms
    figures = [
        strip(analysis, picked, (-5, 1e9)),
        aligned_beats(analysis, picked, None, aligned=True, heat=True),
        aligned_beats(analysis, picked, (9000, 9001), aligned=False, heat=False),
        average_beat(analysis, picked, (-9001, -9000)),
        wave_zoom(analysis, picked, None),
        histogram(shifts, analysis.beats.samples, analysis.density, picked, "#000000", "ms"),
    ]
    assert all(go.Figure(figure).data for figure in figures)


def test_thinning_keeps_every_peak():
    signal = np.zeros(100_000)
    signal[[17, 55_555]] = 3, -2
    positions, values = thinned(signal, 500)
    assert len(values) <= 1002
    assert positions[[values.argmax(), values.argmin()]] == pytest.approx([17, 55_555], abs=200)
    assert (values.max(), values.min()) == (3, -2)


def test_markup_in_a_lead_name_stays_text():
    analysis = core.analyse(replace(RECORD, leads=("<b>ECG</b>%{x}", "V1")))
    title = strip(analysis, pick(analysis, None), None)["layout"]["yaxis"]["title"]["text"]
    assert title == "&lt;b&gt;ECG&lt;/b&gt;&#37;{x}, mV"
