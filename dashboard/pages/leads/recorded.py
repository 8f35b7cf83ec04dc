"""A page of the recorded ECG on standard paper: three rows of four leads, and a rhythm strip."""

from typing import Any

import numpy as np

from beatalign.core.analysis.clinical.all_leads import STANDARD, recorded_leads, standard_name
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.base.arrays import Floats
from beatalign.core.base.leads import MILLIVOLT
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.strip import LETTERS, fit_span, thinned
from beatalign.dashboard.parts.theme import Figure, Trace

_WIDTH_MM, _ROW_MM, _PULSE_MM, _SQUARE_MM = 250, 30, 10, 5
_MOST_ROWS = 12
_COLUMNS = 2500


def _rows(names: list[str], rhythm: str) -> list[list[str]]:
    """Any other set than the twelve leads has a row for each lead."""
    twelve = list(STANDARD.values())
    if set(twelve) <= set(names):
        return [twelve[0::3], twelve[1::3], twelve[2::3], [rhythm if rhythm in names else "II"]]
    return [[name] for name in names[:_MOST_ROWS]]


def _pulse(start_s: float, level: float, mm_s: float) -> Trace:
    """1 mV high, and one large square wide."""
    x = start_s + mm_s * np.array([-9, -7.5, -7.5, -2.5, -2.5, -1])
    y = level + np.array([0, 0, 1, 1, 0, 0])
    return theme.line(x, y, "calibration", theme.INK, 1.1, hoverinfo="skip")


def _beat_letters(epochs: Epochs, span: theme.Span, level: float) -> Trace:
    found, fs = epochs.beats.found, epochs.record.fs
    shown = slice(*np.searchsorted(found.samples, np.multiply(span, fs)))
    letters = [LETTERS.get(label, "") for label in found.labels[shown]]
    style: dict[str, Any] = {"mode": "text", "text": letters, "hoverinfo": "skip"}
    times = found.samples[shown] / fs
    return theme.dots(times, np.full(len(times), level), "labels", theme.INK, 1, **style)


def _usual_size(signals: dict[str, Floats]) -> float:
    """What stands for a millivolt where there is no calibration."""
    values = np.nan_to_num(np.array(list(signals.values())))
    return float(np.ptp(values, axis=1).max()) / 2 or 1.0


def recorded_page(epochs: Epochs, start_s: float | None, speed: float, gain: float) -> Figure:
    """`speed` is in mm/s for an adult's heart, and `gain` in mm/mV."""
    fs, segment, unit = epochs.record.fs, epochs.segment, epochs.lead.unit
    speed *= epochs.heart.time_scale
    width_s, wanted_s = _WIDTH_MM / speed, segment.span_s[0] if start_s is None else start_s
    span = fit_span(epochs, (wanted_s, wanted_s + width_s))
    first, last = (round(end * fs) - segment.first for end in span)
    signals, derived = recorded_leads(epochs, first, last)
    calibrated = unit == MILLIVOLT
    mm_s, mm_up = 1 / speed, (1 if calibrated else _usual_size(signals)) / gain
    rows, traces, labels = _rows(list(signals), standard_name(epochs.lead.name)), [], []
    for number, names in enumerate(rows):
        level = -number * _ROW_MM * mm_up
        traces += [_pulse(span[0], level, mm_s)] * calibrated
        for name, part in zip(
            names, np.array_split(np.arange(last - first), len(names)), strict=True
        ):
            positions, values = thinned(signals[name][part[:-1]], _COLUMNS // len(names))
            times = span[0] + (part[0] + positions) / fs
            traces.append(
                theme.line(
                    times, values + level, theme.literal(name), theme.INK, 1, hoverinfo="skip"
                )
            )
            title = name + " (derived)" * (name in derived)
            labels.append(theme.lead_label(title, times[0], level + 8 * mm_up))
    bottom = -(len(rows) - 0.5) * _ROW_MM * mm_up
    traces.append(_beat_letters(epochs, span, bottom + 2 * mm_up))
    reach = theme.padded(*(trace["y"] for trace in traces), share=0)
    # A peak may run into the next row, as on paper, but an artefact must not shrink the page.
    low = np.clip(reach[0], bottom - _ROW_MM * mm_up / 2, bottom)
    high = np.clip(reach[1], _ROW_MM * mm_up / 2, _ROW_MM * mm_up)
    scale = f"{speed:g} mm/s, " + (f"{gain:g} mm/mV" if calibrated else "not calibrated")
    if baseline_hz := epochs.lead.baseline_hz:
        scale += f", baseline filter {baseline_hz:g} Hz"
    fixed = {"fixedrange": True, "constrain": "domain", "ticks": ""}
    return theme.figure(
        traces,
        xaxis=theme.axis(
            scale,
            range=[span[0] - _PULSE_MM * mm_s, span[0] + width_s],
            tick0=span[0],
            tickformat="~f" if epochs.heart.time_scale == 1 else ".2f",
            ticksuffix=" s",
            **theme.paper(_SQUARE_MM * mm_s, 5),
            **fixed,
        ),
        yaxis={
            "range": [low, high],
            "showticklabels": False,
            "scaleanchor": "x",
            "scaleratio": mm_s / mm_up,
            **theme.paper(_SQUARE_MM * mm_up),
            **fixed,
        },
        annotations=labels,
        meta={"fs": fs, "span": span, "width": width_s, "calipers": {"ms": 1000, "unit": unit}},
        margin={"l": 8, "r": 8, "t": 2, "b": 36},
        showlegend=False,
        dragmode=False,
    )
